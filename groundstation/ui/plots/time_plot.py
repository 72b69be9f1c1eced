"""Signals against time, under their legend."""

from dataclasses import dataclass, replace

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QPainterPath, QPen
from PyQt6.QtWidgets import QGraphicsPathItem, QWidget

from groundstation.signals.signal import Signal, Trace
from groundstation.signals.tabulate import PREVIOUS, SOLUTION
from groundstation.ui import theme
from groundstation.ui.painting import number, pen
from groundstation.ui.plots.legend import Entry, Legend
from groundstation.ui.plots.time_axes import TimeAxes
from groundstation.ui.scene import Scene
from groundstation.ui.widgets import column

DASHED = Qt.PenStyle.DashLine
_BAND_POINTS = 150
_SMOOTH_TRAVEL = 12  # a curve that climbs and falls more than so many plot heights is noise: thin, and not smoothed


@dataclass(frozen=True)
class Curve:
    signal: Signal
    label: str
    colour: int
    style: Qt.PenStyle = Qt.PenStyle.SolidLine
    width_px: float = 1.5
    sigma: str = ""  # the column that gives a band of two sigmas either side


class TimePlot(QWidget):
    """Later curves lie over earlier ones. A curve with no data is left out, and one of the solution's is shadowed
    by what it was before the navigator's switches were changed."""

    def __init__(
        self, scene: Scene, title: str, curves: list[Curve], least_range: float = 0.0, pattern: str = "z.1f"
    ) -> None:
        super().__init__()
        self.curves = curves
        self.items: dict[Curve, pg.PlotCurveItem] = {}
        self.axes = TimeAxes(scene, title)
        self.legend = Legend(value_px=40 if pattern.endswith("f") else 76)
        self.legend.clicked.connect(self._toggle)
        self.setLayout(column(self.legend, self.axes, spacing=0))
        self._scene, self._least_range, self._pattern = scene, least_range, pattern
        self._bands: dict[Curve, QGraphicsPathItem] = {}
        self._hidden: set[Curve] = set()
        self._drawn: object = None
        self.turn = 0  # see `Scene.is_turn`; stacked plots share one, so that their grids stay in line

    def refresh(self) -> None:
        flight, span_s = self._scene.flight, self._scene.playhead.span_s
        if not self._scene.is_turn(self.turn):
            return
        curves = [curve for curve in self._with_shadows() if flight.has(curve.signal)]
        state = (flight.revision, span_s, curves, frozenset(self._hidden), self.axes.size(), theme.current())
        if state != self._drawn:
            self._drawn = state
            self._draw(curves, span_s)
        entries = [Entry(each.label, each.colour, each.style, each not in self._hidden) for each in curves]
        values = [number(flight.value_at(each.signal, self._scene.cursor_s), self._pattern) for each in curves]
        self.legend.present(entries[::-1], values[::-1])
        self.axes.refresh_marks()

    def _with_shadows(self) -> list[Curve]:
        ours = [curve for curve in self.curves if curve.signal.table == SOLUTION]
        shadows = [
            Curve(replace(each.signal, table=PREVIOUS), f"{each.label} before", each.colour, DASHED, 1.0)
            for each in ours
        ]
        return shadows + self.curves

    def _toggle(self, index: int) -> None:
        self._hidden ^= {list(self.items)[-1 - index]}

    def _draw(self, curves: list[Curve], span_s: tuple[float, float]) -> None:
        if curves != list(self.items):
            self._replace_items(curves)
        points = 2 * max(self.axes.width(), 100)
        traces = {each: self._scene.flight.trace(each.signal, span_s, points, each.sigma) for each in curves}
        low, high = self._range([trace for curve, trace in traces.items() if curve not in self._hidden])
        self.axes.box.setRange(xRange=span_s, yRange=(low, high), padding=0)
        self.axes.box.prepareForPaint()  # left to the paint itself, this would ask for a second one
        for curve, trace in traces.items():
            self._draw_curve(curve, trace, high - low)
        self.axes.remark = "" if curves else "No data" if self.curves else "Tick a signal to plot it here"

    def _replace_items(self, curves: list[Curve]) -> None:
        for item in (*self.items.values(), *self._bands.values()):
            self.axes.box.removeItem(item)
        self._bands = {curve: QGraphicsPathItem() for curve in curves if curve.sigma}
        self.items = {curve: pg.PlotCurveItem() for curve in curves}
        for item in (*self._bands.values(), *self.items.values()):
            self.axes.box.addItem(item, ignoreBounds=True)

    def _draw_curve(self, curve: Curve, trace: Trace, height: float) -> None:
        item, colour = self.items[curve], theme.current().curve(curve.colour)
        smooth = np.nansum(np.abs(np.diff(trace.values))) < _SMOOTH_TRAVEL * height
        width_px = curve.width_px * self.devicePixelRatioF() if smooth else 1.0
        item.setVisible(curve not in self._hidden)
        item.setSegmentedLineMode("on" if width_px > 1 and curve.style != DASHED else "off")
        stroke = pen(colour, 1.0 if curve.style == DASHED else width_px, curve.style)
        stroke.setCosmetic(True)
        stroke.setCapStyle(Qt.PenCapStyle.SquareCap)
        if smooth:
            span_s = self._scene.playhead.span_s
            trace = _sparse(trace, (4 * (span_s[1] - span_s[0]) / self.axes.width(), 2 * height / self.axes.height()))
        item.setData(trace.t_s, trace.values, connect=trace.joined, pen=stroke, antialias=bool(smooth))
        if band := self._bands.get(curve):
            band.setVisible(curve not in self._hidden)
            band.setPen(QPen(Qt.PenStyle.NoPen))
            band.setBrush(theme.faded(colour, 0.16))
            band.setPath(_band(trace, 10 * height))

    def _range(self, traces: list[Trace]) -> tuple[float, float]:
        """All the finite values in view. On a link the axis stays as it is while they fit it and fill it well."""
        values = np.concatenate([np.zeros(0), *map(_extent, traces)])
        values = values[np.abs(values) < 1e30]
        low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
        half = max(high - low, self._least_range, 1e-9 * abs(high)) / 2 or 1.0
        middle, (shown_low, shown_high) = (low + high) / 2, self.axes.box.viewRange()[1]
        if not self._scene.playhead.following:
            return middle - 1.12 * half, middle + 1.12 * half
        if shown_low <= low and high <= shown_high and 2 * half <= shown_high - shown_low < 3.2 * half:
            return shown_low, shown_high
        return middle - 1.25 * half, middle + 1.25 * half


def _extent(trace: Trace) -> np.ndarray:
    """The values, and the usual width of their band: one that has grown huge must not flatten the rest."""
    known = trace.sigmas[np.isfinite(trace.sigmas)]
    reach = 2 * np.median(known) if len(known) else 0.0
    return np.concatenate([trace.values - reach, trace.values + reach]) if reach else trace.values


def _sparse(trace: Trace, cell: tuple[float, float]) -> Trace:
    """Without the points that stay in their forerunner's cell of the screen: smoothed strokes are costly."""
    places = np.nan_to_num(np.array([trace.t_s, trace.values]).T / cell) // 1
    keep = ~trace.joined
    keep[1:] |= ~trace.joined[:-1] | np.any(places[1:] != places[:-1], axis=1)
    keep[:1] = True
    return Trace(*(each[keep] if len(each) else each for each in trace))


def _band(trace: Trace, widest: float) -> QPainterPath:
    """One closed outline for each stretch of the curve."""
    reach = np.minimum(2 * np.nan_to_num(trace.sigmas), widest)
    edges = np.flatnonzero(np.diff(trace.joined, prepend=False))
    stride, path = max(len(trace.t_s) // _BAND_POINTS, 1), QPainterPath()
    for first, last in zip(edges[::2], edges[1::2], strict=True):
        rows = np.append(np.arange(first, last, stride), last)
        t_s, values = trace.t_s[rows], trace.values[rows]
        outline = np.concatenate([values + reach[rows], (values - reach[rows])[::-1]])
        path.addPath(pg.arrayToQPath(np.concatenate([t_s, t_s[::-1]]), outline))
    return path
