"""A raw recording of each format version must open, and mean the same, for ever. These are the emulator's."""

from pathlib import Path

import pytest

from firmware_bridge import read_log

FOLDER = Path(__file__).parent


def counts(recording):
    return {name: len(rows) for name, rows in recording.sensors.items() if len(rows)}


def test_version_1_of_an_autopilot():
    recording = read_log(FOLDER / "recording-1.gsr")
    assert counts(recording) == {"imu": 69, "gnss": 2, "baro": 14, "mag": 14}
    assert recording.imu["t_s"][-1] == 0.272
    assert recording.imu["accel_m_s2"][-1] == pytest.approx([-0.1005564, -0.0574608, -9.8449507])
    assert recording.sensors.gnss[["lat_deg", "lon_deg", "alt_m"]][-1].tolist() == (47.3977089, 8.5456139, 487.862)
    assert not [warning for warning in recording.warnings if "skipped" in warning]


def test_version_1_of_a_bare_board_carries_its_board_file():
    recording = read_log(FOLDER / "recording-1-board.gsr")
    assert counts(recording) == {"imu": 62, "baro": 31, "mag": 31}
    assert recording.imu["gyro_rad_s"][-1] == pytest.approx([-0.005326322, -0.002130529, 0.006391587])
    assert (recording.sensors.baro["pressure_pa"][-1], recording.warnings) == (95626, [])
