"""The vertical channel: every source of height, the three filters, and how far each is from our answer."""

from PyQt6.QtWidgets import QFrame, QGridLayout

from groundstation.signals.heights import ABOVE_OURS, HEIGHT_SOURCES
from groundstation.signals.signal import Signal
from groundstation.signals.tabulate import (
    AUTOPILOT_POSITION,
    BARO,
    FILTER,
    GNSS,
    RANGE,
    SOLUTION,
    TRUTH,
    VERTICAL_FILTERS,
)
from groundstation.ui import theme
from groundstation.ui.docks import Dock, Workspace
from groundstation.ui.painting import number
from groundstation.ui.plots.time_plot import Curve, TimePlot
from groundstation.ui.scene import Scene
from groundstation.ui.widgets import label

_COLOURS = {
    BARO: theme.PURPLE,
    GNSS: theme.GREEN,
    RANGE: theme.YELLOW,
    AUTOPILOT_POSITION: theme.ORANGE,
    TRUTH: theme.NEUTRAL,
}
_FILTER_COLOURS = {"gnss": theme.GREEN, "baro": theme.PURPLE, "combined": theme.VERMILION}
OUR_HEIGHT = Curve(Signal(SOLUTION, "height_m"), "ours", theme.BLUE, width_px=2.0)


def source_curves(column: str = "") -> list[Curve]:
    """Each source's height above the start, or another of its columns moved likewise."""
    return [
        Curve(Signal(table, column or source.column, from_start=True), source.name, _COLOURS[table], width_px=1.0)
        for table, source in HEIGHT_SOURCES.items()
    ]


class VerticalView(Workspace):
    def __init__(self, scene: Scene) -> None:
        super().__init__()
        curves = [
            Curve(Signal(FILTER, f"{key}_less_ours_m"), name, _FILTER_COLOURS[key], sigma=f"sigma_height_{key}_m")
            for key, name in VERTICAL_FILTERS.items()
        ]
        self.heights = TimePlot(scene, "height (m)", [*source_curves(), OUR_HEIGHT], least_range=4)
        self.apart = TimePlot(scene, "less ours (m)", source_curves(ABOVE_OURS), least_range=2)
        self.filters = TimePlot(scene, "less ours (m)", curves, least_range=2)
        self.datums = Datums(scene)
        self.lay_out(
            (33, {Dock("Height above the start", self.heights): 100}),
            (25, {Dock("Each source against ours", self.apart): 100}),
            (30, {Dock("The three filters against ours, with bands of ±2σ", self.filters): 100}),
            (12, {Dock("Datums: what each source reads at the start", self.datums): 100}),
        )

    def refresh(self) -> None:
        for panel in (self.heights, self.apart, self.filters, self.datums):
            if panel.isVisible():
                panel.refresh()


class Datums(QFrame):
    def __init__(self, scene: Scene) -> None:
        super().__init__()
        self.setProperty("role", "panel")
        self._scene = scene
        self.figures = {table: label() for table in HEIGHT_SOURCES if table != TRUTH}
        grid = QGridLayout(self)
        grid.setContentsMargins(8, 0, 8, 6)
        grid.setVerticalSpacing(1)
        for place, (table, figure) in enumerate(self.figures.items()):
            grid.addWidget(figure, 0, place)
            grid.addWidget(label(HEIGHT_SOURCES[table].datum, "muted"), 1, place)
            grid.setColumnStretch(place, 1)
        self.setMaximumHeight(48)

    def refresh(self) -> None:
        for table, figure in self.figures.items():
            datum_m = self._scene.flight.datums_m.get(table)
            figure.setText(
                f"{HEIGHT_SOURCES[table].name}: {'none' if datum_m is None else number(datum_m, 'z.1f', ' m')}"
            )
