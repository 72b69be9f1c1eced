"""The barometric altimeter."""

import math
from typing import Any

import numpy as np

from firmware_bridge.compiled import inline_subkernel, kernel, subkernel
from firmware_bridge.samples import BARO
from firmware_bridge.toml_files import Table
from hil.markov import markov_step
from hil.records import Finite, NonNegative, Positive, Record, floats, new_record
from hil.sensors.inertial import ThermalModel, warming_k
from hil.sensors.slow import Delay, Rate, SlowSensor
from hil.sensors.triad import quantised
from hil.vectors import dot
from hil.world.atmosphere import STANDARD_DENSITY_KG_M3, Weather, pressure_and_density, step_weather

BAROMETER = np.dtype(
    floats("noise_pa", "slow_sigma_pa", "slow_time_s", "fast_sigma_pa", "fast_time_s", "resolution_pa")
    + floats("attack_error", "sideslip_error", "errors_as_at_sea_level", "step_s", "lag_gain")
    + floats("constant_pa", "per_kelvin_pa", "slow_pa", "fast_pa", "lagged_alt_m")
)


class BarometerModel(Table, frozen=True):
    rate_hz: Rate = 50.0
    noise_pa: NonNegative = 0.0  # white, of each reading
    bias_pa: NonNegative = 0.0  # spread at turn-on
    bias_pa_per_k: NonNegative = 0.0  # spread of the change with temperature
    slow_sigma_pa: NonNegative = 0.0  # two Markov processes
    slow_time_s: Positive = 100.0
    fast_sigma_pa: NonNegative = 0.0
    fast_time_s: Positive = 1.0
    errors_as_at_sea_level: bool = False  # the errors above are worth the same height however thin the air
    lag_s: Delay = 0.0  # of the static line
    attack_error: Finite = 0.0  # the share of dynamic pressure that reaches the port, per rad² of flow angle
    sideslip_error: Finite = 0.0
    resolution_pa: NonNegative = 0.0

    def start(self, step_s: float, lag_step_s: float, rng: np.random.Generator) -> Record:
        """One specimen, to be read every `step_s` and moved every `lag_step_s`: a record of `BAROMETER`."""
        return new_record(
            BAROMETER,
            self,
            step_s=step_s,
            lag_gain=-math.expm1(-lag_step_s / self.lag_s) if self.lag_s else 1.0,
            constant_pa=rng.normal(0, self.bias_pa),
            per_kelvin_pa=rng.normal(0, self.bias_pa_per_k),
            slow_pa=rng.normal(0, self.slow_sigma_pa),
            fast_pa=rng.normal(0, self.fast_sigma_pa),
            lagged_alt_m=math.nan,
        )


@inline_subkernel
def move_barometer(barometer: Record, alt_m: float) -> None:
    """Let the static line follow the vehicle for one step."""
    if math.isnan(barometer.lagged_alt_m):
        barometer.lagged_alt_m = alt_m
    barometer.lagged_alt_m += barometer.lag_gain * (alt_m - barometer.lagged_alt_m)


@subkernel
def read_barometer_pa(
    barometer: Record, air: Record, air_velocity_body_m_s: Any, warmer_k: float, rng: np.random.Generator
) -> float:
    """The next reading. The weather moves on with it."""
    step_s = barometer.step_s
    step_weather(air, step_s, rng)
    barometer.slow_pa = markov_step(barometer.slow_pa, barometer.slow_sigma_pa, step_s / barometer.slow_time_s, rng)
    barometer.fast_pa = markov_step(barometer.fast_pa, barometer.fast_sigma_pa, step_s / barometer.fast_time_s, rng)
    error_pa = barometer.constant_pa + barometer.per_kelvin_pa * warmer_k + barometer.slow_pa + barometer.fast_pa
    error_pa += barometer.noise_pa * rng.standard_normal()

    pressure_pa, density_kg_m3 = pressure_and_density(air, barometer.lagged_alt_m)
    if barometer.errors_as_at_sea_level:
        error_pa *= density_kg_m3 / STANDARD_DENSITY_KG_M3
    if barometer.attack_error or barometer.sideslip_error:
        error_pa += _flow_angle_error_pa(barometer, density_kg_m3, air_velocity_body_m_s)
    return quantised(pressure_pa + error_pa, barometer.resolution_pa)


@inline_subkernel
def _flow_angle_error_pa(barometer: Record, density_kg_m3: float, air_velocity: Any) -> float:
    attack_rad = math.atan2(air_velocity[2], air_velocity[0])
    sideslip_rad = math.atan2(air_velocity[1], math.hypot(air_velocity[0], air_velocity[2]))
    dynamic_pa = 0.5 * density_kg_m3 * dot(air_velocity, air_velocity)
    return dynamic_pa * (barometer.attack_error * attack_rad**2 + barometer.sideslip_error * sideslip_rad**2)


class Barometer(SlowSensor):
    def __init__(
        self,
        model: BarometerModel,
        thermal: ThermalModel,
        weather: Weather,
        imu_step_s: float,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(BARO, model.rate_hz, imu_step_s)
        self._barometer, self._air = model.start(self.step_s, imu_step_s, rng), weather.start(rng)
        self._thermal, self._rng = thermal.start(), rng

    def _read(self, motion: np.ndarray, on_earth: np.ndarray, due: np.ndarray, samples: np.ndarray) -> None:
        _read(self._barometer, self._air, self._thermal, motion, on_earth, due, samples, self._rng)


@kernel
def _read(
    barometer: Record,
    air: Record,
    thermal: Record,
    motion: np.ndarray,
    on_earth: np.ndarray,
    due: np.ndarray,
    samples: np.ndarray,
    rng: np.random.Generator,
) -> None:
    taken = 0
    for index in range(len(motion)):
        move_barometer(barometer, on_earth[index].alt_m)
        if taken < len(due) and due[taken] == index:
            row, sample = motion[index], samples[taken]
            warmer_k = warming_k(thermal, row.t_s)
            sample.pressure_pa = read_barometer_pa(barometer, air, row.air_velocity_body_m_s, warmer_k, rng)
            sample.temperature_c = thermal.start_c + warmer_k
            taken += 1
