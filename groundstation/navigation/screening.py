"""Making sensors ready for the kernels: into body axes, and less what the settings leave out."""

import numpy as np

from firmware_bridge.axes import body_from_board
from firmware_bridge.samples import Sensors
from groundstation.navigation.settings import NavigatorSettings

AIDING_STREAMS = ("gnss", "baro", "mag", "range")


def screen(sensors: Sensors, settings: NavigatorSettings) -> dict[str, np.ndarray]:
    """Each stream by name, contiguous and writable, as the kernels were compiled for."""
    streams = {name: rows[:0] if name in settings.without else rows for name, rows in vars(sensors).items()}
    for start_s, end_s in settings.deny_gnss_s:
        t_s = streams["gnss"]["t_s"]
        streams["gnss"] = streams["gnss"][(t_s < start_s) | (t_s > end_s)]
    streams["imu"] = _in_body_axes(streams["imu"], settings, "gyro_rad_s", "accel_m_s2")
    streams["mag"] = _in_body_axes(streams["mag"], settings, "field_ut")
    return {name: rows if rows.flags.carray else rows.copy() for name, rows in streams.items()}


def _in_body_axes(rows: np.ndarray, settings: NavigatorSettings, *vectors: str) -> np.ndarray:
    if settings.mount == "frd" or not len(rows):
        return rows
    turned = rows.copy()
    for name in vectors:
        turned[name] = rows[name] @ body_from_board(settings.mount).T
    return turned
