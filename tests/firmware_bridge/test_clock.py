import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.clock import MICROS_WRAP_S, Clock

ROW = np.dtype([("t_s", "f8"), ("number", "i8"), ("leads", "?")])
STEPS_S = np.arange(100) / 100


def rows_of(stamps_s, leads=True):
    rows = np.zeros(len(stamps_s), ROW)
    rows["t_s"], rows["number"], rows["leads"] = stamps_s, np.arange(len(rows)), leads
    return rows


def placed(stamps_s, host_s=np.nan, leads=True, **settings):
    clock = Clock(**settings)
    return clock.place(rows_of(stamps_s, leads), host_s, final=True), clock


def test_sound_stamps_and_gaps_pass_unchanged():
    stamps_s = np.concatenate([100 + STEPS_S, [105.0], 400 + STEPS_S, [410.0]])
    rows, clock = placed(stamps_s)
    assert np.array_equal(rows["t_s"], stamps_s)
    assert clock.warnings() == clock.take_notes() == []


def test_a_wrap_is_no_event():
    true_s = MICROS_WRAP_S - 0.5 + STEPS_S
    rows, clock = placed(true_s % MICROS_WRAP_S, wrap_s=MICROS_WRAP_S)
    assert rows["t_s"] == pytest.approx(true_s, abs=1e-9)
    assert clock.take_notes() == []


def test_a_wrap_during_an_outage_is_told_from_a_reboot_by_the_host():
    true_s = np.concatenate([MICROS_WRAP_S - 60 + STEPS_S, MICROS_WRAP_S + 20 + STEPS_S])
    rows, clock = placed(true_s % MICROS_WRAP_S, true_s, wrap_s=MICROS_WRAP_S)
    assert rows["t_s"] == pytest.approx(true_s, abs=1e-9)
    assert clock.take_notes() == []
    _, clock = placed(true_s % MICROS_WRAP_S, np.concatenate([STEPS_S, 22 + STEPS_S]), wrap_s=MICROS_WRAP_S)
    assert len(clock.take_notes()) == 1


def test_the_line_runs_on_across_a_reboot_by_the_hosts_time_and_loses_no_row():
    host_s = np.concatenate([STEPS_S, 5 + STEPS_S])
    rows, clock = placed(np.concatenate([100 + STEPS_S, STEPS_S]), host_s)
    assert rows["t_s"] == pytest.approx(100 + host_s)
    assert [(note.t_s, note.kind) for note in clock.take_notes()] == [(pytest.approx(105), "clock_reset")]


def test_the_switch_to_utc_leaves_no_trace():
    rows, clock = placed(np.concatenate([100 + STEPS_S, 1.7e9 + STEPS_S]))
    assert rows["t_s"] == pytest.approx(100 + np.arange(200) / 100, abs=1e-5)
    assert clock.take_notes() == []


@pytest.mark.parametrize("where", [[0], [1], [50], [50, 51], [99]])
@pytest.mark.parametrize("wild_s", [0.0, 1000.0, 1.7e9, np.nan, np.inf])
def test_wild_stamps_are_set_aside_and_counted(where, wild_s):
    stamps_s = 100 + STEPS_S
    stamps_s[where] = wild_s
    rows, clock = placed(stamps_s)
    assert np.array_equal(rows["t_s"], np.delete(100 + STEPS_S, where))
    assert clock.wild == len(where)
    assert clock.warnings()[0].endswith(f": {len(where)}")


def test_late_and_repeated_packets_are_no_reboot():
    rows, clock = placed(np.array([0, 1, 2, 5, 3, 4, 6, 6, 7]) / 100)
    assert rows["number"].tolist() == [0, 1, 2, 3, 6, 8]
    assert (clock.wild, clock.repeated, clock.take_notes()) == (2, 1, [])


def test_samples_that_share_a_coarse_stamp_are_spread_within_its_tick():
    rows, _ = placed(np.array([0, 1, 2, 2, 3, 4]) / 1000, tick_s=0.001)
    assert rows["t_s"] * 1000 == pytest.approx([0, 1, 2, 2.5, 3, 4])


def test_followers_keep_near_stamps_take_the_leaders_for_far_ones_and_cross_a_reboot():
    stamps_s = [99.9, 100.0, 100.1, 99.95, 100.2, 1.7e9, np.nan, 0.0, 0.05, 0.1, 0.2]
    rows, _ = placed(stamps_s, leads=[0, 1, 1, 0, 1, 0, 0, 1, 0, 1, 1])
    assert rows["t_s"] == pytest.approx([99.9, 100, 100.1, 99.95, 100.2, 100.2, 100.2, 101.2, 101.25, 101.3, 101.4])


@given(
    st.lists(st.tuples(st.sampled_from([0.01] * 6 + [0, -0.02, 3, -50, 500, 2e9]), st.booleans()), max_size=60),
    st.integers(1, 7),
)
def test_leading_times_rise_and_cuts_change_nothing(steps, block):
    rows = rows_of(np.cumsum([step for step, _ in steps]), [leads for _, leads in steps])
    whole, clock = placed(rows["t_s"], leads=rows["leads"])
    in_blocks = Clock()
    pieces = [in_blocks.place(rows[start : start + block]) for start in range(0, len(rows), block)]
    assert np.array_equal(np.concatenate([*pieces, in_blocks.place(rows[:0], final=True)]), whole)
    assert np.all(np.diff(whole["t_s"][whole["leads"]]) > 0)
    assert len(whole) + clock.wild + clock.repeated == len(rows)
