"""What the motors were asked for."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from groundstation.findings.series import at, mean_around, median

STOPPED_US, RANGE_US = 1000.0, 1000.0


@dataclass(frozen=True)
class Motors:
    """The outputs that drive motors, each as a share of its range: 0 when stopped, 1 at full power."""

    t_s: np.ndarray
    shares: np.ndarray  # (samples, motors)
    numbers: np.ndarray  # of the outputs, from 1

    @classmethod
    def of(cls, outputs: np.ndarray) -> Self:
        pwm_us = outputs["pwm_us"].astype(float)
        lowest_us, highest_us = np.fmin.reduce(pwm_us, initial=np.nan), np.fmax.reduce(pwm_us, initial=np.nan)
        driven = highest_us - lowest_us > 50
        # Telemetry does not say which outputs are motors. Servos rest at mid travel while the motors are stopped.
        least_us = np.fmin.reduce(pwm_us[:, driven], axis=1, initial=np.nan)
        stopped = np.sum(pwm_us[:, driven] < STOPPED_US + 50, axis=1) >= max(np.sum(driven) / 2, 1)
        driven &= ~np.array([median(column[stopped] - least_us[stopped]) > 200 for column in pwm_us.T])
        whole = np.isfinite(pwm_us[:, driven]).all(axis=1) & driven.any()
        shares = np.clip((pwm_us[whole][:, driven] - STOPPED_US) / RANGE_US, 0, 1)
        return cls(outputs["t_s"][whole], shares, np.flatnonzero(driven) + 1)

    @cached_property
    def mean(self) -> np.ndarray:
        return self.shares.sum(axis=1) / max(len(self.numbers), 1)

    @cached_property
    def hover(self) -> float:
        """The mean output of steady flight: the usual one, once idling is left out."""
        return median(self.mean[self.mean > 0.6 * np.percentile(self.mean, 98)]) if len(self.t_s) else np.nan

    def lifting(self, when_s: np.ndarray) -> np.ndarray:
        """Whether the motors gave enough to be carrying the vehicle, or most of it."""
        return at(when_s, self.t_s, mean_around(self.t_s, self.t_s, self.mean, 1.0)) > 0.65 * self.hover
