import itertools

import numba
import numpy as np
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QToolButton

from groundstation.ui import theme
from tests.groundstation.ui.driving import click, press, said, settle, until, where


def test_the_layout_and_the_theme_are_remembered_and_can_be_reset(open_console, log, analysed_once):
    def opened():
        console = open_console()
        console.desk.open_log(log)
        settle(console)
        return console, {dock.objectName(): dock for dock in (*console.flight.docks, *console.side.docks)}

    console, docks = opened()
    for name in ("Board", "Navigator"):
        click(docks[name].titleBarWidget().findChild(QToolButton))
    console.flight.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, docks["Ground track"])
    press(console, Qt.Key.Key_T, Qt.KeyboardModifier.ControlModifier)
    settle(console)
    assert where(console.flight.heights, theme.LIGHT.panel, 0).mean() > 0.7
    console.close()

    console, docks = opened()
    assert theme.current() is theme.LIGHT
    assert not docks["Board"].isVisible()
    assert not docks["Navigator"].isVisible()
    assert docks["Ground track"].y() > docks["Angles"].y()
    console.reset_layout()
    settle(console)
    assert docks["Board"].isVisible()
    assert docks["Navigator"].isVisible()
    assert docks["Ground track"].y() < docks["Angles"].y()


def test_every_page_fits_a_small_laptop(replay):
    replay.scene.said.emit("a long message " * 20, "warning")
    for tab in replay.header.tabs.values():
        click(tab)
        settle(replay)
        assert (replay.width(), replay.height()) == (1366, 700)


def test_damaged_preferences_and_a_map_that_has_gone_do_not_stop_the_window(open_console, config_folder):
    config_folder.mkdir()
    damaged = "[General]\ntheme=purple\nmap=gone.mbtiles\nrecent=a,b\n[layout]\ngeometry=@ByteArray(x)\nside=7\n\0\xff"
    (config_folder / "console.ini").write_text(damaged, encoding="utf-8")
    console = open_console()
    assert console.start.isVisible()
    assert "gone.mbtiles" in said(console)


def test_a_file_from_the_menu_applies_to_what_is_opened_next(console, answer_dialogs, tmp_path):
    path, choose = answer_dialogs(tmp_path / "settings.toml"), console.menu.commands["Navigator settings…"]
    path.write_text('mont = "flu"')
    choose.trigger()
    assert "did you mean `mount`" in said(console)
    assert not choose.isChecked()
    path.write_text('mount = "flu"')
    choose.trigger()
    assert console.desk.setup.settings.mount == "flu"
    choose.trigger()
    assert console.desk.setup.settings.mount == "frd"


def test_console_says_why_there_is_no_window(cli, monkeypatch):
    monkeypatch.setattr("groundstation.cli.console.why_no_window", lambda: "there is no display")
    outcome = cli("console")
    assert outcome.status == 2
    assert "there is no display" in outcome.err


def linear(colour):
    shares = np.array(QColor(colour).getRgbF()[:3])
    return np.where(shares <= 0.04045, shares / 12.92, ((shares + 0.055) / 1.055) ** 2.4)


@pytest.mark.parametrize("look", theme.THEMES.values(), ids=theme.THEMES)
def test_words_have_the_contrast_that_wcag_asks_for(look):
    for ink, paper in itertools.product(
        ("text", "muted", "good", "warning", "critical", "accent"), ("panel", "raised")
    ):
        darker, lighter = sorted(linear(getattr(look, each)) @ (0.2126, 0.7152, 0.0722) for each in (ink, paper))
        assert (lighter + 0.05) / (darker + 0.05) >= 4.5, (ink, paper)


def test_compiling_is_told_and_a_cancel_ends_it(console):
    def compile_for_ever(task):
        task.interrupt_compiling()
        while True:
            numba.njit(lambda x: x + 1)(1)

    console.scene.run("Opening", compile_for_ever)
    until(lambda: "first run only" in said(console) and console.header.cancel.isVisible())
    click(console.header.cancel)
    settle(console)
    assert not said(console)


def test_console_opens_its_log_and_outlives_an_error_in_a_slot(qapp, cli, log, analysed_once, monkeypatch):
    seen = []

    def refresh(view):
        window = view.window()
        if not said(window):
            raise RuntimeError("a bug")
        seen.append((window.header.source.text(), said(window)))
        window.close()

    monkeypatch.setattr("groundstation.cli.console.why_no_window", lambda: None)
    monkeypatch.setattr("groundstation.ui.views.flight.FlightView.refresh", refresh)
    assert cli("console", log).status == 0
    assert seen[0][0] == log.name
    assert "internal error (RuntimeError: a bug)" in seen[0][1]
