from dataclasses import replace

import numpy as np
import pytest

from firmware_bridge.errors import InputError
from firmware_bridge.recording import Recording
from firmware_bridge.samples import GNSS, IMU, Sensors, stream
from groundstation.bench.plan import load_plan
from groundstation.bench.run import BenchRun
from tests.groundstation.bench.boards import ACCEL_DENSITY, G, judged, notes, still, turned, values

T_S = still().imu["t_s"]
NOISE = np.random.default_rng(1).normal(size=len(T_S))
RARELY = np.arange(len(T_S)) % 500 == 250


def with_added(column, axis, error):
    board = still()
    board.imu[column][:, "xyz".index(axis)] += error
    return board


@pytest.mark.parametrize("rate_hz", [10, 50, 200, 1000])
def test_a_sound_board_passes_and_its_figures_are_the_true_ones(rate_hz):
    board = still(rate_hz=rate_hz)
    board.imu["gyro_rad_s"] += np.radians([1, -2, 3])
    board.imu["accel_m_s2"] *= 1.02
    result = judged(board)
    found, loosely = values(result), 0.3 if rate_hz < 50 else 0.12
    assert result.verdict == "pass"
    assert found["gyro_noise.y"] == pytest.approx(0.005, rel=loosely)
    assert found["accel_noise.z"] == pytest.approx(1.02 * ACCEL_DENSITY / G * 1e6, rel=loosely)
    assert [found[f"gyro_bias.{axis}"] for axis in "xyz"] == pytest.approx([1, -2, 3], abs=0.005)
    assert found["accel_gravity"] == pytest.approx(2, abs=0.02)
    assert found["imu_rate"] == pytest.approx(rate_hz)
    assert found["baro_noise"] == pytest.approx(2, rel=0.12)
    assert found["mag_field"] == pytest.approx(np.hypot(20, 45), abs=0.1)


@pytest.mark.parametrize(
    ("column", "axis", "error", "named"),
    [
        ("gyro_rad_s", "z", 0.02 * NOISE, "gyro_noise.z"),
        ("gyro_rad_s", "z", np.radians(-25), "gyro_bias.z"),
        ("gyro_rad_s", "z", np.radians(3) * T_S / 60, "gyro_drift.z"),
        ("gyro_rad_s", "z", np.radians(2) * np.exp(-T_S / 30), "gyro_drift.z"),
        ("gyro_rad_s", "x", np.radians(3) * (T_S > 30), "gyro_drift.x"),
        ("gyro_rad_s", "z", 8.0 * RARELY, "gyro_spikes.z"),
        ("gyro_rad_s", "z", 0.1 * np.sin(2 * np.pi * 31 * T_S), "gyro_tone.z"),
        ("accel_m_s2", "x", 0.3 * NOISE, "accel_noise.x"),
        ("accel_m_s2", "z", 2.0, "accel_gravity"),
        ("accel_m_s2", "y", 0.5 * T_S / 60, "accel_drift.y"),
        ("accel_m_s2", "y", 0.5 * (T_S > 30.1), "accel_drift.y"),
        ("accel_m_s2", "z", 30.0 * RARELY, "accel_spikes.z"),
        ("accel_m_s2", "x", 1.0 * np.sin(2 * np.pi * 17 * T_S), "accel_tone.x"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_fails_its_own_measurement_and_no_other(column, axis, error, named):
    result = judged(with_added(column, axis, error))
    assert (result.problem, result.failed) == ("", [named])


def test_a_tone_is_given_with_its_size_and_frequency():
    result = judged(with_added("gyro_rad_s", "x", np.radians(0.2) * np.sin(2 * np.pi * 23.3 * T_S)))
    assert values(result)["gyro_tone.x"] == pytest.approx(0.2 / np.sqrt(2), rel=0.05)
    assert notes(result)["gyro_tone.x"].startswith("at 23.")


def test_a_vibrating_bench_is_not_held_against_the_board():
    board = with_added("accel_m_s2", "z", np.sin(2 * np.pi * 24 * T_S))
    board.imu["gyro_rad_s"][:, 0] += 0.01 * np.cos(2 * np.pi * 24 * T_S)
    assert judged(board).verdict == "unmeasured"


def test_an_axis_that_sticks_midway_or_is_dead_fails():
    board = still()
    board.imu["gyro_rad_s"][3000:, 1] = board.imu["gyro_rad_s"][3000, 1]
    assert judged(board).failed == ["gyro_stuck.y"]
    board = still()
    board.imu["accel_m_s2"][:, 2] = 0
    assert "accel_stuck.z" in judged(board).failed


def test_a_gyro_that_reads_only_zero_is_unmeasured_as_firmware_may_do_that():
    board = still()
    board.imu["gyro_rad_s"] = 0
    assert judged(board).verdict == "unmeasured"


def test_samples_sent_twice_fail():
    board = still()
    for column in ("gyro_rad_s", "accel_m_s2"):
        board.imu[column][1::2] = board.imu[column][::2]
    assert judged(board).failed == ["imu_repeats"]


@pytest.mark.parametrize("step_pa", [4, 10, 12.5])
def test_a_coarse_barometer_passes(step_pa):
    board = still()
    board.baro["pressure_pa"] = np.round(board.baro["pressure_pa"] / step_pa) * step_pa
    assert judged(board).verdict == "pass"


@pytest.mark.parametrize("first", [0, 700])
def test_a_frozen_barometer_fails(first):
    board = still()
    board.baro["pressure_pa"][first:] = 99_000
    assert judged(board).failed == ["baro_stuck"]


def test_an_imu_printed_with_two_decimals_passes():
    board = still()
    board.imu["accel_m_s2"] = np.round(board.imu["accel_m_s2"] / G + [0, 0.003, 0], 2) * G
    assert judged(board).verdict == "pass"


def test_a_barometer_that_falls_silent_fails():
    board = still()
    assert judged(replace(board, baro=board.baro[:400])).failed == ["baro_longest_gap"]


def test_each_imu_is_measured_and_set_against_the_first():
    second = with_added("accel_m_s2", "x", 2.0).imu
    second["gyro_rad_s"][:, 1] += 0.02 * NOISE
    result = judged(still(seed=5), other_sensors={"imu2": second})
    assert result.failed == ["gyro_noise.imu2.y", "accel_disagreement.imu2"]


@pytest.mark.parametrize(
    ("axis", "angle_deg", "turn_s"), [("x", 0.7, 0.5), ("y", 30, 2), ("x", 3, 12), ("z", 2, 0.5), ("z", 90, 15)]
)
def test_a_board_that_was_moved_is_unmeasured_even_if_faulty(axis, angle_deg, turn_s):
    board = turned([(axis, angle_deg)], first_s=20, turn_s=turn_s, hold_s=40)
    board.imu["gyro_rad_s"][:, 0] += 0.5
    result = judged(board)
    assert {result.verdict, *(each.verdict for each in result.measurements)} == {"unmeasured"}
    assert "into the run" in result.problem


@pytest.mark.parametrize(("axis", "size", "frequency_hz", "decay_s"), [("z", 8, 23, 0.05), ("x", 0.5, 1, 0.5)])
def test_a_knock_or_a_push_is_movement_and_no_spike(axis, size, frequency_hz, decay_s):
    since_s = np.maximum(T_S - 30.13, 0)
    ringing = size * np.exp(-since_s / decay_s) * np.sin(2 * np.pi * frequency_hz * since_s)
    assert judged(with_added("accel_m_s2", axis, ringing)).verdict == "unmeasured"


def test_the_rest_begins_once_the_operator_has_let_go():
    board = turned([("x", 20)], first_s=4, turn_s=1, hold_s=55)
    assert judged(board).verdict == "pass"


@pytest.mark.parametrize("duration_s", [0, 0.05, 0.5, 2, 30])
def test_a_short_run_is_unmeasured_with_the_time_needed(duration_s):
    board = still().between(0, duration_s)
    board.imu["accel_m_s2"] *= 1.3
    result = judged(board)
    assert result.verdict == "unmeasured"
    assert "needs 48 s" in result.problem


@pytest.mark.parametrize(
    ("factor", "cure"), [(1 / G, "accel=g"), (1000 / G, "accel=mg"), (16384 / G, "16384 to a g"), (0, "gravity out")]
)
def test_impossible_units_are_named_with_their_cure(factor, cure):
    board = still()
    board.imu["accel_m_s2"] = board.imu["accel_m_s2"] * factor if factor else board.imu["accel_m_s2"] + [0, 0, G]
    with pytest.raises(InputError, match=cure):
        judged(board)


def test_a_processed_stream_cannot_pass_what_it_hides_but_can_still_fail():
    result = judged(still(), imu_processing="bias_removed")
    assert result.verdict == "unmeasured"
    assert {"gyro_bias.x", "gyro_noise.x", "accel_drift.z"} <= set(result.named("unmeasured"))
    assert "raw" in notes(result)["gyro_bias.x"]
    assert judged(still(), "autopilot", imu_processing="bias_removed").verdict == "pass"
    assert judged(with_added("gyro_rad_s", "x", 0.5), imu_processing="filtered").failed == ["gyro_bias.x"]


def test_a_receiver_alone_is_judged_by_its_scatter():
    t_s, rng = np.arange(125.0), np.random.default_rng(0)
    north_m, east_m, up_m = rng.normal(0, 1, (3, len(t_s)))
    lon_deg = (east_m / 55_800) % 360 - 180  # astride the date line, at 60° north
    fixes = stream(GNSS, t_s=t_s, lat_deg=60 + north_m / 111_412, lon_deg=lon_deg, alt_m=20 * up_m)
    result = judged(Sensors(gnss=fixes), "gnss")
    assert values(result)["gnss_scatter"] == pytest.approx(np.hypot(north_m.std(), east_m.std()), rel=0.01)
    assert result.failed == ["gnss_height_scatter"]


def test_a_receiver_that_never_gets_a_fix_fails_and_a_slow_one_is_timed():
    for first_fix_s, named in ((999, "gnss_rate"), (100, "gnss_time_to_fix")):
        run = BenchRun(load_plan("gnss"))
        for t_s in range(125):
            fix = stream(GNSS, t_s=[t_s], lat_deg=1, lon_deg=2, alt_m=3)[: t_s >= first_fix_s]
            run.feed(Recording(Sensors(gnss=fix)), host_s=5000.0 + t_s)
        assert run.result().failed == [named]


def test_the_result_does_not_depend_on_how_the_samples_were_cut():
    results = []
    for piece_s in (0.13, 7.0):
        run, board = BenchRun(load_plan("default")), still()
        for start_s in np.arange(0, 55, piece_s):
            run.feed(Recording(board.between(start_s - 1e-6, start_s + piece_s - 1e-6)))
        assert run.done
        results.append(run.result().measurements)
    assert results[0] == results[1]


def test_every_minute_of_a_real_board_passes(data):
    rows = pytest.importorskip("pandas").read_csv(data / "bench/static_adis16405.csv.gz", nrows=120_000).to_numpy()
    imu = stream(IMU, t_s=rows[:, 0], gyro_rad_s=np.radians(rows[:, 1:4]), accel_m_s2=G * rows[:, 4:])
    assert {judged(Sensors(imu=minute)).verdict for minute in np.split(imu, 20)} == {"pass"}
