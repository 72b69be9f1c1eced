"""What the sensors that are slower than the IMU share: when they read, and when the reading comes out."""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta

from firmware_bridge.samples import join

Rate = Annotated[float, Meta(ge=0.01, le=10_000)]
Delay = Annotated[float, Meta(ge=0, le=10)]


class SlowSensor:
    """Reads on the IMU's ticks, as evenly as they allow, and stamps each reading when its delay is over."""

    def __init__(self, dtype: np.dtype, rate_hz: float, imu_step_s: float, delay_s: float = 0.0) -> None:
        self._ticks_per_reading = max(1.0, 1 / (rate_hz * imu_step_s))
        self._delay_ticks = round(delay_s / imu_step_s)
        self.step_s = self._ticks_per_reading * imu_step_s
        self.delay_s = self._delay_ticks * imu_step_s
        self._ticks = self._taken = self._given = 0
        self._waiting = np.zeros(0, dtype)

    def measure(self, motion: np.ndarray, on_earth: np.ndarray) -> np.ndarray:
        """The samples that come out during these rows, which follow the last ones given."""
        first, self._ticks = self._ticks, self._ticks + len(motion)
        due = self._ticks_of(self._taken, before=self._ticks) - first
        self._taken += len(due)
        fresh = np.zeros(len(due), self._waiting.dtype)
        self._read(motion, on_earth, due, fresh)

        out = self._ticks_of(self._given, before=self._ticks - self._delay_ticks) + (self._delay_ticks - first)
        self._given += len(out)
        queue = join([self._waiting, fresh])
        samples, self._waiting = queue[: len(out)], queue[len(out) :]
        samples["t_s"] = samples["arrival_s"] = motion["t_s"][out]
        return samples

    def _read(self, motion: np.ndarray, on_earth: np.ndarray, due: np.ndarray, samples: np.ndarray) -> None:
        """Fill one of `samples`, but for its times, from each row that `due` names."""
        raise NotImplementedError

    def _ticks_of(self, first_reading: int, before: int) -> np.ndarray:
        """The ticks of the readings from this one on."""
        readings = np.arange(first_reading, math.ceil(before / self._ticks_per_reading) + 1)
        ticks = np.rint(readings * self._ticks_per_reading).astype(np.int64)
        return ticks[ticks < before]
