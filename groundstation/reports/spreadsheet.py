"""CSV for short tables of mixed text and numbers, which people open in a spreadsheet."""

import csv
import math
from collections.abc import Iterable, Sequence
from numbers import Real
from pathlib import Path

from firmware_bridge.files import whole_file

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_spreadsheet(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Numbers keep their full precision; None and NaN are empty. Text that would run as a formula gains a `'`."""
    rows = [[_field(value) for value in row] for row in (header, *rows)]
    # Excel takes a file for UTF-8 only if it starts with a byte order mark, which plain ASCII can do without.
    encoding = "ascii" if all(field.isascii() for row in rows for field in row) else "utf-8-sig"
    with whole_file(path) as scratch, scratch.open("w", encoding=encoding, errors="replace", newline="") as file:
        csv.writer(file).writerows(rows)


def _field(value: object) -> str:
    if isinstance(value, Real):
        return "" if math.isnan(value) else str(value)
    text = "" if value is None else str(value)
    return f"'{text}" if text.startswith(("\t", "\r")) or text.lstrip().startswith(_FORMULA_STARTS) else text
