"""The path that a multirotor is asked to fly: timed waypoints, with their corners rounded off."""

import math
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from firmware_bridge.toml_files import Table

PATH_STEP_S = 0.02
PATH = np.dtype(
    [
        ("position_ned_m", "f8", 3),
        ("velocity_ned_m_s", "f8", 3),
        ("acceleration_ned_m_s2", "f8", 3),
        ("yaw_rad", "f8"),
        ("yaw_rate_rad_s", "f8"),
        ("power", "f8"),  # 0 on the ground, 1 in the air, and between while the motors spool up or down
    ],
    align=True,
)

_ROUNDING_S = 1.5  # three running means of this length make the acceleration and its rate continuous
_TURNING_SPEED_M_S = 1.0  # any slower, and the nose stays where it is
_SPOOL_S = 1.0

Distance = Annotated[float, Meta(ge=-1e5, le=1e5)]
RouteName = Literal["tour", "hover", "low_pass", "slalom"]


class Waypoint(Table, frozen=True):
    t_s: Annotated[float, Meta(ge=0, le=7200)]
    north_m: Distance = 0.0
    east_m: Distance = 0.0
    height_m: Annotated[float, Meta(ge=0, le=5000)] = 0.0


def named_route(name: RouteName) -> list[Waypoint]:
    """A route that starts and ends at rest on the same spot."""
    return [Waypoint(t_s=t, north_m=north, east_m=east, height_m=height) for t, north, east, height in _ROUTES[name]]


def smooth_path(waypoints: list[Waypoint], start_yaw_rad: float) -> np.ndarray:
    """A `PATH` row every `PATH_STEP_S`. The nose follows the track."""
    t_s = np.arange(0, waypoints[-1].t_s + PATH_STEP_S, PATH_STEP_S)
    corners = np.array([(each.t_s, each.north_m, each.east_m, -each.height_m) for each in waypoints])
    path = np.zeros(len(t_s), PATH)
    for axis in range(3):
        path["position_ned_m"][:, axis] = _rounded(np.interp(t_s, corners[:, 0], corners[:, axis + 1]))
    path["velocity_ned_m_s"] = np.gradient(path["position_ned_m"], PATH_STEP_S, axis=0)
    path["acceleration_ned_m_s2"] = np.gradient(path["velocity_ned_m_s"], PATH_STEP_S, axis=0)
    aloft = path["position_ned_m"][:, 2] < -0.01
    path["power"] = np.minimum(2 * _running_mean(aloft, 2 * _SPOOL_S), 1)
    path["yaw_rad"] = _rounded(_track_rad(path["velocity_ned_m_s"], start_yaw_rad))
    path["yaw_rate_rad_s"] = np.gradient(path["yaw_rad"], PATH_STEP_S)
    return path


def _track_rad(velocity_ned_m_s: np.ndarray, start_yaw_rad: float) -> np.ndarray:
    north, east, _ = velocity_ned_m_s.T
    moving = np.hypot(north, east) > _TURNING_SPEED_M_S
    tracks_rad = np.unwrap([start_yaw_rad, *np.arctan2(east, north)[moving]])
    return tracks_rad[np.cumsum(moving)]


def _rounded(values: np.ndarray) -> np.ndarray:
    for _ in range(3):
        values = _running_mean(values, _ROUNDING_S)
    return values


def _running_mean(values: np.ndarray, span_s: float) -> np.ndarray:
    half = round(span_s / PATH_STEP_S / 2)
    return np.convolve(np.pad(values.astype(float), half, "edge"), np.full(2 * half + 1, 1 / (2 * half + 1)), "valid")


def _figure_of_eight(start_s: int, lap_s: int, laps: int) -> list[tuple[float, float, float, float]]:
    """Laps through the origin that climb from 12 m to 40 m and come down again."""
    points: list[tuple[float, float, float, float]] = []
    for second in range(lap_s * laps + 1):
        phase_rad = math.tau * second / lap_s
        height_m = 12 + 28 * math.sin(phase_rad / (2 * laps))
        points.append((start_s + second, 22 * math.sin(2 * phase_rad), 44 * math.sin(phase_rad), height_m))
    return points


# Time, north, east, height.
_ROUTES: dict[str, list[tuple[float, float, float, float]]] = {
    "tour": [
        (0, 0, 0, 0),
        (6, 0, 0, 0),
        (9, 0, 0, 7),
        (12, 9, 9, 13),
        *_figure_of_eight(11, 28, 3)[3:-1],
        (97, 0, 0, 11),
        (105, 0, 0, 2),
        (109, 0, 0, 0),
        (120, 0, 0, 0),
    ],
    "hover": [(0, 0, 0, 0), (6, 0, 0, 0), (12, 0, 0, 10), (46, 0, 0, 10), (55, 0, 0, 0), (60, 0, 0, 0)],
    "low_pass": [
        (0, 0, 0, 0),
        (6, 0, 0, 0),
        (10, 0, 0, 6),
        (18, 30, 20, 6),
        (24, 45, 45, 0.5),
        (34, 15, 60, 0.5),
        (42, -10, 35, 8),
        (50, 0, 0, 4),
        (56, 0, 0, 0),
        (60, 0, 0, 0),
    ],
    "slalom": [
        (0, 0, 0, 0),
        (6, 0, 0, 0),
        (10, 0, 0, 12),
        (13, 20, 0, 18),
        *[(16 + 3 * gate, 55 + 35 * gate, 14 * (-1) ** gate, 20) for gate in range(4)],
        (28, 185, -15, 24),
        (31, 175, -50, 24),
        *[(34 + 3 * gate, 140 - 35 * gate, -60 + 14 * (-1) ** (gate + 1), 20) for gate in range(4)],
        (49, 0, 0, 8),
        (56, 0, 0, 0),
        (60, 0, 0, 0),
    ],
}
