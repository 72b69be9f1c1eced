"""The habits of loggers and spreadsheets that a sensor table does not have, each undone with a warning."""

from collections.abc import Iterator

import numpy as np

from firmware_bridge.logs.csv.plan import TABLE_COLUMNS
from firmware_bridge.logs.csv.times import spread

Columns = dict[str, np.ndarray]

_GYRO, _ACCEL = TABLE_COLUMNS["gyro"], TABLE_COLUMNS["accel"]
_LATEST_S = 5.0  # no sensor is this late
_FASTEST_GNSS_HZ = 25


def undo_habits(columns: Columns) -> list[str]:
    """Change the columns in place, and say how."""
    habits = (_doubled_rows, _out_of_order, _separate_rows, _coarse_stamps, _held_fixes, _hectopascals)
    return [warning for habit in habits for warning in habit(columns)]


def _rows_with(columns: Columns, name: str) -> np.ndarray:
    return np.flatnonzero(np.isfinite(columns[name] + columns["t_s"])) if name in columns else np.zeros(0, int)


def _doubled_rows(columns: Columns) -> Iterator[str]:
    again = np.flatnonzero(np.diff(columns["t_s"]) == 0) + 1
    for values in columns.values():
        again = again[(values[again] == values[again - 1]) | np.isnan(values[again]) & np.isnan(values[again - 1])]
    if len(again):
        columns |= {name: np.delete(values, again) for name, values in columns.items()}
        yield f"rows left out for only repeating the one above: {len(again):,}"


def _out_of_order(columns: Columns) -> Iterator[str]:
    """Newest first, sorted by something else, or one sensor after another."""
    t_s = columns["t_s"]
    filled = (_rows_with(columns, name) for name in (_GYRO[0], "lat_deg", "pressure_pa", "mx_ut", "range_m"))
    leading, *others = [rows for rows in filled if len(rows) > 1] or [np.arange(2)[: len(t_s)]]
    back_count = np.count_nonzero(np.diff(t_s[leading]) < 0)
    shuffled = back_count > max(3, 0.1 * len(leading)) or back_count == len(leading) - 1 > 0
    apart = False
    for rows in others if not back_count else ():
        by_place, by_stamp = (
            np.interp(rows, leading, t_s[leading]),
            np.clip(t_s[rows], t_s[leading[0]], t_s[leading[-1]]),
        )
        overlaps = np.mean(by_stamp == t_s[rows]) > 0.5
        apart |= overlaps and np.median(np.abs(by_place - by_stamp)) > min(_LATEST_S, np.ptp(t_s[leading]) / 4)
    if shuffled or apart:
        order = np.argsort(t_s, kind="stable")
        columns |= {name: values[order] for name, values in columns.items()}
        yield "the rows are not in order of arrival, so they were sorted by time"


def _separate_rows(columns: Columns) -> Iterator[str]:
    gyro, accel = _rows_with(columns, _GYRO[0]), _rows_with(columns, _ACCEL[0])
    if len(accel) > 1 and 2 * np.count_nonzero(np.isfinite(columns[_ACCEL[0]][gyro])) < min(len(gyro), len(accel)):
        for name in _ACCEL:
            measured, columns[name] = columns[name][accel], np.full(len(columns[name]), np.nan)
            columns[name][gyro] = np.interp(columns["t_s"][gyro], columns["t_s"][accel], measured)
        yield "the accelerometer is on rows of its own, so it was interpolated to the gyro's times"


def _coarse_stamps(columns: Columns) -> Iterator[str]:
    rows = _rows_with(columns, _GYRO[0])
    t_s = columns["t_s"][rows]
    if max(2, 0.05 * len(rows)) < np.count_nonzero(np.diff(t_s) == 0) < len(rows) - 1:
        columns["t_s"][rows] = spread(t_s)
        yield "several samples share each time stamp, so they were spread evenly"


def _held_fixes(columns: Columns) -> Iterator[str]:
    """A fix repeated on every row would be taken for many measurements, most of them stale."""
    rows = _rows_with(columns, "lat_deg") if "lon_deg" in columns else np.zeros(0, int)
    if not len(rows):
        return
    t_s, lat_deg, lon_deg = (columns[name][rows] for name in ("t_s", "lat_deg", "lon_deg"))
    unwanted = (lat_deg == 0) & (lon_deg == 0) & (lat_deg.any() or lon_deg.any())
    if unwanted.any():
        yield f"positions of exactly 0, 0, taken to mean no fix: {np.count_nonzero(unwanted):,}"
    repeated = np.append(False, (np.diff(lat_deg) == 0) & (np.diff(lon_deg) == 0) & (np.diff(np.floor(t_s)) == 0))
    if repeated.mean() > 0.5 and np.median(np.diff(t_s)) < 1 / _FASTEST_GNSS_HZ:
        unwanted |= repeated
        yield "each fix is repeated on many rows, so only its first was kept"
    columns["lat_deg"][rows[unwanted]] = columns["lon_deg"][rows[unwanted]] = np.nan


def _hectopascals(columns: Columns) -> Iterator[str]:
    """The two units are a hundred times apart, and the air's pressure is never in doubt by that much."""
    pressure = columns.get("pressure_pa", np.zeros(0))
    known = pressure[pressure > 0]
    usual_pa = np.percentile(known, 90) if len(known) else np.nan
    if 500 < usual_pa < 1100 or 5e6 < usual_pa < 1.1e7:
        columns["pressure_pa"] = pressure * 100 if usual_pa < 1100 else pressure / 100
        yield f"the pressure's unit is wrong: by its size it is {'hPa' if usual_pa < 1100 else 'Pa'}, and was read so"
