"""The GNSS receiver."""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta

from firmware_bridge.compiled import kernel, subkernel
from firmware_bridge.samples import GNSS
from firmware_bridge.toml_files import Table
from hil.markov import markov_step
from hil.records import NonNegative, Positive, Record, floats, new_record, vectors
from hil.sensors.slow import Delay, Rate, SlowSensor
from hil.vectors import Vector, add, cross, store, to_ned
from hil.world.earth import displaced

Metres = Annotated[float, Meta(ge=-1000, le=1000)]
Offset = tuple[Metres, Metres, Metres]

# The error of a position or of a velocity, along north, east and down.
GNSS_ERROR = np.dtype(vectors("constant", "noise_sigma", "drift_sigma", "drift") + floats("steps"))
_RECEIVER = np.dtype(
    vectors("antenna_m")
    + floats("horizontal_accuracy_m", "vertical_accuracy_m", "speed_accuracy_m_s", "satellites", "start_unix_s")
)


class GnssModel(Table, frozen=True):
    """Each error is white noise and a Markov drift, given as one sigma along each axis."""

    rate_hz: Rate = 10.0
    delay_s: Delay = 0.0  # from when a fix is valid to its stamp
    antenna_m: Offset = (0.0, 0.0, 0.0)  # from the IMU, in body axes
    horizontal_noise_m: NonNegative = 0.0
    horizontal_drift_m: NonNegative = 0.0
    vertical_noise_m: NonNegative = 0.0
    vertical_drift_m: NonNegative = 0.0
    vertical_offset_m: Metres = 0.0  # upwards; the same in every flight, and unknown to the receiver
    drift_time_s: Positive = 60.0
    speed_noise_m_s: NonNegative = 0.0
    speed_drift_m_s: NonNegative = 0.0
    speed_drift_time_s: Positive = 2.0
    reported_share: Positive = 1.0  # the accuracy that the receiver claims, over the true one
    satellites: Annotated[int, Meta(ge=4, le=99)] = 14

    def start(self, step_s: float, rng: np.random.Generator) -> tuple[Record, Record]:
        """The errors of position and of velocity, to be read every `step_s`: records of `GNSS_ERROR`."""
        position = new_record(
            GNSS_ERROR,
            constant=(0, 0, -self.vertical_offset_m),
            noise_sigma=(self.horizontal_noise_m, self.horizontal_noise_m, self.vertical_noise_m),
            drift_sigma=(self.horizontal_drift_m, self.horizontal_drift_m, self.vertical_drift_m),
            steps=step_s / self.drift_time_s,
        )
        velocity = new_record(
            GNSS_ERROR,
            noise_sigma=self.speed_noise_m_s,
            drift_sigma=self.speed_drift_m_s,
            steps=step_s / self.speed_drift_time_s,
        )
        for error in (position, velocity):
            error.drift = rng.normal(0, error.drift_sigma)
        return position, velocity


@subkernel
def next_gnss_error(error: Record, axis: int, rng: np.random.Generator) -> float:
    error.drift[axis] = markov_step(error.drift[axis], error.drift_sigma[axis], error.steps, rng)
    return error.constant[axis] + error.drift[axis] + error.noise_sigma[axis] * rng.standard_normal()


class Receiver(SlowSensor):
    def __init__(self, model: GnssModel, start_unix_s: float, imu_step_s: float, rng: np.random.Generator) -> None:
        super().__init__(GNSS, model.rate_hz, imu_step_s, model.delay_s)
        self._errors, self._rng = model.start(self.step_s, rng), rng

        def claimed(*sigmas: float) -> float:
            return max(model.reported_share * math.hypot(*sigmas), 0.01)  # no receiver claims to be perfect

        self._receiver = new_record(
            _RECEIVER,
            model,
            horizontal_accuracy_m=claimed(*2 * (model.horizontal_noise_m, model.horizontal_drift_m)),
            vertical_accuracy_m=claimed(model.vertical_noise_m, model.vertical_drift_m),
            speed_accuracy_m_s=claimed(*3 * (model.speed_noise_m_s, model.speed_drift_m_s)),
            start_unix_s=start_unix_s,
        )

    def _read(self, motion: np.ndarray, on_earth: np.ndarray, due: np.ndarray, samples: np.ndarray) -> None:
        if len(due):
            _read(self._receiver, *self._errors, motion, on_earth, due, samples, self._rng)


@subkernel
def _next_errors(error: Record, rng: np.random.Generator) -> Vector:
    return next_gnss_error(error, 0, rng), next_gnss_error(error, 1, rng), next_gnss_error(error, 2, rng)


@kernel
def _read(
    receiver: Record,
    position_error: Record,
    velocity_error: Record,
    motion: np.ndarray,
    on_earth: np.ndarray,
    due: np.ndarray,
    samples: np.ndarray,
    rng: np.random.Generator,
) -> None:
    for index in range(len(due)):
        row, place, fix = motion[due[index]], on_earth[due[index]], samples[index]
        offset_m = add(to_ned(row.quaternion, receiver.antenna_m), _next_errors(position_error, rng))
        fix.lat_deg, fix.lon_deg, fix.alt_m = displaced(place.lat_deg, place.lon_deg, place.alt_m, offset_m)
        swing_m_s = to_ned(row.quaternion, cross(row.rate_body_rad_s, receiver.antenna_m))
        store(fix.velocity_ned_m_s, add(add(row.velocity_ned_m_s, swing_m_s), _next_errors(velocity_error, rng)))
        fix.horizontal_accuracy_m = receiver.horizontal_accuracy_m
        fix.vertical_accuracy_m = receiver.vertical_accuracy_m
        fix.speed_accuracy_m_s = receiver.speed_accuracy_m_s
        fix.satellites = receiver.satellites
        fix.unix_s = receiver.start_unix_s + row.t_s
