import signal
import socket
import subprocess
import sys
import time

import numpy as np
import pytest
import serial

import firmware_bridge
from groundstation.navigation.solution import COLUMNS
from tests.hil.runs import parsed


def start(*arguments):
    command = [sys.executable, "-m", "groundstation", "emulate", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def test_a_tlog_and_a_sensor_table_hold_the_same_flight_on_the_truths_clock(cli, tmp_path):
    tlog, table, truth = tmp_path / "a.tlog", tmp_path / "a.csv", tmp_path / "truth.csv"
    assert cli("emulate", "--to", tlog, "--duration", 12, "--seed", 3, "--truth", truth).status == 0
    assert cli("emulate", "--to", table, "--duration", 12, "--seed", 3).status == 0
    sent, sensed = firmware_bridge.read_log(tlog), firmware_bridge.read_log(table)
    np.testing.assert_allclose(sent.imu["accel_m_s2"], sensed.imu["accel_m_s2"], rtol=1e-6)
    np.testing.assert_allclose(sent.sensors.gnss["t_s"], sensed.sensors.gnss["t_s"], atol=1e-3)
    assert sensed.installation.gnss_delay_s == pytest.approx(0.11, abs=0.003)
    true = np.genfromtxt(truth, delimiter=",", names=True)
    assert true.dtype.names == tuple(COLUMNS)
    np.testing.assert_allclose(true["t_s"], sent.imu["t_s"], atol=1e-9)


def test_it_says_which_faults_fired(cli, tmp_path):
    done = cli("emulate", "gnss_jump", "--to", tmp_path / "a.tlog", "--json")
    assert (done.status, done.json["faults"][0]["hits"]) == (0, 50)
    early = cli("emulate", "gnss_jump", "--to", tmp_path / "a.tlog", "--duration", 1)
    assert early.status == 0 and "changed nothing" in early.err
    (idle := tmp_path / "idle.toml").write_text(
        'duration_s = 1\n[[faults]]\nkind = "clipping"\nsensor = "gyro"\nlimit = 9'
    )
    assert cli("emulate", idle, "--to", tmp_path / "a.tlog").status == 3


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--to", "flight.txt"], "give pty"),
        (["--to", "udp:14550"], "not an address"),
        (["--to", "a.csv", "--truth", "a.csv"], "another name"),
        (["--to", "a.csv", "--duration", "nan"], "finite number"),
        (["bad_link", "--to", "a.csv", "--truth", "truth.csv"], "has no link"),
        (["bare_board", "--to", "a.tlog"], "holds MAVLink"),
    ],
)
def test_bad_usage_gets_one_line_and_leaves_no_file(cli, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    done = cli("emulate", *arguments)
    assert done.status == 2 and cause in done.err and done.err.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_over_udp_it_keeps_pace_and_sends_whole_frames(cli):
    with socket.socket(type=socket.SOCK_DGRAM) as station:
        station.bind(("127.0.0.1", 0))
        station.settimeout(5)
        began_s = time.monotonic()
        assert (
            cli(
                "emulate", "--to", f"udp://127.0.0.1:{station.getsockname()[1]}", "--duration", 0.3, "--speed", 0.5
            ).status
            == 0
        )
        assert time.monotonic() - began_s > 0.59
        stamps_us = []
        while len(stamps_us) < 75:
            stamps_us += [each.time_usec for each in parsed(station.recv(2048), "HIGHRES_IMU")]
    assert stamps_us == list(range(0, 300_000, 4000))


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pty")
def test_on_a_pty_it_names_the_device_first_and_ends_cleanly_at_ctrl_c(tmp_path):
    with start("--to", "pty", "--wait", "--truth", tmp_path / "truth.csv") as process:
        try:
            with serial.Serial(process.stdout.readline().strip(), timeout=30) as port:
                messages = parsed(port.read(5000))
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 0
        finally:
            process.kill()
    imu = [each for each in messages if each.get_type() == "HIGHRES_IMU"]
    assert len(imu) > 40
    assert np.genfromtxt(tmp_path / "truth.csv", delimiter=",", names=True)["t_s"][-1] >= imu[-1].time_usec / 1e6


def test_the_list_of_scenarios_needs_no_target(cli):
    assert cli("emulate", "--list").out.startswith("default ")
