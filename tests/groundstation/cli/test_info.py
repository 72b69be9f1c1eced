import struct

import pytest

from tests.firmware_bridge.logs.made_up_logs import even_stamps_us, ulog_flight
from tests.firmware_bridge.logs.test_dataflash import full_log


def test_info_counts_each_stream(cli, tmp_path):
    answer = cli("info", ulog_flight(even_stamps_us(101)).save(tmp_path / "a.ulg"), "--json").json
    assert (answer["format"], answer["duration_s"], answer["warnings"]) == ("ulog", 1, [])
    assert answer["streams"] == {
        "imu": {"count": 101, "rate_hz": pytest.approx(100)},
        "baro": {"count": 10, "rate_hz": pytest.approx(10)},
    }


def test_another_instance_can_be_put_first(cli, tmp_path):
    path = full_log().save(tmp_path / "a.bin")
    answer = cli("info", path, "--use", "imu_fast", "--json").json
    assert (answer["streams"]["imu"]["count"], answer["other_streams"]["imu1"]["count"]) == (12, 6)
    refusal = cli("info", path, "--use", "baro2")
    assert (refusal.status, refusal.err.count("\n")) == (2, 1)
    assert "imu2" in refusal.err


def test_text_from_the_log_cannot_command_the_terminal(cli, tmp_path):
    log = ulog_flight(even_stamps_us(20))
    log.record("L", b"6" + struct.pack("<Q", 100_000_000) + b"hello \x1b[2J")
    shown = cli("info", log.save(tmp_path / "a.ulg"), "--notes", "--parameters").out
    assert "hello  [2J" in shown
    assert "MAV_TYPE" in shown
