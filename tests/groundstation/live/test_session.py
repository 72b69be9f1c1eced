import threading
import time

import numpy as np
import pytest

import groundstation
from firmware_bridge import InputError, read_log
from groundstation.acquisition import link_source
from groundstation.acquisition.source import SourceOptions
from groundstation.live import session as session_module
from groundstation.live.latency import Latencies
from groundstation.live.session import LiveSession
from groundstation.navigation.navigator import Navigator
from groundstation.navigation.solution import COLUMNS, Solution
from tests.firmware_bridge.mavlink.peer import Peer
from tests.firmware_bridge.test_tlog import tlog_of
from tests.groundstation.acquisition.far_end import far_end, imu_count, wait_until
from tests.groundstation.live.endurance import endure


def solution_of(session):
    assert session.wait(120)
    assert session.error is None
    return Solution.concatenate([update.solution for update in session.drain()])


def assert_same_solution(one, other):
    for column in COLUMNS:
        np.testing.assert_array_equal(one[column], other[column], err_msg=column)


@pytest.mark.parametrize("name", ["run.gsr", "run.tlog"])
@pytest.mark.parametrize("scenario", ["default", "ardupilot", "bad_link"])
def test_a_recording_replays_to_the_very_solution_that_was_seen_live(scenario, name, tmp_path):
    session = LiveSession(f"emulator:{scenario}", SourceOptions(speed=60), record=tmp_path / name)
    session.start()
    wait_until(lambda: imu_count(session.snapshot().health) > 3000)
    session.stop()
    assert_same_solution(solution_of(session), groundstation.navigate(read_log(tmp_path / name)))


def test_a_log_plays_at_its_own_pace_to_the_solution_of_a_replay(tmp_path):
    (tmp_path / "a.tlog").write_bytes(tlog_of(Peer().flight(2000)))
    session = LiveSession(str(tmp_path / "a.tlog"), SourceOptions(speed=5))
    session.prepare()
    start_s = time.perf_counter()
    session.start()
    assert_same_solution(solution_of(session), groundstation.navigate(read_log(tmp_path / "a.tlog")))
    assert time.perf_counter() - start_s >= 2 / 5 - 0.01
    assert session.snapshot().state == "ended"


def test_a_stalled_navigator_costs_counted_samples_and_nothing_of_the_recording(tmp_path, monkeypatch):
    monkeypatch.setattr(link_source, "_BACKLOG_SAMPLES", 200)
    release, push, frames = threading.Event(), Navigator.push, Peer().flight(1000)
    with far_end("tcp", tmp_path) as end:
        session = LiveSession(end.name, record=tmp_path / "a.gsr")
        session.start()
        monkeypatch.setattr(Navigator, "push", lambda self, sensors: release.wait() and push(self, sensors))
        for first in range(0, len(frames), 100):
            end.send(frames[first : first + 100])
            wait_until(lambda sent=first: imu_count(session.snapshot().health) >= sent)
        wait_until(lambda: imu_count(session.snapshot().health) == 1000)
        release.set()
        session.stop()
    dropped = session.snapshot().health.dropped_samples
    assert dropped > 0
    assert len(solution_of(session)) + dropped == len(read_log(tmp_path / "a.gsr").imu) == 1000
    assert any("navigator fell behind" in warning for warning in session.snapshot().warnings)


def test_a_flood_of_junk_costs_no_sample(tmp_path):
    frames, junk = Peer().flight(400), np.random.default_rng(1).bytes(10 << 20)
    with far_end("tcp", tmp_path) as end:
        session = LiveSession(end.name, SourceOptions(wait_s=600))
        session.start()
        end.send([junk[:100_000], *frames[:200], junk, b"\xfd" * 100_000, *frames[200:], bytes(300)])
        wait_until(lambda: imu_count(session.snapshot().health) == 400)
        session.stop()
    assert len(solution_of(session)) == 400
    assert session.snapshot().health.counts.skipped_bytes == len(junk) + 200_300


def test_a_stop_during_compilation_opens_nothing_and_leaves_no_thread(tmp_path, monkeypatch):
    before = set(threading.enumerate())
    session = LiveSession("emulator", record=tmp_path / "a.gsr")
    monkeypatch.setattr(session_module, "warm_up_all", lambda _: session.stop())
    session.start()
    assert (session.ended, session.snapshot().state, list(tmp_path.iterdir())) == (True, "ended", [])
    assert set(threading.enumerate()) <= before


def test_a_source_that_cannot_be_opened_fails_the_session_and_leaves_no_thread(tmp_path):
    before = set(threading.enumerate())
    session = LiveSession("emulator", SourceOptions(forward=("nowhere",)), out=tmp_path / "a.csv")
    with pytest.raises(InputError, match="nowhere"):
        session.start()
    assert (session.ended, session.snapshot().state) == (True, "failed")
    assert set(threading.enumerate()) <= before


def test_every_sample_is_accounted_for_across_wraps_reboots_and_unplugs():
    tally, snapshot = endure(lives=3, life_s=60)
    assert (tally.rows, tally.resets, snapshot.health.reconnections) == (180_000, 2, 3)
    assert (tally.backward_steps, tally.unsound_sigmas, snapshot.health.dropped_samples) == (0, 0, 0)
    assert tally.indefinite_covariances == 0
    assert tally.worst_tilt_deg < 1


def test_latency_percentiles_are_those_of_the_samples():
    latencies, delays_s = Latencies(), np.random.default_rng(1).lognormal(-7, 1, 2000)
    assert latencies.percentile_ms(50) is None
    for delay_s in delays_s:
        latencies.add(delay_s, 3)
    expected_ms = 1e3 * np.percentile(delays_s, [50, 99], method="inverted_cdf")
    assert [latencies.percentile_ms(50), latencies.percentile_ms(99)] == pytest.approx(expected_ms, rel=0.025)
