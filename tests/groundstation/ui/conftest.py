import copy
import math

import pytest
from PyQt6.QtCore import QEvent
from PyQt6.QtWidgets import QApplication

from groundstation.acquisition.options import SourceOptions
from groundstation.cli.main import run
from groundstation.replay.analysis import analyse_log
from groundstation.ui.setup import Setup
from groundstation.ui.window import Console
from tests.groundstation.ui.driving import settle


@pytest.fixture
def open_console(qtbot, tmp_path):
    """Opens windows of a small laptop's size, whose emulator runs ten times as fast as life."""

    def open_one():
        console = Console(Setup(options=SourceOptions(speed=10, wait_s=math.inf)))
        console.preferences.keep("recordings", str(tmp_path / "recordings"))
        qtbot.addWidget(console)
        console.resize(1366, 700)
        with qtbot.waitActive(console):
            console.show()
            console.activateWindow()
        return console

    yield open_one
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def console(open_console):
    return open_console()


@pytest.fixture(scope="session")
def log(tmp_path_factory):
    """A quadrotor's 70 s, whose barometer leaps by 15 m at 40 s."""
    path = tmp_path_factory.mktemp("logs") / "baro_step.tlog"
    assert run(["emulate", "baro_step", "--to", str(path)]) == 0
    return path


@pytest.fixture(scope="session")
def analysis(log):
    return analyse_log(log)


@pytest.fixture
def analysed_once(analysis, monkeypatch):
    """Spares each window the second that it takes to navigate that log."""
    monkeypatch.setattr("groundstation.ui.log_feed.analyse_log", lambda *_, **__: copy.deepcopy(analysis))


@pytest.fixture
def replay(console, log, analysed_once):
    """A window with that log open."""
    console.desk.open_log(log)
    settle(console)
    return console


@pytest.fixture
def answer_dialogs(monkeypatch):
    """Has every file dialog answered with this path."""

    def answer(path):
        for dialog in ("getOpenFileName", "getSaveFileName"):
            monkeypatch.setattr(f"PyQt6.QtWidgets.QFileDialog.{dialog}", lambda *_: (str(path), ""))
        return path

    return answer
