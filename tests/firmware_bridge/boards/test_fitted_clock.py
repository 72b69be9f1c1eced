import numpy as np
import pytest

from firmware_bridge.boards.fitted_clock import FittedClock

RATE_HZ = 197.3


def fitted(sampled_s, arrived_s, most_per_read=1000):
    """The times given, less the true ones, to samples that arrive so."""
    clock, given_s, count = FittedClock(), [], 0
    arrived_s = np.maximum.accumulate(arrived_s) + 1234.5
    for end in range(1, len(arrived_s) + 1):
        last = end == len(arrived_s)
        if last or arrived_s[end] > arrived_s[end - 1] or end - count == most_per_read:
            count = end
            stamps_s = clock.stamps(np.arange(len(given_s), end, dtype=float), arrived_s[end - 1], final=last)
            given_s += [] if stamps_s is None else stamps_s.tolist()
    assert len(given_s) == len(sampled_s)
    assert np.diff(given_s).min() > 0
    return np.array(given_s)


def beat(duration_s):
    return np.arange(round(duration_s * RATE_HZ)) / RATE_HZ


def test_jittery_arrivals_give_an_even_beat_at_the_true_rate():
    t_s = beat(30)
    given_s = fitted(t_s, t_s + np.random.default_rng(1).exponential(0.004, len(t_s)))
    assert np.diff(given_s) * RATE_HZ == pytest.approx(1, abs=0.005)
    assert np.ptp(given_s - t_s) < 0.002


@pytest.mark.parametrize("most_per_read", [1000, 7])
def test_bursts_of_200_ms_leave_no_mark(most_per_read):
    t_s = beat(30)
    given_s = fitted(t_s, np.ceil(t_s / 0.2) * 0.2, most_per_read)
    assert np.diff(given_s) * RATE_HZ == pytest.approx(1, abs=0.015)
    assert np.ptp(given_s - t_s) < 0.012


def test_a_host_that_stalls_and_then_reads_its_backlog_makes_no_gap():
    t_s = beat(12)
    arrived_s = np.where((t_s > 5) & (t_s < 7), 7 + (t_s - 5) / 100, t_s)
    assert fitted(t_s, arrived_s) == pytest.approx(t_s, abs=1e-3)


@pytest.mark.parametrize("gap_s", [0.1, 3.0])
def test_samples_that_never_come_leave_a_gap_of_their_length(gap_s):
    t_s = beat(12)
    t_s = t_s[(t_s < 5) | (t_s > 5 + gap_s)]
    assert fitted(t_s, t_s + np.random.default_rng(1).uniform(0, 0.002, len(t_s))) == pytest.approx(t_s, abs=2e-3)


def test_a_gap_during_the_warm_up_is_soon_forgotten():
    t_s = beat(20)
    t_s = t_s[(t_s < 0.4) | (t_s > 0.6)]
    assert np.diff(fitted(t_s, t_s))[-1000:] * RATE_HZ == pytest.approx(1, abs=0.002)


def test_a_board_that_drops_a_fifth_of_its_samples_in_runs_shows_it():
    t_s = beat(20)
    t_s = t_s[np.arange(len(t_s)) // 40 % 5 != 2]
    steps_s = np.diff(fitted(t_s, t_s))[t_s[1:] > 10]
    assert steps_s[steps_s > 0.1].sum() == pytest.approx(2, abs=0.3)


@pytest.mark.parametrize("factor", [0.5, 0.9, 1.1, 2.0])
def test_it_follows_a_board_that_changes_its_rate(factor):
    t_s = np.concatenate([beat(20), 20 + beat(20 * factor) / factor])
    given_s = fitted(t_s, t_s)
    assert np.diff(given_s)[-500:] * RATE_HZ * factor == pytest.approx(1, abs=0.02)


def test_a_time_once_given_owes_nothing_to_later_reads():
    t_s = beat(8)
    arrived_s = t_s + np.random.default_rng(2).exponential(0.004, len(t_s))
    assert fitted(t_s, arrived_s)[:900].tolist() == fitted(t_s[:1000], arrived_s[:1000])[:900].tolist()
