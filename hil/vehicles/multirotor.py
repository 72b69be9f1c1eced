"""The multirotor: flown along a route by its own pilot, or by throttles that come from firmware."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated

import numpy as np
from msgspec import Meta

from firmware_bridge.compiled import lean_kernel, subkernel
from hil.motion import MOTION
from hil.vectors import plus, store, vector
from hil.vehicles.quadrotor_physics import BODY, air_velocity_body_m_s, move, specific_force_body_m_s2, vibration
from hil.vehicles.quadrotor_pilot import steer
from hil.vehicles.vehicle import Vector, VehicleTable
from hil.vehicles.waypoints import PATH_STEP_S, RouteName, Waypoint, named_route, smooth_path

_LONGEST_STEP_S = 0.001
_GUST_TIME_S = 3.0
_START_YAW_RAD = math.radians(45)

_FLIGHT = np.dtype(
    [
        ("rows", "i8"),  # given so far
        ("step_s", "f8"),
        ("piloted", "?"),
        ("repeats", "?"),
        ("vibration_m_s2", "f8"),
        ("gust_m_s", "f8"),
        ("mean_wind_ned_m_s", "f8", 3),
    ],
    align=True,
)


class Multirotor(VehicleTable, frozen=True, tag="multirotor"):
    route: RouteName = "tour"
    waypoints: tuple[Waypoint, ...] = ()  # in place of `route`
    vibration_m_s2: Annotated[float, Meta(ge=0, le=200)] = 0.5  # RMS on each axis, at hover
    gust_m_s: Annotated[float, Meta(ge=0, le=10)] = 0.4  # one sigma

    def __post_init__(self) -> None:
        if self.waypoints and (len(self.waypoints) < 2 or self.waypoints[-1].t_s < 1):
            raise ValueError("give at least two `waypoints`, the last at 1 s or later")
        if any(later.t_s <= earlier.t_s for earlier, later in pairwise(self.waypoints)):
            raise ValueError("each waypoint's `t_s` must be later than the one before")

    @property
    def corners(self) -> list[Waypoint]:
        return list(self.waypoints) or named_route(self.route)

    @property
    def duration_s(self) -> float:
        return self.corners[-1].t_s

    @property
    def endless(self) -> bool:
        return True

    def build(self, step_s: float, wind_ned_m_s: Vector, rng: np.random.Generator) -> "FlyingMultirotor":
        return FlyingMultirotor(self, step_s, wind_ned_m_s, rng)


class FlyingMultirotor:
    """After a named route it flies the same again; after the last of its own waypoints it stays there."""

    def __init__(self, table: Multirotor, step_s: float, wind_ned_m_s: Vector, rng: np.random.Generator) -> None:
        self._rng = rng
        self._path = smooth_path(table.corners, _START_YAW_RAD)
        if table.waypoints:
            for moving in ("velocity_ned_m_s", "acceleration_ned_m_s2", "yaw_rate_rad_s"):
                self._path[moving][-1] = 0
        self._flight = np.array(
            [(0, step_s, True, not table.waypoints, table.vibration_m_s2, table.gust_m_s, wind_ned_m_s)], _FLIGHT
        )
        self._body = np.zeros(1, BODY)
        self._body["position_ned_m"] = self._path["position_ned_m"][0]
        self._body["quaternion"] = math.cos(_START_YAW_RAD / 2), 0, 0, math.sin(_START_YAW_RAD / 2)
        self._body["rotor_angle_rad"] = rng.uniform(0, math.tau, 4)
        self._body["wind_ned_m_s"] = wind_ned_m_s

    def drive(self, throttles: Sequence[float]) -> None:
        """Take the motors from the pilot for good, and hold them at these four throttles, each 0 to 1."""
        self._flight["piloted"] = False
        self._body["throttle"] = np.nan_to_num(throttles)

    def advance(self, count: int) -> np.ndarray:
        motion = np.zeros(count, MOTION)
        _fly(self._flight, self._body, self._path, self._rng.standard_normal((count, 3)), motion)
        return motion


@lean_kernel
def _fly(flights: np.ndarray, bodies: np.ndarray, path: np.ndarray, noise: np.ndarray, motion: np.ndarray) -> None:
    flight, body = flights[0], bodies[0]
    substeps = math.ceil(flight["step_s"] / _LONGEST_STEP_S - 1e-9)
    substep_s = flight["step_s"] / substeps
    for row in range(len(motion)):
        # Moving comes before reporting, so that new throttles show in the very next row.
        for substep in range(substeps if flight["rows"] else 0):
            if flight["piloted"]:
                place = ((flight["rows"] - 1) * substeps + substep) * substep_s / PATH_STEP_S
                index = int(place) % len(path) if flight["repeats"] else min(int(place), len(path) - 1)
                steer(body, path[index], (place - int(place)) * PATH_STEP_S)
            move(body, substep_s)
        _blow(flight, body, vector(noise[row]))
        _report(flight, body, motion[row])
        flight["rows"] += 1


@subkernel
def _blow(flight: np.void, body: np.void, noise: Vector) -> None:
    """Gusts are a first-order Markov process about the mean wind."""
    fade = flight["step_s"] / _GUST_TIME_S
    wind = vector(body["wind_ned_m_s"])
    wind = plus(wind, fade, plus(vector(flight["mean_wind_ned_m_s"]), -1.0, wind))
    store(body["wind_ned_m_s"], plus(wind, flight["gust_m_s"] * math.sqrt(2 * fade), noise))


@subkernel
def _report(flight: np.void, body: np.void, row: np.void) -> None:
    shake_m_s2, twist_rad_s = vibration(body, flight["vibration_m_s2"])
    row["t_s"] = flight["rows"] * flight["step_s"]
    store(row["position_ned_m"], vector(body["position_ned_m"]))
    store(row["velocity_ned_m_s"], vector(body["velocity_ned_m_s"]))
    store(row["rate_body_rad_s"], plus(vector(body["rate_body_rad_s"]), 1.0, twist_rad_s))
    store(row["force_body_m_s2"], plus(specific_force_body_m_s2(body), 1.0, shake_m_s2))
    store(row["air_velocity_body_m_s"], air_velocity_body_m_s(body))
    for part in range(4):
        row["quaternion"][part] = body["quaternion"][part]
