"""Streams and solutions as tables of named columns."""

from collections.abc import Iterator

import numpy as np

from firmware_bridge.recording import Recording
from groundstation.navigation.earth import pressure_altitude_m
from groundstation.navigation.events import Source
from groundstation.navigation.geometry import euler_deg
from groundstation.navigation.solution import COLUMNS, INNER_COLUMNS, Solution
from groundstation.signals.table import Table

SOLUTION, FILTER, TRUTH = "solution", "filter", "truth"
PREVIOUS = "solution before"  # the switches were last changed
TRACK = "track"  # the solution's places, thinned so that a link's reach far back
IMU, GNSS, BARO, RANGE = "sensors/imu", "sensors/gnss", "sensors/baro", "sensors/range"
AUTOPILOT_ATTITUDE, AUTOPILOT_POSITION = "autopilot/attitude", "autopilot/position"
METHODS = "attitude methods"

ANGLES = ("roll_deg", "pitch_deg", "yaw_deg")
QUATERNION = ("qw", "qx", "qy", "qz")
VERTICAL_FILTERS = {"gnss": "GNSS-inertial", "baro": "baro-inertial", "combined": "combined"}
_TRACK_RATE_HZ = 5
_UNPLOTTED = ("t_s", "arrival_s", "unix_s")
_PARTS = {  # the columns of a field that holds several
    "gyro_rad_s": [f"gyro_{axis}_rad_s" for axis in "xyz"],
    "accel_m_s2": [f"accel_{axis}_m_s2" for axis in "xyz"],
    "field_ut": [f"field_{axis}_ut" for axis in "xyz"],
    "rate_body_rad_s": [f"rate_{axis}_rad_s" for axis in "xyz"],
    "velocity_ned_m_s": ["vn_m_s", "ve_m_s", "vd_m_s"],
    "pwm_us": [f"channel_{number}_us" for number in range(1, 17)],
    "quaternion": list(QUATERNION),
}
_COMPASS, _BODY = ("north", "east", "down"), ("forward", "right", "down")
_INNOVATIONS = {  # unit and axes, by source; any other is in its own unit, with numbered axes
    "GYRO": ("_rad_s", _BODY),
    "GNSS_POSITION": ("_m", _COMPASS),
    "GNSS_VELOCITY": ("_m_s", _COMPASS),
    "GNSS_HEIGHT": ("_m", None),
    "GNSS_CLIMB": ("_m_s", None),
    "BARO": ("_m", None),
    "RANGE": ("_m", None),
    "MAG": ("_ut", _COMPASS),
    "REST": ("_m_s", _COMPASS),
    "ROTOR_DRAG": ("_m_s2", _BODY),
    "WHEELS": ("_m_s", _BODY[1:]),
    "NEAR_VELOCITY": ("_m_s", _COMPASS),
    "NEAR_POSITION": ("_m", _COMPASS),
    "VERTICAL_CHANNEL": ("_m_s", None),
}


def recording_tables(recording: Recording) -> Iterator[tuple[str, Table]]:
    sensors = [*recording.sensors.items(), *recording.other_sensors.items()]
    for group, streams in (("sensors", sensors), ("autopilot", recording.onboard.items())):
        for name, rows in streams:
            if len(rows):
                yield f"{group}/{name}", stream_table(rows)


def stream_table(rows: np.ndarray) -> Table:
    """A stream's own fields, not copied, and the angles or the altitude that they stand for."""
    if len(rows) > 1 and np.any(rows["t_s"][1:] < rows["t_s"][:-1]):
        rows = rows[np.argsort(rows["t_s"], kind="stable")]
    columns: dict[str, np.ndarray] = {}
    for name in rows.dtype.names or ():
        if name == "quaternion":
            columns |= zip(ANGLES, euler_deg(rows[name]).T, strict=True)
        if name in _PARTS:
            columns |= zip(_PARTS[name], rows[name].T, strict=True)
        elif name not in _UNPLOTTED and rows[name].ndim == 1:
            columns[name] = rows[name].astype(np.float32) if rows[name].dtype == bool else rows[name]
        if name == "pressure_pa":
            altitudes_m = [pressure_altitude_m(each) if each > 0 else np.nan for each in rows[name].tolist()]
            columns["pressure_altitude_m"] = np.array(altitudes_m)
    return Table(rows["t_s"], columns)


def solution_tables(solution: Solution) -> Iterator[tuple[str, Table]]:
    """What changes with each IMU sample is kept apart from what changes with each step of the filter."""
    if not len(solution):
        return
    slow = [name for name in COLUMNS[1:] + INNER_COLUMNS if name in (solution.statuses.dtype.names or ())]
    fast = Table(solution["t_s"], {name: solution[name] for name in COLUMNS[1:] + INNER_COLUMNS if name not in slow})
    yield SOLUTION, fast
    steps = np.flatnonzero(np.diff(solution.rows["status"].astype(np.int64), prepend=-1))
    statuses = solution.statuses[solution.rows["status"][steps]]
    apart = {f"{name}_less_ours_m": statuses[f"height_{name}_m"] - fast["height_m"][steps] for name in VERTICAL_FILTERS}
    yield FILTER, Table(fast["t_s"][steps], {name: statuses[name] for name in slow} | apart)
    yield from _innovation_tables(solution.innovations)


def track_table(solution: Table, after_s: float) -> Table:
    ticks = np.floor(solution["t_s"] * _TRACK_RATE_HZ)
    rows = np.flatnonzero(np.diff(ticks, prepend=np.floor(after_s * _TRACK_RATE_HZ)) > 0)
    return Table(solution["t_s"][rows], {name: solution[name][rows] for name in ("lat_deg", "lon_deg")})


def _innovation_tables(innovations: np.ndarray) -> Iterator[tuple[str, Table]]:
    kinds = innovations["source"].astype(int) * 8 + innovations["axis"]
    for kind in np.unique(kinds):
        source, axis, rows = Source(kind // 8).name, kind % 8, np.flatnonzero(kinds == kind)
        rows = rows[np.argsort(innovations["t_s"][rows], kind="stable")]
        unit, axes = _INNOVATIONS.get(source, ("", ()))
        name = source.lower() if axes is None else f"{source.lower()}_{axes[axis] if axis < len(axes) else axis}"
        columns = {f"{field}{unit}": innovations[field][rows] for field in ("innovation", "sigma")}
        yield (
            f"innovations/{name}",
            Table(innovations["t_s"][rows], columns | {"used": 1.0 * innovations["used"][rows]}),
        )
