import contextlib
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pymavlink import mavutil
from rich.console import Console

from firmware_bridge import read_log
from firmware_bridge.transports.serial_port import PortInfo, SerialPort
from groundstation.acquisition import port
from groundstation.acquisition.source import SourceOptions
from groundstation.cli import ports
from groundstation.cli.terminal_view import horizon, panel
from groundstation.live.essentials import Essentials
from groundstation.live.session import LiveSession
from tests.firmware_bridge.mavlink.peer import Peer
from tests.firmware_bridge.test_tlog import tlog_of
from tests.groundstation.acquisition.far_end import far_end, heard_from, is_rate_request, needs_pty, wait_until

posix_only = pytest.mark.skipif(os.name != "posix", reason="sends signals")


@contextlib.contextmanager
def live_process(end, peer, *flags, stderr=subprocess.DEVNULL):
    """The real command, once it has asked for streams."""
    command = [sys.executable, "-m", "groundstation", "live", end.name, "--headless", *map(str, flags)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=stderr) as process:
        try:
            wait_until(
                lambda: end.send([peer.heartbeat()]) or any(map(is_rate_request, peer.hear(end.receive(0.2)))), 300
            )
            yield process
        finally:
            process.kill()


def rows_in(path):
    return len(path.read_bytes().splitlines()) - 1 if path.exists() else 0


@posix_only
@pytest.mark.parametrize("kind", ["serial", "udp"])
def test_ctrl_c_ends_a_run_with_complete_files_that_other_tools_open(kind, tmp_path):
    peer, out, record = Peer(), tmp_path / "a.csv", tmp_path / "a.tlog"
    with far_end(kind, tmp_path) as end, live_process(end, peer, "--json", "--out", out, "--record", record) as process:
        frames = peer.flight(1000)
        end.send(frames[:500] + frames[502:])
        wait_until(lambda: rows_in(out) == 998)
        process.send_signal(signal.SIGINT)
        summary = json.loads(process.communicate(timeout=120)[0])
        heard_from(end, peer, lambda message: is_rate_request(message) and message.param2 == 0)
    assert (process.returncode, summary["streams"]["imu"]["count"], summary["lost_packets"]) == (0, 998, 2)
    assert 0 < summary["latency_ms"]["p50"] <= summary["latency_ms"]["p99"]
    kinds = [message.get_type() for message in iter(mavutil.mavlogfile(str(record)).recv_msg, None)]
    assert (kinds.count("HIGHRES_IMU"), kinds.count("BAD_DATA")) == (998, 0)


@posix_only
def test_a_recording_is_on_disk_with_no_orderly_end(tmp_path):
    peer, record = Peer(), tmp_path / "a.gsr"
    with far_end("udp", tmp_path) as end, live_process(end, peer, "--record", record) as process:
        frames = peer.flight(500)
        end.send(frames)
        wait_until(lambda: record.exists() and frames[-1] in record.read_bytes())
        process.kill()
        assert process.wait() == -signal.SIGKILL
    assert len(read_log(record).imu) == 500


@posix_only
def test_an_unread_terminal_stalls_neither_the_run_nor_its_end(tmp_path):
    peer, out = Peer(), tmp_path / "a.csv"
    with far_end("tcp", tmp_path) as end, live_process(end, peer, "--out", out, stderr=subprocess.PIPE) as process:
        chatter = [peer.say("statustext", 6, b"x" * 50) for _ in range(3000)]  # more than a pipe holds
        end.send(peer.flight(10) + chatter)
        wait_until(lambda: rows_in(out) == 10)
        end.send(peer.flight(500, start_s=100.01))
        wait_until(lambda: rows_in(out) == 510)
        process.send_signal(signal.SIGINT)
        heard_from(end, peer, lambda message: is_rate_request(message) and message.param2 == 0)
        process.communicate(timeout=120)
    assert process.returncode == 0


def test_without_a_display_it_says_why_and_prints_plain_lines(cli, monkeypatch):
    monkeypatch.setattr("groundstation.cli.live.why_no_window", lambda: "there is no display")
    outcome = cli("live", "emulator", "--duration", 1, "--speed", 10)
    assert (outcome.status, outcome.err.splitlines()[0]) == (0, "No window, because there is no display.")
    assert re.search(r"roll +\S+ +pitch +\S+ +yaw +\S+ deg +height +\S+ m", outcome.out)
    assert "\x1b" not in outcome.out


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_is_told_and_the_run_goes_on(cli, tmp_path):
    outcome = cli(
        "live",
        "emulator",
        "--headless",
        "--json",
        "--duration",
        1,
        "--record",
        "/dev/full",
        "--out",
        tmp_path / "a.csv",
    )
    assert outcome.status == 2
    assert "No space left" in outcome.err.splitlines()[-1]
    assert rows_in(tmp_path / "a.csv") == outcome.json["streams"]["imu"]["count"] > 0


@posix_only
def test_files_that_run_out_of_room_keep_whole_rows_and_records(tmp_path):
    import resource

    peer, out, record = Peer(), tmp_path / "a.csv", tmp_path / "a.gsr"
    with far_end("tcp", tmp_path) as end, live_process(end, peer, "--out", out, "--record", record) as process:
        if not hasattr(resource, "prlimit"):
            pytest.skip("needs prlimit")
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (100_000, 100_000))
        end.send(peer.flight(3000))
        wait_until(lambda: record.exists() and record.stat().st_size == 100_000)
        process.send_signal(signal.SIGINT)
        assert process.wait(120) == 2
    assert out.read_bytes().endswith(b"\n")
    assert rows_in(out) > 200
    assert len(read_log(record).imu) > 400


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (["/dev/ttyNone"], "groundstation ports"),
        (["auto"], "plug one in"),
        (["udpin:0.0.0.0:14550"], "write udp://HOST:PORT"),
        (["missing.tlog"], "give a log"),
        (["empty.tlog"], "is empty"),
        (["a.tlog", "--out", "a.tlog"], "also an input"),
        (["emulator", "--settings", "empty.tlog", "--record", "empty.tlog"], "also an input"),
        (["a.tlog", "--record", "b.tlog"], "a recording already"),
        (["emulator", "--duration", "nan"], "not a number"),
        (["emulator", "--record", "no/a.gsr"], "no folder"),
        (["emulator", "--board-file", "none.toml"], "none.toml"),
        (["emulator", "--forward", "tcp://127.0.0.1:0"], "give the udp://"),
        (["udp://127.0.0.1:0", "--duration", "0.1"], "was silent"),
    ],
)
def test_bad_input_gets_one_line_with_the_cure(cli, tmp_path, monkeypatch, arguments, cure):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(port, "list_ports", list)
    Path("empty.tlog").touch()
    Path("a.tlog").write_bytes(tlog_of(Peer().flight(9)))
    outcome = cli("live", *arguments, "--headless")
    (line,) = [line for line in outcome.err.splitlines() if not line.startswith(("Compiling", "connecting"))]
    assert (outcome.status, outcome.out) == (2, "")
    assert cure in line


@needs_pty
def test_a_busy_port_is_named(cli, tmp_path):
    with far_end("serial", tmp_path) as end, contextlib.closing(SerialPort(end.name)):
        outcome = cli("live", end.name, "--headless")
    assert (outcome.status, "is busy" in outcome.err) == (2, True)


def test_a_vehicles_text_cannot_command_the_terminal(cli, tmp_path):
    peer = Peer()
    (tmp_path / "a.tlog").write_bytes(tlog_of([*peer.flight(9), peer.say("statustext", 6, b"\x1b[2J[red]hi")]))
    assert "message:  [2J[red]hi" in cli("live", tmp_path / "a.tlog", "--headless").err


def test_the_horizon_tilts_the_right_way():
    def ground(roll_deg, pitch_deg):
        return np.array([[character == ":" for character in row] for row in horizon(roll_deg, pitch_deg)])

    assert ground(0, 0)[4:].all()
    assert not ground(0, 0)[:3].any()
    assert ground(30, 0)[:, -1].sum() > ground(30, 0)[:, 0].sum()  # right wing down: more ground on the right
    assert ground(0, 20).sum() < ground(0, 0).sum()
    assert ground(180, 0)[:3].all()


def test_the_panel_fits_a_small_terminal_and_marks_stale_data(monkeypatch):
    session, essentials = LiveSession("emulator", SourceOptions(speed=20)), Essentials()
    session.start()
    wait_until(lambda: essentials.take(session.drain()) or essentials.ours.get("lat_deg", 0) > 1)
    session.stop()

    def drawn():
        with (console := Console(width=80)).capture() as capture:
            console.print(panel(essentials, session.snapshot()))
        return capture.get()

    monkeypatch.setattr("groundstation.live.essentials._STALE_S", 1e9)
    assert f"{essentials.ours['lat_deg']:.6f}" in drawn()
    assert f"{essentials.autopilot['lon_deg']:.6f}" in drawn()
    assert len(drawn().splitlines()) <= 18
    assert "STALE" not in drawn()
    monkeypatch.setattr("groundstation.live.essentials._STALE_S", 0)
    assert "STALE" in drawn()


def test_ports_are_listed(cli, monkeypatch):
    monkeypatch.setattr(ports, "list_ports", lambda: [PortInfo("COM3", "FMU\x1b", "autopilot", "3162:004b", "0", None)])
    assert cli("ports").out.splitlines()[1].split() == ["COM3", "autopilot", "3162:004b", "0", "FMU"]
    assert cli("ports", "--json").json["ports"][0]["device"] == "COM3"
    monkeypatch.setattr(ports, "list_ports", list)
    assert "No USB serial board" in cli("ports").out
