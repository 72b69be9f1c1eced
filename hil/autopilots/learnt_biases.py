"""An IMU as it is after an estimator has taken its biases out."""

import math

import numpy as np

from firmware_bridge.compiled import kernel
from hil.records import Record, floats, new_record, vectors

_LEARNT = np.dtype(floats("time_s", "newest_s") + vectors("gyro_rad_s", "accel_m_s2"))


class LearntBiases:
    """No filter is imitated: each estimate follows the sensor's true error, with the time constant `time_s`."""

    def __init__(self, time_s: float, boot_s: float) -> None:
        self._learnt = new_record(_LEARNT, time_s=time_s, newest_s=boot_s)

    def taken_out(self, imu: np.ndarray, truth: np.ndarray) -> np.ndarray:
        """The next samples, given a row of truth for each."""
        imu = imu.copy()
        _take_out(self._learnt, imu, truth)
        return imu


@kernel
def _take_out(learnt: Record, imu: np.ndarray, truth: np.ndarray) -> None:
    for index in range(len(imu)):
        sample, true = imu[index], truth[index]
        gain = -math.expm1((learnt.newest_s - sample.t_s) / learnt.time_s)
        learnt.newest_s = sample.t_s
        for axis in range(3):
            sample.gyro_rad_s[axis] -= learnt.gyro_rad_s[axis]
            sample.accel_m_s2[axis] -= learnt.accel_m_s2[axis]
            if not math.isnan(true.rate_body_rad_s[axis] + true.force_body_m_s2[axis]):
                learnt.gyro_rad_s[axis] += gain * (sample.gyro_rad_s[axis] - true.rate_body_rad_s[axis])
                learnt.accel_m_s2[axis] += gain * (sample.accel_m_s2[axis] - true.force_body_m_s2[axis])
