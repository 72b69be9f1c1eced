"""Faults that the surroundings put on one sensor: the sky, the ground, and iron nearby."""

import numpy as np

from hil.faults.delivery import thinned
from hil.faults.fault import Injection, SensorFault, Size
from hil.faults.readings import AddedError
from hil.records import Positive
from hil.truth import AIRBORNE_M
from hil.vectors import Vector


class GnssOutage(SensorFault, frozen=True, tag="gnss_outage"):
    only_sensor = "gnss"

    def spoil(self, rows: np.ndarray, truth: np.ndarray, injection: Injection) -> np.ndarray:
        return thinned(rows, 1.0, injection)


class GnssJump(AddedError, frozen=True, kw_only=True, tag="gnss_jump"):
    """The position leaps, while the velocity and the reported accuracy stay as they were."""

    north_m: Size = 0.0
    east_m: Size = 0.0
    up_m: Size = 0.0

    only_sensor = "gnss"

    def error(self, elapsed_s: np.ndarray, truth: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return np.array([self.north_m, self.east_m, -self.up_m])


class GnssSpoof(AddedError, frozen=True, kw_only=True, tag="gnss_spoof"):
    """The position is led away, with a velocity that agrees. The false speed builds up over `ramp_s`."""

    north_m_s: Size = 0.0
    east_m_s: Size = 0.0
    up_m_s: Size = 0.0
    ramp_s: Positive = 10.0

    only_sensor = "gnss"

    @property
    def _velocity_ned_m_s(self) -> Vector:
        return self.north_m_s, self.east_m_s, -self.up_m_s

    def error(self, elapsed_s: np.ndarray, truth: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        ramping_s = np.minimum(elapsed_s, self.ramp_s)
        return (elapsed_s - ramping_s + ramping_s**2 / (2 * self.ramp_s)) * self._velocity_ned_m_s

    def spoil(self, rows: np.ndarray, truth: np.ndarray, injection: Injection) -> np.ndarray:
        built_up = self.covers(rows["t_s"]) * np.minimum((rows["t_s"] - self.at_s) / self.ramp_s, 1)
        rows["velocity_ned_m_s"] += built_up[:, None] * self._velocity_ned_m_s
        return super().spoil(rows, truth, injection)


class GroundEffect(AddedError, frozen=True, kw_only=True, tag="ground_effect"):
    """The rotors' wash raises the pressure near the ground, so the barometer reads low just when it matters."""

    pressure_pa: Size = 36.0  # at the ground: about 3 m
    below_m: Positive = 2.0

    only_sensor = "baro"

    def error(self, elapsed_s: np.ndarray, truth: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        if not len(truth):  # in a gap of a log's IMU, the height is not known
            return np.zeros(3)
        clearance_m = np.interp(self.at_s + elapsed_s, truth["t_s"], truth["clearance_m"])
        near = (clearance_m > AIRBORNE_M) & (clearance_m < self.below_m)
        return np.where(near, self.pressure_pa * (1 - clearance_m / self.below_m), 0.0)


class MagDisturbance(AddedError, frozen=True, kw_only=True, tag="mag_disturbance"):
    """A field fixed in the body, as from a power lead, which builds up over `ramp_s`."""

    field_ut: tuple[Size, Size, Size] = (25.0, -30.0, 15.0)
    ramp_s: Positive = 0.2

    only_sensor = "mag"

    def error(self, elapsed_s: np.ndarray, truth: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return np.minimum(elapsed_s / self.ramp_s, 1) * self.field_ut
