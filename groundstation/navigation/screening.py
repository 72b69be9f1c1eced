"""Making sensors ready for the kernels: into body axes, less what the settings leave out and what cannot be true."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from firmware_bridge.axes import body_from_board
from firmware_bridge.samples import Sensors
from groundstation.navigation.settings import NavigatorSettings


def _is_a_place(fixes: np.ndarray) -> np.ndarray:
    lat_deg, lon_deg = np.abs(fixes["lat_deg"]), np.abs(fixes["lon_deg"])
    return (lat_deg <= 89) & (lon_deg <= 360) & (lat_deg + lon_deg > 0)


def _within(values: np.ndarray, low: float, high: float) -> np.ndarray:
    return (values > low) & (values < high)


# NaN fails each test. The IMU is screened in the loop, since even a sample that is dropped gets its row.
_IS_SOUND: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "gnss": _is_a_place,
    "baro": lambda rows: _within(rows["pressure_pa"], 100, 130_000),
    "mag": lambda rows: _within(np.abs(rows["field_ut"]) @ np.ones(3), 0, 10_000),
    "range": lambda rows: _within(rows["range_m"], 0, 20_000),
}
AIDING_STREAMS = tuple(_IS_SOUND)


def screen(sensors: Sensors, settings: NavigatorSettings, dropped: Counter[str]) -> dict[str, np.ndarray]:
    """Each stream by name, contiguous and writable, as the kernels were compiled for. Counts into `dropped`."""
    streams = {"imu": _in_body_axes(sensors.imu, settings, "gyro_rad_s", "accel_m_s2")}
    for name, is_sound in _IS_SOUND.items():
        rows = getattr(sensors, name)
        if name in settings.without:
            rows = rows[:0]
        elif len(rows):
            keep = is_sound(rows) & np.isfinite(rows["t_s"])
            dropped[name] += len(rows) - int(np.count_nonzero(keep))
            for start_s, end_s in settings.deny_gnss_s if name == "gnss" else ():
                keep &= (rows["t_s"] < start_s) | (rows["t_s"] > end_s)
            rows = rows if keep.all() else rows[keep]
        streams[name] = _in_body_axes(rows, settings, "field_ut") if name == "mag" else rows
    return {name: rows if rows.flags.carray else rows.copy() for name, rows in streams.items()}


def _in_body_axes(rows: np.ndarray, settings: NavigatorSettings, *vectors: str) -> np.ndarray:
    if settings.mount == "frd" or not len(rows):
        return rows
    turned = rows.copy()
    for name in vectors:
        turned[name] = rows[name] @ body_from_board(settings.mount).T
    return turned
