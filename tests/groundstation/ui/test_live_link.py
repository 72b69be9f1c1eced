import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest

from firmware_bridge import read_log
from firmware_bridge.protocols.mavlink.encoder import MavlinkEncoder
from firmware_bridge.transports.serial_port import PortInfo
from groundstation.acquisition.options import SourceOptions
from groundstation.live.session import LiveSession
from groundstation.signals.tabulate import SOLUTION
from groundstation.ui.instruments.horizon import SKY
from tests.groundstation.acquisition.far_end import Pty, far_end, needs_pty, wait_until
from tests.groundstation.live.endurance import board_at_rest
from tests.groundstation.ui.driving import click, listed, press, said, settle, until, where


def frames(start_s, end_s):
    return board_at_rest(MavlinkEncoder(1, 1), start_s, end_s, 100, np.random.default_rng(1))[1]


def fly(console, until_s):
    click(console.start.buttons["scenario"])
    until(lambda: console.scene.playhead.t_s > until_s)


def test_the_emulator_flies_beside_its_truth_and_answers_a_fault(console):
    fly(console, 14)
    assert console.header.state.words == "Live"
    assert console.flight.ours.reading.height_m > 1
    assert console.flight.other.reading.roll_deg == pytest.approx(console.flight.ours.reading.roll_deg, abs=1.5)
    assert console.side.link.figures["IMU"].text() == "250 Hz"
    step = next(action for action in console.side.faults.menus["Barometer"].actions() if "Step" in action.text())
    step.trigger()
    until(lambda: any("barometer step" in words for words in listed(console.side.findings.list)))
    truth_m = console.flight.other.reading.height_m
    assert console.flight.ours.reading.height_m == pytest.approx(truth_m, abs=4)


def test_a_paused_link_says_so_and_goes_on_receiving(console):
    fly(console, 1)
    head = console.scene.playhead
    press(console, Qt.Key.Key_Space)
    paused_s = head.t_s
    until(lambda: head.end_s > paused_s + 1 and console.header.state.words.startswith("Paused"))
    assert head.t_s == paused_s
    press(console, Qt.Key.Key_Space)
    until(lambda: head.t_s == head.end_s)


def test_closing_mid_run_leaves_a_whole_recording_and_no_thread(open_console, tmp_path):
    before = set(threading.enumerate())
    console = open_console()
    fly(console, 1)
    until(console.header.record.isEnabled)
    click(console.header.record)
    until(lambda: console.header.record.text() == "Stop recording")
    head = console.scene.playhead
    goal_s = head.t_s + 4
    until(lambda: head.t_s > goal_s)
    console.close()
    assert set(threading.enumerate()) <= before
    (path,) = (tmp_path / "recordings").iterdir()
    recording = read_log(path)
    assert recording.imu["t_s"][-1] >= head.t_s
    assert np.diff(recording.imu["t_s"]).max() < 0.005
    assert not [warning for warning in recording.warnings if "skipped" in warning or "cut" in warning]


def test_a_network_address_is_listened_on(console, tmp_path):
    with far_end("udp", tmp_path) as end:
        console.start.address.clear()
        QTest.keyClicks(console.start.address, end.name)
        QTest.keyClick(console.start.address, Qt.Key.Key_Return)
        settle(console)
        assert console.header.state.words == "Connecting"
        assert console.flight.ours.reading.flag == "NO DATA"
        end.send(frames(0, 1))
        until(lambda: len(console.scene.flight[SOLUTION]) > 90)
        click(console.header.leave)
        settle(console)
    assert console.header.state.words == "Ended"
    assert len(console.scene.flight[SOLUTION]) == 100


@needs_pty
def test_an_unplugged_cable_is_told_and_the_horizon_is_not_left_looking_live(console, tmp_path, monkeypatch):
    pty = Pty(tmp_path / "port")
    port = PortInfo(pty.name, "Pixhawk", "autopilot", None, None, None)
    monkeypatch.setattr("groundstation.ui.views.start.list_ports", lambda: [port])
    console.start.look_for_ports()
    console.start.baud.setCurrentText("115200 baud")
    click(console.start.buttons["port"])
    settle(console)
    pty.send(frames(0, 0.3))
    until(lambda: where(console.flight.ours, SKY).any() or console.flight.ours.reading.flag.startswith("STALE"))
    pty.close()
    until(lambda: "has gone" in said(console) and console.flight.ours.reading.flag.startswith("STALE"))
    assert not where(console.flight.ours, SKY).any()
    assert console.flight.board.flag
    pty = Pty(tmp_path / "port")
    until(lambda: pty.receive() or console.desk.snapshot.health.reconnections)
    pty.send(frames(2, 2.3))
    until(lambda: console.scene.playhead.t_s > 2 and "has gone" not in said(console))
    console.close()
    pty.close()


@pytest.mark.parametrize(
    ("source", "cure"), [("udp://127.0.0.1", "PORT"), ("", "is empty"), ("emulator:defualt", "did you mean `default`")]
)
def test_a_wrong_source_is_told_on_the_start_page_with_its_cure(console, source, cure):
    console.start.address.setText(source)
    click(console.start.buttons["address"])
    settle(console)
    assert cure in said(console)
    assert console.start.isVisible()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_is_told_and_the_flight_goes_on(console):
    console.desk.watch(LiveSession("emulator", SourceOptions(speed=10), record=Path("/dev/full")))
    until(lambda: "space" in said(console))
    told_s = console.scene.playhead.t_s
    until(lambda: console.scene.playhead.t_s > told_s + 1)
    assert console.header.record.text() == "Record"


def test_a_timed_run_closes_its_window_by_itself(qapp, cli, monkeypatch):
    monkeypatch.setattr("groundstation.cli.live.why_no_window", lambda: None)
    outcome = cli("live", "emulator", "--duration", 0.5, "--json")
    assert outcome.status == 0
    assert outcome.json["streams"]["imu"]["count"] > 0
    assert not [widget for widget in qapp.topLevelWidgets() if widget.isVisible()]


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
def test_ctrl_c_ends_the_window_with_status_0_and_a_whole_table(tmp_path):
    out = tmp_path / "solution.csv"
    command = [sys.executable, "-m", "groundstation", "live", "emulator", "--out", out]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as product:
        try:
            wait_until(lambda: product.poll() is not None or (out.exists() and out.stat().st_size > 20_000), 240)
            product.send_signal(signal.SIGINT)
            _, complaints = product.communicate(timeout=60)
        finally:
            product.kill()
    assert product.returncode == 0
    assert "Traceback" not in complaints
    assert "No window" not in complaints
    assert len({line.count(",") for line in out.read_text().splitlines()}) == 1
