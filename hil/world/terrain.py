"""The ground, flat or hilly, and a digital map that has it slightly wrong."""

import math

import numpy as np

from firmware_bridge.compiled import inline_subkernel
from firmware_bridge.toml_files import Table
from hil.markov import markov_step
from hil.records import NonNegative, Positive, Record, floats, new_record

TERRAIN = np.dtype(floats("hill_height_m", "hill_spacing_m", "map_sigma_m", "map_radius_m", "map_error_m"))


class Terrain(Table, frozen=True):
    """Rolling hills about the origin's level. The origin itself lies on a flat saddle."""

    hill_height_m: NonNegative = 0.0  # no top is higher than this, and no valley deeper
    hill_spacing_m: Positive = 4000.0
    map_sigma_m: NonNegative = 0.0
    map_radius_m: Positive = 1000.0  # the distance over which the map's error is correlated

    def start(self, rng: np.random.Generator) -> Record:
        """A record of `TERRAIN`."""
        return new_record(TERRAIN, self, map_error_m=rng.normal(0, self.map_sigma_m))


@inline_subkernel
def ground_height_m(terrain: Record, north_m: float, east_m: float) -> float:
    """Above the origin. The waves' lengths have no common multiple, so that no route meets the same hills twice."""
    if terrain.hill_height_m == 0:
        return 0.0
    north, east = 2 * math.pi * north_m / terrain.hill_spacing_m, 2 * math.pi * east_m / terrain.hill_spacing_m
    ridges = math.cos(0.618 * north + 0.786 * east) - math.cos(north - 0.414 * east)
    return 0.5 * terrain.hill_height_m * ridges


@inline_subkernel
def read_map_m(terrain: Record, north_m: float, east_m: float, flown_m: float, rng: np.random.Generator) -> float:
    """The ground's height as the map has it, `flown_m` on from the place last looked up."""
    terrain.map_error_m = markov_step(terrain.map_error_m, terrain.map_sigma_m, flown_m / terrain.map_radius_m, rng)
    return ground_height_m(terrain, north_m, east_m) + terrain.map_error_m
