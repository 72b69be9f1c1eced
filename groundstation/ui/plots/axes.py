"""A pyqtgraph plot in the theme's dress."""

import math

import pyqtgraph as pg
from PyQt6.QtCore import QEvent, Qt

from groundstation.ui import theme
from groundstation.ui.painting import multiples, number, pen, round_step


class Axis(pg.AxisItem):
    """Round numbers written out in full: no multiplier to overlook, and a log's own clock however large."""

    def tickValues(self, low: float, high: float, size_px: float) -> list[tuple[float, list[float]]]:
        if self.logMode:
            return [(1.0, multiples(max(1, round_step((high - low) * 24 / max(size_px, 1))), low, high))]
        if not (size_px > 0 and high > low):
            return []
        label_px = 19 if self.orientation == "left" else 34 + 7 * len(f"{high:.0f}")
        step = round_step((high - low) * label_px / size_px)
        if self.orientation == "left" and high - low < 2.5 * step:  # a squat plot still needs two numbers
            step = round_step((high - low) * 13 / size_px)
        return [(step, multiples(step, low, high))]

    def tickStrings(self, values: list[float], scale: float, step: float) -> list[str]:
        if self.logMode:
            return [number(10**value, ".0e" if abs(value) > 3 else "g") for value in values]
        places = max(0, -math.floor(math.log10(step) + 1e-9))
        brief = (step < 1e-5 and all(abs(value) < 1e-3 for value in values)) or step >= 1e6
        return [number(value, "z.2g" if brief else f"z.{places}f") for value in values]


class Axes(pg.PlotWidget):
    def __init__(self, bottom: str, left: str) -> None:
        super().__init__(axisItems={side: Axis(side) for side in ("left", "bottom")}, enableMenu=False)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMinimumHeight(70)
        self.plotItem.hideButtons()
        self.plotItem.setContentsMargins(2, 4, 12, 2)
        self.plotItem.showGrid(x=True, y=True, alpha=0.45)
        self.box = self.plotItem.getViewBox()
        self.box.disableAutoRange()
        self.box.setMouseEnabled(x=False, y=False)
        self.getAxis("left").setWidth(54)  # the same on every plot, so that stacked ones line up
        self.getAxis("bottom").setHeight(30)
        self._titles = {"bottom": bottom, "left": left}
        self.dress()

    def stack_on_another(self) -> None:
        """The plot beneath labels the time for both."""
        self.getAxis("bottom").setStyle(showValues=False)
        self.name_axis("bottom", "")
        self.getAxis("bottom").setHeight(4)
        self.setMinimumHeight(40)

    def name_axis(self, side: str, title: str) -> None:
        self._titles[side] = title
        self.dress()

    def dress(self) -> None:
        colours = theme.current()
        self.setBackground(colours.panel)
        for side, title in self._titles.items():
            axis = self.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setZValue(-1000)
            axis.setPen(pen(colours.line))
            axis.setTextPen(colours.muted)
            axis.setStyle(tickFont=theme.font(11), tickTextOffset=4)
            axis.setLabel(title, color=colours.muted, **{"font-size": "11px"})

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and "_titles" in vars(self):
            self.dress()
        super().changeEvent(event)
