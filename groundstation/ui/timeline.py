"""The time line and its transport buttons."""

import itertools

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QMouseEvent, QPainter
from PyQt6.QtWidgets import QComboBox, QWidget

from groundstation.findings.finding import SEVERITIES, Finding
from groundstation.ui import theme
from groundstation.ui.painting import LEFT, Canvas, line, multiples, pen, plate, round_step, severity_mark, shape, text
from groundstation.ui.playhead import SPEEDS
from groundstation.ui.scene import Scene
from groundstation.ui.widgets import GlyphButton, label, row, tip

_MARGIN_PX, _MARKS_Y, _BAR_TOP, _BAR_PX = 12, 8, 16, 16
_REACH_PX = 7


class Timeline(Canvas):
    """All the time there is: findings above the bar, flight modes on it, and the plots' span beneath it."""

    def __init__(self, scene: Scene) -> None:
        super().__init__()
        self._scene = scene
        self.setMinimumSize(200, 50)
        self.setMouseTracking(True)
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def x_of(self, t_s: float) -> float:
        head = self._scene.playhead
        return _MARGIN_PX + (t_s - head.start_s) / self._seconds_per_px()

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        assert event
        finding = self._finding_at(event.position())
        self._scene.playhead.seek(finding.t_s if finding else self._time_at(event.position().x()))

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        assert event
        t_s = self._time_at(event.position().x())
        if event.buttons():
            self._scene.playhead.seek(t_s)
        elif finding := self._finding_at(event.position()):
            self.setToolTip(tip(finding.message))
        else:
            modes = [note.text for note in self._scene.flight.modes if note.t_s <= t_s]
            self.setToolTip(tip(modes[-1]) if modes else "")

    def draw(self, painter: QPainter) -> None:
        colours, head = theme.current(), self._scene.playhead
        painter.fillRect(self.rect(), QColor(colours.window))
        plate(painter, QRectF(_MARGIN_PX, _BAR_TOP, self.width() - 2 * _MARGIN_PX, _BAR_PX), colours.line)
        if head.end_s <= head.start_s:
            return
        painter.setFont(theme.font(11))
        self._draw_modes(painter)
        self._draw_scale(painter)
        for finding in sorted(self._scene.flight.findings, key=lambda each: SEVERITIES.index(each.severity)):
            if finding.t_s >= head.start_s - 1:
                severity_mark(painter, self.x_of(finding.t_s), _MARKS_Y, finding.severity)
        x, bottom = self.x_of(head.t_s), _BAR_TOP + _BAR_PX
        painter.setPen(pen(colours.text, 2))
        line(painter, x, _BAR_TOP - 2, x, bottom)
        shape(painter, [(x, bottom - 2), (x - 5, bottom + 5), (x + 5, bottom + 5)], colours.text)

    def _draw_modes(self, painter: QPainter) -> None:
        colours, head, modes = theme.current(), self._scene.playhead, self._scene.flight.modes
        names = list(dict.fromkeys(note.text for note in modes))
        edges = [self.x_of(min(max(note.t_s, head.start_s), head.end_s)) for note in modes] + [self.x_of(head.end_s)]
        for note, (left, right) in zip(modes, itertools.pairwise(edges), strict=True):
            if right - left > 1:
                tint = theme.faded(colours.curve(names.index(note.text)), 0.3)
                plate(painter, QRectF(left, _BAR_TOP, right - left - 1, _BAR_PX), tint)
            if right - left > 36:
                painter.setPen(QColor(colours.text))
                name = painter.fontMetrics().elidedText(note.text, Qt.TextElideMode.ElideRight, int(right - left - 8))
                text(painter, left + 5, _BAR_TOP + _BAR_PX / 2, name, LEFT)

    def _draw_scale(self, painter: QPainter) -> None:
        colours, head, bottom = theme.current(), self._scene.playhead, _BAR_TOP + _BAR_PX
        left_s, right_s = head.span_s
        if left_s > head.start_s or right_s < head.end_s:
            painter.setPen(pen(colours.accent, 3))
            line(painter, self.x_of(left_s) - 1, bottom + 2, self.x_of(min(right_s, head.end_s)) + 1, bottom + 2)
        label_px = painter.fontMetrics().horizontalAdvance(f"{head.end_s:.1f} s")
        painter.setPen(pen(colours.muted))
        for t_s in multiples(round_step((label_px + 40) * self._seconds_per_px()), head.start_s, head.end_s):
            x = self.x_of(t_s)
            line(painter, x, bottom, x, bottom + 3)
            text(painter, min(max(x, label_px / 2), self.width() - label_px / 2), bottom + 11, f"{t_s:.13g} s")

    def _seconds_per_px(self) -> float:
        head = self._scene.playhead
        return max(head.end_s - head.start_s, 1.0) / (self.width() - 2 * _MARGIN_PX)

    def _time_at(self, x: float) -> float:
        return self._scene.playhead.start_s + (x - _MARGIN_PX) * self._seconds_per_px()

    def _finding_at(self, place: QPointF) -> Finding | None:
        def distance_px(finding: Finding) -> float:
            return abs(self.x_of(finding.t_s) - place.x())

        nearest = min(self._scene.flight.findings, key=distance_px, default=None)
        return nearest if nearest and place.y() < _BAR_TOP and distance_px(nearest) <= _REACH_PX else None


class Transport(QWidget):
    """Play, step and speed, the clock, and the time line."""

    def __init__(self, scene: Scene) -> None:
        super().__init__()
        self._scene = scene
        self.play = GlyphButton("play", "Play or pause (Space)", lambda: scene.playhead.toggle())
        self.back = GlyphButton("back", "One sample back (,)", lambda: scene.step(-1))
        self.forward = GlyphButton("forward", "One sample on (.)", lambda: scene.step(1))
        self.speed = QComboBox()
        self.speed.addItems(f"{speed:g}×" for speed in SPEEDS)
        self.speed.setToolTip("Speed of play ([ and ])")
        self.speed.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.speed.activated.connect(self._choose_speed)
        self.clock = label(role="heading")
        self.clock.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.timeline = Timeline(scene)
        layout = row(self.back, self.play, self.forward, self.speed, self.clock, self.timeline, spacing=4)
        layout.setStretchFactor(self.timeline, 1)
        self.setLayout(layout)
        self._drawn: object = None

    def refresh(self) -> None:
        head = self._scene.playhead
        if not self._scene.is_turn(2):
            return
        self.play.show_glyph("pause" if head.playing else "play")
        self.speed.setVisible(not head.live)
        self.speed.setCurrentIndex(SPEEDS.index(head.speed))
        self.clock.setFixedWidth(9 * max(len(f"{head.end_s:.3f} s"), 10))
        self.clock.setText(f"{head.t_s:.{1 if head.playing else 3}f} s")
        if self._drawn != (state := (head.t_s, head.span_s, self._scene.flight.revision)):
            self._drawn = state
            self.timeline.update()

    def _choose_speed(self, index: int) -> None:
        self._scene.playhead.speed = SPEEDS[index]
