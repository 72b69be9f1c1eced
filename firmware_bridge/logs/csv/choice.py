"""Which columns a header offers for a quantity, and the best of them where it offers several."""

import re
from collections import Counter
from itertools import pairwise

import numpy as np

from firmware_bridge.columns import likely_meaning_of, meaning_of
from firmware_bridge.logs.csv.cells import number
from firmware_bridge.logs.csv.dialect import Dialect, plain_name, typed_unit
from firmware_bridge.logs.csv.times import is_clock_time
from firmware_bridge.logs.sensor_table import COLUMNS

_DEVICE_LABEL = re.compile(r"i|imu|instance|address|(imu|sensor|device)_?(id|name)")
_MOST_DEVICES = 16


def best_columns(dialect: Dialect, quantity: str) -> dict[int, int]:
    """The file's column for each axis that it has."""
    ranked = []
    for column, label in enumerate(dialect.labels):
        meaning, cells = likely_meaning_of(label), dialect.cells(column)
        is_clock = quantity == "time" and any(map(is_clock_time, cells))
        if not ((meaning and meaning.quantity == quantity) or is_clock):
            continue
        numbers, is_sure = sample_numbers(dialect, column), meaning is not None and meaning_of(label) is not None
        if quantity == "time" and not (is_sure or is_clock or _rises(numbers)):
            continue
        faults = (
            plain_name(label) not in COLUMNS,
            not (is_clock or np.isfinite(numbers).any()),
            quantity == "time" and 2 * len(set(cells)) < len(dialect.sample),  # a coarse clock, or a slow sensor's
            "linear" in label.lower(),  # phones' word for "without gravity", though ROS's for an accelerometer
            not is_sure,
            not (meaning and meaning.unit),
        )
        ranked.append((faults, column, meaning.axis if meaning and not is_clock else 0))
    best = {axis: column for _, column, axis in sorted(ranked, reverse=True)}
    return dict(sorted(best.items()))


def split_stamp(dialect: Dialect) -> tuple[int, int] | None:
    """The columns of seconds and of nanoseconds, in a file that keeps them apart as ROS does."""
    for column, (first, second) in enumerate(pairwise(map(plain_name, dialect.labels))):
        whole = re.fullmatch(r"(.*)sec(?:ond)?s?", first)
        if whole and re.fullmatch(rf"{re.escape(whole[1])}n(?:ano)?sec(?:ond)?s?", second):
            return column, column + 1
    return None


def device_column(dialect: Dialect) -> int | None:
    """The column that tells whose row it is, if several devices take turns."""
    for column, name in enumerate(map(plain_name, dialect.labels)):
        counts = Counter(dialect.cells(column)) if _DEVICE_LABEL.fullmatch(name) else Counter()
        if 1 < len(counts) <= _MOST_DEVICES and min(counts.values()) > 2:
            return column
    return None


def sample_numbers(dialect: Dialect, column: int) -> np.ndarray:
    """A column's first numbers; none if it holds anything else."""
    try:
        return np.array([number(typed_unit(cell)[0], dialect.decimal_mark) for cell in dialect.cells(column)])
    except ValueError:
        return np.zeros(0)


def _rises(numbers: np.ndarray) -> bool:
    return bool(len(numbers) > 1 and numbers[-1] > numbers[0] and np.mean(np.diff(numbers) >= 0) > 0.9)
