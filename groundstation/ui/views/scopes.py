"""Scopes: any signal against time, and its spectrum."""

import itertools

from PyQt6.QtCore import pyqtSignal

from groundstation.signals.export import Excerpt, excerpt, write_excerpt
from groundstation.signals.methods import METHOD_COLUMNS
from groundstation.signals.signal import Signal, spoken
from groundstation.signals.tabulate import IMU, METHODS, SOLUTION
from groundstation.ui.docks import DOWN, Dock, Workspace
from groundstation.ui.plots.signal_tree import SignalTree
from groundstation.ui.plots.spectra import SpectraPanel
from groundstation.ui.plots.time_plot import Curve, TimePlot
from groundstation.ui.scene import Scene
from groundstation.ui.widgets import ask_to_save, button, column, frame, label, row, save_picture

_MOST_SCOPES, _MOST_CURVES = 5, 7
_AXIS_NAMES = {"": "no unit", "°": "degrees"}
_PATTERNS = {"° north": ".9g", "° east": ".9g", "Pa": ".7g"}
_AT_FIRST = [
    Signal(IMU, f"{sensor}_{axis}_{unit}") for sensor, unit in (("gyro", "rad_s"), ("accel", "m_s2")) for axis in "xyz"
]


class ScopesView(Workspace):
    """Signals of one unit share a scope, so that every axis has one unit."""

    methods_wanted = pyqtSignal(arguments=[])

    def __init__(self, scene: Scene) -> None:
        super().__init__()
        self._scene = scene
        self.signals: list[Signal] = []
        self.scopes: dict[str, TimePlot] = {}
        self.tree, self.spectra = SignalTree(), SpectraPanel(scene)
        self.buttons = {
            "spectrum": button("Spectrum", self.analyse),
            "csv": button("CSV…", self.export_table),
            "png": button("PNG…", lambda: save_picture(scene, self._sheet, "scopes.png")),
            "clear": button("Clear", lambda: self.plot([])),
        }
        self._hint, self._stack = label("", "muted"), column(spacing=0)
        self._hint.setMinimumWidth(1)
        self._sheet = frame(self._stack)
        body = column(row(self._hint, None, *self.buttons.values(), margin=6, spacing=6), self._sheet, spacing=0)
        body.setStretchFactor(self._sheet, 1)
        self._spectra_dock = Dock("Spectrum and spectrogram", self.spectra)
        self.lay_out(
            (60, {Dock("Signals", self.tree): 22, Dock("Scopes", frame(body)): 78}), (40, {self._spectra_dock: 100})
        )
        self._offered: object = None
        self.tree.ticked.connect(self._tick)
        self.plot(_AT_FIRST)

    def reset(self) -> None:
        super().reset()
        self._spectra_dock.hide()  # until there is a spectrum

    def plot(self, signals: list[Signal]) -> None:
        self.signals = signals
        colours = {curve.signal: curve.colour for scope in self.scopes.values() for curve in scope.curves}
        for scope in self.scopes.values():
            scope.hide()
            scope.deleteLater()
        self.scopes = {}
        units = list(dict.fromkeys(signal.unit for signal in signals)) or [""]
        for unit in units:
            curves = _curves([signal for signal in signals if signal.unit == unit], colours)
            self.scopes[unit] = TimePlot(
                self._scene, _AXIS_NAMES.get(unit, unit), curves, pattern=_PATTERNS.get(unit, "z.5g")
            )
            self._stack.addWidget(self.scopes[unit], 6 if unit == units[-1] else 5)
        for scope in list(self.scopes.values())[:-1]:
            scope.axes.stack_on_another()
        self.tree.tick(signals)

    def refresh(self) -> None:
        flight, selection_s = self._scene.flight, self._scene.playhead.selection_s
        if self.tree.isVisible() and self._offered != (state := (flight.edition, flight.signal_count)):
            self._offered = state
            methods = [Signal(METHODS, name) for name in METHOD_COLUMNS] if len(flight[SOLUTION]) else []
            self.tree.offer(list(dict.fromkeys(flight.signals() + methods)))
            self.tree.tick(self.signals)
        if self._sheet.isVisible():
            if not len(flight[METHODS]) and any(signal.table == METHODS for signal in self.signals):
                self.methods_wanted.emit()
            for scope in self.scopes.values():
                scope.refresh()
            self._hint.setText(
                f"Selected {selection_s[0]:.2f} to {selection_s[1]:.2f} s; right-click to clear"
                if selection_s
                else "Wheel zooms, drag pans, Shift-drag selects a span"
            )
        self.spectra.refresh()

    def analyse(self) -> None:
        if signals := self._excerpt():
            self._spectra_dock.show()
            self.resizeDocks([self._spectra_dock], [self.height() * 2 // 5], DOWN)
            curves = {curve.signal: curve for scope in self.scopes.values() for curve in scope.curves}
            self.spectra.analyse({curves[signal]: samples for signal, samples in signals.items()})

    def export_table(self) -> None:
        if signals := self._excerpt():
            path = ask_to_save(self, "Export the plotted signals", "signals.csv")
            self._scene.save(path, lambda path: write_excerpt(path, signals))

    def _excerpt(self) -> Excerpt:
        """The plotted signals over the selection, or else over all that is in view."""
        head = self._scene.playhead
        signals = excerpt(self._scene.flight, self.signals, head.selection_s or head.span_s)
        if not signals:
            self._scene.said.emit("No signal is plotted: tick one in the tree first", "warning")
        return signals

    def _tick(self, signal: Signal, wanted: bool) -> None:
        signals = [
            each for each in self.signals if each != signal and (self._scene.flight.has(each) or each.table == METHODS)
        ]
        units = [each.unit for each in (*signals, signal)]
        if wanted and (len(set(units)) > _MOST_SCOPES or units.count(signal.unit) > _MOST_CURVES):
            self._scene.said.emit(
                f"There is room for {_MOST_SCOPES} units of {_MOST_CURVES} signals each: untick one", "warning"
            )
            wanted = False
        self.plot([*signals, signal] if wanted else signals)


def _curves(signals: list[Signal], colours: dict[Signal, int]) -> list[Curve]:
    """A curve keeps its colour while others come and go."""
    free = (colour for colour in itertools.count() if colour not in map(colours.get, signals))
    named = {
        each: each.label
        if each.table in (IMU, METHODS)
        else f"{spoken(each.table.removeprefix('sensors/'))} {each.label}"
        for each in signals
    }
    return [Curve(each, name, colours[each] if each in colours else next(free)) for each, name in named.items()][::-1]
