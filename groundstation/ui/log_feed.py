"""Fills the scene from a log, and navigates it again when a switch is changed."""

from pathlib import Path

from msgspec.structs import replace

from firmware_bridge.logs.options import ReadOptions
from groundstation.navigation.settings import NavigatorSettings, SensorName
from groundstation.replay.analysis import Analysis, analyse, analyse_log
from groundstation.signals.flight import Flight
from groundstation.signals.methods import compare_methods
from groundstation.signals.table import Table
from groundstation.signals.tabulate import METHODS, PREVIOUS, SOLUTION
from groundstation.ui.playhead import Playhead
from groundstation.ui.scene import Scene
from groundstation.ui.tasks import Task

_SETTLED_S = 1.0  # at its very first sample a log has little to show


class LogFeed:
    """A log is navigated whole, once. Playing and seeking only look things up, so no speed can change an estimate."""

    def __init__(
        self, scene: Scene, path: Path, analysis: Analysis, flight: Flight, settings: NavigatorSettings
    ) -> None:
        self.name, self.recording = path.name, analysis.recording
        self.settings, self.smooth = settings, False
        self._scene = scene
        self._navigating: Task | None = None
        self._comparing: Task | None = None
        scene.open(flight, Playhead(*flight.span_s))
        scene.playhead.seek(scene.playhead.start_s + _SETTLED_S)
        scene.in_use.append(path)

    @property
    def busy(self) -> bool:
        return self._navigating in self._scene.tasks

    def switch(self, smooth: bool, without: tuple[SensorName, ...]) -> None:
        settings, before = replace(self.settings, without=without), self._scene.flight[SOLUTION]

        def navigate(task: Task) -> Flight:
            flight = _flight_of(analyse(self.recording, settings, smooth, task.report))
            flight.add(PREVIOUS, before)
            return flight

        def show(flight: Flight) -> None:
            self._scene.flight, self.settings, self.smooth = flight, settings, smooth
            self._comparing = None

        self.close()
        self._navigating = self._scene.run("Navigating again", navigate, show)

    def compare_methods(self) -> None:
        def compare(task: Task) -> Table:
            return compare_methods(self.recording, self.settings, task.report)

        if self._comparing is None and not self.busy:
            flight = self._scene.flight
            self._comparing = self._scene.run(
                "Running three attitude methods", compare, lambda table: flight.add(METHODS, table)
            )

    def close(self) -> None:
        for task in filter(None, (self._navigating, self._comparing)):
            task.abandon()


def load_log(
    path: Path, settings: NavigatorSettings, read_options: ReadOptions | None, task: Task
) -> tuple[Analysis, Flight]:
    """The long part of opening a log, for a task's thread."""
    analysis = analyse_log(path, settings, progress=task.report, read_options=read_options)
    return analysis, _flight_of(analysis)


def _flight_of(analysis: Analysis) -> Flight:
    flight = Flight()
    flight.extend(analysis.recording, analysis.solution, analysis.findings)
    flight.warnings = analysis.warnings
    return flight
