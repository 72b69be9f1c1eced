"""What the filter finds out by itself: biases, delays, heading, hard iron, and how the vehicle moves."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from firmware_bridge.samples import Sensors
from groundstation import navigate
from tests.groundstation.navigation.rig import (
    FIELD_NED_UT,
    Motion,
    after,
    during,
    errors_and_sigmas,
    findings,
    flight,
    mean_nees,
    rms,
    settings,
    solve,
    wandering,
)


def last(solution, pattern):
    return np.array([solution[pattern.format(axis)][-1] for axis in "xyz"])


@pytest.mark.parametrize("bias_deg_s", [(0.3, -0.2, 0.1), (8, -15, 5), (0, 0, 20)])
def test_rest_is_found_whatever_the_gyros_bias(bias_deg_s):
    motion = Motion(8, lambda t_s: Rotation.identity(len(t_s)))
    solution = solve(Sensors(motion.imu(gyro_bias=np.radians(bias_deg_s))))
    assert solution["at_rest"][during(solution, 3)].all()
    assert np.degrees(last(solution, "gyro_bias_{}_rad_s")) == pytest.approx(bias_deg_s, abs=0.02)
    assert motion.attitude_error_deg(solution)[0][-1] < 0.1


@pytest.mark.parametrize("start_s", [-5, 4])
def test_a_steady_turn_is_not_taken_for_bias(start_s):
    """The compass tells them apart; without one, a bias that was found at rest does."""
    motion = Motion(
        15, lambda t_s: Rotation.from_rotvec(np.outer(0.3 * np.logaddexp(0, 5 * (t_s - start_s)) / 5, [0, 0, 1]))
    )
    solution = solve(Sensors(motion.imu(), mag=motion.mag()), without=["mag"] if start_s > 0 else [])
    assert abs(solution["gyro_bias_z_rad_s"][-1]) < 0.003
    assert motion.attitude_error_deg(solution)[1][-1] < 2


def test_a_long_rest_teaches_no_false_tilt():
    """At rest tilt and accelerometer bias cannot be told apart, however the heading is corrected."""
    motion = Motion(180, rate_hz=100)
    fixes = motion.gnss()
    fixes["velocity_ned_m_s"][:, 0] += 0.03
    solution = solve(motion.sensors(gnss=fixes))
    assert motion.attitude_error_deg(solution)[0][200:].max() < 0.25
    assert solution["sigma_tilt_deg"][-1] > np.degrees(np.sqrt(2) * settings().imu.accel_bias_m_s2 / 9.81)


def test_a_brisk_hand_does_not_tilt_the_horizon():
    """The force strays some 40 degrees from the vertical."""
    motion = Motion(
        40, wandering().attitude, lambda t_s: np.sin(t_s[:, None] * [5, 4, 6]) * 0.3 * after(5)(t_s)[:, None]
    )
    solution = solve(Sensors(motion.imu(gyro_bias=(0.01, -0.005, 0.008)), mag=motion.mag()))
    assert rms(motion.attitude_error_deg(solution)[0][during(solution, 5)]) < 0.3


def test_the_two_gnss_delays_are_learned_apart():
    motion = wandering(90)
    solution = solve(motion.sensors(gnss=motion.gnss(0.08, 0.25, accuracy_m=0.3)))
    assert solution["gnss_position_delay_s"][-1] == pytest.approx(0.08, abs=0.02)
    assert solution["gnss_velocity_delay_s"][-1] == pytest.approx(0.25, abs=0.02)
    assert motion.miss_m(solution)[-2000:].max() < 0.3


def test_the_antennas_lever_arm_is_taken_out():
    motion, antenna_m = wandering(40), (1.0, 0.5, -0.8)
    sensors = motion.sensors(gnss=motion.gnss(antenna_m=antenna_m, accuracy_m=0.1))
    assert rms(motion.miss_m(solve(sensors, gnss={"antenna_m": antenna_m}))[-2000:]) < 0.1
    assert rms(motion.miss_m(solve(sensors))[-2000:]) > 0.5


def test_the_gyros_scale_error_is_learned():
    motion = Motion(
        90,
        lambda t_s: Rotation.from_euler(
            "ZYX", np.sin(t_s[:, None] * [0.4, 0.3, 0.5]) * [2, 1, 2] * after(3)(t_s)[:, None]
        ),
    )
    solution = solve(motion.sensors(imu=motion.imu(gyro_gain=np.array([1.008, 0.994, 1.0]))))
    assert last(solution, "gyro_scale_{}") == pytest.approx([0.008, -0.006, 0], abs=0.002)


@pytest.mark.parametrize("yaw_rad", [0.0, 1.5, 3.1, -2.0])
@pytest.mark.parametrize("start_s", [0, 20])
def test_heading_is_found_from_motion_at_any_angle_from_rest_or_under_way(yaw_rad, start_s):
    motion = wandering(50, yaw_rad)
    solution = solve(motion.sensors().between(start_s, np.inf), without=["mag"])
    tilt_deg, yaw_deg = motion.attitude_error_deg(solution)
    assert solution["sigma_yaw_deg"][100] > 100
    assert yaw_deg[-1000:].max() < 1.5
    assert tilt_deg[-1000:].max() < 0.5


@pytest.mark.parametrize("error_rad", [0.8, 2.0, 3.1])
def test_a_compass_that_points_the_wrong_way_is_overruled(error_rad):
    motion = wandering(60)
    turned_ut = Rotation.from_rotvec([0, 0, error_rad]).apply(FIELD_NED_UT)
    solution = solve(motion.sensors(mag=motion.mag(field_ned_ut=turned_ut)))
    tilt_deg, yaw_deg = motion.attitude_error_deg(solution)
    assert findings(solution)
    assert yaw_deg[-2000:].max() < 3
    assert tilt_deg[-2000:].max() < 0.7


def test_declination_turns_magnetic_north_into_true():
    """In Seattle in 2025 the compass points 15 degrees east."""
    motion = Motion(10)
    fixes = motion.gnss()[10:]
    fixes["lon_deg"] -= 130.8
    solution = solve(motion.sensors(gnss=fixes))
    assert solution["yaw_deg"][300] == pytest.approx(28.6, abs=0.7)
    assert solution["yaw_deg"][-1] == pytest.approx(28.6 + 14.9, abs=0.7)


@pytest.mark.parametrize("iron_ut", [(2, -1.5, 1), (25, -15, 10)])
def test_hard_iron_is_learned_in_flight(iron_ut):
    motion = wandering(120)
    solution = solve(motion.sensors(mag=motion.mag(iron_ut)), mag={"declination_deg": 0.0})
    assert last(solution, "hard_iron_{}_ut")[:2] == pytest.approx(iron_ut[:2], abs=1)
    assert motion.attitude_error_deg(solution)[1][-2000:].max() < 1.5


def test_rotor_drag_bounds_a_multirotors_drift():
    recording, truth = flight()
    imu = recording.imu.copy()  # as in a real log, where vibration is aliased into noise
    imu["gyro_rad_s"] += np.random.default_rng(1).normal(0, 0.03, (len(imu), 3))
    recording = replace(recording, sensors=replace(recording.sensors, imu=imu))

    def drift_m(**motion):
        solution = navigate(recording, settings=settings(deny_gnss_s=[(45, 85)], motion=motion))
        error_m, sigma_m = errors_and_sigmas(solution, truth)["horizontal_m"]
        assert np.all((error_m < 3 * sigma_m)[during(solution, 45, 85)])
        return error_m[during(solution, 45, 85)].max(), sigma_m[during(solution, 45, 85)].max()

    with_drag, without = drift_m(), drift_m(rotor_drag=False)
    assert with_drag[0] < 0.6 * without[0]
    assert with_drag[1] < 0.6 * without[1]


def driving(duration_s):
    """A figure of eight, with the nose along the track."""

    def position(t_s):
        phase = 0.08 * np.logaddexp(0, t_s - 8)
        return np.c_[90 * np.sin(phase), 40 * np.sin(2 * phase), 0 * phase]

    def attitude(t_s):
        phase = 0.08 * np.logaddexp(0, t_s - 8)
        return Rotation.from_rotvec(np.outer(np.arctan2(80 * np.cos(2 * phase), 90 * np.cos(phase)), [0, 0, 1]))

    return Motion(duration_s, attitude, position, rate_hz=100)


def test_a_motion_model_stays_off_where_it_does_not_fit():
    def proven(solution):
        return [
            each.message.split(" fits")[0].removeprefix("The model of ") for each in findings(solution, "motion_model")
        ]

    assert proven(solve(driving(90).sensors(), without=["mag"])) == ["wheels"]
    assert proven(navigate(flight()[0])) == ["rotor drag"]
    assert proven(solve(wandering().sensors())) == []


def test_the_sigmas_are_honest_over_many_flights():
    for name, nees in mean_nees(range(12)).items():
        assert 0.15 < nees < 2.0, name
