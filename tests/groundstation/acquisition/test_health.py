import numpy as np
import pytest

from firmware_bridge.samples import IMU, Sensors, stream
from groundstation.acquisition.health import StreamMeters


def metered(t_s, samples_a_read):
    meters = StreamMeters()
    for block in np.split(t_s, len(t_s) // samples_a_read):
        meters.add(Sensors(imu=stream(IMU, t_s=block)), read_s=block[-1])
    return meters


def test_a_gap_does_not_move_the_rate():
    t_s = np.arange(2000) / 200
    t_s[1000:] += 30
    assert metered(t_s, 2).streams()["imu"][:2] == (2000, pytest.approx(200))


def test_bursts_are_blamed_on_the_link_and_a_slow_sensor_is_no_burst():
    assert "bursts about 200 ms apart" in metered(np.arange(2000) / 200, 40).warnings()[0]
    assert metered(np.arange(2000) / 200, 2).warnings() == metered(np.arange(100) / 5, 1).warnings() == []
