"""The sensor table: a recording as named columns, one row an instant in order of arrival, and back.

A sample that is not the IMU's arrived after every IMU sample on its own row or above it. With the optional columns
the table holds all that the navigator is given, so it replays to the same solution as the log that it came from.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from firmware_bridge.logs.assembly import sensor_recording, with_history
from firmware_bridge.logs.source import Progress
from firmware_bridge.logs.timeline import Timeline
from firmware_bridge.recording import Recording
from firmware_bridge.samples import BARO, GNSS, IMU, MAG, RANGE, Installation, Sensors, stream
from firmware_bridge.tables import open_table

# For each stream: its type, how many of its first fields make a sample, and each field's columns.
_STREAMS: dict[str, tuple[np.dtype, int, dict[str, tuple[str, ...]]]] = {
    "imu": (
        IMU,
        2,
        {
            "gyro_rad_s": ("gx_rad_s", "gy_rad_s", "gz_rad_s"),
            "accel_m_s2": ("ax_m_s2", "ay_m_s2", "az_m_s2"),
            "temperature_c": ("temperature_c",),
            "clipped": ("imu_clipped",),
        },
    ),
    "mag": (MAG, 1, {"field_ut": ("mx_ut", "my_ut", "mz_ut")}),
    "baro": (BARO, 1, {"pressure_pa": ("pressure_pa",), "temperature_c": ("baro_temperature_c",)}),
    "range": (RANGE, 1, {"range_m": ("range_m",)}),
    "gnss": (
        GNSS,
        2,
        {
            "lat_deg": ("lat_deg",),
            "lon_deg": ("lon_deg",),
            "alt_m": ("alt_m",),
            "velocity_ned_m_s": ("vn_m_s", "ve_m_s", "vd_m_s"),
            "horizontal_accuracy_m": ("horizontal_accuracy_m",),
            "vertical_accuracy_m": ("vertical_accuracy_m",),
            "speed_accuracy_m_s": ("speed_accuracy_m_s",),
            "satellites": ("satellites",),
            "unix_s": ("gnss_unix_s",),
        },
    ),
}
COLUMNS = (
    *("t_s", "gx_rad_s", "gy_rad_s", "gz_rad_s", "ax_m_s2", "ay_m_s2", "az_m_s2", "mx_ut", "my_ut", "mz_ut"),
    *("pressure_pa", "range_m", "temperature_c", "lat_deg", "lon_deg", "alt_m", "vn_m_s", "ve_m_s", "vd_m_s"),
    *("horizontal_accuracy_m", "vertical_accuracy_m", "speed_accuracy_m_s"),
)
_ANTENNA = ("gnss_antenna_x_m", "gnss_antenna_y_m", "gnss_antenna_z_m")
_INSTALLATION = ("gnss_delay_s", *_ANTENNA, "imu_integrated")  # constants, given on the first row
OPTIONAL_COLUMNS = ("imu_clipped", "baro_temperature_c", "satellites", "gnss_unix_s", *_INSTALLATION)
ALL_COLUMNS = COLUMNS + OPTIONAL_COLUMNS

_BLOCK_SAMPLES = 100_000


def write_sensor_table(path: Path, recording: Recording, progress: Progress | None = None) -> int:
    """Write the recording's sensors, with those optional columns that hold something. Returns the number of rows."""
    sensors, constants = recording.sensors, installation_cells(recording.installation)
    held = {name for name, cells in _cells(sensors).items() if np.isfinite(cells).any()} | set(constants)
    cuts_s = [-np.inf, *sensors.imu["t_s"][_BLOCK_SAMPLES::_BLOCK_SAMPLES], np.inf]
    row_count = 0
    with open_table(path, [*COLUMNS, *(name for name in OPTIONAL_COLUMNS if name in held)]) as table:
        for done, (start_s, end_s) in enumerate(pairwise(cuts_s), 1):
            columns = sensor_columns(sensors.between(start_s, end_s))
            for name in constants if row_count == 0 else ():
                columns[name][:1] = constants[name]
            table.write(columns)
            row_count += len(columns["t_s"])
            if progress:
                progress(done / (len(cuts_s) - 1))
    return row_count


def sensor_columns(sensors: Sensors) -> dict[str, np.ndarray]:
    """A block of samples as `ALL_COLUMNS`, with NaN in the empty cells."""
    t_s, rows_of = _rows(sensors)
    columns = {name: np.full(len(t_s), np.nan) for name in ALL_COLUMNS} | {"t_s": t_s}
    cells = _cells(sensors)
    for kind, (_, _, layout) in _STREAMS.items():
        for name in sum(layout.values(), ()):
            columns[name][rows_of[kind]] = cells[name]
    return columns


def recording_from_columns(columns: Mapping[str, np.ndarray]) -> Recording:
    """The recording that a table's columns stand for. Any but `t_s` may be absent."""
    if "temperature_c" in columns:
        columns = {"baro_temperature_c": columns["temperature_c"], **columns}
    filled = {kind: _filled_rows(columns, kind) for kind in _STREAMS}
    leader = "imu" if len(filled["imu"]) else max(filled, key=lambda kind: len(filled[kind]))
    timeline = Timeline(leader, columns["t_s"][filled[leader]], filled[leader])
    if not len(timeline.t_s):
        return Recording(warnings=timeline.warnings())
    instances = {}
    for kind, rows in filled.items():
        t_s = timeline.leading_times() if kind == leader else timeline.place(kind, columns["t_s"][rows], rows)
        rows, t_s = rows[np.isfinite(t_s)], t_s[np.isfinite(t_s)]
        samples = _samples(columns, kind, rows, t_s)
        if leader == "imu" != kind:
            samples["arrival_s"] = timeline.reached(rows)
        instances[kind] = [samples]
    recording = replace(sensor_recording(instances), format="csv", installation=_installation(columns))
    return with_history(recording, timeline)


def _filled_rows(columns: Mapping[str, np.ndarray], kind: str) -> np.ndarray:
    """The rows that hold any part of a sample of this kind."""
    _, needed, layout = _STREAMS[kind]
    names = sum(list(layout.values())[:needed], ())
    if not columns.keys() >= set(names):
        return np.zeros(0, np.int64)
    return np.flatnonzero(~np.logical_and.reduce([np.isnan(columns[name]) for name in names]))


def _samples(columns: Mapping[str, np.ndarray], kind: str, rows: np.ndarray, t_s: np.ndarray) -> np.ndarray:
    dtype, _, layout = _STREAMS[kind]
    samples = stream(dtype, t_s=t_s)
    for field, names in layout.items():
        for target, name in zip(np.atleast_2d(samples[field].T), names, strict=True):
            if name in columns:
                target[:] = columns[name][rows] > 0 if field == "clipped" else columns[name][rows]
    return samples


def _cells(sensors: Sensors) -> dict[str, np.ndarray]:
    """Each column's values, one for each sample of its stream."""
    cells: dict[str, np.ndarray] = {}
    for kind, (_, _, layout) in _STREAMS.items():
        for field, names in layout.items():
            values = getattr(sensors, kind)[field]
            cells |= dict(zip(names, values.reshape(len(values), len(names)).T, strict=True))
    return cells | {"imu_clipped": np.where(cells["imu_clipped"], 1.0, np.nan)}


def _rows(sensors: Sensors) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Each row's time, and the row of every sample of each stream."""
    kinds, streams = zip(*sensors.items(), strict=True)
    imu_s = sensors.imu["t_s"]
    t_s = np.concatenate([rows["t_s"] for rows in streams])
    kind = np.repeat(np.arange(len(streams)), [len(rows) for rows in streams])
    arrival_s = np.concatenate([imu_s, *(rows["arrival_s"] for rows in streams[1:])])
    # Between two IMU samples, one that shares the first's stamp comes next, to share its row.
    after_imu = np.searchsorted(imu_s, arrival_s, "right")
    rising_s = np.concatenate([np.maximum.accumulate(rows["t_s"]) for rows in streams])
    shares = (rising_s == np.append(np.nan, imu_s)[after_imu]) & _first_of_group(kind, after_imu)
    order = np.lexsort((np.where(shares, -np.inf, rising_s), after_imu))
    t_s, kind, after_imu = t_s[order], kind[order], after_imu[order]
    joins = (np.diff(t_s) == 0) & (np.diff(kind) > 0) & (np.diff(after_imu) == 0)
    opens = np.append(True, ~joins)[: len(t_s)]
    row = np.cumsum(opens) - 1
    return t_s[opens], {name: row[kind == number] for number, name in enumerate(kinds)}


def _first_of_group(kind: np.ndarray, after_imu: np.ndarray) -> np.ndarray:
    return (np.diff(kind, prepend=-1) != 0) | (np.diff(after_imu, prepend=-1) != 0)


def installation_cells(installation: Installation) -> dict[str, float]:
    """What goes on a table's first row to say how its sensors are fitted."""
    values = (installation.gnss_delay_s, *(installation.gnss_antenna_m or [None] * 3), installation.imu_integrated)
    return {name: float(value) for name, value in zip(_INSTALLATION, values, strict=True) if value is not None}


def _installation(columns: Mapping[str, np.ndarray]) -> Installation:
    given = (columns[name][np.isfinite(columns[name])] if name in columns else np.zeros(0) for name in _INSTALLATION)
    delay_s, x_m, y_m, z_m, integrated = (float(cells[0]) if len(cells) else None for cells in given)
    return Installation(
        gnss_delay_s=delay_s,
        gnss_antenna_m=None if x_m is None or y_m is None or z_m is None else (x_m, y_m, z_m),
        imu_integrated=None if integrated is None else bool(integrated),
    )
