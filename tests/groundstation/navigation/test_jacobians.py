"""Every Jacobian against finite differences of the very code that it linearises. It all runs as plain Python here."""

import numpy as np
import pytest

from firmware_bridge.samples import Installation
from groundstation.navigation import inertial, kalman, states
from groundstation.navigation.aiding import gnss, magnetometer, rest, rotor_drag, stays_near, wheels
from groundstation.navigation.core import clear_span, feed_back
from groundstation.navigation.history import look_back
from groundstation.navigation.navigator import Navigator
from groundstation.navigation.rotation import conjugate, multiply
from groundstation.navigation.vertical import filter as vertical
from tests.groundstation.navigation.rig import wandering

DELTA = 1e-5


@pytest.fixture(scope="module")
def in_flight():
    """A navigator in mid-manoeuvre with every state away from zero, and the last fix that it saw."""
    sensors = wandering(13.2).sensors()
    navigator = Navigator(installation=Installation(gnss_antenna_m=(0.3, -0.2, -0.1)))
    navigator.push(sensors)
    x = navigator.state["core"]["kalman"]["estimate"][0]
    x[states.WIND : states.WHEELS_END] = [2, -3, 0.25, 0.2, 0.01, 0.02, -0.01, 0.05, -0.03, 0.8]
    return navigator, sensors.gnss.view(np.recarray)[-1]


def record(navigator):
    return navigator.copy().state.view(np.recarray)[0]


def nudged(navigator, state, delta):
    nav = record(navigator)
    nav.core.kalman.estimate[state] += delta
    before = np.array(nav.core.ins.ned_from_body)
    feed_back(nav.core)
    # What has been summed in navigation axes would have been summed with the other attitude.
    turn, free_fall = nav.core.ins.ned_from_body @ before.T, nav.core.ins.free_fall_ned_m_s2
    steps = nav.core.history.steps
    steps["accel_ned_m_s2"] = (steps["accel_ned_m_s2"] - free_fall) @ turn.T + free_fall
    if states.ACCEL_BIAS <= state < states.ACCEL_BIAS + 3:
        steps["accel_ned_m_s2"] -= before[:, state - states.ACCEL_BIAS] * delta
    return nav


def as_epoch(nav):
    """A span of no length at the present state, so that nothing in it is stale."""
    epoch, dt_s = nav.epoch, 1e-9
    epoch.dt_s = epoch.seen_s = dt_s
    epoch.gyro_rad, epoch.accel_m_s = np.array([0.1, -0.2, 0.3]) * dt_s, np.array([0.8, -0.5, -10.0]) * dt_s
    epoch.push_ned_m_s, epoch.ned_from_body_s = 0.0, nav.core.ins.ned_from_body * dt_s
    return epoch


def position(nav, fix, axis):
    gained = look_back(nav.core.history, gnss.position_age_s(nav.core, fix))[0]
    return gnss.observe_position(nav.core, fix, axis, nav.core.ins.velocity_ned_m_s[axis] - gained[axis])


TILT = (states.ATTITUDE, states.ATTITUDE + 1)
# name: (axes, the innovation, tolerance)
OBSERVATIONS = {
    "gnss position": (2, position, 1e-3),
    # The delay's entry is an acceleration averaged over 0.2 s.
    "gnss velocity": (3, lambda nav, fix, axis: gnss.observe_velocity(nav.core, fix, axis), 0.05),
    "rest velocity": (3, lambda nav, _, axis: rest.observe_velocity(nav.core, axis), 1e-4),
    "rest rate": (3, lambda nav, _, axis: rest.observe_rate(nav.core, (0.01, 0.02, 0.03), axis), 2e-4),
    "tether": (2, lambda nav, _, axis: stays_near.observe_position(nav.tether, nav.core, axis), 1e-3),
    "rotor drag": (2, lambda nav, _, axis: rotor_drag.observe(nav.core, as_epoch(nav), axis), 0.1),
    "wheels": (2, lambda nav, _, axis: wheels.observe(nav.core, as_epoch(nav), axis), 1e-3),
}


def assert_matches(jacobian, innovation_at, skipped, tolerance):
    slopes = np.array(
        [(innovation_at(i, -DELTA) - innovation_at(i, DELTA)) / (2 * DELTA) for i in range(len(jacobian))]
    )
    slopes[list(skipped)] = 0.0
    assert np.abs(jacobian).max() > 0.3
    assert jacobian == pytest.approx(slopes, abs=tolerance)


@pytest.mark.parametrize("name", OBSERVATIONS)
def test_each_measurements_jacobian(in_flight, name, monkeypatch):
    monkeypatch.setattr(gnss, "_MANOEUVRE_M_S2", 0.0)  # its dead band
    navigator, fix = in_flight
    axes, observe, tolerance = OBSERVATIONS[name]
    navigator.state["tether"]["lat_rad"] = navigator.state["core"]["ins"]["lat_rad"]
    navigator.state["tether"]["lon_rad"] = navigator.state["core"]["ins"]["lon_rad"]
    for axis in range(axes):
        nav = record(navigator)
        observe(nav, fix, axis)
        # The sensors' small scale errors, and the gyro's bias through a lever arm, are left out of measurements.
        small = (*range(states.GYRO_SCALE, states.ACCEL_BIAS), *range(states.ACCEL_SCALE, states.GNSS_ERROR))
        lever = range(states.GYRO_BIAS, states.GYRO_SCALE) if name == "wheels" else ()
        assert_matches(
            nav.core.kalman.jacobian,
            lambda state, delta, axis=axis: observe(nudged(navigator, state, delta), fix, axis),
            (*small, *lever),
            tolerance,
        )


@pytest.mark.parametrize("axis", range(3))
def test_the_magnetometers_jacobian_which_leaves_tilt_out(in_flight, axis):
    navigator = in_flight[0].copy()
    nav = navigator.state.view(np.recarray)[0]
    x, declination = nav.core.kalman.estimate, nav.core.declination_rad
    x[states.DEVIATION] = x[states.MAG_DELAY] = 0.0
    expected_ned = [
        x[states.FIELD_LEVEL] * np.cos(declination),
        x[states.FIELD_LEVEL] * np.sin(declination),
        x[states.FIELD_DOWN],
    ]
    reading = nav.core.ins.ned_from_body.T @ expected_ned + x[states.HARD_IRON : states.HARD_IRON + 3]
    sample = np.rec.array([(nav.core.t_s, reading)], [("t_s", "f8"), ("field_ut", "f8", 3)])[0]

    def observe(nav):
        nav.compass.attitude_resets = -1  # which empties its sums
        magnetometer.add_reading(nav.compass, nav.core, sample)
        return magnetometer.observe(nav.compass, nav.core, axis)

    nav = record(navigator)
    assert observe(nav) == pytest.approx(0, abs=1e-9)
    assert_matches(nav.core.kalman.jacobian, lambda state, delta: observe(nudged(navigator, state, delta)), TILT, 1e-3)


def test_the_transition_matrix(in_flight):
    navigator, gyro, accel, dt_s = in_flight[0], (0.4, -0.7, 0.5), (1.5, -2.0, -9.0), 0.001

    def stepped(nav):
        nav.inertial.previous.gyro_rad_s, nav.inertial.previous.accel_m_s2 = gyro, np.subtract(accel, 0.002)
        nav.core.yaw_turned_rad = 0.0
        clear_span(nav.inertial.step)
        inertial.integrate(nav.core, nav.inertial, gyro, accel, dt_s)
        nav.inertial.previous.accel_m_s2 = accel
        return nav

    nav = stepped(record(navigator))
    kalman.begin_step(nav.core.kalman)
    inertial.fill_transition(nav.core, nav.inertial)
    for state in range(states.GNSS_ERROR):
        ins, other = nav.core.ins, stepped(nudged(navigator, state, 1e-3)).core.ins
        turn = multiply(tuple(other.quaternion), conjugate(tuple(ins.quaternion)))
        moved = [(other.lat_rad - ins.lat_rad) / ins.lat_rad_per_m, (other.lon_rad - ins.lon_rad) / ins.lon_rad_per_m]
        error = np.r_[2 * np.array(turn[1:]), other.velocity_ned_m_s - ins.velocity_ned_m_s, moved]
        assert error / 1e-3 == pytest.approx(nav.core.kalman.transition[:, state], abs=0.03 * dt_s), state


@pytest.mark.parametrize(
    "observe",
    [
        lambda each: vertical.observe_barometer(each, 540.0, 0.1),
        lambda each: vertical.observe_gnss_height(each, 510.0, 0.2),
        lambda each: vertical.observe_gnss_climb(each, 1.0),
        lambda each: vertical.observe_range(each, 12.0, np.nan, 0.05),
        lambda each: vertical.observe_range(each, 12.0, 490.0, 0.05),
    ],
)
def test_the_vertical_filters_jacobians(observe):
    def innovation_at(state, delta):
        each.estimate = np.linspace(10, 0.05, 13)
        each.estimate[state] += delta
        return observe(each)

    each = np.zeros(1, vertical.FILTER).view(np.recarray)[0]
    innovation_at(0, 0.0)
    assert_matches(each.jacobian.copy(), innovation_at, (), 1e-6)
