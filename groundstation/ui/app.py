"""Opening the window. Ask `availability.why_no_window` first."""

import math
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import cast

from PyQt6.QtWidgets import QApplication

from groundstation.live.session import LiveSession
from groundstation.ui.setup import Setup
from groundstation.ui.tasks import explain
from groundstation.ui.window import Console


def show_live(session: LiveSession, stop: threading.Event) -> None:
    """Start a session and show it, until the window is closed, `stop` is set, or a timed run ends."""
    application = _application()
    window = Console(Setup(session.settings))
    window.desk.watch(session)
    _run(application, window, lambda: stop.is_set() or (session.ended and session.duration_s < math.inf))


def show_console(log: Path | None, setup: Setup, stop: threading.Event) -> None:
    """Show the start page, or a log, until the window is closed or `stop` is set."""
    application = _application()
    window = Console(setup)
    if log:
        window.desk.open_log(log)
    _run(application, window, stop.is_set)


def _application() -> QApplication:
    return cast(QApplication, QApplication.instance() or QApplication(["groundstation"]))


def _run(application: QApplication, window: Console, finished: Callable[[], bool]) -> None:
    told: set[str] = set()

    def tell(kind: type[BaseException], error: BaseException, trace: object) -> None:
        if repr(error) not in told:  # it may come back with every frame
            told.add(repr(error))
            window.banner.say(explain(error))

    # Left to itself, PyQt aborts on an exception in a slot, and would take a recording's last second with it.
    usual_hook, sys.excepthook = sys.excepthook, tell
    window.timer.timeout.connect(lambda: window.close() if finished() else None)
    window.closed.connect(application.quit)
    try:
        window.show()
        application.exec()
    finally:
        window.close()
        sys.excepthook = usual_hook
