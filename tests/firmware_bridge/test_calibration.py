import numpy as np
import pytest

from firmware_bridge.calibration import Calibration, Correction, Thermal, read_calibration, write_calibration
from firmware_bridge.errors import InputError
from firmware_bridge.samples import IMU, MAG, Sensors, stream

SKEWED = Correction(offset=(1.0, 2.0, 3.0), matrix=((2.0, 0.1, 0.0), (0.0, 1.0, 0.0), (0.3, 0.0, 0.5)))
WARMING = Correction(thermal=Thermal(reference_c=20, range_c=(10, 40), coefficients=((0.1, 0, 0), (0.01, 0, 0))))


def test_the_offset_is_taken_off_before_the_matrix_and_the_input_is_kept():
    sensors = Sensors(
        imu=stream(IMU, t_s=[0.0], gyro_rad_s=[7, 8, 9], accel_m_s2=[2, 4, 7]),
        mag=stream(MAG, t_s=[0.0], field_ut=[1, 2, 5]),
    )
    corrected = Calibration(accel=SKEWED, mag=SKEWED).apply(sensors)
    assert corrected.imu["accel_m_s2"][0] == pytest.approx([2.2, 2.0, 2.3])
    assert corrected.mag["field_ut"][0] == pytest.approx([0, 0, 1])
    assert corrected.imu["gyro_rad_s"].tolist() == [[7, 8, 9]]
    assert sensors.imu["accel_m_s2"].tolist() == [[2, 4, 7]]


def test_the_thermal_curve_is_not_extrapolated_and_needs_a_temperature():
    corrected = WARMING.apply(np.zeros((4, 3)), np.array([20, 30, 90, np.nan]))
    assert corrected[:, 0] == pytest.approx([0, -2, -6, 0])


def test_blocks_of_any_length_are_corrected_to_the_same_bits():
    readings = np.random.default_rng(0).normal(size=(100, 3))
    assert np.array_equal(SKEWED.apply(readings), np.vstack([SKEWED.apply(row[None]) for row in readings]))


def test_a_written_file_reads_back(tmp_path):
    calibration = Calibration(board='A "7"\n', gyro=WARMING, accel=SKEWED)
    write_calibration(tmp_path / "a.toml", calibration)
    assert read_calibration(tmp_path / "a.toml") == calibration


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("[accel]\noffset = [0, nan, 0]", r"accel.offset\[1\]"),
        ("[accel]\noffset = [0, inf, 0]", r"accel.offset\[1\]"),
        ("[gyro]\nofset = [0, 0, 0]", "did you mean `offset`"),
        ("[mag]\nmatrix = [[1, 0, 0], [1, 0, 0], [0, 0, 1]]", "`matrix`.*`mag`"),
        ("", "corrects nothing"),
        ("version = 2", "upgrade"),
    ],
)
def test_a_wrong_file_is_refused_by_key(tmp_path, text, named):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(InputError, match=named):
        read_calibration(tmp_path / "a.toml")
