"""Running one of the navigator's attitude integrators over a known motion."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial.transform import Rotation

from firmware_bridge.compiled import kernel, subkernel
from groundstation.navigation.attitude import integrator, quaternion
from groundstation.navigation.attitude.rates import Rates
from groundstation.navigation.records import FLAG, FLOAT, VECTOR, Record, layout
from groundstation.navigation.rotation import (
    conjugate,
    euler_from_quaternion,
    load_quaternion,
    multiply,
    quaternion_from_euler,
    squared_norm,
    store_quaternion,
)
from groundstation.navigation.vectors import ZERO, length, load, store
from groundstation.studies.sine_motion import sine_motion

# The last two put a separately formed quaternion into the products: formed from the Euler integrator's angles, or from
# the true ones, which no flight has.
METHODS = ("euler", "poisson", "quaternion", "separate", "oracle")
TRACK = layout(error_rad=FLOAT, angles_rad=VECTOR, squared_norm=FLOAT, singular=FLAG)


@dataclass(frozen=True)
class Turning:
    """True attitude and body rates, at every half step."""

    step_s: float
    quaternions: np.ndarray
    rates_rad_s: np.ndarray

    @classmethod
    def of_sines(cls, amplitude: float, duration_s: float, step_s: float) -> Self:
        angles_rad, rates_rad_s = sine_motion(amplitude, _half_steps_s(duration_s, step_s))
        return cls(step_s, Rotation.from_euler("ZYX", angles_rad[:, ::-1]).as_quat(scalar_first=True), rates_rad_s)

    @classmethod
    def steady(cls, rate_rad_s: tuple[float, float, float], duration_s: float, step_s: float) -> Self:
        t_s = _half_steps_s(duration_s, step_s)
        attitudes = Rotation.from_rotvec(np.outer(t_s, rate_rad_s))
        return cls(step_s, attitudes.as_quat(scalar_first=True), np.full((len(t_s), 3), rate_rad_s, float))

    @property
    def t_s(self) -> np.ndarray:
        """Of the whole steps."""
        return np.arange(len(self.rates_rad_s[::2])) * self.step_s

    def gyro_rad_s(self, exact: bool, noise_rad_s: np.ndarray | None = None) -> np.ndarray:
        """The rates at each step's start, middle and end. Unless `exact`, the middle is the mean of the ends."""
        start, end = self.rates_rad_s[:-1:2], self.rates_rad_s[2::2]
        rates = np.stack([start, self.rates_rad_s[1::2] if exact else (start + end) / 2, end], axis=1)
        return rates if noise_rad_s is None else rates + noise_rad_s[:, None]


def _half_steps_s(duration_s: float, step_s: float) -> np.ndarray:
    return np.arange(2 * round(duration_s / step_s) + 1) * step_s / 2


def integrate(
    method: str, truth: Turning, gyro_rad_s: np.ndarray, gain_per_s: float = 0.5, start: np.ndarray | None = None
) -> np.ndarray:
    """A row of `TRACK` for the start and for the end of each step. `start` is a quaternion, by default the true one."""
    oracle = method == "oracle"
    state = integrator.new_integrator("quaternion" if oracle else method, gain_per_s, orthonormalise=False)
    integrator.set_attitude(state, load_quaternion(truth.quaternions[0] if start is None else start))
    track = np.empty(len(gyro_rad_s) + 1, TRACK)
    _integrate(state, oracle, np.ascontiguousarray(truth.quaternions), gyro_rad_s, truth.step_s, track)
    return track


@kernel
def _integrate(
    state: Record, oracle: bool, true: np.ndarray, gyro: np.ndarray, step_s: float, track: np.ndarray
) -> None:
    _score(state, true[0], track[0])
    for step in range(len(gyro)):
        rates = Rates(load(gyro[step, 0]), load(gyro[step, 1]), load(gyro[step, 2]), ZERO)
        if oracle:
            middle = load_quaternion(true[2 * step + 1])
            formed = load_quaternion(true[2 * step]), middle, middle, load_quaternion(true[2 * step + 2])
            q = quaternion.step_separately(
                load_quaternion(state.quaternion), formed, rates, step_s, state.norm_gain_per_s
            )
            store_quaternion(state.quaternion, q)
        else:
            integrator.advance(state, rates, step_s)
        _score(state, true[2 * step + 2], track[step + 1])


@subkernel
def _score(state: Record, true: np.ndarray, row: Record) -> None:
    """Every method is judged by the Euler angles that it would show."""
    angles_rad = euler_from_quaternion(load_quaternion(state.quaternion))
    difference = multiply(conjugate(load_quaternion(true)), quaternion_from_euler(angles_rad))
    row.error_rad = 2 * math.asin(min(length(difference[1:]), 1.0))
    store(row.angles_rad, angles_rad)
    row.squared_norm, row.singular = squared_norm(load_quaternion(state.quaternion)), state.singular


@kernel
def forward_euler_norms(
    squared_start: float, rate_rad_s: float, gain_per_s: float, step_s: float, steps: int
) -> np.ndarray:
    """The squared norm under the crudest integration, which is what makes a correction worth having."""
    q, norms = (math.sqrt(squared_start), 0.0, 0.0, 0.0), np.empty(steps + 1)
    for step in range(steps + 1):
        norms[step] = squared_norm(q)
        slope = quaternion.derivative(q, q, (rate_rad_s, 0.0, 0.0), ZERO, gain_per_s)
        q = q[0] + step_s * slope[0], q[1] + step_s * slope[1], q[2] + step_s * slope[2], q[3] + step_s * slope[3]
    return norms
