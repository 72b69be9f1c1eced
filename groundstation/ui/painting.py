"""What the widgets that paint themselves have in common."""

import math
from collections.abc import Iterable

from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QBrush, QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PyQt6.QtWidgets import QWidget

from groundstation.ui import theme

LEFT, CENTRE, RIGHT = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignHCenter, Qt.AlignmentFlag.AlignRight
_FLAT, _ROUND = Qt.PenCapStyle.FlatCap, Qt.PenJoinStyle.RoundJoin
UNKNOWN = "—"


class Canvas(QWidget):
    """A widget that is all drawing: a subclass gives `draw`."""

    def __init__(self) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)  # what lies behind need not be painted

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.current().panel))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setFont(theme.font(12))
            self.draw(painter)

    def draw(self, painter: QPainter) -> None:
        raise NotImplementedError


def pen(colour: QColor | str, width: float = 1.0, style: Qt.PenStyle = Qt.PenStyle.SolidLine) -> QPen:
    return QPen(QBrush(QColor(colour)), width, style, _FLAT, _ROUND)


def line(painter: QPainter, x0: float, y0: float, x1: float, y1: float) -> None:
    painter.drawLine(QLineF(x0, y0, x1, y1))


def text(painter: QPainter, x: float, y: float, words: str, anchor: Qt.AlignmentFlag = CENTRE) -> None:
    """One line of plain text, centred on `y`, with its `anchor` at `x`."""
    metrics = painter.fontMetrics()
    left = x if anchor is LEFT else x - metrics.horizontalAdvance(words) / (2 if anchor is CENTRE else 1)
    painter.drawText(QPointF(left, y + (metrics.ascent() - metrics.descent()) / 2), words)


def shape(
    painter: QPainter, corners: Iterable[Iterable[float]], fill: QColor | str, outline: QPen | None = None
) -> None:
    painter.setPen(outline or QPen(Qt.PenStyle.NoPen))
    painter.setBrush(QColor(fill))
    painter.drawPolygon(QPolygonF([QPointF(*corner) for corner in corners]))


def plate(painter: QPainter, box: QRectF, fill: QColor | str, outline: QPen | None = None) -> None:
    painter.setPen(outline or QPen(Qt.PenStyle.NoPen))
    painter.setBrush(QColor(fill))
    painter.drawRoundedRect(box, 4, 4)


def severity_mark(painter: QPainter, x: float, y: float, severity: str) -> None:
    """A dot, a triangle or a diamond, so that severity does not rest on colour."""
    colour = theme.current().tone(severity)
    if severity == "critical":
        shape(painter, [(x, y - 6), (x + 6, y), (x, y + 6), (x - 6, y)], colour)
    elif severity == "warning":
        shape(painter, [(x, y - 5), (x + 5.5, y + 5), (x - 5.5, y + 5)], colour)
    else:
        plate(painter, QRectF(x - 3.5, y - 3.5, 7, 7), colour)


def flag(painter: QPainter, area: QRectF, words: str) -> None:
    """Veil an instrument whose data is stale or unknown, and say which."""
    colours = theme.current()
    painter.fillRect(area, theme.faded(colours.panel, 0.72))
    painter.setFont(theme.font(13, bold=True))
    box = QRectF(0, 0, painter.fontMetrics().horizontalAdvance(words) + 24, 30)
    box.moveCenter(area.center())
    plate(painter, box, colours.panel, pen(colours.warning, 1.5))
    painter.setPen(QColor(colours.warning))
    text(painter, box.center().x(), box.center().y(), words)


def number(value: float, pattern: str = ".1f", unit: str = "") -> str:
    """A value with a true minus sign, or a dash if it is not known."""
    return f"{value:{pattern}}".replace("-", "−") + unit if math.isfinite(value) else UNKNOWN


def round_step(at_least: float) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that is not below `at_least`."""
    power = 10.0 ** math.floor(math.log10(at_least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= at_least)


def multiples(step: float, low: float, high: float) -> list[float]:
    return [count * step for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
