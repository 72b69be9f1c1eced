"""The magnetometer, in the World Magnetic Model's field."""

import numpy as np

from firmware_bridge.compiled import kernel
from firmware_bridge.samples import MAG
from hil.records import Record, new_record, vectors
from hil.sensors.inertial import ThermalModel, warming_k
from hil.sensors.slow import Rate, SlowSensor
from hil.sensors.triad import TriadModel, read_triad
from hil.vectors import add, dot, store, to_body, vector
from hil.world.site import Site

_FIELD = np.dtype([*vectors("origin_ut"), ("gradient_ut_m", "f8", (3, 3))])


class MagnetometerModel(TriadModel, frozen=True):
    rate_hz: Rate = 50.0


class Magnetometer(SlowSensor):
    def __init__(
        self, model: MagnetometerModel, thermal: ThermalModel, site: Site, imu_step_s: float, rng: np.random.Generator
    ) -> None:
        super().__init__(MAG, model.rate_hz, imu_step_s)
        self._triad, self._thermal, self._rng = model.start(self.step_s, rng), thermal.start(), rng
        self._field = new_record(
            _FIELD, origin_ut=site.magnetic_field_ut(), gradient_ut_m=site.magnetic_gradient_ut_m()
        )

    def _read(self, motion: np.ndarray, on_earth: np.ndarray, due: np.ndarray, samples: np.ndarray) -> None:
        if len(due):
            _read(self._triad, self._thermal, self._field, motion, due, samples, self._rng)


@kernel
def _read(
    triad: Record,
    thermal: Record,
    field: Record,
    motion: np.ndarray,
    due: np.ndarray,
    samples: np.ndarray,
    rng: np.random.Generator,
) -> None:
    for index in range(len(due)):
        row, gradient = motion[due[index]], field.gradient_ut_m
        position = row.position_ned_m
        change_ut = dot(gradient[0], position), dot(gradient[1], position), dot(gradient[2], position)
        true_ut = to_body(row.quaternion, add(field.origin_ut, change_ut))
        reading_ut = read_triad(triad, true_ut, vector(row.force_body_m_s2), warming_k(thermal, row.t_s), rng)
        store(samples[index].field_ut, reading_ut)
