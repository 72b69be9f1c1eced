import math
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from PyQt6.QtCore import QBuffer
from PyQt6.QtGui import QColor, QImage

from firmware_bridge.errors import InputError
from firmware_bridge.recording import Recording
from groundstation.navigation.solution import Solution
from groundstation.ui import theme
from groundstation.ui.mbtiles import TileMap
from groundstation.ui.scene import Scene
from groundstation.ui.track import TrackView
from tests.groundstation.ui.driving import pixels, where

ZOOM, COLUMN, ROW = 15, 17161, 11474  # a tile near Zurich, as the web counts them
LON_DEG = COLUMN / 2**ZOOM * 360 - 180  # of its north-west corner
LAT_DEG = math.degrees(math.atan(math.sinh(math.pi * (1 - 2 * ROW / 2**ZOOM))))
DEG_PER_M = 1 / 111_250


def view_of(qtbot, lat_deg, lon_deg):
    scene, t_s = Scene(), np.arange(len(lat_deg)) / 5
    solution = Solution.of(t_s=t_s, lat_deg=lat_deg, lon_deg=lon_deg, sigma_horizontal_m=np.full(len(t_s), 10.0))
    scene.flight.extend(Recording(), solution)
    view = TrackView(scene)
    qtbot.addWidget(view)
    view.resize(400, 400)
    view.refresh()
    view.grab()
    return view


@pytest.fixture
def view(qtbot):
    """100 m north and then 100 m east, about the tile's corner."""
    north_m, east_m = np.clip(np.arange(201), 0, 100) - 50, np.clip(np.arange(201), 100, 200) - 150
    return view_of(qtbot, LAT_DEG + north_m * DEG_PER_M, LON_DEG + east_m * DEG_PER_M / math.cos(math.radians(LAT_DEG)))


def write_map(path, tiles):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE metadata (name, value)")
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        for (zoom, column, row), data in tiles.items():
            database.execute("INSERT INTO tiles VALUES (?, ?, ?, ?)", (zoom, column, 2**zoom - 1 - row, data))
    return path


def png(colour):
    image, buffer = QImage(256, 256, QImage.Format.Format_RGB32), QBuffer()
    image.fill(QColor(colour))
    image.save(buffer, "PNG")
    return buffer.data().data()


def test_north_is_up_east_is_right_and_a_metre_is_the_same_both_ways(view):
    ours = where(view, theme.current().curve(theme.BLUE), 40)[24:-24]
    leg_x, leg_y = ours.sum(axis=0).argmax(), ours.sum(axis=1).argmax()
    assert leg_x < 100  # the northward leg is the west side
    assert leg_y < 100  # and the eastward leg the north side
    assert np.ptp(np.flatnonzero(ours[leg_y])) == pytest.approx(np.ptp(np.flatnonzero(ours[:, leg_x])), rel=0.03)


def test_the_circle_has_a_radius_of_two_sigmas(view):
    start = view.point_of(LAT_DEG - 50 * DEG_PER_M, LON_DEG - 50 * DEG_PER_M / math.cos(math.radians(LAT_DEG)))
    px_per_m = (start.y() - view.point_of(LAT_DEG, LON_DEG).y()) / 50
    row = pixels(view)[round(start.y()), round(start.x()) :]
    tinted = np.abs(row - QColor(theme.current().panel).getRgb()[:3]).max(axis=1) > 20
    assert tinted.argmin() == pytest.approx(20 * px_per_m, abs=2)


def test_a_track_over_the_date_line_stays_whole(qtbot):
    lon_deg = (np.linspace(179.999, 180.001, 100) + 180) % 360 - 180
    view = view_of(qtbot, np.full(100, -17.0), lon_deg)
    assert view.point_of(-17, -179.999).x() - view.point_of(-17, 179.999).x() == pytest.approx(360, abs=5)


def test_tiles_lie_where_they_belong_and_a_coarser_one_fills_in(view, tmp_path):
    tiles = {(ZOOM, COLUMN, ROW): png("red"), (ZOOM, COLUMN - 1, ROW): b"damaged", (0, 0, 0): png("lime")}
    view.use_map(TileMap(write_map(tmp_path / "a map #1.mbtiles", tiles)))
    corner, picture = view.point_of(LAT_DEG, LON_DEG).toPoint(), pixels(view)
    for right, down in ((4, 4), (-4, 4), (4, -4), (-4, -4)):
        red, green, _ = picture[corner.y() + down, corner.x() + right]
        assert (red - green if right > 0 and down > 0 else green - red) > 100
    view.use_map(None)


def test_what_is_no_picture_map_is_refused_with_the_cure(qapp, tmp_path):
    (tmp_path / "text.mbtiles").write_text("not a database " * 100)
    write_map(tmp_path / "vector.mbtiles", {(0, 0, 0): b"\x1f\x8b vectors"})
    for name, cure in (("text", "choose a .mbtiles"), ("vector", "PNG or JPEG"), ("missing", "check the name")):
        with pytest.raises(InputError, match=cure):
            TileMap(tmp_path / f"{name}.mbtiles")
    assert not (tmp_path / "missing.mbtiles").exists()
