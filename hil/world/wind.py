"""Wind along north, east and down: a steady part that may grow with height, and Dryden turbulence."""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta

from firmware_bridge.compiled import inline_subkernel
from firmware_bridge.toml_files import Table
from hil.markov import markov_step
from hil.records import Positive, Record, floats, new_record, vectors
from hil.vectors import DOWN, EAST, NORTH, Vector

Speed = Annotated[float, Meta(ge=-100, le=100)]
Gust = Annotated[float, Meta(ge=0, le=20)]

WIND = np.dtype(
    vectors("steady_ned_m_s", "gust_sigma_m_s", "gust_scale_m", "first_stage", "second_stage")
    + floats("profile_exponent", "profile_height_m")
)
_ROOT_THREE = math.sqrt(3)


class Wind(Table, frozen=True):
    """The way the air moves, which is the opposite of where a forecast says that it comes from."""

    steady_ned_m_s: tuple[Speed, Speed, Speed] = (0.0, 0.0, 0.0)
    profile_exponent: Annotated[float, Meta(ge=0, le=1)] = 0.0  # of the power law; about 0.14 over open ground
    profile_height_m: Positive = 10.0  # where the horizontal wind is as given
    gust_sigma_m_s: tuple[Gust, Gust, Gust] = (0.0, 0.0, 0.0)
    gust_scale_m: tuple[Positive, Positive, Positive] = (244.0, 122.0, 122.0)

    def start(self) -> Record:
        """A record of `WIND`, with no gust yet."""
        return new_record(WIND, self)


@inline_subkernel
def step_gusts(wind: Record, flown_m: float, rng: np.random.Generator) -> None:
    """Move `flown_m` on through the frozen field of turbulence."""
    for axis in range(3):
        if wind.gust_sigma_m_s[axis] > 0:
            scales = flown_m / wind.gust_scale_m[axis]
            wind.second_stage[axis] = math.exp(-scales) * (wind.second_stage[axis] + scales * wind.first_stage[axis])
            wind.first_stage[axis] = markov_step(wind.first_stage[axis], 1.0, scales, rng)


@inline_subkernel
def wind_ned_m_s(wind: Record, height_m: float) -> Vector:
    """The air's velocity now, at this height above the ground."""
    profile = 1.0
    if wind.profile_exponent > 0:
        profile = (max(height_m, 0.0) / wind.profile_height_m) ** wind.profile_exponent
    return (
        profile * wind.steady_ned_m_s[NORTH] + wind.gust_sigma_m_s[NORTH] * wind.first_stage[NORTH],
        profile * wind.steady_ned_m_s[EAST] + _transverse_gust_m_s(wind, EAST),
        wind.steady_ned_m_s[DOWN] + _transverse_gust_m_s(wind, DOWN),
    )


@inline_subkernel
def _transverse_gust_m_s(wind: Record, axis: int) -> float:
    """Two equal lags in a row, mixed so that the correlation at x scales is exp(-x) (1 - x/2)."""
    mixed = _ROOT_THREE * wind.first_stage[axis] + (1 - _ROOT_THREE) * wind.second_stage[axis]
    return wind.gust_sigma_m_s[axis] * mixed / math.sqrt(2)
