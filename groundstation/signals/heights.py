"""Each source of height has its own zero. To compare them, each is moved to agree with ours as it begins."""

from typing import NamedTuple

import numpy as np

from groundstation.signals.table import Table
from groundstation.signals.tabulate import AUTOPILOT_POSITION, BARO, GNSS, RANGE, TRUTH

ABOVE_OURS = "height_less_ours_m"
_TYING_S = 3.0


class HeightSource(NamedTuple):
    name: str
    column: str
    datum: str


HEIGHT_SOURCES = {
    GNSS: HeightSource("GNSS", "alt_m", "above mean sea level"),
    BARO: HeightSource("barometer", "pressure_altitude_m", "above 1013.25 hPa"),
    RANGE: HeightSource("range finder", "range_m", "above the ground, slant"),
    AUTOPILOT_POSITION: HeightSource("autopilot", "height_m", "above its home or origin"),
    TRUTH: HeightSource("truth", "height_m", "above the start"),
}


def above_ours_m(table: Table, source: HeightSource, solution: Table) -> np.ndarray:
    """The source's height less ours, wherever we have one for that instant."""
    if not len(solution):
        return np.full(len(table), np.nan)
    rows = np.maximum(np.searchsorted(solution["t_s"], table["t_s"], side="right") - 1, 0)
    near = np.abs(table["t_s"] - solution["t_s"][rows]) <= solution.stale_after_s
    return np.where(near, table[source.column] - solution["height_m"][rows], np.nan)


def datum_m(table: Table, settled: bool) -> float | None:
    """What the source reads where our height is zero, by its first seconds. None if there is nothing new to say."""
    if settled and table.end_s - table["t_s"][0] > 2 * _TYING_S:
        return None
    known = np.isfinite(table[ABOVE_OURS])
    if not known.any():
        return None
    t_s = table["t_s"][known]
    return float(np.median(table[ABOVE_OURS][known][t_s <= t_s[0] + _TYING_S]))
