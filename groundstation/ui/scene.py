"""What all the panels look at, and how they ask for things."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QObject, pyqtSignal

from firmware_bridge.errors import InputError
from firmware_bridge.files import check_outputs
from groundstation.findings.story import at_least
from groundstation.signals.flight import Flight
from groundstation.signals.tabulate import SOLUTION
from groundstation.ui.playhead import Playhead
from groundstation.ui.tasks import Task, Work

_TURNS = 3


class Scene(QObject):
    """One flight and one playhead. Panels read them once a frame, and keep no data of their own."""

    said = pyqtSignal(str, str, arguments=["message", "severity"])

    def __init__(self) -> None:
        super().__init__()
        self.frame = 0
        self.tasks: list[Task] = []
        self.in_use: list[Path] = []  # files that no export may replace
        self.open(Flight(), Playhead())

    def open(self, flight: Flight, playhead: Playhead) -> None:
        self.flight, self.playhead = flight, playhead
        self.silence_s = 0.0  # how long a link that is being followed has been quiet, once that is too long
        self.hover: float | None = None  # the mouse's place on a plot, as a share of its span

    @property
    def cursor_s(self) -> float:
        """Where values are read: under the mouse, or else at the playhead."""
        left_s, right_s = self.playhead.span_s
        return self.playhead.t_s if self.hover is None else left_s + self.hover * (right_s - left_s)

    def is_turn(self, turn: int) -> bool:
        """A link's curves creep only a pixel or so a frame, so they take turns and leave time for the instruments."""
        return not self.playhead.following or (self.frame - turn) % _TURNS == 0

    def step(self, samples: int) -> None:
        self.playhead.playing = False
        if len(solution := self.flight[SOLUTION]):
            row = solution.row_at(self.playhead.t_s)[0] + samples
            self.playhead.seek(float(solution["t_s"][min(max(row, 0), len(solution) - 1)]))

    def skip(self, by_s: float) -> None:
        self.playhead.seek(self.playhead.t_s + by_s)

    def go_to_finding(self, direction: int) -> None:
        """The next warning or worse, or with -1 the one before."""
        faults = at_least("warning", self.flight.findings)
        ahead_s = [each.t_s for each in faults if (each.t_s - self.playhead.t_s) * direction > 0]
        if ahead_s:
            self.playhead.seek(min(ahead_s) if direction > 0 else max(ahead_s))

    def run(self, title: str, work: Work, then: Callable[[Any], None] | None = None) -> Task:
        """Do `work` on another thread, and give its result to `then` on this one."""
        self.tasks.append(Task(title, work, then))
        return self.tasks[-1]

    def save(self, path: Path | None, write: Callable[[Path], None]) -> None:
        """Write a file on another thread, and say how it went."""
        if path is None:
            return
        try:
            check_outputs([path], self.in_use)
        except InputError as error:
            self.said.emit(str(error), "critical")
            return
        self.run(f"Writing {path.name}", lambda _: write(path), lambda _: self.said.emit(f"Saved {path}", "info"))

    def collect(self) -> None:
        """Deliver the work that has ended."""
        for task in [task for task in self.tasks if not task.running]:
            self.tasks.remove(task)
            if task.error and not task.cancelled.is_set():
                self.said.emit(task.error, "critical")
            task.deliver()

    def cancel(self) -> None:
        for task in self.tasks:
            task.cancelled.set()
