"""The artificial horizon, with its pitch ladder and roll scale."""

import math

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPolygonF

from groundstation.ui import theme
from groundstation.ui.painting import LEFT, RIGHT, line, multiples, pen, shape, text

SKY, GROUND, MARKS, AIRCRAFT = "#2f78b7", "#7d5632", "#ffffff", "#ffd43b"
_DEGREES_PER_RADIUS = 35.0


def draw_horizon(
    painter: QPainter, area: QRectF, centre: QPointF, radius: float, roll_deg: float, pitch_deg: float
) -> None:
    """The world as the pilot sees it: in a bank to the right, the horizon turns anticlockwise."""
    painter.save()
    painter.setClipRect(area)
    painter.fillRect(area, QColor(SKY))
    painter.translate(centre)
    painter.save()
    painter.rotate(-roll_deg)
    _draw_ground(painter, area.width() + area.height(), radius, pitch_deg)
    _draw_ladder(painter, radius, pitch_deg)
    _draw_roll_scale(painter, radius)
    painter.restore()
    _draw_aircraft(painter, radius)
    painter.restore()


def _draw_ground(painter: QPainter, reach: float, radius: float, pitch_deg: float) -> None:
    # However steep the attitude, a strip of the other colour stays in view and shows the way back to level.
    true_y = pitch_deg * radius / _DEGREES_PER_RADIUS
    y = min(max(true_y, -1.05 * radius), 1.05 * radius)
    shape(painter, [(-reach, y), (reach, y), (reach, reach), (-reach, reach)], GROUND)
    painter.setPen(pen(MARKS, 1.6, Qt.PenStyle.SolidLine if y == true_y else Qt.PenStyle.DashLine))
    line(painter, -reach, y, reach, y)


def _draw_ladder(painter: QPainter, radius: float, pitch_deg: float) -> None:
    """Rungs run on past the vertical, where they count down again: a loop passes the zenith without a jump."""
    painter.setFont(theme.font(min(max(radius // 10, 10), 14)))
    reach_deg = 0.78 * _DEGREES_PER_RADIUS
    for rung_deg in filter(None, multiples(5, pitch_deg - reach_deg, pitch_deg + reach_deg)):
        y = (pitch_deg - rung_deg) * radius / _DEGREES_PER_RADIUS
        painter.setPen(pen(theme.faded(MARKS, min(1.0, (reach_deg - abs(pitch_deg - rung_deg)) / 4)), 1.3))
        elevation_deg = 90 - abs(90 - abs(rung_deg))
        half = radius * (0.1 if rung_deg % 10 else 0.22)
        line(painter, -half, y, half, y)
        if elevation_deg == 90:
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawEllipse(QPointF(0, y), 0.07 * radius, 0.07 * radius)
        if rung_deg % 10 == 0:
            label = f"{'−' if rung_deg < 0 else ''}{elevation_deg:.0f}"
            text(painter, -half - 5, y, label, RIGHT)
            text(painter, half + 5, y, label, LEFT)


def _draw_roll_scale(painter: QPainter, radius: float) -> None:
    """It turns with the horizon, and is read against the fixed pointer."""
    painter.setPen(pen(MARKS, 1.4))
    painter.drawArc(QRectF(-radius, -radius, 2 * radius, 2 * radius), 30 * 16, 120 * 16)
    for angle_deg in (10, 20, 30, 45, 60):
        outer = radius * (1.06 if angle_deg % 30 else 1.11)
        across, up = math.sin(math.radians(angle_deg)), -math.cos(math.radians(angle_deg))
        for side in (-across, across):
            line(painter, side * radius, up * radius, side * outer, up * outer)
    shape(painter, [(0, -radius), (-0.06 * radius, -1.11 * radius), (0.06 * radius, -1.11 * radius)], MARKS)


def _draw_aircraft(painter: QPainter, radius: float) -> None:
    shape(painter, [(0, -radius), (-0.06 * radius, -0.89 * radius), (0.06 * radius, -0.89 * radius)], AIRCRAFT)
    for colour, width in (("#20242b", 5.5), (AIRCRAFT, 3.0)):
        stroke = pen(colour, width)
        stroke.setCapStyle(Qt.PenCapStyle.RoundCap)
        painter.setPen(stroke)
        for side in (-radius, radius):
            wing = [QPointF(0.86 * side, 0), QPointF(0.54 * side, 0), QPointF(0.54 * side, 0.07 * radius)]
            painter.drawPolyline(QPolygonF(wing))
        painter.drawPoint(QPointF(0, 0))
