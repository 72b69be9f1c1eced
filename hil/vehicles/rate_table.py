"""A board that stays in one place: lying still, or turned about its own axes by a rate table."""

import math
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from firmware_bridge.toml_files import Table
from hil.motion import MOTION
from hil.vehicles.vehicle import Vehicle, VehicleTable
from hil.world.earth import STANDARD_GRAVITY_M_S2
from hil.world.wind import Wind

_RAMP_SHARE = 0.2  # of a turn's time is spent speeding up, and as much slowing down

Angle = Annotated[float, Meta(ge=-360, le=360)]


class Turn(Table, frozen=True):
    """A rest, then one turn about an axis of the board."""

    axis: Literal["x", "y", "z"]
    angle_deg: Annotated[float, Meta(ge=-1e6, le=1e6)]
    duration_s: Annotated[float, Meta(ge=0.1, le=1e5)] = 5.0
    rest_s: Annotated[float, Meta(ge=0, le=1e5)] = 5.0


class Rest(VehicleTable, frozen=True, tag="rest"):
    roll_deg: Angle = 0.0
    pitch_deg: Angle = 0.0
    yaw_deg: Angle = 0.0

    @property
    def duration_s(self) -> float:
        return 60.0

    @property
    def endless(self) -> bool:
        return True

    def build(self, step_s: float, wind: Wind, rng: np.random.Generator) -> Vehicle:
        return _Turntable(self, (), step_s)


class RateTable(Rest, frozen=True, tag="rate_table"):
    turns: Annotated[tuple[Turn, ...], Meta(min_length=1)] = (
        Turn(axis="z", angle_deg=360, duration_s=8),
        Turn(axis="x", angle_deg=360, duration_s=8),
        Turn(axis="y", angle_deg=360, duration_s=8),
        Turn(axis="z", angle_deg=-720, duration_s=5),
    )

    @property
    def duration_s(self) -> float:
        return sum(turn.rest_s + turn.duration_s for turn in self.turns) + self.turns[-1].rest_s

    def build(self, step_s: float, wind: Wind, rng: np.random.Generator) -> Vehicle:
        return _Turntable(self, self.turns, step_s)


class _Turntable:
    """Motion in closed form: each turn is about one fixed axis, so its angle is the integral of its rate."""

    def __init__(self, start: Rest, turns: tuple[Turn, ...], step_s: float) -> None:
        self._start, self._turns, self._step_s = start, turns, step_s
        self._rows = 0

    def advance(self, count: int) -> np.ndarray:
        motion = np.zeros(count, MOTION)
        motion["t_s"] = np.arange(self._rows, self._rows + count) * self._step_s
        self._rows += count
        attitude = np.tile([1.0, 0.0, 0.0, 0.0], (count, 1))
        for axis, angle_deg in ((2, self._start.yaw_deg), (1, self._start.pitch_deg), (0, self._start.roll_deg)):
            attitude = _turned(attitude, axis, np.radians(angle_deg))
        end_s = 0.0
        for turn in self._turns:
            end_s += turn.rest_s + turn.duration_s
            done, pace = _progress(np.clip(1 + (motion["t_s"] - end_s) / turn.duration_s, 0, 1))
            axis, angle_rad = "xyz".index(turn.axis), math.radians(turn.angle_deg)
            attitude = _turned(attitude, axis, angle_rad * done)
            motion["rate_body_rad_s"][:, axis] += angle_rad * pace / turn.duration_s
        w, x, y, z = attitude.T
        down_body = np.column_stack([2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)])
        motion["quaternion"], motion["force_body_m_s2"] = attitude, -STANDARD_GRAVITY_M_S2 * down_body
        return motion


def _progress(time_share: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The share of a turn that is done, and its derivative: a plateau between two raised-cosine ramps."""
    from_end = np.minimum(time_share, 1 - time_share)
    ramp = np.minimum(from_end / _RAMP_SHARE, 1)
    plateau = 1 / (1 - _RAMP_SHARE)
    done = plateau * (from_end - _RAMP_SHARE * (ramp + np.sin(np.pi * ramp) / np.pi) / 2)
    return np.where(time_share < 0.5, done, 1 - done), plateau * (1 - np.cos(np.pi * ramp)) / 2


def _turned(attitude: np.ndarray, axis: int, angle_rad: np.ndarray) -> np.ndarray:
    """Each quaternion, turned about one of its own body axes."""
    along, first, second = 1 + axis, 1 + (axis + 1) % 3, 1 + (axis + 2) % 3
    cos, sin = np.cos(angle_rad / 2), np.sin(angle_rad / 2)
    turned = np.empty_like(attitude)
    turned[:, 0] = cos * attitude[:, 0] - sin * attitude[:, along]
    turned[:, along] = cos * attitude[:, along] + sin * attitude[:, 0]
    turned[:, first] = cos * attitude[:, first] + sin * attitude[:, second]
    turned[:, second] = cos * attitude[:, second] - sin * attitude[:, first]
    return turned
