"""Each bridge flies against a separate process that was written from the protocol alone."""

import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import firmware_bridge

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the stand-in reads file descriptors")

SCENARIO = """
duration_s = 6
[wind]
steady_ned_m_s = [1, 1, 0]
[expect]
from_s = 1
tilt_deg = { max = 3 }
height_m = { max = 1.5 }
"""


def free_port(kind):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def scenario(tmp_path):
    (path := tmp_path / "flight.toml").write_text(SCENARIO)
    return path


@pytest.fixture
def firmware():
    """Starts a stand-in, and gives the port at which the product meets it. `heard()` ends it."""
    import tty

    def start(mode, quirk="", telemetry_port=""):
        if mode in ("sitl", "json"):
            scheme, kind = ("tcp", socket.SOCK_STREAM) if mode == "sitl" else ("udp", socket.SOCK_DGRAM)
            theirs, shared = free_port(kind), ()
            ours = f"{scheme}://127.0.0.1:{theirs}"
        else:
            theirs, slave = os.openpty()
            tty.setraw(slave)
            ours, shared = os.ttyname(slave), (theirs,)
            held.append(slave)
        script = Path(__file__).with_name("stand_in_firmware.py")
        processes.append(
            subprocess.Popen(
                [sys.executable, script, mode, str(theirs), quirk, str(telemetry_port)],
                pass_fds=shared,
                stdout=subprocess.PIPE,
            )
        )
        for master in shared:
            os.close(master)
        return ours

    def heard():
        while held:
            os.close(held.pop())
        return json.loads(processes[0].communicate(timeout=30)[0])

    processes, held, start.heard = [], [], heard
    yield start
    for process in processes:
        process.kill()
        process.communicate()
    for slave in held:
        os.close(slave)


def fly(cli, autopilot, scenario, port, *flags):
    return cli("hil", autopilot, scenario, "--port", port, "--headless", "--json", *flags)


@pytest.mark.parametrize(
    ("autopilot", "mode", "speed"), [("px4-sitl", "sitl", 5), ("px4-hitl", "hitl", 1), ("ardupilot-sitl", "json", 50)]
)
def test_firmware_flies_the_vehicle_to_a_hover(cli, firmware, scenario, tmp_path, autopilot, mode, speed):
    truth, record = tmp_path / "truth.csv", tmp_path / "flight.tlog"
    flags, telemetry_port = ["--speed", speed, "--truth", truth, "--record", record], free_port(socket.SOCK_DGRAM)
    flags += ["--telemetry", f"udp://127.0.0.1:{telemetry_port}"] if mode == "sitl" else []
    done = fly(cli, autopilot, scenario, firmware(mode, telemetry_port=telemetry_port), *flags)
    assert (done.status, done.json["verdict"]) == (0, "pass")
    assert "real firmware has not been tried" in done.err
    assert ("PROPELLERS OFF" in done.err) == (mode == "hitl")
    last_second = np.genfromtxt(truth, delimiter=",", names=True)[-250:]
    assert np.abs(last_second["height_m"] - 3).max() < 0.8
    assert np.hypot(last_second["vn_m_s"], last_second["ve_m_s"]).max() < 1
    assert firmware_bridge.read_log(record).duration_s == pytest.approx(6, abs=0.01)
    if mode == "hitl":
        assert 0 < done.json["jitter_ms"]["p50"] <= done.json["jitter_ms"]["p99"]
    if mode == "json":
        assert done.json["firmware"] == [] and "without --telemetry" in done.json["warnings"][-1]
    else:
        theirs = {each["name"]: each for each in done.json["firmware"]}
        assert theirs["tilt_deg.max"]["value"] == pytest.approx(10, abs=2.5), "it reports a roll that is 10° out"
        assert (theirs["tilt_deg.max"]["verdict"], theirs["height_m"]["verdict"]) == ("fail", "unmeasured")
        heard = firmware.heard()
        assert heard["HIL_SENSOR"] >= 1490
        assert ("HIL_STATE_QUATERNION" in heard) == (mode == "sitl"), "a board would take the truth for its estimate"


def test_a_board_that_is_not_in_hil_mode_is_sent_no_sensors(cli, firmware, scenario):
    done = fly(cli, "px4-hitl", scenario, firmware("hitl", "not-hil"))
    assert done.status == 2 and "SYS_HITL" in done.err
    assert set(firmware.heard()) <= {"HEARTBEAT"}


@pytest.mark.parametrize(
    ("autopilot", "mode", "quirk", "message"),
    [
        ("px4-sitl", "sitl", "stall", "PX4 stalled"),
        ("px4-sitl", "sitl", "die", "closed the connection"),
        ("px4-hitl", "hitl", "stall", "PX4 stalled"),
        ("px4-hitl", "hitl", "leave", "left HIL mode"),
        ("px4-hitl", "hitl", "die", "start the firmware again"),
        ("ardupilot-sitl", "json", "die", "stalled or ended"),
        ("ardupilot-sitl", "json", "restart", "restarted"),
    ],
)
def test_a_peer_that_stalls_or_dies_ends_the_run(cli, firmware, scenario, tmp_path, autopilot, mode, quirk, message):
    done = fly(cli, autopilot, scenario, firmware(mode, quirk), "--timeout", 2, "--record", tmp_path / "so_far.tlog")
    assert done.status == 3
    assert message in done.json["measurements"][0]["note"]
    assert len(firmware_bridge.read_log(tmp_path / "so_far.tlog").imu) >= 80


@pytest.mark.parametrize(
    ("autopilot", "port"), [("px4-sitl", "tcp://127.0.0.1:0"), ("ardupilot-sitl", "udp://127.0.0.1:0")]
)
def test_firmware_that_never_comes_is_given_up(cli, scenario, autopilot, port):
    done = cli("hil", autopilot, scenario, "--port", port, "--headless", "--wait", 0.1)
    assert done.status == 3 and "start it with" in done.out


@pytest.mark.parametrize(
    ("autopilot", "name", "cause"),
    [
        ("ardupilot-sitl", "gnss_jump", "makes its own `gnss`"),
        ("px4-sitl", "bad_link", "is a real one"),
        ("px4-sitl", "imu_gap", "firmware's clock"),
        ("px4-sitl", "fixed_wing", "only the multirotor"),
        ("px4-hitl", "default", "give --port"),
    ],
)
def test_what_cannot_be_flown_is_refused_before_any_port_opens(cli, autopilot, name, cause):
    done = cli("hil", autopilot, name)
    assert done.status == 2 and cause in done.err


def test_a_device_that_is_fed_sensors_is_scored_by_its_reports(cli, firmware, tmp_path):
    (path := tmp_path / "tilt.toml").write_text(
        'duration_s = 2.5\n[vehicle]\nkind = "rate_table"\n'
        'turns = [{ axis = "x", angle_deg = 30, rest_s = 0.7, duration_s = 1 }]\n'
        "[expect]\nfrom_s = 1\nknown_share = 0.5\ntilt_deg = { max = 2 }\n"
    )
    done = cli("check", path, "--device", firmware("estimator"), "--json")
    assert (done.status, done.json["runs"][0]["measurements"][1]["name"]) == (0, "tilt_deg.max")
    assert firmware.heard()["COMMAND_LONG"] == 4, "two streams are asked for, and put back"
