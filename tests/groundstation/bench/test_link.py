from dataclasses import replace

import numpy as np
import pytest

from firmware_bridge.protocols.decoder import LinkCounts
from firmware_bridge.recording import Note, Recording
from groundstation.bench.measurements.link import cadence
from groundstation.bench.plan import load_plan
from groundstation.bench.run import BenchRun
from tests.groundstation.bench.boards import judged, notes, still, values

TICKS = np.arange(20_000)
RNG = np.random.default_rng(0)
STAMPS_S = {
    "exact": TICKS / 400,
    "whole milliseconds at 400 Hz": np.floor(TICKS * 2.5) / 1000,
    "whole milliseconds at 104 Hz": np.floor(TICKS * 1000 / 104) / 1000,
    "whole milliseconds at 833 Hz": np.floor(TICKS * 1.2) / 1000,
    "slight jitter": (TICKS + RNG.normal(0, 0.05, len(TICKS))) / 400,
    "some jitter": (TICKS + RNG.normal(0, 0.09, len(TICKS))) / 400,
    "heavy jitter": (TICKS + RNG.uniform(0, 0.95, len(TICKS))) / 400,
    "now and then late": (TICKS + 0.8 * (TICKS % 300 == 7)) / 400,
    "stamped in bursts": TICKS // 40 / 10 + TICKS % 40 * 1e-5,
}


@pytest.mark.parametrize("stamps", STAMPS_S)
def test_restless_stamps_are_no_loss_and_do_not_hide_a_gap(stamps):
    t_s = STAMPS_S[stamps]
    assert cadence(t_s).missing == 0
    assert cadence(t_s).period_s == pytest.approx(np.ptp(t_s) / len(t_s), rel=0.005)
    assert cadence(np.delete(t_s, slice(4000, 4400))).missing == pytest.approx(400, rel=0.11)


@pytest.mark.parametrize("share", [0.001, 0.05, 0.3])
@pytest.mark.parametrize("stamps", ["exact", "slight jitter", "whole milliseconds at 104 Hz"])
def test_single_lost_samples_are_counted_exactly(stamps, share):
    kept = np.random.default_rng(1).random(len(TICKS)) > share
    kept[[0, -1]] = True
    assert cadence(STAMPS_S[stamps][kept]).missing == np.sum(~kept)


@pytest.mark.parametrize(
    ("counts", "blamed"),
    [
        (LinkCounts(frames=5000), "the board's fault"),
        (LinkCounts(frames=5000, bad_checksums=100, lost_frames=100), "the link's fault"),
        (LinkCounts(frames=5000, lost_frames=100), "not the sensor's fault"),
        (None, "a log does not say"),
    ],
)
def test_dropped_samples_fail_and_are_blamed_on_the_right_party(counts, blamed):
    board = still()
    result = judged(replace(board, imu=board.imu[np.arange(len(board.imu)) % 50 != 9]), counts=counts)
    assert "imu_missing" in result.failed
    assert values(result)["imu_missing"] == pytest.approx(2, abs=0.05)
    assert notes(result)["imu_missing"].startswith(blamed)


def test_a_polled_board_is_not_failed_for_a_gap_that_a_busy_host_would_leave_too():
    board = still()
    board = replace(board, imu=np.delete(board.imu, slice(2000, 2300)))
    assert judged(board, "autopilot", format="text").failed == ["imu_missing", "imu_longest_gap"]
    assert judged(board, "autopilot", format="msp").named("unmeasured") == ["imu_missing", "imu_longest_gap"]


def test_samples_that_are_not_numbers_count_as_missing():
    board = still()
    board.imu["gyro_rad_s"][::100, 1] = np.nan
    assert judged(board).failed == ["imu_missing"]


def test_a_restart_fails_unless_it_came_as_the_port_opened():
    assert judged(still(), notes=[Note(0.5, "clock_reset")]).verdict == "pass"
    assert judged(still(), notes=[Note(20, "clock_reset")]).failed == ["board_restarts"]


def test_the_rest_begins_again_when_an_autopilot_grants_a_higher_rate():
    board = still(65)
    board = replace(board, imu=board.imu[(board.imu["t_s"] > 10) | (np.arange(len(board.imu)) % 10 == 0)])
    run = BenchRun(load_plan("autopilot"))
    for start_s in range(65):
        run.feed(Recording(board.between(start_s, start_s + 1), imu_processing="filtered"), host_s=start_s)
    assert (run.result().verdict, values(run.result())["imu_missing"]) == ("pass", 0)


def test_an_imu_that_falls_silent_ends_the_run():
    board = still(70)
    board, run = replace(board, imu=board.imu[:2000]), BenchRun(load_plan("default"))
    for start_s in range(30):
        run.feed(Recording(board.between(start_s, start_s + 1)), host_s=start_s)
    assert run.done
    assert "IMU fell silent" in run.result().problem == judged(board).problem


def test_late_delivery_is_told_from_the_boards_clock():
    run, board, rng = BenchRun(load_plan("default")), still(), np.random.default_rng(0)
    for start_s in np.arange(0, 55, 0.25):
        host_s = (start_s + 0.25) / (1 + 500e-6) + 0.2 * (rng.random() < 0.5)
        run.feed(Recording(board.between(start_s, start_s + 0.25)), host_s)
    found = values(run.result())
    assert run.result().verdict == "pass"
    assert found["clock_drift"] == pytest.approx(500, abs=5)
    assert found["link_delay_jitter"] == pytest.approx(200, abs=2)
    assert found["imu_jitter"] < 0.01
