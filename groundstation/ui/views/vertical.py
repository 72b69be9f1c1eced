"""The vertical channel: every source of height, the three filters, and how far each is from our answer."""

from PyQt6.QtWidgets import QFrame, QGridLayout

from groundstation.signals.heights import ABOVE_OURS, HEIGHT_SOURCES
from groundstation.signals.signal import Signal
from groundstation.signals.tabulate import AUTOPILOT_POSITION, BARO, FILTER, GNSS, RANGE, SOLUTION, TRUTH
from groundstation.ui import theme
from groundstation.ui.docks import Dock, Workspace
from groundstation.ui.painting import number
from groundstation.ui.plots.time_plot import DASHED, Curve, TimePlot
from groundstation.ui.scene import Scene
from groundstation.ui.widgets import label

_COLOURS = {
    BARO: theme.PURPLE,
    GNSS: theme.GREEN,
    RANGE: theme.YELLOW,
    AUTOPILOT_POSITION: theme.ORANGE,
    TRUTH: theme.NEUTRAL,
}
_FILTERS = {
    "gnss": ("GNSS-inertial", theme.GREEN),
    "baro": ("baro-inertial", theme.PURPLE),
    "combined": ("combined", theme.VERMILION),
}
OUR_HEIGHT = Curve(Signal(SOLUTION, "height_m"), "ours", theme.BLUE, width_px=2.0)


def source_curves(column: str = "") -> list[Curve]:
    """Each source's height above the start, or another of its columns moved likewise."""
    return [
        Curve(Signal(table, column or source.column, from_start=True), source.name, _COLOURS[table], width_px=1.0)
        for table, source in HEIGHT_SOURCES.items()
    ]


class VerticalView(Workspace):
    def __init__(self, scene: Scene) -> None:
        filters = [
            Curve(Signal(FILTER, f"height_{key}_m"), f"{name} ±2σ", colour, DASHED, sigma=f"sigma_height_{key}_m")
            for key, (name, colour) in _FILTERS.items()
        ]
        heights = TimePlot(scene, "height above the start (m)", [*source_curves(), *filters, OUR_HEIGHT], least_range=4)
        apart = TimePlot(scene, "source − ours (m)", source_curves(ABOVE_OURS), least_range=2)
        datums = Datums(scene)
        super().__init__(
            (52, {Dock("Sources and filters", heights): 100}),
            (36, {Dock("Each source against our height", apart): 100}),
            (12, {Dock("Datums: what each source reads at the start", datums): 100}),
        )
        self.heights, self.apart, self.datums = heights, apart, datums

    def refresh(self) -> None:
        for panel in (self.heights, self.apart, self.datums):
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
