"""Geometry on whole columns, for those who show or compare solutions."""

import numpy as np

_SEMI_MAJOR_AXIS_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.69437999e-3  # WGS-84


def euler_deg(quaternions: np.ndarray) -> np.ndarray:
    """Roll, pitch and yaw, each within ±180°, of quaternions (n, 4) of any length."""
    w, x, y, z = np.moveaxis(np.asarray(quaternions, dtype=float), -1, 0)
    down_y, down_z = 2 * (y * z + w * x), w * w - x * x - y * y + z * z
    level = np.hypot(down_y, down_z)
    locked = level < 1e-8  # pointing straight up or down: roll is given as zero
    roll = np.where(locked, 0.0, np.arctan2(down_y, down_z))
    pitch = np.arctan2(2 * (w * y - x * z), level)
    yaw = np.arctan2(
        np.where(locked, 2 * (w * z - x * y), 2 * (x * y + w * z)),
        np.where(locked, w * w - x * x + y * y - z * z, w * w + x * x - y * y - z * z),
    )
    return np.degrees(np.stack([roll, pitch, yaw], axis=-1))


def north_east_m(lat_deg: np.ndarray, lon_deg: np.ndarray, origin_deg: tuple[float, float] | np.ndarray) -> np.ndarray:
    """Metres north and east (n, 2) of an origin (lat, lon), which may differ for each point. For up to some 100 km."""
    lat0_deg, lon0_deg = origin_deg
    w_squared = 1 - _ECCENTRICITY_SQUARED * np.sin(np.radians(lat0_deg)) ** 2
    transverse_m = _SEMI_MAJOR_AXIS_M / np.sqrt(w_squared)
    north_m = np.radians(lat_deg - lat0_deg) * transverse_m * (1 - _ECCENTRICITY_SQUARED) / w_squared
    east_m = np.radians((lon_deg - lon0_deg + 180) % 360 - 180) * transverse_m * np.cos(np.radians(lat0_deg))
    return np.stack([north_m, east_m], axis=-1)
