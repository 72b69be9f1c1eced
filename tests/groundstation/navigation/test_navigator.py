"""What the navigator promises whatever the data: one row a sample, no look ahead, and bad input refused or counted."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge import InputError, read_log
from firmware_bridge.samples import IMU, Sensors, stream
from groundstation import Solution, navigate
from groundstation.navigation.geometry import north_east_m
from groundstation.navigation.navigator import Navigator, blocks
from groundstation.navigation.solution import COLUMNS, INNER_COLUMNS
from tests.groundstation.navigation.rig import Motion, during, findings, settings, solve, wandering

MOTION = wandering(12)
SENSORS = MOTION.sensors()


def table(solution):
    return np.column_stack([solution[name] for name in COLUMNS + INNER_COLUMNS])


@given(st.lists(st.floats(0, 12), max_size=30), st.floats(0, 0.3))
def test_the_rows_do_not_depend_on_the_blocks(cuts_s, lead_s):
    """Nor on aiding samples being handed over before their time."""
    navigator, pieces, edges_s = Navigator(), [], [-np.inf, *sorted(cuts_s), np.inf]
    for start_s, end_s in pairwise(edges_s):
        early = SENSORS.between(start_s + lead_s, end_s + lead_s)
        pieces.append(navigator.push(replace(early, imu=SENSORS.between(start_s, end_s).imu)))
    whole, joined = Navigator().push(SENSORS), Solution.concatenate(pieces)
    np.testing.assert_array_equal(table(joined), table(whole))
    np.testing.assert_array_equal(joined.innovations["innovation"], whole.innovations["innovation"])


def test_later_data_changes_no_row():
    cut = solve(SENSORS.between(-np.inf, 8))
    np.testing.assert_array_equal(table(cut), table(solve(SENSORS))[: len(cut)])


def test_a_checkpoint_goes_on_as_the_original_does():
    navigator, (first, second) = Navigator(), blocks(SENSORS, 7)
    navigator.push(first)
    twin = navigator.copy()
    np.testing.assert_array_equal(table(navigator.push(second)), table(twin.push(second)))


def test_with_an_imu_alone_there_is_attitude_and_no_position():
    solution = solve(Sensors(Motion(5).imu()))
    assert (solution["roll_deg"][-1], solution["pitch_deg"][-1]) == pytest.approx((11.46, -5.73), abs=0.05)
    assert solution["sigma_yaw_deg"][-1] > 100
    for name in ("lat_deg", "alt_m", "height_m", "vn_m_s", "vd_m_s", "sigma_horizontal_m", "sigma_alt_m"):
        assert np.isnan(solution[name]).all()


@pytest.mark.parametrize("sensor", ["gnss", "baro", "mag"])
def test_leaving_a_sensor_out_is_as_if_it_were_absent(sensor):
    absent = replace(SENSORS, **{sensor: getattr(SENSORS, sensor)[:0]})
    np.testing.assert_array_equal(table(solve(SENSORS, without=[sensor])), table(solve(absent)))


def test_a_board_mounted_another_way_gives_the_same_solution():
    imu, mag = SENSORS.imu.copy(), SENSORS.mag.copy()
    for rows, name in [(imu, "gyro_rad_s"), (imu, "accel_m_s2"), (mag, "field_ut")]:
        rows[name] = rows[name][:, [1, 0, 2]] * [1, 1, -1]
    np.testing.assert_array_equal(table(solve(replace(SENSORS, imu=imu, mag=mag), mount="rfu")), table(solve(SENSORS)))


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e30])
def test_one_bad_sample_of_each_sensor_is_dropped_and_counted(value):
    sensors = Sensors(**{name: rows.copy() for name, rows in SENSORS.items()})
    sensors.imu["gyro_rad_s"][1500, 1] = sensors.gnss["lat_deg"][30] = value
    sensors.baro["pressure_pa"][100] = sensors.mag["field_ut"][300, 2] = value
    solution = solve(sensors)
    assert len(solution) == len(sensors.imu)
    assert sorted(warning.split(" sample")[0] for warning in solution.warnings) == [
        "1 GNSS",
        "1 IMU",
        "1 barometer",
        "1 magnetometer",
    ]
    assert np.abs(solution["roll_deg"] - solve(SENSORS)["roll_deg"]).max() < 0.2


@pytest.mark.parametrize(
    ("gain", "cause"),
    [(1 / 9.80665, "reads 1 m/s².*in g"), (0.01, "gravity has probably been removed"), (1670, "raw counts")],
)
def test_an_accelerometer_in_the_wrong_unit_is_refused_with_the_cause(gain, cause):
    imu = Motion(2).imu(accel_noise=0)
    imu["accel_m_s2"] *= gain
    with pytest.raises(InputError, match=cause):
        solve(Sensors(imu))


@pytest.mark.parametrize(
    ("sensors", "document", "message"),
    [
        (Sensors(), {}, "no IMU samples"),
        (Sensors(stream(IMU, t_s=np.arange(50.0))), {}, "every IMU sample lacks a value"),
        (SENSORS, {"norm_gain_per_s": 150.0}, "unstable with steps of 0.005 s"),
        (SENSORS, {"terrain": "hill.hgt"}, "south-west corner"),
    ],
)
def test_what_cannot_be_navigated_is_refused(sensors, document, message):
    with pytest.raises(InputError, match=message):
        solve(sensors, **document)


def test_a_filter_with_no_source_is_not_chosen_silently():
    assert "had no source" in solve(SENSORS, vertical="baro", without=["baro"]).warnings[0]


def test_an_imu_too_slow_to_integrate_still_gives_the_track():
    motion = wandering(40)
    solution = solve(motion.sensors(imu=motion.imu()[::100]))
    assert "too slow" in solution.warnings[0]
    assert not solution["judgeable"].any()
    assert np.median(motion.miss_m(solution)[4:]) < 1
    assert np.abs(solution["height_m"] + motion.position(solution["t_s"])[:, 2])[4:].max() < 1.5
    assert not findings(solution)


WILD = st.sampled_from([0.0, 1e-9, 0.3, -30.0, 140.0, 3000.0, 1e6, np.nan])
STREAMS = st.sampled_from(
    [("imu", "gyro_rad_s"), ("imu", "accel_m_s2"), ("imu", "t_s"), ("mag", "field_ut"), ("baro", "pressure_pa")]
    + [
        ("gnss", name)
        for name in ("t_s", "lat_deg", "alt_m", "velocity_ned_m_s", "horizontal_accuracy_m", "speed_accuracy_m_s")
    ]
)


@given(st.lists(st.tuples(STREAMS, st.floats(1, 9), st.floats(0.001, 2), WILD, st.booleans()), max_size=4))
def test_no_abuse_breaks_the_filter(abuses):
    sensors = Sensors(**{name: rows.copy() for name, rows in SENSORS.items()})
    for (name, column), start_s, duration_s, value, added in abuses:
        rows = getattr(sensors, name)
        span = during(rows, start_s, start_s + duration_s)
        rows[column][span] = rows[column][span] * added + value
    navigator = Navigator(settings())
    solution = navigator.push(sensors)
    assert np.linalg.norm(solution.quaternions, axis=1) == pytest.approx(1)
    assert np.isfinite([solution[name][-1] for name in ("height_m", "sigma_tilt_deg", "sigma_alt_m")]).all()
    covariance = navigator.state["core"]["kalman"]["covariance"][0]
    assert np.linalg.eigvalsh(covariance).min() > -1e-9 * covariance.max()


def test_no_real_log_runs_away_while_its_sigmas_stay_small(data):
    navigated = 0
    for path in (data / "logs").glob("[ap]*"):
        recording = read_log(path)
        if not len(recording.imu):
            continue
        solution, fixes = navigate(recording), recording.sensors.gnss
        assert np.isfinite(solution["qw"][20:]).all(), path
        rows = np.searchsorted(solution["t_s"], fixes["t_s"]).clip(0, len(solution) - 1)
        offset_m = north_east_m(
            solution["lat_deg"][rows], solution["lon_deg"][rows], (fixes["lat_deg"], fixes["lon_deg"])
        )
        allowed_m = (
            5 * solution["sigma_horizontal_m"][rows] + 0.4 * np.hypot(solution["vn_m_s"], solution["ve_m_s"])[rows] + 1
        )
        timely = np.abs(solution["t_s"][rows] - fixes["t_s"]) < 0.2
        assert not np.any(timely & (np.linalg.norm(offset_m, axis=1) > allowed_m)), path
        navigated += 1
    assert navigated > 15
