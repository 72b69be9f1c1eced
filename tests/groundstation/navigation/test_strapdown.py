"""The strapdown alone (`aiding = "none"`), in the motions that defeat a naive integrator."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from firmware_bridge.samples import Sensors
from groundstation.navigation import rotation
from groundstation.navigation.geometry import euler_deg, north_east_m
from tests.groundstation.navigation.rig import Motion, after, during, findings, solve

ANGLES = st.floats(-3.1, 3.1)


@given(ANGLES, st.floats(-1.57, 1.57), ANGLES)
def test_conversions_agree_with_scipy(roll, pitch, yaw):
    theirs, q = Rotation.from_euler("ZYX", [yaw, pitch, roll]), rotation.quaternion_from_euler((roll, pitch, yaw))
    assert np.array(rotation.matrix_from_quaternion(q)) == pytest.approx(theirs.as_matrix(), abs=1e-12)
    assert abs(np.dot(rotation.quaternion_from_matrix(theirs.as_matrix()), q)) == pytest.approx(1)
    assert abs(np.dot(rotation.quaternion_from_rotation_vector(theirs.as_rotvec()), q)) == pytest.approx(1)
    assert rotation.euler_from_quaternion(q) == pytest.approx((roll, pitch, yaw), abs=1e-8)
    assert np.radians(euler_deg(2 * np.array([q]))[0]) == pytest.approx((roll, pitch, yaw), abs=1e-8)


def test_pointing_straight_up_keeps_the_heading():
    assert euler_deg(np.array(rotation.quaternion_from_euler((0.0, np.pi / 2, 1.0)))) == pytest.approx(
        [0, 90, 57.29578]
    )


def test_offsets_cross_the_date_line():
    assert north_east_m(np.array([0.001]), np.array([-179.999]), (0.0, 179.999))[0] == pytest.approx(
        [110.574, 222.639], abs=0.01
    )


def perfect(motion, integrated=False):
    if not integrated:
        return motion.imu(0, 0)
    fine = Motion(len(motion.t_s) / 200, motion.attitude, motion.position, rate_hz=4000)
    fine.t_s = fine.t_s - 19.5 / 4000
    imu, readings = motion.imu(0, 0), fine.imu(0, 0)
    for name in ("gyro_rad_s", "accel_m_s2"):
        imu[name] = readings[name].reshape(-1, 20, 3).mean(axis=1)
    return imu


def coning(t_s):
    phase = 2 * np.pi * 8 * t_s
    return Rotation.from_rotvec(0.03 * after(1, 1)(t_s)[:, None] * np.c_[np.cos(phase), np.sin(phase), 0 * phase])


def test_coning_does_not_turn_the_heading():
    """Summing the increments would drift by a^2 w (w dt)^2 / 12, which is 0.12 degrees in these 9 s."""
    motion = Motion(10, coning)
    solution = solve(Sensors(perfect(motion, integrated=True)), aiding="none", imu={"integrated": True})
    assert motion.attitude_error_deg(solution)[1].max() < 0.006


def test_sculling_does_not_climb():
    """Rolling in step with a sideways shake has a mean of 0.25 m/s^2 upwards in the body's axes, and none in truth."""
    swing, w = after(1, 1), 2 * np.pi * 8
    motion = Motion(
        10,
        lambda t_s: Rotation.from_rotvec(np.outer(0.05 * swing(t_s) * np.sin(w * t_s), [1, 0, 0])),
        lambda t_s: np.outer(10 / w**2 * swing(t_s) * np.sin(w * t_s), [0, 1, 0]),
    )
    sensors = Sensors(perfect(motion, integrated=True), baro=motion.baro(noise_pa=0))
    solution = solve(sensors, aiding="none", imu={"integrated": True})
    assert abs(solution["vd_m_s"][-200:].mean()) < 0.005  # without the sculling term it is 0.02


@pytest.mark.parametrize("method", ["quaternion", "poisson"])
def test_2000_degrees_a_second_through_every_attitude(method):
    axis = np.array([0.48, 0.64, 0.6])
    motion = Motion(
        6, lambda t_s: Rotation.from_rotvec(np.outer(35 * np.logaddexp(0, 8 * (t_s - 2)) / 8, axis)), rate_hz=1000
    )
    solution = solve(Sensors(perfect(motion)), aiding="none", attitude=method)
    assert np.hypot(*motion.attitude_error_deg(solution)).max() < 0.002
    assert np.abs(solution["norm_error"]).max() < 1e-6


@pytest.mark.parametrize("method", ["poisson", "euler", "separate"])
def test_every_method_gives_the_quaternions_solution(method):
    motion = Motion(12, lambda t_s: Rotation.from_euler("ZYX", np.sin(t_s[:, None] * [0.5, 0.9, 1.3]) * [3.5, 0.6, 1]))
    sensors = motion.sensors()
    ours, theirs = solve(sensors, attitude=method), solve(sensors)
    assert np.abs(np.sum(ours.quaternions * theirs.quaternions, axis=1)).min() > 1 - 1e-9


def test_euler_angles_give_no_attitude_at_the_vertical_and_say_so():
    motion = Motion(12, lambda t_s: Rotation.from_rotvec(np.outer(2.5 * after(2, 4)(t_s), [0, 1, 0])))
    solution = solve(Sensors(motion.imu(0, 0)), attitude="euler")
    assert np.isnan(solution["qw"][during(solution, 4, 5)]).any()
    assert np.isfinite(solution["qw"][during(solution, 7)]).all()
    assert len(findings(solution, "euler_singular")) == 1


def test_running_free_a_gyro_bias_is_not_corrected():
    motion = Motion(20)
    solution = solve(motion.sensors(imu=motion.imu(gyro_bias=(0.002, 0, 0))), aiding="none")
    assert motion.attitude_error_deg(solution)[0][-1] == pytest.approx(np.degrees(0.002 * 20), rel=0.1)
    assert motion.miss_m(solution)[-1] == pytest.approx(9.8 * 0.002 * 20**3 / 6, rel=0.2)
