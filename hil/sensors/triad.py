"""Three-axis sensors: gyro, accelerometer and magnetometer."""

import math
from typing import Annotated, Any

import numpy as np
from msgspec import Meta

from firmware_bridge.compiled import inline_subkernel, subkernel
from firmware_bridge.toml_files import Table
from hil.markov import markov_step
from hil.records import Finite, NonNegative, OneOrThree, Positive, Record, floats, new_record, vectors
from hil.vectors import Vector, clip, dot
from hil.world.earth import STANDARD_GRAVITY_M_S2

Share = Annotated[float, Meta(ge=0, le=0.3)]

# Flicker noise of strength B has a variance of B²/π in each e-fold of frequency. One Markov process a decade stands for
# it, which keeps the Allan deviation flat at 0.664 B from a few seconds to half an hour.
_FLICKER_TIMES_S = (1.0, 10.0, 100.0, 1000.0)
_FLICKER_SIGMA = math.sqrt(math.log(10) / math.pi)
_WANDER_STEP_S = 0.1  # the bias moves too slowly to need a draw for each sample

TRIAD = np.dtype(
    [
        *vectors("noise_sigma", "constant", "quadratic", "per_kelvin", "flicker_sigma", "walk_sigma", "walk", "wander"),
        ("cross_coupling", "f8", (3, 3)),
        ("per_force", "f8", (3, 3)),
        ("flicker", "f8", (3, len(_FLICKER_TIMES_S))),
        *floats("resolution", "full_scale", "wander_step_s", "readings_per_wander", "readings_to_wander"),
    ]
)


class TriadModel(Table, frozen=True):
    """Figures are in the sensor's unit: rad/s, m/s² or µT. Each spread is one sigma, drawn once for each axis."""

    noise_density: OneOrThree = 0.0  # per √Hz: the Allan deviation of the white noise at 1 s
    bias_instability: OneOrThree = 0.0  # the Allan deviation's floor, over 0.664
    bias_random_walk: OneOrThree = 0.0  # per √s
    offset: tuple[Finite, Finite, Finite] = (0.0, 0.0, 0.0)  # the same in every specimen
    bias: OneOrThree = 0.0  # spread at turn-on; in a magnetometer, hard iron
    scale_error: Share = 0.0  # spread
    misalignment_rad: Share = 0.0  # spread of each cross-axis term; in a magnetometer, soft iron
    nonlinearity: NonNegative = 0.0  # spread of the factor on the input's square
    bias_per_k: NonNegative = 0.0  # spread of the change with temperature
    bias_per_g: NonNegative = 0.0  # spread of the response to specific force along each axis
    resolution: NonNegative = 0.0
    full_scale: Positive | None = None

    def start(self, step_s: float, rng: np.random.Generator) -> Record:
        """One specimen, to be read every `step_s`: a record of `TRIAD`."""
        readings_per_wander = max(1, round(_WANDER_STEP_S / step_s))
        flicker_sigma = _FLICKER_SIGMA * np.broadcast_to(self.bias_instability, 3)
        return new_record(
            TRIAD,
            noise_sigma=np.divide(self.noise_density, math.sqrt(step_s)),
            constant=rng.normal(self.offset, self.bias),
            cross_coupling=rng.normal(0, np.where(np.eye(3), self.scale_error, self.misalignment_rad)),
            quadratic=rng.normal(0, self.nonlinearity, 3),
            per_kelvin=rng.normal(0, self.bias_per_k, 3),
            per_force=rng.normal(0, self.bias_per_g / STANDARD_GRAVITY_M_S2, (3, 3)),
            flicker_sigma=flicker_sigma,
            flicker=rng.normal(0, flicker_sigma[:, None], TRIAD["flicker"].shape),
            walk_sigma=np.multiply(self.bias_random_walk, math.sqrt(readings_per_wander * step_s)),
            wander_step_s=readings_per_wander * step_s,
            readings_per_wander=readings_per_wander,
            resolution=self.resolution,
            full_scale=self.full_scale or math.inf,
        )


@inline_subkernel
def read_triad(triad: Record, true: Vector, force_m_s2: Vector, warming_k: float, rng: np.random.Generator) -> Vector:
    """The next reading of a sensor that is `warming_k` warmer than at turn-on."""
    if triad.readings_to_wander == 0:
        _wander(triad, rng)
    triad.readings_to_wander -= 1
    return (
        _read_axis(triad, 0, true, force_m_s2, warming_k, rng.standard_normal()),
        _read_axis(triad, 1, true, force_m_s2, warming_k, rng.standard_normal()),
        _read_axis(triad, 2, true, force_m_s2, warming_k, rng.standard_normal()),
    )


@inline_subkernel
def is_clipped(triad: Record, reading: Any) -> bool:
    return max(abs(reading[0]), abs(reading[1]), abs(reading[2])) >= triad.full_scale


@inline_subkernel
def quantised(value: float, resolution: float) -> float:
    return resolution * np.rint(value / resolution) if resolution > 0 else value


@subkernel
def _read_axis(triad: Record, axis: int, true: Vector, force_m_s2: Vector, warming_k: float, draw: float) -> float:
    value = true[axis] + triad.constant[axis] + triad.wander[axis] + triad.per_kelvin[axis] * warming_k
    value += triad.quadratic[axis] * true[axis] ** 2 + triad.noise_sigma[axis] * draw
    value += dot(triad.cross_coupling[axis], true) + dot(triad.per_force[axis], force_m_s2)
    return clip(quantised(value, triad.resolution), triad.full_scale)


@subkernel
def _wander(triad: Record, rng: np.random.Generator) -> None:
    triad.readings_to_wander = triad.readings_per_wander
    for axis in range(3):
        if triad.walk_sigma[axis] > 0:
            triad.walk[axis] += triad.walk_sigma[axis] * rng.standard_normal()
        triad.wander[axis] = triad.walk[axis]
        for band, time_s in enumerate(_FLICKER_TIMES_S):
            flicker = markov_step(
                triad.flicker[axis, band], triad.flicker_sigma[axis], triad.wander_step_s / time_s, rng
            )
            triad.flicker[axis, band] = flicker
            triad.wander[axis] += flicker
