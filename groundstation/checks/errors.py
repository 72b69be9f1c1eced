"""How far an estimate is from the truth, row by row. An error that cannot be told is NaN."""

from collections.abc import Mapping

import numpy as np

from firmware_bridge.rotations import quaternions_from_euler
from groundstation.navigation.geometry import north_east_m
from hil.truth import QUATERNION, VELOCITY

Columns = Mapping[str, np.ndarray]

COLUMNS_NEEDED = {
    "tilt_deg": "roll_deg and pitch_deg, or qw, qx, qy and qz",
    "yaw_deg": "roll_deg, pitch_deg and yaw_deg, or qw, qx, qy and qz",
    "horizontal_m": "lat_deg and lon_deg",
    "alt_m": "alt_m",
    "height_m": "height_m",
    "velocity_m_s": "vn_m_s, ve_m_s and vd_m_s",
}


def nearest_rows(truth: np.ndarray, t_s: np.ndarray) -> np.ndarray:
    middles_s = (truth["t_s"][1:] + truth["t_s"][:-1]) / 2
    return truth.take(np.searchsorted(middles_s, t_s))


def error_sizes(estimate: Columns, truth: np.ndarray) -> dict[str, np.ndarray]:
    """By quantity, given a row of truth for each of the estimate's."""

    def column(name: str) -> np.ndarray:
        return estimate[name] if name in estimate else np.full(len(truth), np.nan)

    def off(name: str) -> np.ndarray:
        return column(name) - truth[name]

    with np.errstate(all="ignore"):
        true_attitude = np.array([truth[name] for name in QUATERNION])
        roll, pitch, yaw = (np.radians(column(f"{name}_deg")) for name in ("roll", "pitch", "yaw"))
        by_angles = _attitude_errors_deg(quaternions_from_euler(roll, pitch, np.nan_to_num(yaw)).T, true_attitude)
        by_quaternion = _attitude_errors_deg(np.array([column(name) for name in QUATERNION]), true_attitude)
        # Where an attitude is given in both forms, the worse counts. An empty yaw_deg says that heading is unknown.
        tilt_deg, yaw_deg = np.fmax(by_angles, by_quaternion)
        astray_m = north_east_m(column("lat_deg"), column("lon_deg"), np.array([truth["lat_deg"], truth["lon_deg"]]))
        return {
            "tilt_deg": tilt_deg,
            "yaw_deg": np.where(np.isnan(yaw), np.nan, yaw_deg) if "yaw_deg" in estimate else by_quaternion[1],
            "horizontal_m": np.hypot(*astray_m.T),
            "alt_m": np.abs(off("alt_m")),
            "height_m": np.abs(off("height_m")),
            "velocity_m_s": np.linalg.norm([off(name) for name in VELOCITY], axis=0),
        }


def _attitude_errors_deg(given: np.ndarray, true: np.ndarray) -> np.ndarray:
    """The turn from truth to estimate, split into a tilt and a turn about the vertical. It holds at any pitch."""
    given = given / np.linalg.norm(given, axis=0)
    w = np.sum(given * true, axis=0)
    north, east, down = true[0] * given[1:] - given[0] * true[1:] - np.cross(given[1:], true[1:], axis=0)
    return 2 * np.degrees([np.arctan2(np.hypot(north, east), np.hypot(w, down)), np.arctan2(np.abs(down), np.abs(w))])
