"""What is open, and the commands that change it."""

import math
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QObject, pyqtSignal

from firmware_bridge.errors import InputError
from groundstation.acquisition.health import Status
from groundstation.acquisition.options import source_kind
from groundstation.live.session import LiveSession, Snapshot
from groundstation.ui.live_feed import LiveFeed
from groundstation.ui.log_feed import LogFeed, Navigated, load_log
from groundstation.ui.preferences import Preferences
from groundstation.ui.scene import Scene
from groundstation.ui.setup import Setup
from groundstation.ui.tasks import Task

_PATIENCE_S = 2.0  # before it is worth saying that a link is still connecting
_NO_TROUBLE = Status("live")
_TROUBLES = {
    "connecting": "info",
    "silent": "warning",
    "reconnecting": "warning",
    "unplugged": "critical",
    "failed": "critical",
}


class Desk(QObject):
    """One link or one log at a time. What was open stays until its successor is known to be sound."""

    opened = pyqtSignal(arguments=[])
    came_to_nothing = pyqtSignal(arguments=[])  # a link ended before it gave a sample
    reworded = pyqtSignal(str, str, arguments=["old", "new"])  # a trouble has changed, or with no new words passed

    def __init__(self, scene: Scene, preferences: Preferences, setup: Setup) -> None:
        super().__init__()
        self.setup = setup
        self.feed: LiveFeed | LogFeed | None = None
        self.snapshot: Snapshot | None = None  # of the link, if that is what is open
        self._scene, self._preferences = scene, preferences
        self._loading: Task | None = None
        self._trouble, self._output_error = _NO_TROUBLE, ""

    @property
    def session(self) -> LiveSession | None:
        """The link's, until it has ended."""
        return self.feed.session if isinstance(self.feed, LiveFeed) and not self.feed.session.ended else None

    def connect_to(self, source: str, baud: int | None = None) -> None:
        options = replace(self.setup.options, baud=baud or self.setup.options.baud)
        if source.startswith("udp:"):  # listening costs nothing, and the vehicle may not be powered yet
            options = replace(options, wait_s=math.inf)
        try:
            if not source:
                raise InputError("the address is empty: give udp://HOST:PORT, tcp://HOST:PORT or a port's name")
            session = LiveSession(source, options, self.setup.settings, self.setup.calibration)
            session.check()
        except InputError as error:
            self._scene.said.emit(str(error), "critical")
        else:
            self.watch(session)

    def watch(self, session: LiveSession) -> None:
        """Start a session that has not been started."""
        before = self.session
        self.close()
        self.feed = LiveFeed(self._scene, session, after=before)
        self.opened.emit()

    def open_log(self, path: Path) -> None:
        def show(navigated: Navigated) -> None:
            self.close()
            self.feed = LogFeed(self._scene, path, navigated)
            self._preferences.keep_recent(path)
            self.opened.emit()

        if self._loading:
            self._loading.abandon()
        self._loading = self._scene.run(f"Opening {path.name}", partial(load_log, path, replace(self.setup)), show)

    def disconnect_link(self) -> None:
        """What was received stays in view."""
        if self.session and self.feed:
            self.feed.close()

    def release(self, source: str) -> LiveSession | None:
        """Let go of a source that the bench needs. Returns the session to wait for, if there is one."""
        session = self.session
        if not session or source_kind(source) != "link" or source_kind(session.source_name) != "link":
            return None
        if source != session.source_name and "auto" not in (source, session.source_name):
            return None
        self.disconnect_link()
        return session

    def toggle_recording(self) -> None:
        if not (session := self.session):
            return
        if recorded := session.snapshot().recording_to:
            self._scene.run(
                "Finishing the recording", lambda _: session.stop_recording(), lambda _: self._recorded(recorded)
            )
            return
        try:
            path = self._preferences.recordings_folder() / time.strftime("%Y-%m-%d_%H-%M-%S.gsr")
            path.parent.mkdir(parents=True, exist_ok=True)
            session.start_recording(_unused(path))
        except InputError as error:
            self._scene.said.emit(str(error), "critical")
        except OSError as error:
            self._scene.said.emit(
                f"cannot record in {error.filename}: {error.strerror}; choose another folder in the menu", "critical"
            )

    def compare_methods(self) -> None:
        if self.feed:
            self.feed.compare_methods()

    def pump(self) -> None:
        if isinstance(self.feed, LiveFeed):
            self.feed.pump()

    def check_link(self) -> None:
        """Take a new snapshot, and say once what has gone wrong since the last."""
        if not isinstance(feed := self.feed, LiveFeed):
            return
        snapshot = self.snapshot = feed.session.snapshot()
        self._scene.flight.warnings = [*filter(None, [snapshot.output_error]), *snapshot.warnings]
        called_off = feed.starting.cancelled.is_set()
        too_soon = snapshot.state == "connecting" and feed.open_for_s < _PATIENCE_S
        self._tell_trouble(_NO_TROUBLE if called_off or too_soon else Status(snapshot.state, snapshot.message))
        if snapshot.recording_to and snapshot.recording_to not in self._scene.in_use:
            self._scene.in_use.append(snapshot.recording_to)
            self._preferences.keep_recent(snapshot.recording_to)
        if snapshot.output_error and snapshot.output_error != self._output_error:
            self._scene.said.emit(snapshot.output_error, "critical")
        self._output_error = snapshot.output_error or ""
        if (snapshot.state in ("failed", "ended") or called_off) and not snapshot.health.streams:
            feed.close()
            self.feed = self.snapshot = None
            self.came_to_nothing.emit()

    def close(self) -> None:
        if self._loading:
            self._loading.abandon()
        if self.feed:
            self.feed.close()
        self.feed = self.snapshot = None
        self._trouble, self._output_error = _NO_TROUBLE, ""

    def _tell_trouble(self, status: Status) -> None:
        """A new trouble is said. One that lasts is only kept up to date, so that it stays away once dismissed."""
        before, self._trouble = self._trouble, status if status.state in _TROUBLES else _NO_TROUBLE
        if self._trouble.message and (self._trouble.state != before.state or not before.message):
            self._scene.said.emit(status.message, _TROUBLES[status.state])
        elif self._trouble != before:
            self.reworded.emit(before.message, self._trouble.message)

    def _recorded(self, path: Path) -> None:
        if not self._output_error:
            self._scene.said.emit(f"Recorded to {path}", "info")


def _unused(path: Path) -> Path:
    """Two recordings may begin within one second."""
    return _unused(path.with_stem(f"{path.stem}+")) if path.exists() else path
