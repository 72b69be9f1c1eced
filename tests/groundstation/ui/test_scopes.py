import numpy as np
import pandas as pd
import pytest
from PyQt6.QtCore import QPoint, QPointF, Qt
from PyQt6.QtGui import QImage, QWheelEvent
from PyQt6.QtTest import QTest

from firmware_bridge import read_log
from groundstation.signals.signal import Signal
from groundstation.signals.table import Table
from groundstation.ui import theme
from tests.groundstation.ui.driving import click, drawn, said, settle, where

LEFT, SHIFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.ShiftModifier, Qt.KeyboardModifier.NoModifier


@pytest.fixture
def scopes(replay):
    click(replay.header.tabs["Scopes"])
    settle(replay)
    return replay.scopes


def search_and_tick(console, words):
    tree = console.scopes.tree
    tree.search.clear()
    QTest.keyClicks(tree.search, words)
    found = [leaf for leaf in tree.leaves.values() if not leaf.isHidden()]
    for leaf in found:
        box = tree.tree.visualItemRect(leaf)
        click(tree.tree.viewport(), box.left() + 9, box.center().y())
    settle(console)
    return [leaf.text(0) for leaf in found]


def select(axes, start_s, end_s):
    start, end = (QPoint(round(axes.x_of(t_s)), 30) for t_s in (start_s, end_s))
    QTest.mousePress(axes.viewport(), LEFT, SHIFT, start)
    QTest.mouseMove(axes.viewport(), end)
    QTest.mouseRelease(axes.viewport(), LEFT, SHIFT, end)


def test_searched_signals_are_plotted_with_one_unit_to_an_axis(replay, scopes):
    click(scopes.buttons["clear"])
    assert search_and_tick(replay, "gyro bias") == [f"gyro bias {axis} (rad/s)" for axis in "xyz"]
    assert search_and_tick(replay, "innovations baro innovation_m") == ["innovation (m)"]
    assert search_and_tick(replay, "norm") == ["norm error"]
    assert {unit: len(scope.items) for unit, scope in scopes.scopes.items()} == {"rad/s": 3, "m": 1, "": 1}
    assert scopes.scopes["rad/s"].axes.getAxis("left").labelText == "rad/s"


def test_the_attitude_methods_are_run_when_asked_for_and_nearly_agree(replay, scopes):
    search_and_tick(replay, "euler to quaternion methods")
    _, apart_deg = drawn(scopes.scopes["°"], "euler to quaternion")
    assert 0 < np.nanmax(apart_deg) < 0.5


def test_the_wheel_zooms_every_scope_and_the_cursor_reads_the_sample_under_it(replay, scopes, log):
    gyro, accel = scopes.scopes.values()
    place = QPointF(gyro.axes.x_of(30), 30)
    wheel = QWheelEvent(
        place, place, QPoint(), QPoint(0, 1200), Qt.MouseButton.NoButton, PLAIN, Qt.ScrollPhase(0), False
    )
    gyro.axes.wheelEvent(wheel)
    QTest.mouseMove(gyro.axes.viewport(), place.toPoint())
    settle(replay)
    left_s, right_s = accel.axes.box.viewRange()[0]
    assert 26 < left_s < 30 < right_s < 35
    assert replay.scene.cursor_s == pytest.approx(30, abs=0.02)
    imu = read_log(log).imu
    sample = imu[imu["t_s"] <= replay.scene.cursor_s][-1]
    assert [float(value.replace("−", "-")) for value in accel.legend.values] == pytest.approx(
        sample["accel_m_s2"], rel=1e-4
    )


def test_a_nan_is_a_gap_and_the_axes_still_scale(replay, scopes):
    t_s = np.arange(0, 70, 0.001)
    values = np.where((t_s > 30) & (t_s < 40), np.nan, 1000 + np.sin(t_s))
    values[10_000] = 1003  # one sample in 70,000
    replay.scene.flight.add("made up", Table(t_s, {"level_m": values}))
    scopes.plot([Signal("made up", "level_m")])
    settle(replay)
    axes = scopes.scopes["m"].axes
    low, high = axes.box.viewRange()[1]
    assert 998 < low < 999
    assert 1003 < high < 1004
    inked = where(axes, theme.current().curve(0), 70)[:-40].any(axis=0)
    assert not inked[round(axes.x_of(31)) : round(axes.x_of(39))].any()
    assert inked[round(axes.x_of(41)) : round(axes.x_of(69))].all()


def test_the_spectrum_is_of_the_selected_span(replay, scopes):
    t_s = np.arange(0, 70, 0.002)
    replay.scene.flight.add("made up", Table(t_s, {"tone_m": np.sin(2 * np.pi * np.where(t_s < 35, 40, 110) * t_s)}))
    scopes.plot([Signal("made up", "tone_m")])
    for span_s, tone_hz in (((5, 30), 40), ((40, 65), 110)):
        settle(replay)
        select(scopes.scopes["m"].axes, *span_s)
        click(scopes.buttons["spectrum"])
        settle(replay)
        frequency_hz, level = scopes.spectra.curve.getData()
        assert frequency_hz[level.argmax()] == pytest.approx(tone_hz, abs=1)
        assert scopes.spectra.spectrogram.box.viewRange()[0] == pytest.approx(span_s, abs=0.7)
    replay.scene.playhead.selection_s = (5, 5.01)
    click(scopes.buttons["spectrum"])
    settle(replay)
    assert "select a longer one" in said(replay)


def test_exports_hold_every_sample_and_the_picture(replay, scopes, log, answer_dialogs, tmp_path):
    select(scopes.scopes["rad/s"].axes, 20, 30)
    for kind in ("csv", "png"):
        answer_dialogs(tmp_path / f"scopes.{kind}")
        click(scopes.buttons[kind])
        settle(replay)
    table, imu = pd.read_csv(tmp_path / "scopes.csv"), read_log(log).imu
    start_s, end_s = replay.scene.playhead.selection_s
    inside = imu[(imu["t_s"] >= start_s) & (imu["t_s"] <= end_s)]
    assert len(inside) > 2000
    np.testing.assert_allclose(table["sensors.imu.gyro_y_rad_s"], inside["gyro_rad_s"][:, 1], rtol=1e-9)
    assert QImage(str(tmp_path / "scopes.png")).width() > 600
    answer_dialogs(tmp_path / "no such folder" / "scopes.png")
    click(scopes.buttons["png"])
    assert "there is no folder" in said(replay)
