"""The aircraft as a scenario's vehicle. It starts in the air."""

import math
from typing import Literal

import numpy as np

from firmware_bridge.compiled import kernel
from firmware_bridge.errors import InputError
from hil.motion import MOTION
from hil.records import Record, floats, new_record, vectors
from hil.vectors import vector
from hil.vehicles.airplane.airframe import Airframe, SmallAirframe
from hil.vehicles.airplane.autopilot import Belief, Gains, SmallGains
from hil.vehicles.airplane.flight import start_flight, step_flight, true_belief
from hil.vehicles.airplane.guidance import CIRCUIT, GUIDANCE, LEG, Plan, guide
from hil.vehicles.airplane.routes import PAPER_ROUTES, PROGRAMME, Route, programmed
from hil.vehicles.vehicle import VehicleTable
from hil.world.wind import Wind

_BASE_STEP_S = 0.02  # the longest step of the integration, and that of the programme
_CLOCK = np.dtype([("rows", "i8"), ("substeps", "i8"), *floats("row_step_s")])
_ESTIMATE = np.dtype([*vectors(*Belief._fields), ("given", "?")], align=True)

RouteName = Literal["level", "manoeuvres", "landing", "circuit"]


class Aircraft(VehicleTable, frozen=True, tag="aircraft"):
    """The papers' jet."""

    route: RouteName | Route = "level"
    plan: Plan | None = None  # in place of `route`
    airframe: Airframe = Airframe()
    autopilot: Gains = Gains()

    @property
    def course(self) -> Route | Plan:
        """Whichever of `plan` and `route` is flown."""
        if self.plan or self.route == "circuit":
            return self.plan or CIRCUIT
        return self.route if isinstance(self.route, Route) else PAPER_ROUTES[self.route]

    @property
    def duration_s(self) -> float:
        return self.course.total_s

    @property
    def endless(self) -> bool:
        return isinstance(self.course, Plan)

    def build(self, step_s: float, wind: Wind, rng: np.random.Generator) -> "FlyingAircraft":
        return FlyingAircraft(self, step_s, wind, rng)


class FixedWing(Aircraft, frozen=True, tag="fixed_wing"):
    """A small UAV."""

    route: RouteName | Route = "circuit"
    airframe: SmallAirframe = SmallAirframe()
    autopilot: SmallGains = SmallGains()


class FlyingAircraft:
    """It steers by the truth until it is given an estimate to `believe`."""

    def __init__(self, table: Aircraft, step_s: float, wind: Wind, rng: np.random.Generator) -> None:
        course, substeps = table.course, math.ceil(step_s / _BASE_STEP_S - 1e-9)
        self._rng = rng
        self._clock = new_record(_CLOCK, substeps=substeps, row_step_s=step_s)
        self._estimate, self._guidance = new_record(_ESTIMATE), new_record(GUIDANCE)
        self._legs, self._programme = np.zeros(0, LEG), np.zeros(0, PROGRAMME)
        if isinstance(course, Plan):
            self._legs = course.legs()
            self._guidance = new_record(GUIDANCE, course, bank_limit_rad=math.radians(course.bank_limit_deg))
            first = course.waypoints[0]
            start, heading_rad = (first.north_m, first.east_m, -first.height_m), self._legs["course_rad"][0]
        else:
            self._programme = course.programme(_BASE_STEP_S)
            self._programme["climb_m_s"][-1] = self._programme["bank_rad"][-1] = 0  # the last row holds for ever
            start, heading_rad = (0.0, 0.0, -course.height_m), 0.0
        self._flight = start_flight(
            table.airframe, table.autopilot, wind, course.speed_m_s, start, heading_rad, step_s / substeps
        )

    @property
    def legs_flown(self) -> int:
        return int(self._guidance.legs_flown)

    def believe(self, belief: Belief) -> None:
        """Steer by this until the next. Only the rate dampers and the throttle still see the truth."""
        self._estimate = new_record(_ESTIMATE, belief, given=True)

    def advance(self, count: int) -> np.ndarray:
        motion = np.empty(count + 1, MOTION)  # the spare row takes the substeps that nobody asked to see
        _fly(self._flight, self._clock, self._programme, self._guidance, self._legs, self._estimate, motion, self._rng)
        if not self._flight.quaternion[1] ** 2 + self._flight.quaternion[2] ** 2 < 0.5:
            raise InputError(
                f"the aircraft turned over within {self._clock.rows * self._clock.row_step_s:.0f} s: "
                "check its `autopilot` gains, its route, the wind and any estimate that it steers by"
            )
        return motion[:count]


@kernel
def _fly(
    flight: Record,
    clock: Record,
    programme: np.ndarray,
    guidance: Record,
    legs: np.ndarray,
    estimate: Record,
    motion: np.ndarray,
    rng: np.random.Generator,
) -> None:
    for index in range(len(motion) - 1):
        t_s = motion[index].t_s = clock.rows * clock.row_step_s
        clock.rows += 1
        for substep in range(clock.substeps):
            if estimate.given:
                belief = Belief(
                    vector(estimate.position_ned_m), vector(estimate.velocity_ned_m_s), vector(estimate.angles_rad)
                )
            else:
                belief = true_belief(flight)
            if len(legs):
                target = guide(guidance, legs, belief)
            else:
                now = round((t_s + substep * flight.step_s) / _BASE_STEP_S)
                target = programmed(programme[min(now, len(programme) - 1)])
            step_flight(flight, target, belief, motion[-1 if substep else index], rng)
