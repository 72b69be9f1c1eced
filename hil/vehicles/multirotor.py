"""The multirotor: flown along a route by its own pilot, or by throttles that come from firmware."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated

import numpy as np
from msgspec import Meta
from msgspec.structs import replace

from firmware_bridge.compiled import kernel, subkernel
from hil.motion import MOTION
from hil.records import Record, floats, new_record
from hil.vectors import DOWN, add, dot, store
from hil.vehicles.quadrotor_physics import (
    BODY,
    HOVER_SPEED_RAD_S,
    air_velocity_body_m_s,
    move,
    specific_force_body_m_s2,
    vibration,
)
from hil.vehicles.quadrotor_pilot import steer
from hil.vehicles.vehicle import VehicleTable
from hil.vehicles.waypoints import PATH_STEP_S, RouteName, Waypoint, named_route, smooth_path
from hil.world.wind import Wind, step_gusts, wind_ned_m_s

_LONGEST_STEP_S = 0.001
_LEAST_AIRSPEED_M_S = 1.0  # eddies pass a hovering vehicle even in a calm
_STOPPING_S = 6.0  # after the last waypoint, its corner and then the turn of the nose take this long to round off
_START_YAW_RAD = math.radians(45)

_FLIGHT = np.dtype(
    [("rows", "i8"), *floats("step_s", "vibration_m_s2"), ("piloted", "?"), ("repeats", "?")], align=True
)


class Multirotor(VehicleTable, frozen=True, tag="multirotor"):
    route: RouteName = "tour"
    waypoints: tuple[Waypoint, ...] = ()  # in place of `route`
    vibration_m_s2: Annotated[float, Meta(ge=0, le=200)] = 1.5  # RMS on each axis, at hover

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

    def build(self, step_s: float, wind: Wind, rng: np.random.Generator) -> "FlyingMultirotor":
        return FlyingMultirotor(self, step_s, wind, rng)


class FlyingMultirotor:
    """After a named route it flies the same again; after the last of its own waypoints it stays there."""

    def __init__(self, table: Multirotor, step_s: float, wind: Wind, rng: np.random.Generator) -> None:
        self._wind, self._rng = wind.start(), rng
        stay = [replace(last, t_s=last.t_s + _STOPPING_S) for last in table.waypoints[-1:]]
        self._path = smooth_path(table.corners + stay, _START_YAW_RAD)
        self._flight = new_record(_FLIGHT, table, step_s=step_s, piloted=True, repeats=not table.waypoints)
        self._body = new_record(
            BODY,
            position_ned_m=self._path["position_ned_m"][0],
            quaternion=(math.cos(_START_YAW_RAD / 2), 0, 0, math.sin(_START_YAW_RAD / 2)),
            rotor_rad_s=HOVER_SPEED_RAD_S * math.sqrt(self._path["power"][0]),
            rotor_angle_rad=rng.uniform(0, math.tau, 4),
        )

    def drive(self, throttles: Sequence[float]) -> None:
        """Take the motors from the pilot for good, and hold them at these four throttles, each 0 to 1."""
        self._flight["piloted"] = False
        self._body["throttle"] = [0.0 if math.isnan(throttle) else throttle for throttle in throttles]

    def advance(self, count: int) -> np.ndarray:
        motion = np.zeros(count, MOTION)
        _fly(self._flight, self._body, self._path, self._wind, self._rng, motion)
        return motion


@kernel
def _fly(
    flight: Record, body: Record, path: np.ndarray, wind: Record, rng: np.random.Generator, motion: np.ndarray
) -> None:
    for row in motion:
        # Moving comes before reporting, so that new throttles show in the very next row.
        if flight.rows:
            _step(flight, body, path)
        air = air_velocity_body_m_s(body)
        step_gusts(wind, max(math.sqrt(dot(air, air)), _LEAST_AIRSPEED_M_S) * flight.step_s, rng)
        store(body.wind_ned_m_s, wind_ned_m_s(wind, -body.position_ned_m[DOWN]))
        _report(flight, body, row)
        flight.rows += 1


@subkernel
def _step(flight: Record, body: Record, path: np.ndarray) -> None:
    substeps = math.ceil(flight.step_s / _LONGEST_STEP_S - 1e-9)
    substep_s = flight.step_s / substeps
    for substep in range(substeps):
        if flight.piloted:
            place = ((flight.rows - 1) * substeps + substep) * substep_s / PATH_STEP_S
            index = int(place) % len(path) if flight.repeats else min(int(place), len(path) - 1)
            steer(body, path[index], (place - int(place)) * PATH_STEP_S)
        move(body, substep_s)


@subkernel
def _report(flight: Record, body: Record, row: Record) -> None:
    shake_m_s2, twist_rad_s = vibration(body, flight.vibration_m_s2)
    row.t_s = flight.rows * flight.step_s
    store(row.position_ned_m, body.position_ned_m)
    store(row.velocity_ned_m_s, body.velocity_ned_m_s)
    store(row.quaternion, body.quaternion)
    store(row.rate_body_rad_s, add(body.rate_body_rad_s, twist_rad_s))
    store(row.force_body_m_s2, add(specific_force_body_m_s2(body), shake_m_s2))
    store(row.air_velocity_body_m_s, air_velocity_body_m_s(body))
