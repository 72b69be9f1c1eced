import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from groundstation.signals.reading import Reading
from groundstation.ui import theme
from groundstation.ui.instruments.board import BoardView
from groundstation.ui.instruments.flight_display import HorizonDisplay, PrimaryFlightDisplay
from groundstation.ui.instruments.horizon import GROUND, SKY
from tests.groundstation.ui.driving import pixels, where


@pytest.fixture
def display(qtbot):
    widget = HorizonDisplay()
    qtbot.addWidget(widget)
    widget.resize(300, 370)
    return widget


def show(display, roll_deg, pitch_deg, yaw_deg=0.0, flag=""):
    display.present(Reading(roll_deg, pitch_deg, yaw_deg, flag=flag), {})


def ground_in_the_dial(display):
    """Where the ground's centre is, right of and below the aircraft, and the share of the dial that it fills."""
    _, centre, radius = display.face()
    down, right = np.indices((display.height(), display.width())) - np.array([centre.y(), centre.x()])[:, None, None]
    dial = np.hypot(right, down) < 1.15 * radius
    ground, sky = where(display, GROUND) & dial, where(display, SKY) & dial
    return right[ground].mean(), down[ground].mean(), ground.sum() / (ground.sum() + sky.sum())


@pytest.mark.parametrize("roll_deg", [0, 30, -30, 90, -120, 180])
def test_the_ground_lies_where_gravity_points_in_the_body(display, roll_deg):
    show(display, roll_deg, 0)
    right, down, share = ground_in_the_dial(display)
    _, gravity_right, gravity_down = Rotation.from_euler("x", roll_deg, degrees=True).inv().apply([0, 0, 1])
    assert (right * gravity_right + down * gravity_down) / math.hypot(right, down) > math.cos(math.radians(2))
    assert share == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("roll_deg", [0, 180])
def test_a_raised_nose_shows_more_sky_either_way_up(display, roll_deg):
    shares = []
    for pitch_deg in (-15, 0, 15):
        show(display, roll_deg, pitch_deg)
        shares.append(ground_in_the_dial(display)[2])
    assert shares[0] > 0.7 > shares[1] > 0.3 > shares[2]


def test_straight_up_a_strip_of_ground_still_shows_the_way_down(display):
    show(display, 0, 90)
    _, down, share = ground_in_the_dial(display)
    assert 0 < share < 0.05
    assert down > 0


def test_the_ladder_passes_the_vertical_without_a_jump(display):
    _, centre, _ = display.face()
    rungs = []
    for roll_deg, pitch_deg in ((0, 88), (180, 88)):  # a loop, at 88° and at 92°
        show(display, roll_deg, pitch_deg)
        white = pixels(display)[:, round(centre.x()) + 18, 0] > 150  # only the long rungs reach this far out
        near = [row for row in np.flatnonzero(white) if abs(row - centre.y()) < 20]
        rungs.append(np.mean(near) - centre.y())
    assert rungs[0] < -5  # the zenith is above the nose, and then as far below it
    assert rungs[1] == pytest.approx(-rungs[0], abs=2)


def test_stale_data_is_veiled_and_flagged(display):
    show(display, 10, 5)
    assert where(display, SKY).any()
    assert not where(display, theme.current().warning).any()
    show(display, 10, 5, flag="STALE  3 s")
    assert not where(display, SKY).any()
    assert where(display, theme.current().warning).any()


@pytest.mark.parametrize("value", [math.nan, math.inf, -1e300])
def test_wild_values_draw_without_error(qtbot, value):
    display = PrimaryFlightDisplay()
    qtbot.addWidget(display)
    display.present(Reading(0, 0, 0, height_m=value, climb_m_s=value, speed_m_s=value, flag=""), {})
    assert where(display, SKY).any()


@pytest.fixture
def board(qtbot):
    widget = BoardView()
    qtbot.addWidget(widget)
    widget.resize(240, 240)
    return widget


def turn(board, yaw_deg, pitch_deg, roll_deg):
    board.present(Rotation.from_euler("ZYX", [yaw_deg, pitch_deg, roll_deg], degrees=True).as_quat(scalar_first=True))


def test_the_board_turns_with_the_attitude(board):
    nose, right_edge = (1, 0, 0), (0, 1, 0)
    turn(board, 0, 0, 0)
    level_nose, level_edge = board.place_of(nose), board.place_of(right_edge)
    assert level_edge.x() > board.width() / 2
    turn(board, 0, 30, 0)
    assert board.place_of(nose).y() < level_nose.y()
    turn(board, 0, 0, 30)
    assert board.place_of(right_edge).y() > level_edge.y()
    turn(board, 90, 0, 0)
    assert (board.place_of(nose) - level_edge).manhattanLength() < 1


def test_the_arrow_shows_only_on_the_top_side(board):
    def arrow_px():
        return where(board, "#f4f6f8", 2).sum()

    turn(board, 0, 0, 0)
    assert arrow_px() > 100
    turn(board, 0, 0, 180)
    assert arrow_px() < 20


@pytest.mark.parametrize("down", [(1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1)])
def test_a_pose_puts_the_wanted_side_straight_down(board, down):
    board.present_pose(down)
    offset = board.place_of(down) - board.place_of((0, 0, 0))
    assert offset.x() == pytest.approx(0, abs=0.1)
    assert offset.y() > 50
