"""Programmed flight: height and bank as functions of time, and the three routes of Kostyukov and Merkuliev."""

import math
from itertools import pairwise
from typing import Annotated

import numpy as np
from msgspec import Meta

from firmware_bridge.compiled import inline_subkernel
from firmware_bridge.rotations import quaternions_from_euler
from firmware_bridge.toml_files import Table
from hil.motion import MOTION
from hil.records import Record, floats
from hil.vehicles.airplane.autopilot import Target
from hil.world.atmosphere import CEILING_M
from hil.world.earth import STANDARD_GRAVITY_M_S2

Height = Annotated[float, Meta(ge=0, le=CEILING_M)]
Airspeed = Annotated[float, Meta(ge=5, le=300)]
Time = Annotated[float, Meta(ge=0, le=7200)]
Span = Annotated[float, Meta(ge=0.1, le=7200)]

PROGRAMME = np.dtype(floats("t_s", *Target._fields))


class Turn(Table, frozen=True):
    start_s: Time
    end_s: Time
    bank_deg: Annotated[float, Meta(ge=-60, le=60)]  # positive to the right
    ramp_s: Span = 5.0  # at each end, inside the turn

    def __post_init__(self) -> None:
        if self.end_s - self.start_s < 2 * self.ramp_s:
            raise ValueError("`end_s` must be at least twice `ramp_s` after `start_s`")


class Climb(Table, frozen=True):
    """A new climb rate, which holds until the next."""

    start_s: Time
    rate_m_s: Annotated[float, Meta(ge=-50, le=50)]
    ramp_s: Span = 4.0


class Route(Table, frozen=True):
    """It starts over the origin, heading north. Its times count from the end of a level lead-in."""

    height_m: Height
    speed_m_s: Airspeed
    duration_s: Annotated[float, Meta(ge=1, le=7200)]
    lead_in_s: Time = 200.0
    turns: tuple[Turn, ...] = ()
    climbs: tuple[Climb, ...] = ()

    def __post_init__(self) -> None:
        if any(later.start_s < earlier.end_s for earlier, later in pairwise(self.turns)):
            raise ValueError("each of `turns` must start after the one before has ended")
        if any(later.start_s < earlier.start_s + earlier.ramp_s for earlier, later in pairwise(self.climbs)):
            raise ValueError("each of `climbs` must start after the ramp of the one before")
        height_m = self.programme(0.1)["height_m"] if self.climbs else np.zeros(1)
        if height_m.min() < 0 or height_m.max() > CEILING_M:
            raise ValueError(f"`climbs` lead out of the heights 0 to {CEILING_M:.0f} m")

    @property
    def total_s(self) -> float:
        return self.lead_in_s + self.duration_s

    def programme(self, step_s: float) -> np.ndarray:
        """A row of `PROGRAMME` every `step_s`, from the start of the lead-in to the end."""
        rows = np.zeros(round(self.total_s / step_s) + 1, PROGRAMME)
        rows["t_s"] = np.arange(len(rows)) * step_s
        t_s, rate_m_s = rows["t_s"] - self.lead_in_s, 0.0
        for turn in self.turns:
            inside = np.minimum(t_s - turn.start_s, turn.end_s - t_s) / turn.ramp_s
            rows["bank_rad"] += math.radians(turn.bank_deg) * inside.clip(0, 1)
        for climb in self.climbs:
            rows["climb_m_s"] += (climb.rate_m_s - rate_m_s) * ((t_s - climb.start_s) / climb.ramp_s).clip(0, 1)
            rate_m_s = climb.rate_m_s
        rows["height_m"] = self.height_m + _integral(rows["climb_m_s"], step_s)
        rows["heading_rad"] = _integral(STANDARD_GRAVITY_M_S2 * np.tan(rows["bank_rad"]) / self.speed_m_s, step_s)
        return rows

    def kinematic_motion(self, step_s: float) -> np.ndarray:
        """The programme itself as `MOTION`, with no aircraft to fall short of it and the nose held level."""
        programme = self.programme(step_s)
        bank, heading, climb = programme["bank_rad"], programme["heading_rad"], programme["climb_m_s"]
        turn_rad_s = STANDARD_GRAVITY_M_S2 * np.tan(bank) / self.speed_m_s
        motion = np.zeros(len(programme), MOTION)
        motion["t_s"] = programme["t_s"]
        velocity = [self.speed_m_s * np.cos(heading), self.speed_m_s * np.sin(heading), -climb]
        position = [_integral(velocity[0], step_s), _integral(velocity[1], step_s), -programme["height_m"]]
        motion["position_ned_m"].T[:], motion["velocity_ned_m_s"].T[:] = position, velocity
        motion["quaternion"] = quaternions_from_euler(bank, np.zeros(len(bank)), heading)
        motion["rate_body_rad_s"].T[:] = np.gradient(bank, step_s), turn_rad_s * np.sin(bank), turn_rad_s * np.cos(bank)
        motion["force_body_m_s2"][:, 2] = -(STANDARD_GRAVITY_M_S2 + np.gradient(climb, step_s)) / np.cos(bank)
        motion["air_velocity_body_m_s"][:, 0] = self.speed_m_s
        return motion


@inline_subkernel
def programmed(row: Record) -> Target:
    return Target(row.height_m, row.climb_m_s, row.bank_rad, row.heading_rad)


def _integral(rate: np.ndarray, step_s: float) -> np.ndarray:
    return step_s * (np.cumsum(rate) - (rate + rate[0]) / 2)


# The paper shows its second route only as a map. These turns are assumed.
_TURNS = tuple(Turn(*each) for each in [(100, 160, 30), (300, 420, -30), (550, 670, 30), (800, 860, -30)])
PAPER_ROUTES = {
    "level": Route(height_m=7000, speed_m_s=200, duration_s=1000),
    "manoeuvres": Route(height_m=7000, speed_m_s=200, duration_s=1000, turns=_TURNS),
    "landing": Route(height_m=250, speed_m_s=65, duration_s=75, climbs=(Climb(start_s=0, rate_m_s=-3.4),)),
}
