"""Fills the scene from a live session."""

import time

from firmware_bridge.recording import Recording
from groundstation.live.session import LiveSession
from groundstation.navigation.solution import Solution
from groundstation.signals.flight import Flight
from groundstation.signals.methods import AttitudeMethods
from groundstation.signals.tabulate import METHODS, SOLUTION, TRUTH, stream_table
from groundstation.ui.playhead import Playhead
from groundstation.ui.scene import Scene
from groundstation.ui.tasks import CancelledError, Task


class LiveFeed:
    """The session runs on threads of its own, and never waits for the window."""

    def __init__(self, scene: Scene, session: LiveSession, after: LiveSession | None = None) -> None:
        """`after` is a session that may still hold the port."""
        self.name, self.session = session.source_name, session
        self._scene = scene
        self._opened_s: float | None = None
        self._heard_s: float | None = None
        self._methods: AttitudeMethods | None = None
        self._methods_wanted = False
        scene.open(Flight(), Playhead(live=True))
        self.starting = scene.run(f"Opening {self.name}", lambda task: self._start(task, after))

    @property
    def open_for_s(self) -> float:
        return 0.0 if self._opened_s is None else time.monotonic() - self._opened_s

    def pump(self) -> None:
        """Take what is new."""
        flight, head = self._scene.flight, self._scene.playhead
        if updates := self.session.drain():
            recording = Recording.concatenate([each.recording for each in updates])
            solution = Solution.concatenate([each.solution for each in updates])
            flight.extend(recording, solution, [finding for each in updates for finding in each.findings])
            self._add_extras(recording)
            head.extend(*flight.span_s)
            if len(solution) or not len(flight[SOLUTION]):
                self._heard_s = time.monotonic()
        silence_s = time.monotonic() - self._heard_s if self._heard_s and head.following else 0.0
        self._scene.silence_s = silence_s if silence_s > flight[SOLUTION].stale_after_s else 0.0

    def compare_methods(self) -> None:
        """From now on."""
        self._methods_wanted = True

    def close(self) -> None:
        self.starting.abandon()
        self._scene.run(f"Closing {self.name}", lambda _: self.session.stop())

    def _start(self, task: Task, after: LiveSession | None) -> None:
        if after:
            after.stop()
        task.interrupt_compiling()
        try:
            self.session.start(task.cancelled)
        except CancelledError:
            self.session.stop()
            raise
        self._opened_s = time.monotonic()

    def _add_extras(self, recording: Recording) -> None:
        if emulator := self.session.emulator:
            self._scene.flight.add(TRUTH, stream_table(emulator.take_truth()))
        if self._methods_wanted:
            self._methods = self._methods or AttitudeMethods(self.session.settings, recording.installation)
            self._scene.flight.add(METHODS, self._methods.push(recording.sensors))
