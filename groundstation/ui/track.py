"""The ground track, in the Web Mercator projection so that it lies true on a map's tiles."""

import html
import math
import re
from dataclasses import dataclass

import numpy as np
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QMouseEvent, QPainter, QPixmap, QWheelEvent

from groundstation.signals import tabulate as tables
from groundstation.signals.reading import Place, place_at
from groundstation.ui import theme
from groundstation.ui.mbtiles import TileMap
from groundstation.ui.painting import LEFT, RIGHT, Canvas, flag, line, multiples, pen, plate, round_step, shape, text
from groundstation.ui.scene import Scene

_EQUATOR_M = 40_075_016.686
_TILE_PX, _MOST_POINTS, _NARROWEST_M = 256, 3000, 12.0


@dataclass(frozen=True)
class Layer:
    table: str
    name: str
    colour: int
    width_px: float
    dots: bool = False


_LAYERS = (
    Layer(tables.TRUTH, "truth", theme.NEUTRAL, 1.0),
    Layer(tables.GNSS, "fixes", theme.GREEN, 3.0, dots=True),
    Layer(tables.AUTOPILOT_POSITION, "autopilot", theme.ORANGE, 1.4),
    Layer(tables.PREVIOUS, "before", theme.PURPLE, 1.4),
    Layer(tables.TRACK, "ours", theme.BLUE, 2.0),
)


def mercator(lat_deg: np.ndarray | float, lon_deg: np.ndarray | float, near_deg: float) -> np.ndarray:
    """Places on the world's square, which runs from (0, 0) in the north-west to (1, 1).

    Longitudes are taken the short way from `near_deg`, so that a track over the date line runs off the square's edge.
    """
    lon_deg = near_deg + (lon_deg - near_deg + 180) % 360 - 180
    north = np.arcsinh(np.tan(np.radians(np.clip(lat_deg, -89.9, 89.9))))
    return np.stack([np.divide(lon_deg, 360) + 0.5, 0.5 - north / (2 * np.pi)], axis=-1)


class TrackView(Canvas):
    """North is up. It keeps the whole track in view until it is dragged or zoomed, and again after a double click."""

    def __init__(self, scene: Scene) -> None:
        super().__init__()
        self.setMinimumSize(200, 160)
        self._scene = scene
        self._map: TileMap | None = None
        self._place, self._home_deg = Place(), 0.0
        self._paths: dict[Layer, np.ndarray] = {}
        self._paths_of: object = None
        self._fitted_to: object = None
        self._centre, self._world_px, self._fitting = np.zeros(2), 0.0, True
        self._ground, self._ground_of = QPixmap(), object()
        self._grabbed = QPointF()

    def use_map(self, tiles: TileMap | None) -> None:
        if self._map:
            self._map.close()
        self._map = tiles
        self.update()

    def refresh(self) -> None:
        flight = self._scene.flight
        if self._paths_of != (state := (flight.edition, flight[tables.TRACK].end_s, flight[tables.GNSS].end_s // 1)):
            self._paths_of = state
            self._paths = {layer: path for layer in _LAYERS if len(path := self._path(layer))}
            self.update()
        if self._place != (place := place_at(flight, self._scene.playhead.t_s, self._scene.silence_s)):
            self._place = place
            self.update()

    def point_of(self, lat_deg: float, lon_deg: float) -> QPointF:
        return QPointF(*self._to_screen(mercator(lat_deg, lon_deg, self._home_deg)))

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        assert event
        self._grabbed = event.position()

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        assert event
        moved, self._grabbed = event.position() - self._grabbed, event.position()
        if self._paths:
            self._look_at(self._centre - np.array([moved.x(), moved.y()]) / self._world_px, self._world_px)

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        assert event
        if self._paths:
            offset = np.array([event.position().x() - self.width() / 2, event.position().y() - self.height() / 2])
            world_px = min(max(self._world_px * 1.002 ** event.angleDelta().y(), 1e3), 1e11)
            self._look_at(self._centre + offset / self._world_px - offset / world_px, world_px)

    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        self._fitting, self._fitted_to = True, None
        self.update()

    def draw(self, painter: QPainter) -> None:
        if not self._paths:
            self._fitting = True
            painter.setPen(QColor(theme.current().muted))
            text(painter, self.width() / 2, self.height() / 2, "Position unknown: no GNSS fix")
            return
        if self._fitting and self._fitted_to != (shown := (self._paths_of, self.size())):
            self._fitted_to = shown
            self._fit()
        view = (*self._centre, self._world_px, self.size(), self.devicePixelRatioF())
        if self._ground_of != (state := (self._paths_of, view, theme.current(), self._map)):
            self._ground_of, self._ground = state, self._paint_ground()
        painter.drawPixmap(0, 0, self._ground)
        self._draw_vehicle(painter)
        self._draw_certainty(painter)
        if self._place.flag and self._scene.silence_s:
            flag(painter, QRectF(self.rect()), self._place.flag)

    def _path(self, layer: Layer) -> np.ndarray:
        table = self._scene.flight[layer.table]
        if "lat_deg" not in table:
            return np.zeros((0, 2))
        rows = np.linspace(0, len(table) - 1, min(len(table), _MOST_POINTS)).astype(int)
        rows = rows[np.isfinite(table["lat_deg"][rows] + table["lon_deg"][rows])]
        if len(rows) and abs(table["lon_deg"][rows[0]] - self._home_deg) > 90:
            self._home_deg = float(table["lon_deg"][rows[0]])
        return mercator(table["lat_deg"][rows], table["lon_deg"][rows], self._home_deg)

    def _look_at(self, centre: np.ndarray, world_px: float) -> None:
        self._centre, self._world_px, self._fitting = centre, world_px, False
        self.update()

    def _fit(self) -> None:
        """Move only when the track leaves the view or is lost in it, so that the picture mostly stands still."""
        # A stray fix or two must not shrink the flight to a dot.
        ends = [np.percentile(path, (1, 99), axis=0) if layer.dots else path for layer, path in self._paths.items()]
        low, high = np.min([each.min(0) for each in ends], axis=0), np.max([each.max(0) for each in ends], axis=0)
        room_px = np.maximum([self.width() - 40, self.height() - 76], 40)
        snug_px = float(np.min(room_px / np.maximum(high - low, _NARROWEST_M / _metres_per_world(low[1]))))
        in_view = np.all(np.abs(np.array([low, high]) - self._centre) * self._world_px <= room_px / 2 + 1)
        if not self._scene.playhead.live:
            self._centre, self._world_px = (low + high) / 2, snug_px
        elif not in_view or self._world_px < snug_px / 2:
            self._centre, self._world_px = (low + high) / 2, 0.75 * snug_px

    def _to_screen(self, world: np.ndarray) -> np.ndarray:
        return (world - self._centre) * self._world_px + (self.width() / 2, self.height() / 2)

    def _metres_per_px(self) -> float:
        return _metres_per_world(self._centre[1]) / self._world_px

    def _scale_m(self) -> float:
        return round_step(45 * self._metres_per_px())

    def _paint_ground(self) -> QPixmap:
        """All that does not move with the playhead."""
        ground = QPixmap(self.size() * self.devicePixelRatioF())
        ground.setDevicePixelRatio(self.devicePixelRatioF())
        ground.fill(QColor(theme.current().panel))
        with QPainter(ground) as painter:
            self._draw_grid(painter)
            if self._map:
                self._draw_tiles(painter, self._map)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for layer, path in self._paths.items():
                _draw_path(painter, self._to_screen(path), layer)
            painter.setFont(theme.font(12))
            self._draw_key(painter)
        return ground

    def _draw_grid(self, painter: QPainter) -> None:
        step_px = self._scale_m() / self._metres_per_px()
        origin_x, origin_y = self._to_screen(next(iter(self._paths.values()))[0])
        painter.setPen(pen(theme.current().raised))
        for x in multiples(step_px, -origin_x, self.width() - origin_x):
            line(painter, origin_x + x, 0, origin_x + x, self.height())
        for y in multiples(step_px, -origin_y, self.height() - origin_y):
            line(painter, 0, origin_y + y, self.width(), origin_y + y)

    def _draw_tiles(self, painter: QPainter, tiles: TileMap) -> None:
        """Each place takes the sharpest tile that the map has for it."""
        zoom = min(max(round(math.log2(self._world_px / _TILE_PX)), 0), tiles.deepest_zoom)
        half = np.array([self.width(), self.height()]) / 2 / self._world_px
        first, last = np.clip([self._centre - half, self._centre + half], 0, 1 - 1e-12) * 2**zoom // 1
        wanted = {
            (x, y) for x in range(int(first[0]), int(last[0]) + 1) for y in range(int(first[1]), int(last[1]) + 1)
        }
        found = []
        for level in range(zoom, -1, -1):
            images = {place: tiles.tile(level, *place) for place in wanted}
            found += [(level, place, image) for place, image in images.items() if image]
            wanted = {(x // 2, y // 2) for (x, y), image in images.items() if image is None}
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        for level, place, image in reversed(found):
            (left, top), size_px = self._to_screen(np.array(place) / 2**level), self._world_px / 2**level
            painter.drawImage(QRectF(left, top, size_px, size_px), image)
        painter.fillRect(self.rect(), theme.faded(theme.current().panel, 0.35))  # the tracks must stand out
        painter.setFont(theme.font(9))
        painter.setPen(QColor(theme.current().text))
        credit = html.unescape(re.sub("<[^>]*>", "", tiles.credit))
        text(painter, self.width() - 4, self.height() - 30, credit[:80], RIGHT)

    def _draw_vehicle(self, painter: QPainter) -> None:
        colours, place = theme.current(), self._place
        if not math.isfinite(place.lat_deg + place.lon_deg):
            return
        colour = QColor(colours.muted) if place.flag else colours.curve(theme.BLUE)
        painter.save()
        painter.setClipRect(0, 24, self.width(), self.height() - 48)
        painter.translate(self.point_of(place.lat_deg, place.lon_deg))
        if math.isfinite(place.sigma_m):
            radius_px = min(2 * place.sigma_m / self._metres_per_px(), 1e4)
            painter.setPen(pen(theme.faded(colour, 0.6)))
            painter.setBrush(theme.faded(colour, 0.14))
            painter.drawEllipse(QPointF(), radius_px, radius_px)
        if math.isfinite(place.yaw_deg):
            painter.rotate(place.yaw_deg)
            shape(painter, [(0, -11), (7.5, 8), (0, 4), (-7.5, 8)], colour, pen(colours.text, 1.3))
        else:
            plate(painter, QRectF(-4, -4, 8, 8), colour, pen(colours.text, 1.3))
        painter.restore()

    def _draw_key(self, painter: QPainter) -> None:
        """The legend and north along the top, and the scale along the bottom."""
        colours, right, bottom = theme.current(), self.width(), self.height()
        for top in (0, bottom - 24):
            painter.fillRect(0, top, right, 24, theme.faded(colours.panel, 0.8))
        x = 8.0
        for layer in reversed(self._paths):
            _draw_path(painter, np.array([(x + 1, 12), (x + 6, 12), (x + 11, 12)]), layer)
            painter.setPen(QColor(colours.text))
            text(painter, x + 16, 12, layer.name, LEFT)
            x += painter.fontMetrics().horizontalAdvance(layer.name) + 27
        shape(painter, [(right - 14, 28), (right - 9, 43), (right - 14, 40), (right - 19, 43)], colours.text)
        painter.setPen(pen(colours.text, 1.4))
        text(painter, right - 14, 52, "N")
        scale_m = self._scale_m()
        end = 8 + scale_m / self._metres_per_px()
        painter.drawPolyline(
            QPointF(8, bottom - 15), QPointF(8, bottom - 9), QPointF(end, bottom - 9), QPointF(end, bottom - 15)
        )
        text(painter, end + 6, bottom - 12, f"{scale_m:g} m" if scale_m < 1000 else f"{scale_m / 1000:g} km", LEFT)

    def _draw_certainty(self, painter: QPainter) -> None:
        colours = theme.current()
        painter.setPen(QColor(colours.warning if self._place.flag else colours.muted))
        circle = f"circle: 2σ = {2 * self._place.sigma_m:.1f} m" if math.isfinite(self._place.sigma_m) else ""
        text(painter, self.width() - 8, self.height() - 12, self._place.flag or circle, RIGHT)


def _metres_per_world(y: float) -> float:
    return _EQUATOR_M / math.cosh(2 * math.pi * (0.5 - min(max(y, -1.0), 2.0)))


def _draw_path(painter: QPainter, points_px: np.ndarray, layer: Layer) -> None:
    """As separate strokes: Qt takes far longer over one wide line that crosses itself."""
    moves = np.any(np.diff(points_px // 3, axis=0, prepend=np.inf) != 0, axis=1)
    points_px = np.clip(points_px[moves], -1e6, 1e6)
    starts, ends = (points_px, points_px + 0.01) if layer.dots else (points_px[:-1], points_px[1:])
    if len(starts):
        strokes = [QLineF(*ends) for ends in np.hstack([starts, ends]).tolist()]
        stroke = pen(theme.current().curve(layer.colour), layer.width_px)
        stroke.setCapStyle(Qt.PenCapStyle.SquareCap)
        painter.setPen(stroke)
        painter.drawLines(strokes)
