import math
import threading

import numpy as np
import pytest
from PyQt6.QtCore import QMimeData, QPointF, Qt, QUrl
from PyQt6.QtGui import QDropEvent
from PyQt6.QtWidgets import QLabel

import groundstation
from firmware_bridge import read_log
from firmware_bridge.recording import Note
from groundstation.findings.finding import Finding
from groundstation.replay.analysis import analyse_log
from groundstation.ui import theme
from groundstation.ui.instruments.horizon import GROUND
from tests.groundstation.ui.driving import click, click_row, drawn, listed, press, said, settle, tick, until, where

Key = Qt.Key


@pytest.fixture(scope="module")
def solution(log):
    return groundstation.navigate(read_log(log))


def drop(console, path):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path))])
    buttons, modifiers = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    console.dropEvent(QDropEvent(QPointF(300, 300), Qt.DropAction.CopyAction, data, buttons, modifiers))
    settle(console)


def test_a_dropped_log_opens_and_is_offered_again_next_time(open_console, log):
    console = open_console()
    drop(console, log)
    assert console.flight.isVisible()
    assert console.header.source.text() == log.name
    console.close()
    console = open_console()
    assert listed(console.start.recent) == [log.name]
    click(console.start.buttons["recent"])
    settle(console)
    assert console.flight.isVisible()


def test_a_bad_file_is_named_and_what_was_open_stays(replay, log, tmp_path, monkeypatch):
    monkeypatch.setattr("groundstation.ui.log_feed.analyse_log", analyse_log)
    (bad := tmp_path / "holiday.ulg").write_bytes(bytes(range(256)) * 9)
    drop(replay, bad)
    assert "holiday.ulg" in said(replay)
    assert replay.header.source.text() == log.name
    assert not replay.flight.ours.reading.flag


def test_both_horizons_tilt_as_the_flight_banks(replay, solution):
    for row in (np.nanargmax(solution["roll_deg"]), np.nanargmin(solution["roll_deg"])):
        replay.scene.playhead.seek(solution["t_s"][row])
        settle(replay)
        for display in (replay.flight.ours, replay.flight.other):
            ground, middle = where(display, GROUND), round(display.face()[1].x())
            more_on_the_right = ground[:, middle + 100].sum() - ground[:, middle - 100].sum()
            assert more_on_the_right / 200 == pytest.approx(math.tan(math.radians(solution["roll_deg"][row])), abs=0.1)


def test_any_speed_pause_or_seek_shows_the_estimate_of_the_log_s_own_time(replay, solution):
    head, times_s = replay.scene.playhead, []

    def check():
        row = np.searchsorted(solution["t_s"], head.t_s, side="right") - 1
        assert replay.flight.ours.reading.roll_deg == solution["roll_deg"][row]
        assert replay.flight.ours.reading.height_m == solution["height_m"][row]
        assert float(replay.transport.clock.text().removesuffix(" s")) == pytest.approx(head.t_s, abs=0.051)
        times_s.append(head.t_s)

    for speed_keys, played_s in (((), 0.2), ((Key.Key_BracketRight,) * 3, 3)):
        for key in (*speed_keys, Key.Key_Space):
            press(replay, key)
        goal_s = head.t_s + played_s
        until(lambda: replay.refresh() or check() or head.t_s > goal_s)  # noqa: B023
        press(replay, Key.Key_Space)
    assert replay.transport.speed.currentText() == "10×"
    settle(replay)
    assert head.t_s == times_s[-1]
    press(replay, Key.Key_Left)
    settle(replay)
    check()
    assert times_s[-1] == pytest.approx(times_s[-2] - 1)


def test_stepping_goes_one_sample_at_a_time(replay, solution):
    press(replay, Key.Key_Home)
    for _ in range(3):
        press(replay, Key.Key_Period)
    click(replay.transport.back)
    assert replay.scene.playhead.t_s == solution["t_s"][2]


def test_a_finding_is_reached_from_the_list_the_time_line_and_the_keyboard(replay):
    head, timeline, findings = replay.scene.playhead, replay.transport.timeline, replay.side.findings.list
    row = next(row for row, words in enumerate(listed(findings)) if "barometer step" in words)
    marked = where(timeline, theme.current().warning).any(axis=0)
    assert marked[round(timeline.x_of(40))]
    assert not marked[round(timeline.x_of(20))]
    reached_s = []
    for go in (
        lambda: click_row(findings, row),
        lambda: click(timeline, timeline.x_of(40) + 4, 8),
        lambda: press(replay, Key.Key_N),
    ):
        head.seek(35)
        go()
        reached_s.append(head.t_s)
    assert reached_s == [pytest.approx(40, abs=0.5)] * 3
    assert len(set(reached_s)) == 1
    click(timeline, timeline.x_of(20), 24)
    assert head.t_s == pytest.approx(20, abs=0.1)


def test_the_vertical_view_shows_which_source_stepped_and_names_each_datum(replay):
    click(replay.header.tabs["Vertical"])
    settle(replay)
    for label, step_m in (("barometer", 15), ("GNSS", 0), ("autopilot", 0)):
        t_s, apart_m = drawn(replay.vertical.apart, label)
        assert np.nanmedian(apart_m[t_s > 42]) - np.nanmedian(apart_m[t_s < 38]) == pytest.approx(step_m, abs=3)
    assert {curve.label for curve in replay.vertical.filters.items} == {"baro-inertial", "GNSS-inertial", "combined"}
    words = " ".join(label.text() for label in replay.vertical.datums.findChildren(QLabel))
    assert "above mean sea level" in words
    assert "range finder: none" in words


def test_a_switch_draws_the_new_solution_over_the_old(replay, log, solution):
    tick(replay.side.switches.smoother)
    settle(replay)
    smoothed = groundstation.navigate(read_log(log), smooth=True)
    for label, expected in (("ours", smoothed), ("ours before", solution)):
        t_s, height_m = drawn(replay.flight.heights, label)
        np.testing.assert_array_equal(height_m, expected["height_m"][np.searchsorted(expected["t_s"], t_s)])
    tick(replay.side.switches.sensors["gnss"])
    settle(replay)
    assert math.isnan(replay.flight.ours.reading.speed_m_s)
    assert replay.side.switches.smoother.isChecked()


def test_long_work_can_be_cancelled_and_the_switches_go_back(replay, monkeypatch):
    def endless(recording, settings, smooth, progress):
        assert threading.current_thread() is not threading.main_thread()
        while not threading.Event().wait(0.01):
            progress(0.4)

    monkeypatch.setattr("groundstation.ui.log_feed.analyse", endless)
    tick(replay.side.switches.smoother)
    until(lambda: replay.header.cancel.isVisible() and replay.header.bar.value() == 40)
    click(replay.header.cancel)
    settle(replay)
    assert not replay.side.switches.smoother.isChecked()
    assert not said(replay)


def test_text_from_a_log_is_never_markup(replay):
    markup = "<h1 style='background:#ff00ff;color:#ff00ff'>pull up</h1>"
    flight = replay.scene.flight
    flight.findings.append(Finding(5, 5, "vehicle_error", "critical", markup))
    flight.messages.append(Note(6, "message", markup))
    flight.modes.append(Note(7, "mode", markup))
    flight.warnings.append(markup)
    replay.scene.said.emit(markup, "warning")
    settle(replay)
    tick(replay.side.findings.messages)
    settle(replay)
    assert "6.0 s · message" in listed(replay.side.findings.list)
    assert said(replay) == markup
    assert not where(replay, "#ff00ff", 40).any()


def test_the_report_and_the_solution_are_saved_but_never_over_the_log(replay, log, solution, answer_dialogs, tmp_path):
    answer_dialogs(tmp_path / "report.html")
    replay.menu.commands["Save the report…"].trigger()
    answer_dialogs(tmp_path / "solution.csv")
    replay.menu.commands["Export the solution…"].trigger()
    settle(replay)
    assert "barometer step" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert len((tmp_path / "solution.csv").read_text().splitlines()) == 1 + len(solution)
    size = answer_dialogs(log).stat().st_size
    replay.menu.commands["Save the report…"].trigger()
    settle(replay)
    assert "is also an input" in said(replay)
    assert log.stat().st_size == size


@pytest.mark.parametrize("name", ["px4-bench-no-gnss-no-baro.ulg", "ardupilot-copter-3.1-no-imu.log"])
def test_what_a_real_log_lacks_is_marked_in_every_view(console, data, name):
    console.desk.open_log(data / "logs" / name)
    settle(console)
    reading = console.flight.ours.reading
    assert math.isnan(reading.roll_deg) == ("no-imu" in name) == bool(reading.flag)
    assert math.isnan(reading.speed_m_s) or "no-imu" in name
    for page in console.views:
        click(console.header.tabs[page])
        settle(console)
    assert not said(console)
