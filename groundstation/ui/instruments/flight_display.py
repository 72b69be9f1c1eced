"""The primary flight display, and the smaller one that sets another opinion against it."""

import math

from PyQt6.QtCore import QPointF, QRectF
from PyQt6.QtGui import QColor, QPainter

from groundstation.signals.reading import Reading
from groundstation.ui import theme
from groundstation.ui.instruments.horizon import AIRCRAFT, MARKS, draw_horizon
from groundstation.ui.painting import LEFT, RIGHT, Canvas, flag, line, multiples, number, pen, plate, shape, text

_GLASS, _READOUT = QColor(12, 16, 22, 120), "#10141a"
_HEADING_PX, _FIGURES_PX, _TAPE_PX, _CLIMB_PX = 26, 44, 54, 26
_POINTS = {0: "N", 90: "E", 180: "S", 270: "W"}
_CLIMB_RANGE_M_S = 10


class HorizonDisplay(Canvas):
    """Horizon and heading, over a row of figures."""

    tapes_px = 0

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(200 + self.tapes_px, 190)
        self.reading = Reading()
        self.figures: dict[str, str] = {}

    def present(self, reading: Reading, figures: dict[str, str]) -> None:
        if (reading, figures) != (self.reading, self.figures):
            self.reading, self.figures = reading, figures
            self.update()

    def face(self) -> tuple[QRectF, QPointF, float]:
        """The area of sky and ground, the aircraft's place in it, and the radius of the roll scale."""
        area = QRectF(0, 0, self.width(), self.height() - _FIGURES_PX)
        height = area.height() - _HEADING_PX
        radius = min(height / 2.35, (area.width() - self.tapes_px) / 2.05)
        return area, QPointF(area.center().x() - (_CLIMB_PX / 2 if self.tapes_px else 0), height / 2), radius

    def draw(self, painter: QPainter) -> None:
        area, centre, radius = self.face()
        if math.isfinite(self.reading.roll_deg + self.reading.pitch_deg):
            draw_horizon(painter, area, centre, radius, self.reading.roll_deg, self.reading.pitch_deg)
        else:
            painter.fillRect(area, QColor(theme.current().line))
        self.draw_scales(painter, area, centre)
        if self.reading.flag:
            flag(painter, area, self.reading.flag)
        self._draw_figures(painter, area.bottom())

    def draw_scales(self, painter: QPainter, area: QRectF, centre: QPointF) -> None:
        strip = QRectF(0, area.bottom() - _HEADING_PX, area.width(), _HEADING_PX)
        _draw_heading(painter, strip, centre.x(), self.reading.yaw_deg)
        if not self.reading.knows_north:
            _draw_caution(painter, QRectF(centre.x() + 28, strip.top() + 3, 92, 21), "north unknown")
        if self.reading.rough:
            _draw_caution(painter, QRectF(centre.x() - 46, strip.top() - 28, 92, 21), "rough attitude")

    def _draw_figures(self, painter: QPainter, top: float) -> None:
        colours = theme.current()
        for index, (name, value) in enumerate(self.figures.items()):
            x = (index + 0.5) * self.width() / len(self.figures)
            painter.setFont(theme.font(11))
            painter.setPen(QColor(colours.muted))
            text(painter, x, top + 12, name)
            painter.setFont(theme.font(14, bold=True))
            painter.setPen(QColor(colours.muted if self.reading.flag else colours.text))
            text(painter, x, top + 30, value)


class PrimaryFlightDisplay(HorizonDisplay):
    """Adds ground speed on the left, and height and vertical speed on the right."""

    tapes_px = 2 * _TAPE_PX + _CLIMB_PX

    def draw_scales(self, painter: QPainter, area: QRectF, centre: QPointF) -> None:
        super().draw_scales(painter, area, centre)
        height, right = area.height() - _HEADING_PX, area.right() - _CLIMB_PX
        _draw_tape(painter, QRectF(0, 0, _TAPE_PX, height), self.reading.speed_m_s, "GS m/s", step=1, lowest=0)
        _draw_tape(painter, QRectF(right - _TAPE_PX, 0, _TAPE_PX, height), self.reading.height_m, "HGT m", step=2)
        _draw_climb(painter, QRectF(right, 0, _CLIMB_PX, height), self.reading.climb_m_s)


def _draw_heading(painter: QPainter, strip: QRectF, centre_x: float, yaw_deg: float) -> None:
    painter.fillRect(strip, _GLASS)
    if math.isfinite(yaw_deg):
        px_per_deg = 2.6
        reach_deg = strip.width() / px_per_deg / 2 + 10
        for mark_deg in multiples(10, yaw_deg - reach_deg, yaw_deg + reach_deg):
            x, bearing = centre_x + (mark_deg - yaw_deg) * px_per_deg, round(mark_deg) % 360
            painter.setPen(pen(MARKS))
            line(painter, x, strip.top(), x, strip.top() + (4 if bearing % 30 else 7))
            if bearing % 30 == 0 and abs(x - centre_x) > 36 and 12 < x < strip.right() - 12:
                painter.setFont(theme.font(11, bold=bearing in _POINTS))
                text(painter, x, strip.top() + 16, _POINTS.get(bearing, f"{bearing:03d}"))
        yaw_deg = round(yaw_deg) % 360
    _draw_readout(painter, QRectF(centre_x - 24, strip.top() + 3, 48, 21), number(yaw_deg, "03.0f", "°"))
    shape(
        painter, [(centre_x, strip.top() - 4), (centre_x - 5, strip.top() + 3), (centre_x + 5, strip.top() + 3)], MARKS
    )


def _draw_tape(painter: QPainter, tape: QRectF, value: float, title: str, step: int, lowest: float = -math.inf) -> None:
    painter.fillRect(tape, _GLASS)
    painter.setPen(pen(MARKS))
    painter.setFont(theme.font(11))
    text(painter, tape.center().x(), 11, title)
    middle, px_per_unit = tape.center().y(), 10 / step
    if abs(value) < 1e6:
        edge, inwards, anchor = (tape.right(), -1, RIGHT) if tape.left() == 0 else (tape.left(), 1, LEFT)
        low, high = value - (middle - 8) / px_per_unit, value + (middle - 28) / px_per_unit
        for mark in multiples(step, max(low, lowest), high):
            y, labelled = middle - (mark - value) * px_per_unit, mark % (5 * step) == 0
            line(painter, edge, y, edge + inwards * (9 if labelled else 5), y)
            if labelled and abs(y - middle) > 17:
                text(painter, edge + inwards * 13, y, number(mark, ".0f"), anchor)
    box = QRectF(tape.left() + 1, middle - 12, tape.width() - 2, 24)
    _draw_readout(painter, box, number(value, "z.1f" if abs(value) < 999 else ".0f" if abs(value) < 1e5 else ".0e"))


def _draw_climb(painter: QPainter, scale: QRectF, climb_m_s: float) -> None:
    """A square-root scale: a hover's centimetres a second show, and so does a fall."""

    def y_of(rate_m_s: float) -> float:
        share = math.sqrt(min(abs(rate_m_s) / _CLIMB_RANGE_M_S, 1.0))
        return scale.center().y() - math.copysign(share, rate_m_s) * (scale.height() / 2 - 32)

    painter.fillRect(scale, _GLASS)
    painter.fillRect(scale, _GLASS)
    if math.isfinite(climb_m_s):
        bar = QRectF(QPointF(scale.left() + 2, y_of(0)), QPointF(scale.left() + 7, y_of(climb_m_s)))
        painter.fillRect(bar.normalized(), QColor(AIRCRAFT))
    painter.setPen(pen(MARKS))
    painter.setFont(theme.font(10))
    text(painter, scale.center().x(), 11, "m/s")
    for rate_m_s in (-_CLIMB_RANGE_M_S, -5, -1, 0, 1, 5, _CLIMB_RANGE_M_S):
        line(painter, scale.left() + 2, y_of(rate_m_s), scale.left() + 7, y_of(rate_m_s))
        text(painter, scale.left() + 16, y_of(rate_m_s), str(abs(rate_m_s)))


def _draw_caution(painter: QPainter, box: QRectF, words: str) -> None:
    plate(painter, box, _READOUT, pen(AIRCRAFT))
    painter.setFont(theme.font(11))
    text(painter, box.center().x(), box.center().y(), words)


def _draw_readout(painter: QPainter, box: QRectF, words: str) -> None:
    plate(painter, box, _READOUT, pen(MARKS))
    painter.setFont(theme.font(14, bold=True))
    text(painter, box.center().x(), box.center().y(), words)
