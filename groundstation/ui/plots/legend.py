"""The key above a plot, which also reads out the values at the cursor."""

from dataclasses import dataclass

from PyQt6.QtCore import QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QFontMetrics, QMouseEvent, QPainter, QResizeEvent

from groundstation.ui import theme
from groundstation.ui.painting import LEFT, Canvas, line, pen, text

_ROW_PX, _SWATCH_PX, _MARGIN_PX = 18, 18, 8


@dataclass(frozen=True)
class Entry:
    label: str
    colour: int
    style: Qt.PenStyle = Qt.PenStyle.SolidLine
    shown: bool = True


class Legend(Canvas):
    """Entries flow over as many rows as they need. A click on one hides or shows its curve."""

    clicked = pyqtSignal(int, arguments=["index"])

    def __init__(self, value_px: int) -> None:
        super().__init__()
        self.entries: list[Entry] = []
        self.values: list[str] = []
        self.boxes: list[QRectF] = []
        self._value_px = value_px
        self.setFixedHeight(_ROW_PX + 2)

    def present(self, entries: list[Entry], values: list[str]) -> None:
        if entries != self.entries:
            self.entries = entries
            self._flow()
            self.update()
        if values != self.values:
            self.values = values
            self.update()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._flow()

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        for index, box in enumerate(self.boxes):
            if event and box.contains(event.position()):
                self.clicked.emit(index)

    def draw(self, painter: QPainter) -> None:
        colours = theme.current()
        for entry, value, box in zip(self.entries, self.values, self.boxes, strict=True):
            y = box.center().y()
            painter.setOpacity(1.0 if entry.shown else 0.35)
            stroke = pen(colours.curve(entry.colour), 2.5)
            if entry.style != Qt.PenStyle.SolidLine:
                stroke.setDashPattern([1.2, 0.8])
            painter.setPen(stroke)
            line(painter, box.left(), y, box.left() + _SWATCH_PX - 5, y)
            painter.setPen(QColor(colours.muted))
            text(painter, box.left() + _SWATCH_PX, y, entry.label, LEFT)
            painter.setPen(QColor(colours.text))
            text(painter, box.right() - self._value_px, y, value, LEFT)

    def _flow(self) -> None:
        metrics = QFontMetrics(theme.font(12))
        self.boxes, x, y = [], _MARGIN_PX, 2
        for entry in self.entries:
            width = _SWATCH_PX + metrics.horizontalAdvance(entry.label) + 6 + self._value_px
            if x > _MARGIN_PX and x + width > self.width():
                x, y = _MARGIN_PX, y + _ROW_PX
            self.boxes.append(QRectF(x, y, width, _ROW_PX))
            x += width + 4
        self.setFixedHeight(y + _ROW_PX)
