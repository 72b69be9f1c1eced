from pathlib import Path

import numpy as np
import pytest

from firmware_bridge.calibration import read_calibration


def test_a_version_1_calibration_opens_whole():
    calibration = read_calibration(Path(__file__).with_name("calibration-1.toml"))
    assert calibration.board == "A001"
    for correction in (calibration.gyro, calibration.accel, calibration.mag):
        assert all(correction.offset)
        assert 0 < np.abs(correction.matrix - np.eye(3)).max() < 0.05
    assert np.ptp(calibration.gyro.thermal.range_c) == pytest.approx(30, abs=10)
    assert calibration.accel.thermal.coefficients
