import numpy as np
import pytest

from firmware_bridge.errors import InputError
from firmware_bridge.recording import Recording
from firmware_bridge.samples import BARO, IMU, Sensors, rate_hz, stream


def test_cutting_by_arrival_and_joining_loses_nothing():
    baro = stream(BARO, t_s=[0.1, 1.9], arrival_s=[0.5, 2.5], pressure_pa=[1, 2], temperature_c=20)
    sensors = Sensors(imu=stream(IMU, t_s=np.arange(5.0)), baro=baro)
    early, late = sensors.between(-np.inf, 2), sensors.between(2, np.inf)
    assert list(late.baro["pressure_pa"]) == [2]
    assert Sensors.concatenate([early, late]).baro.tobytes() == baro.tobytes()


def test_rate_ignores_a_gap():
    assert rate_hz(stream(IMU, t_s=np.r_[0:1:0.01, 20:21:0.01])) == pytest.approx(100)


def test_another_instance_can_take_the_first_ones_place():
    recording = Recording(Sensors(imu=stream(IMU, 1)), other_sensors={"imu2": stream(IMU, 2)})
    assert len(recording.using("imu2").imu) == 2
    with pytest.raises(InputError, match="has imu2"):
        recording.using("imu3")
