"""A board file of each format version must open, and mean the same, for ever."""

import struct
from pathlib import Path

import numpy as np
import pytest

from firmware_bridge.boards.board_file import load_board
from firmware_bridge.errors import InputError
from firmware_bridge.protocols.checksums import CHECKSUMS
from tests.firmware_bridge.boards.rig import G, decode

STORED = Path(__file__).with_name("board-1.toml")


def frame(kind, counter, payload):
    content = bytes([0xAA, 0x55, kind, len(payload) + 2, counter]) + payload
    return content + CHECKSUMS["crc16-modbus"].compute(content).to_bytes(2, "little") + b"\r\n"


def fifo(counter, ticks):
    samples = b"".join(struct.pack(">6h", 0, 1000, 2000, 164 * n, 0, -328) for n in range(3))
    return frame(0x10, counter, ticks.to_bytes(3, "big") + struct.pack(">hBB", -3400, 0, 3) + samples)


def test_version_1_reads_frames_packed_by_hand():
    slow = frame(0x20, 2, struct.pack("<3h", 100, 200, 300) + b"??" + (1000 * 4096).to_bytes(3, "big"))
    recording = decode(load_board(STORED), [(0.0, fifo(0, 25_600) + fifo(1, 25_600 + 768) + slow)])
    assert recording.imu["t_s"] == pytest.approx([0.98, 0.99, 1.0, 1.01, 1.02, 1.03])
    assert np.degrees(recording.imu["gyro_rad_s"][2]) == pytest.approx([20, 0, 20])
    assert recording.imu["accel_m_s2"][0] / G == pytest.approx([0, -0.488, -0.976])
    assert recording.imu["temperature_c"] == pytest.approx(26.53)
    assert recording.sensors.mag["field_ut"][0] == pytest.approx([30, -15, 45])
    assert recording.sensors.baro["pressure_pa"] == pytest.approx([100_000])
    assert recording.installation.gnss_delay_s == 0.12


def test_a_newer_version_is_refused(tmp_path):
    (path := tmp_path / "new.toml").write_text(STORED.read_text().replace("version = 1", "version = 2"))
    with pytest.raises(InputError, match="upgrade"):
        load_board(path)
