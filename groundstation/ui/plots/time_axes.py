"""Axes on the playhead's span: what the mouse does there, and the marks drawn over the curves."""

from PyQt6.QtCore import QEvent, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QMouseEvent, QPainter, QWheelEvent

from groundstation.ui import theme
from groundstation.ui.painting import line, pen, text
from groundstation.ui.plots.axes import Axes
from groundstation.ui.scene import Scene

_DRAG_PX = 4


class TimeAxes(Axes):
    """A click seeks, a drag pans, the wheel zooms, Shift or the right button selects, a double click shows all."""

    def __init__(self, scene: Scene, left: str) -> None:
        super().__init__("time (s)", left)
        self.remark = ""  # why there is nothing to see
        self._scene = scene
        self._pressed_x, self._held_s, self._dragged = 0.0, 0.0, False
        self._selecting = False
        self._marks: object = None

    def x_of(self, t_s: float) -> float:
        area, (left_s, right_s) = self.box.sceneBoundingRect(), self._scene.playhead.span_s
        return float(area.left() + (t_s - left_s) / (right_s - left_s) * area.width())

    def refresh_marks(self) -> None:
        head = self._scene.playhead
        head_px = None if head.following else round(self.x_of(head.t_s))
        marks = (head_px, self._scene.hover, head.selection_s, len(self._scene.flight.findings), self.remark)
        if marks != self._marks:
            self._marks = marks
            self.scene().update()

    def drawForeground(self, painter: QPainter, exposed: QRectF) -> None:
        colours, head, area = theme.current(), self._scene.playhead, self.box.sceneBoundingRect()
        painter.setClipRect(area)
        if self.remark:
            painter.setPen(QColor(colours.muted))
            text(painter, area.center().x(), area.center().y(), self.remark)
            return
        if head.selection_s:
            left, right = (min(max(self.x_of(t_s), -1.0), self.width()) for t_s in head.selection_s)
            painter.fillRect(QRectF(left, area.top(), right - left, area.height()), theme.faded(colours.accent, 0.15))
        for finding in self._scene.flight.findings:
            if finding.severity != "info" and head.span_s[0] <= finding.t_s <= head.span_s[1]:
                painter.setPen(pen(theme.faded(colours.tone(finding.severity), 0.5), 1, Qt.PenStyle.DotLine))
                line(painter, self.x_of(finding.t_s), area.top(), self.x_of(finding.t_s), area.bottom())
        hover_s = None if self._scene.hover is None else self._scene.cursor_s
        for t_s, colour in ((hover_s, colours.muted), (None if head.following else head.t_s, colours.text)):
            if t_s is not None and head.span_s[0] <= t_s <= head.span_s[1]:
                painter.setPen(pen(colour))
                line(painter, self.x_of(t_s), area.top(), self.x_of(t_s), area.bottom())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed_x, self._held_s, self._dragged = event.position().x(), self._time_at(event.position()), False
        shifted = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
        self._selecting = shifted or event.button() == Qt.MouseButton.RightButton

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        head, t_s = self._scene.playhead, self._time_at(event.position())
        area = self.box.sceneBoundingRect()
        self._scene.hover = (
            (event.position().x() - area.left()) / area.width() if area.contains(event.position()) else None
        )
        if not event.buttons() or not (self._dragged or abs(event.position().x() - self._pressed_x) > _DRAG_PX):
            return
        self._dragged = True
        if self._selecting:
            head.selection_s = (min(self._held_s, t_s), max(self._held_s, t_s))
        else:
            head.pan(self._held_s - t_s)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._dragged:
            return
        if event.button() == Qt.MouseButton.RightButton:
            self._scene.playhead.selection_s = None
        elif not self._scene.playhead.following:  # a stray click must not freeze a live picture
            self._scene.playhead.seek(self._time_at(event.position()))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self._dragged = True
        self._scene.playhead.show_all()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._scene.playhead.zoom(0.998 ** event.angleDelta().y(), self._time_at(event.position()))

    def leaveEvent(self, event: QEvent) -> None:
        self._scene.hover = None

    def _time_at(self, place: QPointF) -> float:
        area, (left_s, right_s) = self.box.sceneBoundingRect(), self._scene.playhead.span_s
        return float(left_s + (place.x() - area.left()) / area.width() * (right_s - left_s))
