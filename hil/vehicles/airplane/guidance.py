"""Waypoint flight: the "Navigator" of Gridnev, Paltsev and Melnik, which turns deviations from a plan into targets."""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta

from firmware_bridge.compiled import subkernel
from firmware_bridge.toml_files import Table
from hil.records import Record, floats
from hil.vectors import EAST, NORTH, YAW, clip, wrapped
from hil.vehicles.airplane.autopilot import Belief, Target
from hil.vehicles.airplane.routes import Airspeed, Height
from hil.world.earth import STANDARD_GRAVITY_M_S2

Distance = Annotated[float, Meta(ge=-1e6, le=1e6)]

LEG = np.dtype(floats("north_m", "east_m", "height_m", "course_rad", "length_m", "slope", "turn_at_m"))
GUIDANCE = np.dtype([*floats("bank_limit_rad", "turn_radius_m"), ("legs_flown", "i8")])

_STEEPEST_SLOPE = 0.15
# Together these bring the aircraft onto a leg with a damping ratio of 0.87, whatever its speed.
_LOOK_AHEAD_RADII = 2.0
_FULL_BANKS_PER_RAD = 1.5


class Corner(Table, frozen=True):
    north_m: Distance
    east_m: Distance
    height_m: Height


class Plan(Table, frozen=True):
    """A closed circuit. The flight starts at the first waypoint, and after the last it returns there."""

    waypoints: Annotated[tuple[Corner, ...], Meta(min_length=2)]
    speed_m_s: Airspeed = 18.0
    bank_limit_deg: Annotated[float, Meta(ge=5, le=60)] = 30.0

    def __post_init__(self) -> None:
        for number, leg in enumerate(self.legs(), start=1):
            if leg["length_m"] < self.turn_radius_m:
                raise ValueError(
                    f"the leg from waypoint {number} is shorter than a turn's radius, {self.turn_radius_m:.0f} m"
                )
            if abs(leg["slope"]) > _STEEPEST_SLOPE:
                raise ValueError(f"the leg from waypoint {number} is steeper than {_STEEPEST_SLOPE:.0%}")

    @property
    def turn_radius_m(self) -> float:
        return self.speed_m_s**2 / (STANDARD_GRAVITY_M_S2 * math.tan(math.radians(self.bank_limit_deg)))

    @property
    def total_s(self) -> float:
        """Once round, in still air."""
        return float(self.legs()["length_m"].sum() / self.speed_m_s)

    def legs(self) -> np.ndarray:
        """A row of `LEG` from each waypoint."""
        corners = np.array([(each.north_m, each.east_m, each.height_m) for each in self.waypoints])
        north_m, east_m, rise_m = (np.roll(corners, -1, axis=0) - corners).T
        legs = np.zeros(len(corners), LEG)
        legs["north_m"], legs["east_m"], legs["height_m"] = corners.T
        legs["course_rad"], legs["length_m"] = np.arctan2(east_m, north_m), np.hypot(north_m, east_m)
        legs["slope"] = rise_m / legs["length_m"].clip(1e-9)
        # A turn starts early enough to end on the next leg. One sharper than a right angle overshoots.
        turn_rad = np.arccos(np.cos(np.roll(legs["course_rad"], -1) - legs["course_rad"]).clip(0, 1))
        early_m = 0.75 * _LOOK_AHEAD_RADII * self.turn_radius_m * np.tan(turn_rad / 2)
        legs["turn_at_m"] = np.maximum(legs["length_m"] - early_m, legs["length_m"] / 2)
        return legs


@subkernel
def along_and_across_m(leg: Record, north_m: float, east_m: float) -> tuple[float, float]:
    """How far a place is along a leg, and to the right of it."""
    north_m, east_m = north_m - leg.north_m, east_m - leg.east_m
    cosine, sine = math.cos(leg.course_rad), math.sin(leg.course_rad)
    return north_m * cosine + east_m * sine, east_m * cosine - north_m * sine


@subkernel
def guide(guidance: Record, legs: np.ndarray, belief: Belief) -> Target:
    """The target that leads onto the present leg. It steers the track and not the nose, so it allows for wind."""
    leg = legs[guidance.legs_flown % len(legs)]
    along_m, across_m = along_and_across_m(leg, belief.position_ned_m[NORTH], belief.position_ned_m[EAST])
    if along_m >= leg.turn_at_m:
        guidance.legs_flown += 1

    north_m_s, east_m_s, _ = belief.velocity_ned_m_s
    off_leg_rad = math.atan2(east_m_s, north_m_s) - leg.course_rad
    to_turn_rad = wrapped(-math.atan(across_m / (_LOOK_AHEAD_RADII * guidance.turn_radius_m)) - off_leg_rad)
    bank_rad = guidance.bank_limit_rad * clip(_FULL_BANKS_PER_RAD * to_turn_rad, 1.0)
    height_m = leg.height_m + leg.slope * max(along_m, 0.0)
    climb_m_s = leg.slope * math.hypot(north_m_s, east_m_s) * math.cos(off_leg_rad) if along_m > 0 else 0.0
    return Target(height_m, climb_m_s, bank_rad, belief.angles_rad[YAW])


CIRCUIT = Plan(
    tuple(Corner(*each) for each in [(0, 0, 80), (600, 0, 110), (700, 450, 120), (250, 300, 100), (-200, 500, 80)])
)
