"""Range finders: a radio altimeter's wide cone, or a lidar's narrow beam."""

import math
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from firmware_bridge.compiled import kernel, subkernel
from firmware_bridge.samples import RANGE
from firmware_bridge.toml_files import Table
from hil.markov import markov_step
from hil.records import NonNegative, OneOrThree, Positive, Record, floats, new_record, vectors
from hil.sensors.slow import Delay, Rate, SlowSensor
from hil.sensors.triad import Share, quantised
from hil.vectors import DOWN, to_ned
from hil.world.terrain import Terrain, ground_height_m

RANGE_FINDER = np.dtype(
    [
        *vectors("noise_m"),
        ("band_edges_m", "f8", 2),
        *floats("shortest_m", "longest_m", "resolution_m", "narrow", "least_tilt_cosine", "steps"),
        *floats("scale", "fluctuation"),
    ]
)


class RangeFinderModel(Table, frozen=True):
    rate_hz: Rate = 20.0
    delay_s: Delay = 0.0
    beam: Literal["narrow", "cone"] = "narrow"  # a cone finds the ground straight below, however the vehicle banks
    noise_m: OneOrThree = 0.0  # or one for each band of range
    band_edges_m: tuple[NonNegative, NonNegative] = (50.0, 500.0)
    noise_time_s: Positive = 0.001
    scale_limit: Share = 0.0  # the scale error is uniform within this, and constant
    shortest_m: NonNegative = 0.0
    longest_m: Positive = 1e5
    most_tilt_deg: Annotated[float, Meta(gt=0, le=90)] = 90.0
    resolution_m: NonNegative = 0.0

    def __post_init__(self) -> None:
        if self.shortest_m >= self.longest_m:
            raise ValueError("`shortest_m` must be less than `longest_m`")
        if self.band_edges_m[0] > self.band_edges_m[1]:
            raise ValueError("`band_edges_m` must rise")

    def start(self, step_s: float, rng: np.random.Generator) -> Record:
        """One specimen, to be read every `step_s`: a record of `RANGE_FINDER`."""
        return new_record(
            RANGE_FINDER,
            self,
            narrow=self.beam == "narrow",
            least_tilt_cosine=math.cos(math.radians(self.most_tilt_deg)),
            steps=step_s / self.noise_time_s,
            scale=1 + rng.uniform(-self.scale_limit, self.scale_limit),
            fluctuation=rng.standard_normal(),
        )


@subkernel
def read_range_m(finder: Record, clearance_m: float, tilt_cosine: float, rng: np.random.Generator) -> float:
    """The next reading, or NaN if there is no echo."""
    finder.fluctuation = markov_step(finder.fluctuation, 1.0, finder.steps, rng)
    true_m = clearance_m / tilt_cosine if finder.narrow else clearance_m
    if tilt_cosine < finder.least_tilt_cosine or not finder.shortest_m <= true_m <= finder.longest_m:
        return math.nan
    band = int(true_m >= finder.band_edges_m[0]) + int(true_m > finder.band_edges_m[1])
    return quantised(finder.scale * true_m + finder.noise_m[band] * finder.fluctuation, finder.resolution_m)


class RangeFinder(SlowSensor):
    def __init__(self, model: RangeFinderModel, terrain: Terrain, imu_step_s: float, rng: np.random.Generator) -> None:
        super().__init__(RANGE, model.rate_hz, imu_step_s, model.delay_s)
        self._finder, self._terrain, self._rng = model.start(self.step_s, rng), terrain.start(rng), rng

    def measure(self, motion: np.ndarray, on_earth: np.ndarray) -> np.ndarray:
        samples = super().measure(motion, on_earth)
        return samples[samples["range_m"] > 0]

    def _read(self, motion: np.ndarray, on_earth: np.ndarray, due: np.ndarray, samples: np.ndarray) -> None:
        if len(due):
            _read(self._finder, self._terrain, motion, due, samples, self._rng)


@kernel
def _read(
    finder: Record, terrain: Record, motion: np.ndarray, due: np.ndarray, samples: np.ndarray, rng: np.random.Generator
) -> None:
    for index in range(len(due)):
        row = motion[due[index]]
        north_m, east_m, down_m = row.position_ned_m
        clearance_m = -down_m - ground_height_m(terrain, north_m, east_m)
        samples[index].range_m = read_range_m(finder, clearance_m, to_ned(row.quaternion, (0.0, 0.0, 1.0))[DOWN], rng)
