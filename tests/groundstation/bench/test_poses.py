import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from firmware_bridge.recording import Recording
from groundstation.bench.faces import DOWN
from groundstation.bench.plan import load_plan
from groundstation.bench.run import BenchRun
from tests.groundstation.bench.boards import QUARTER_TURNS, G, judged, notes, turned, values

SWAP_XY, MIRROR_Y = np.eye(3)[[1, 0, 2]], np.diag([1, -1, 1])


def posed(turns=QUARTER_TURNS, gyro=None, accel=None):
    board = turned(turns, first_s=53)
    for column, matrix in (("gyro_rad_s", gyro), ("accel_m_s2", accel)):
        if matrix is not None:
            board.imu[column] = board.imu[column] @ np.transpose(matrix)
    return board


def test_six_faces_give_offset_scale_and_misalignment():
    skew = np.radians(1.5)
    board = posed(gyro=np.diag([1.02, 0.99, 1.03]), accel=[[1.01, 0, 0], [np.sin(skew), np.cos(skew), 0], [0, 0, 0.98]])
    board.imu["accel_m_s2"] += np.array([30, -20, 50]) * G / 1000
    board.imu["gyro_rad_s"] += 0.05
    result = judged(board, "full")
    found = values(result)
    assert result.verdict == "pass"
    assert [found[f"accel_offset.{axis}"] for axis in "xyz"] == pytest.approx([30, -20, 50], abs=0.5)
    assert [found[f"accel_scale.{axis}"] for axis in "xyz"] == pytest.approx([1, 0, -2], abs=0.05)
    assert [found[f"gyro_scale.{axis}"] for axis in "xyz"] == pytest.approx([2, -1, 3], abs=0.1)
    assert found["accel_misalignment"] == pytest.approx(1.5, abs=0.05)


@pytest.mark.parametrize(
    ("faults", "failed", "said"),
    [
        ({"gyro": SWAP_XY}, ["gyro_axes"], "`rfd`"),
        ({"gyro": MIRROR_Y}, ["gyro_axes"], "mirrored"),
        ({"accel": SWAP_XY}, ["accel_axes"], "`rfd`"),
        ({"accel": MIRROR_Y}, ["accel_axes"], "`fld`"),
        ({"gyro": np.diag([1, -1, -1]), "accel": np.diag([1, -1, -1])}, ["accel_axes", "gyro_axes"], "turned"),
        ({"gyro": np.diag([1, 1, 0.5])}, ["gyro_scale.z"], ""),
        ({"accel": np.diag([1.1, 1, 1])}, ["accel_scale.x"], ""),
    ],
)
def test_a_wrong_axis_is_named(faults, failed, said):
    result = judged(posed(**faults), "full")
    assert result.failed == failed
    assert said in notes(result)[failed[0]]


def test_a_gyro_that_does_not_respond_fails():
    board = posed(gyro=np.diag([0, 1, 1]))
    board.imu["gyro_rad_s"] += np.random.default_rng(3).normal(0, 1e-3, (len(board.imu), 3))
    assert "gyro_scale.x" in judged(board, "full").failed


def test_poses_in_the_wrong_order_are_not_the_boards_fault():
    result = judged(posed([("x", 180), ("x", 90), ("x", 180), ("z", 90), ("z", 180)]), "full")
    assert result.verdict == "unmeasured"
    assert "order" in notes(result)["accel_axes"]


def test_a_run_that_ends_among_the_poses_is_unmeasured():
    result = judged(posed(QUARTER_TURNS[:2]), "full")
    assert result.verdict == "unmeasured"
    assert "upside down" in result.problem


def test_the_guide_moves_on_by_itself_as_each_pose_is_held():
    plan, board = load_plan("full"), posed()
    run, seen = BenchRun(plan), []
    for start_s in np.arange(0, 90, 0.5):
        run.feed(Recording(board.between(start_s, start_s + 0.5)))
        seen.append(run.progress)
    assert run.done
    assert list(dict.fromkeys(each.wanted_down for each in seen)) == [None, *(DOWN[s.face] for s in plan.steps[1:])]
    assert not seen[108].still
    for each in seen:
        assert not each.hint
        if each.wanted_down and each.share > 0:
            assert each.measured_down == pytest.approx(each.wanted_down, abs=0.05)


def test_a_board_that_is_steadied_by_hand_in_its_poses_passes():
    board = posed()
    t_s = board.imu["t_s"]
    tremor_rad = np.radians(0.15) * (np.sin(2 * np.pi * 1.1 * t_s) + 0.3 * np.sin(2 * np.pi * 8 * t_s)) * (t_s > 54)
    wobble = Rotation.from_rotvec(np.outer(tremor_rad, [0.6, 0.6, 0.5]))
    board.imu["accel_m_s2"] = wobble.inv().apply(board.imu["accel_m_s2"].copy())
    board.imu["gyro_rad_s"] += np.gradient(wobble.as_rotvec(), t_s, axis=0)
    assert judged(board, "full").verdict == "pass"
