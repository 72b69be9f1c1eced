"""The troposphere, and the weather that moves it about. The formulas hold up to 11 km."""

from typing import Annotated

import numpy as np
from msgspec import Meta

from firmware_bridge.compiled import inline_subkernel
from firmware_bridge.toml_files import Table
from hil.markov import markov_step
from hil.records import Positive, Record, floats, new_record
from hil.world.earth import STANDARD_GRAVITY_M_S2

GAS_CONSTANT_J_KG_K = 287.053
STANDARD_TEMPERATURE_K = 288.15
STANDARD_LAPSE_K_M = 0.0065
STANDARD_PRESSURE_PA = 101325.0
CEILING_M = 11_000.0
_STANDARD_EXPONENT = STANDARD_GRAVITY_M_S2 / (GAS_CONSTANT_J_KG_K * STANDARD_LAPSE_K_M)
STANDARD_DENSITY_KG_M3 = STANDARD_PRESSURE_PA / (GAS_CONSTANT_J_KG_K * STANDARD_TEMPERATURE_K)

AIR = np.dtype(
    floats("temperature_offset_k", "sea_level_pressure_pa")
    + floats("temperature_sigma_k", "lapse_sigma_k_m", "pressure_sigma_pa", "time_s")
    + floats("temperature_drift_k", "lapse_drift_k_m", "pressure_drift_pa")
)


class Weather(Table, frozen=True):
    """The day's air: a steady departure from the standard, and three Markov processes about it."""

    temperature_offset_k: Annotated[float, Meta(ge=-80, le=60)] = 0.0
    sea_level_pressure_pa: Annotated[float, Meta(ge=80_000, le=120_000)] = STANDARD_PRESSURE_PA
    temperature_sigma_k: Annotated[float, Meta(ge=0, le=20)] = 0.0
    lapse_sigma_k_m: Annotated[float, Meta(ge=0, le=0.002)] = 0.0
    pressure_sigma_pa: Annotated[float, Meta(ge=0, le=5000)] = 0.0
    time_s: Positive = 1000.0

    def start(self, rng: np.random.Generator) -> Record:
        """A record of `AIR`."""
        drifts = rng.normal(0, [self.temperature_sigma_k, self.lapse_sigma_k_m, self.pressure_sigma_pa])
        return new_record(
            AIR, self, temperature_drift_k=drifts[0], lapse_drift_k_m=drifts[1], pressure_drift_pa=drifts[2]
        )


@inline_subkernel
def step_weather(air: Record, step_s: float, rng: np.random.Generator) -> None:
    steps = step_s / air.time_s
    air.temperature_drift_k = markov_step(air.temperature_drift_k, air.temperature_sigma_k, steps, rng)
    air.lapse_drift_k_m = markov_step(air.lapse_drift_k_m, air.lapse_sigma_k_m, steps, rng)
    air.pressure_drift_pa = markov_step(air.pressure_drift_pa, air.pressure_sigma_pa, steps, rng)


@inline_subkernel
def pressure_and_density(air: Record, alt_m: float) -> tuple[float, float]:
    """In pascals and kg/m³, at this height above sea level."""
    sea_level_k = STANDARD_TEMPERATURE_K + air.temperature_offset_k + air.temperature_drift_k
    lapse_k_m = STANDARD_LAPSE_K_M + air.lapse_drift_k_m
    temperature_k = sea_level_k - lapse_k_m * alt_m
    ratio = (temperature_k / sea_level_k) ** (STANDARD_GRAVITY_M_S2 / (GAS_CONSTANT_J_KG_K * lapse_k_m))
    pressure_pa = (air.sea_level_pressure_pa + air.pressure_drift_pa) * ratio
    return pressure_pa, pressure_pa / (GAS_CONSTANT_J_KG_K * temperature_k)


@inline_subkernel
def standard_density_kg_m3(alt_m: float) -> float:
    return STANDARD_DENSITY_KG_M3 * (1 - STANDARD_LAPSE_K_M * alt_m / STANDARD_TEMPERATURE_K) ** (
        _STANDARD_EXPONENT - 1
    )


@inline_subkernel
def pressure_height_m(pressure_pa: float) -> float:
    """What an altimeter shows: the height at which the standard atmosphere has this pressure."""
    ratio = (pressure_pa / STANDARD_PRESSURE_PA) ** (1 / _STANDARD_EXPONENT)
    return STANDARD_TEMPERATURE_K / STANDARD_LAPSE_K_M * (1 - ratio)
