"""Fills the scene from a log, and navigates it again when a switch is changed."""

from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from groundstation.navigation.settings import NavigatorSettings, SensorName
from groundstation.replay.analysis import Analysis, analyse, analyse_log
from groundstation.signals.flight import Flight
from groundstation.signals.methods import compare_methods
from groundstation.signals.tabulate import METHODS, PREVIOUS, SOLUTION
from groundstation.ui.playhead import Playhead
from groundstation.ui.scene import Scene
from groundstation.ui.setup import Setup
from groundstation.ui.tasks import Task

_SETTLED_S = 1.0  # at its very first sample a log has little to show


class Navigated(NamedTuple):
    settings: NavigatorSettings
    smooth: bool
    analysis: Analysis
    flight: Flight


def load_log(path: Path, setup: Setup, task: Task) -> Navigated:
    """The long part of opening a log, for a task's thread."""
    task.interrupt_compiling()
    settings, read_options = setup.settings, setup.options.read_options
    analysis = analyse_log(path, settings, False, task.report, read_options=read_options, calibration=setup.calibration)
    return _navigated(settings, False, analysis, task)


class LogFeed:
    """A log is navigated whole. Playing and seeking only look things up, so no speed can change an estimate."""

    def __init__(self, scene: Scene, path: Path, navigated: Navigated) -> None:
        self.name, self.shown = path.name, navigated
        self._scene = scene
        self._navigating: Task | None = None
        self._comparing: Task | None = None
        scene.open(navigated.flight, Playhead(*navigated.flight.span_s))
        scene.playhead.seek(scene.playhead.start_s + _SETTLED_S)
        scene.in_use.append(path)

    @property
    def busy(self) -> bool:
        return self._navigating in self._scene.tasks

    def switch(self, smooth: bool, without: tuple[SensorName, ...]) -> None:
        recording, before = self.shown.analysis.recording, self.shown.flight[SOLUTION]
        settings = replace(self.shown.settings, without=without)

        def navigate(task: Task) -> Navigated:
            task.interrupt_compiling()
            navigated = _navigated(settings, smooth, analyse(recording, settings, smooth, task.report), task)
            navigated.flight.add(PREVIOUS, before)
            return navigated

        self.close()
        self._navigating = self._scene.run("Navigating again", navigate, self._show)

    def compare_methods(self) -> None:
        settings, _, analysis, flight = self.shown
        if self._comparing is None and not self.busy:
            self._comparing = self._scene.run(
                "Running three attitude methods",
                lambda task: compare_methods(analysis.recording, settings, task.report),
                lambda table: flight.add(METHODS, table),
            )

    def close(self) -> None:
        for task in filter(None, (self._navigating, self._comparing)):
            task.abandon()
        self._comparing = None

    def _show(self, navigated: Navigated) -> None:
        self.shown, self._scene.flight = navigated, navigated.flight


def _navigated(settings: NavigatorSettings, smooth: bool, analysis: Analysis, task: Task) -> Navigated:
    flight = Flight()
    flight.extend(analysis.recording, analysis.solution, analysis.findings)
    flight.warnings = analysis.warnings
    task.report(1.0)
    return Navigated(settings, smooth, analysis, flight)
