"""The board in three dimensions, by the painter's algorithm: it needs no OpenGL."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from PyQt6.QtCore import QPointF, QRectF
from PyQt6.QtGui import QColor, QMouseEvent, QPainter, QQuaternion, QVector3D

from groundstation.ui import theme
from groundstation.ui.painting import Canvas, flag, pen, shape, text

_HALF_SIZE = np.array([0.6, 0.42, 0.035])
_TOP, _BOTTOM, _EDGE, _CHIP, _PRINT = "#20705c", "#566070", "#c9b27c", "#1c2027", "#f4f6f8"
# What is printed on the top side, in the board's x and y: an arrow that points forward, and the sensor.
_ARROW = [(0.54, 0), (0.3, 0.2), (0.3, 0.08), (0.08, 0.08), (0.08, -0.08), (0.3, -0.08), (0.3, -0.2)]
_SENSOR = [(-0.4, -0.16), (-0.08, -0.16), (-0.08, 0.16), (-0.4, 0.16)]
_AXES = {"x": theme.BLUE, "y": theme.ORANGE, "z": theme.GREEN}  # as in the scopes
_AXIS_LENGTHS = (1.0, 0.85, 0.7)
_FLOOR_DOWN, _LETTERS_OUT = 0.3, 1.15
_COMPASS = {"N": (1, 0), "E": (0, 1), "S": (-1, 0), "W": (0, -1)}


class BoardView(Canvas):
    """Seen from the south and above. Dragging walks round it."""

    def __init__(self, compass: bool = True) -> None:
        super().__init__()
        self.setMinimumSize(150, 140)
        self.flag = ""
        self._compass = compass
        self._ned_from_body = np.eye(3)
        self._bearing_deg, self._elevation_deg = -28.0, 32.0
        self._camera = _camera(self._bearing_deg, self._elevation_deg)
        self._grabbed = QPointF()

    def present(self, quaternion: Sequence[float], flag: str = "") -> None:
        """`quaternion` is scalar first, body to north-east-down."""
        self._turn(QQuaternion(*quaternion) if math.isfinite(sum(quaternion)) else QQuaternion(), flag)

    def present_pose(self, down_body: Sequence[float] | None) -> None:
        """Lay the board so that this direction of its own points down."""
        down, plumb = QVector3D(*(down_body or (0, 0, 1))).normalized(), QVector3D(0, 0, 1)
        over = QQuaternion(0, 1, 0, 0)  # there are many ways to turn a board over: keep its nose where it was
        if down.z() < -0.5:
            self._turn(QQuaternion.rotationTo(over.rotatedVector(down), plumb) * over, "")
        else:
            self._turn(QQuaternion.rotationTo(down, plumb), "" if down_body else "NO DATA")

    def place_of(self, point_body: Sequence[float] | np.ndarray) -> QPointF:
        """Where a point of the board is drawn."""
        return QPointF(*self._project(self._ned_from_body @ point_body))

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        assert event
        self._grabbed = event.position()

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        assert event
        moved, self._grabbed = event.position() - self._grabbed, event.position()
        self._bearing_deg += moved.x() / 2
        self._elevation_deg = min(max(self._elevation_deg + moved.y() / 2, 0.0), 90.0)
        self._camera = _camera(self._bearing_deg, self._elevation_deg)
        self.update()

    def draw(self, painter: QPainter) -> None:
        self._draw_floor(painter)
        depths = self._camera[2] @ self._ned_from_body
        for axis in np.flatnonzero(depths > 0).tolist():
            self._draw_axis(painter, axis)
        for axis in range(3):
            self._draw_face(painter, axis, side=-1 if depths[axis] > 0 else 1)
        for axis in np.flatnonzero(depths <= 0).tolist():
            self._draw_axis(painter, axis)
        if self._compass:  # over the board, which would often hide it
            painter.setPen(QColor(theme.current().text))
            painter.setFont(theme.font(12))
            x, y = self._project(np.array([_LETTERS_OUT, 0, _FLOOR_DOWN]))
            text(painter, x, y, "N")
        if self.flag:
            flag(painter, QRectF(self.rect()), self.flag)

    def _turn(self, rotation: QQuaternion, flag: str) -> None:
        ned_from_body = np.reshape(rotation.normalized().toRotationMatrix().copyDataTo(), (3, 3))
        if flag != self.flag or not np.array_equal(ned_from_body, self._ned_from_body):
            self._ned_from_body, self.flag = ned_from_body, flag
            self.update()

    @property
    def _scale_px(self) -> float:
        return min(self.width(), self.height()) / 2.45

    def _project(self, points_ned: np.ndarray) -> np.ndarray:
        scale = self._scale_px
        return points_ned @ self._camera[:2].T * scale + (self.width() / 2, self.height() / 2 - 0.08 * scale)

    def _draw_floor(self, painter: QPainter) -> None:
        colours, down = theme.current(), _FLOOR_DOWN if self._compass else _HALF_SIZE[0]  # or a table to stand on
        painter.setPen(pen(colours.line))
        painter.setBrush(QColor(colours.raised))
        hub = QPointF(*self._project(np.array([0, 0, down])))
        painter.drawEllipse(hub, self._scale_px, self._scale_px * self._camera[2, 2])
        for name, (north, east) in _COMPASS.items() if self._compass else ():
            end, label = self._project(np.array([(north * out, east * out, down) for out in (1, _LETTERS_OUT)]))
            painter.setPen(pen(colours.line))
            painter.drawLine(hub, QPointF(*end))
            painter.setPen(QColor(colours.muted))
            text(painter, label[0], label[1], name)

    def _draw_face(self, painter: QPainter, axis: int, side: int) -> None:
        square = [corner for corner in itertools.product((-1, 1), repeat=3) if corner[axis] == side]
        corners = np.array(square)[[0, 1, 3, 2]] * _HALF_SIZE
        colour = QColor(_EDGE if axis < 2 else _TOP if side < 0 else _BOTTOM)
        lit = colour.darker(round(125 + 25 * side * self._ned_from_body[2, axis]))  # the light is overhead
        shape(painter, self._project(corners @ self._ned_from_body.T).tolist(), lit, pen(lit))
        if (axis, side) == (2, -1):
            for outline, ink in ((_ARROW, _PRINT), (_SENSOR, _CHIP)):
                printed = np.array([(x, y, -_HALF_SIZE[2]) for x, y in outline])
                shape(painter, self._project(printed @ self._ned_from_body.T).tolist(), ink)

    def _draw_axis(self, painter: QPainter, axis: int) -> None:
        name, colour = list(_AXES.items())[axis]
        reaches = (_HALF_SIZE[axis], _AXIS_LENGTHS[axis], _AXIS_LENGTHS[axis] + 0.13)
        root, tip, label = (self.place_of(np.eye(3)[axis] * reach) for reach in reaches)
        painter.setPen(pen(theme.current().curve(colour), 2.2))
        painter.drawLine(root, tip)
        painter.setFont(theme.font(13, bold=True))
        text(painter, label.x(), label.y(), name)


def _camera(bearing_deg: float, elevation_deg: float) -> np.ndarray:
    """Rows: the screen's right, the screen's down and the line of sight, in north-east-down."""
    bearing, elevation = math.radians(bearing_deg), math.radians(elevation_deg)
    north, east, level, down = math.cos(bearing), math.sin(bearing), math.cos(elevation), math.sin(elevation)
    return np.array([(-east, north, 0), (-north * down, -east * down, level), (north * level, east * level, down)])
