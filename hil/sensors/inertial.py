"""The IMU: a gyro and an accelerometer on a board that warms up."""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta

from firmware_bridge.compiled import inline_subkernel, kernel
from firmware_bridge.samples import IMU
from firmware_bridge.toml_files import Table
from hil.records import Positive, Record, floats, new_record
from hil.sensors.triad import TriadModel, is_clipped, read_triad
from hil.vectors import store, vector

THERMAL = np.dtype(floats("start_c", "rise_k", "time_s"))


class ThermalModel(Table, frozen=True):
    """The board's temperature, which settles exponentially after turn-on."""

    start_c: Annotated[float, Meta(ge=-100, le=200)] = 25.0
    rise_k: Annotated[float, Meta(ge=-200, le=200)] = 0.0
    time_s: Positive = 300.0

    def start(self) -> Record:
        return new_record(THERMAL, self)


class Imu:
    """Takes one sample for each row of motion."""

    def __init__(
        self, gyro: TriadModel, accel: TriadModel, thermal: ThermalModel, step_s: float, rng: np.random.Generator
    ) -> None:
        self._gyro, self._accel = gyro.start(step_s, rng), accel.start(step_s, rng)
        self._thermal, self._rng = thermal.start(), rng

    def measure(self, motion: np.ndarray, on_earth: np.ndarray) -> np.ndarray:
        samples = np.zeros(len(motion), IMU)
        _measure(self._gyro, self._accel, self._thermal, motion, on_earth, samples, self._rng)
        return samples


@inline_subkernel
def warming_k(thermal: Record, t_s: float) -> float:
    """How much warmer the board is than at turn-on."""
    return thermal.rise_k * (1 - math.exp(-t_s / thermal.time_s))


@kernel
def _measure(
    gyro: Record,
    accel: Record,
    thermal: Record,
    motion: np.ndarray,
    on_earth: np.ndarray,
    samples: np.ndarray,
    rng: np.random.Generator,
) -> None:
    for index in range(len(samples)):
        sample = samples[index]
        sample.t_s = motion[index].t_s
        warmer_k = warming_k(thermal, sample.t_s)
        rate, force = vector(on_earth[index].gyro_rad_s), vector(on_earth[index].accel_m_s2)
        store(sample.gyro_rad_s, read_triad(gyro, rate, force, warmer_k, rng))
        store(sample.accel_m_s2, read_triad(accel, force, force, warmer_k, rng))
        sample.temperature_c = thermal.start_c + warmer_k
        sample.clipped = is_clipped(gyro, sample.gyro_rad_s) or is_clipped(accel, sample.accel_m_s2)
