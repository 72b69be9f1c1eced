"""Heading from motion: the turn that carries the strapdown's accelerations onto those that GNSS sees.

The main filter cannot find a large heading error, because its model is linear in the angle. With horizontal vectors
as complex numbers the problem is linear at any angle: dv/dt = R a + c, where a is the strapdown's acceleration, R the
unknown turn and c what a tilt error adds. A three-state Kalman filter solves it. It gives the first heading where
there is no magnetometer, and afterwards keeps watch on the heading that the magnetometer gave.
"""

import cmath
import math

from firmware_bridge.compiled import subkernel
from groundstation.navigation import history, kalman, states
from groundstation.navigation.aiding import gnss
from groundstation.navigation.core import feed_back, set_heading, tilt_variance
from groundstation.navigation.earth import STANDARD_GRAVITY_M_S2
from groundstation.navigation.events import Event, Source
from groundstation.navigation.journal import note_event
from groundstation.navigation.records import FLAG, FLOAT, INT, VECTOR, Record, layout
from groundstation.navigation.running import follow
from groundstation.navigation.vectors import load, store, subtract

_VELOCITY, _TURN, _TILT = range(3)
COURSE = layout(
    estimate=("c16", 3),
    covariance=("c16", (3, 3)),
    gained_m_s="c16",  # the strapdown's sums at the last fix
    turned_ned_rad=VECTOR,
    last_fix=layout(t_s=FLOAT, lat_deg=FLOAT, lon_deg=FLOAT),
    t_s=FLOAT,
    misfit=FLOAT,  # the mean square of the normalised innovations
    attitude_resets=INT,
    pulled_rad=FLOAT,  # the main filter's recent corrections to a heading that it was sure of
    pull_resets=INT,
    started=FLAG,
)

_GOOD_SIGMA_RAD = 0.15
_WRONG_RAD = math.radians(25.0)


@subkernel
def take_fix(course: Record, core: Record, fix: Record) -> bool:
    """Returns whether a heading that had been taken as known proved wrong."""
    velocity, sigma_m_s, age_s = _velocity_of(course, core, fix)
    if not abs(velocity) < 2000.0:
        return False
    since = history.look_back(core.history, age_s)[0]
    gained = complex(core.history.gained_ned_m_s[0] - since[0], core.history.gained_ned_m_s[1] - since[1])
    dt_s = core.t_s - age_s - course.t_s
    if (
        course.started
        and course.attitude_resets == core.attitude_resets
        and 0.0 < dt_s < 3.0
        and core.doubted_s < course.t_s
    ):
        _predict(course, core, gained - course.gained_m_s, dt_s)
        _correct(course, velocity, 2.0 * sigma_m_s**2 + (0.1 * abs(gained - course.gained_m_s) / dt_s) ** 2)
    else:
        _start(course, core, velocity, sigma_m_s)
    course.gained_m_s, course.t_s = gained, core.t_s - age_s
    _watch_pull(course, core, dt_s)
    store(course.turned_ned_rad, load(core.turned_ned_rad))
    return _conclude(course, core)


@subkernel
def _watch_pull(course: Record, core: Record, dt_s: float) -> None:
    """The main filter can also drag a wrong heading round by itself, bit by bit. That too is worth knowing."""
    sure = core.heading_known and kalman.sigma_of(core.kalman, states.YAW) < _GOOD_SIGMA_RAD
    if not (sure and 0.0 < dt_s < 3.0 and course.pull_resets == core.attitude_resets):
        course.pulled_rad, course.pull_resets = 0.0, core.attitude_resets
        return
    course.pulled_rad = follow(course.pulled_rad, 0.0, dt_s, 20.0) + core.turned_ned_rad[2] - course.turned_ned_rad[2]
    if abs(course.pulled_rad) > _WRONG_RAD:
        sigma_rad = kalman.sigma_of(core.kalman, states.YAW)
        note_event(core.journal, Event.HEADING_WRONG, Source.NAVIGATOR, core.t_s, course.pulled_rad, sigma_rad)
        kalman.loosen(core.kalman, states.YAW, 0.5 * course.pulled_rad)
        course.pulled_rad = 0.0


@subkernel
def _velocity_of(course: Record, core: Record, fix: Record) -> tuple[complex, float, float]:
    """The fix's velocity, with its sigma and age. A receiver that gives none has its positions differenced."""
    if gnss.has_velocity(fix, 0) and gnss.has_velocity(fix, 1):
        velocity = complex(fix.velocity_ned_m_s[0], fix.velocity_ned_m_s[1])
        return velocity, gnss.speed_sigma_m_s(core, fix), gnss.velocity_age_s(core, fix)
    last, dt_s = course.last_fix, fix.t_s - course.last_fix.t_s
    if 0.0 <= dt_s < 0.5:
        return complex(math.nan, 0.0), 0.0, 0.0
    north_m = math.radians(fix.lat_deg - last.lat_deg) / core.ins.lat_rad_per_m
    east_m = math.radians(fix.lon_deg - last.lon_deg) / core.ins.lon_rad_per_m
    last.t_s, last.lat_deg, last.lon_deg = fix.t_s, fix.lat_deg, fix.lon_deg
    return complex(north_m, east_m) * (1.0 / dt_s), 0.5, gnss.position_age_s(core, fix) + dt_s / 2.0


@subkernel
def _start(course: Record, core: Record, velocity: complex, sigma_m_s: float) -> None:
    for i in range(3):
        course.estimate[i] = 0.0
        for j in range(3):
            course.covariance[i, j] = 0.0
    course.estimate[_VELOCITY] = velocity
    course.covariance[_VELOCITY, _VELOCITY] = 2.0 * sigma_m_s**2
    course.covariance[_TURN, _TURN] = 4.0
    course.covariance[_TILT, _TILT] = 0.3**2 + 4.0 * STANDARD_GRAVITY_M_S2**2 * tilt_variance(core)
    course.started, course.attitude_resets, course.misfit = True, core.attitude_resets, 1.0


@subkernel
def _add_state(course: Record, to: int, source: int, factor: complex) -> None:
    """x[to] += factor x[source], and the same to the covariance."""
    course.estimate[to] += factor * course.estimate[source]
    for i in range(3):
        course.covariance[to, i] += factor * course.covariance[source, i]
    for i in range(3):
        course.covariance[i, to] += factor.conjugate() * course.covariance[i, source]


@subkernel
def _predict(course: Record, core: Record, gained_m_s: complex, dt_s: float) -> None:
    # The main filter has corrected the attitude meanwhile. That changed `a`, and must not pass for motion.
    north, east, down = subtract(load(core.turned_ned_rad), load(course.turned_ned_rad))
    _add_state(course, _TILT, _TURN, STANDARD_GRAVITY_M_S2 * complex(east, -north))
    _add_state(course, _TURN, _TURN, complex(math.cos(down) - 1.0, -math.sin(down)))
    _add_state(course, _VELOCITY, _TURN, gained_m_s)
    _add_state(course, _VELOCITY, _TILT, complex(dt_s, 0.0))
    drift_rad_s = (
        0.003 + kalman.sigma_of(core.kalman, states.GYRO_BIAS) + kalman.sigma_of(core.kalman, states.GYRO_BIAS + 1)
    )
    course.covariance[_VELOCITY, _VELOCITY] += 0.1**2 * dt_s
    course.covariance[_TURN, _TURN] += 0.02**2 * dt_s
    course.covariance[_TILT, _TILT] += 4.0 * (STANDARD_GRAVITY_M_S2 * drift_rad_s) ** 2 * dt_s


@subkernel
def _correct(course: Record, velocity: complex, noise_variance: float) -> None:
    p = course.covariance
    innovation, variance = velocity - course.estimate[_VELOCITY], p[_VELOCITY, _VELOCITY].real + noise_variance
    course.misfit = follow(course.misfit, abs(innovation) ** 2 / variance, 1.0, 10.0)
    column = (p[0, _VELOCITY], p[1, _VELOCITY], p[2, _VELOCITY])
    for i in range(3):
        course.estimate[i] += column[i] * innovation * (1.0 / variance)
        for j in range(3):
            p[i, j] -= column[i] * column[j].conjugate() * (1.0 / variance)


@subkernel
def _conclude(course: Record, core: Record) -> bool:
    turn = course.estimate[_TURN]
    sigma_rad = math.sqrt(course.covariance[_TURN, _TURN].real / 2.0 * max(course.misfit, 1.0))
    if sigma_rad > _GOOD_SIGMA_RAD or not 0.7 < abs(turn) < 1.4:
        return False
    core.heading_confirmed = True
    turn_rad, was_known = cmath.phase(turn), core.heading_known
    if not core.heading_known:
        note_event(core.journal, Event.HEADING_SET, Source.GNSS_VELOCITY, core.t_s, turn_rad, sigma_rad)
    elif abs(turn_rad) > max(_WRONG_RAD, 4.0 * sigma_rad):
        note_event(core.journal, Event.HEADING_WRONG, Source.GNSS_VELOCITY, core.t_s, turn_rad, sigma_rad)
    else:
        return False
    # What the main filter made of tilt and velocity with the wrong heading is suspect too.
    missing_m_s2 = course.estimate[_TILT] * turn.conjugate() * (1.0 / abs(turn) ** 2)  # in the strapdown's own axes
    tilt_sigma_rad = math.sqrt(course.covariance[_TILT, _TILT].real) / STANDARD_GRAVITY_M_S2
    tilt_rad = abs(missing_m_s2) / STANDARD_GRAVITY_M_S2
    if tilt_rad > 2.0 * tilt_sigma_rad:
        core.kalman.estimate[states.ATTITUDE] = missing_m_s2.imag / STANDARD_GRAVITY_M_S2
        core.kalman.estimate[states.ATTITUDE + 1] = -missing_m_s2.real / STANDARD_GRAVITY_M_S2
        feed_back(core)
    set_heading(core, turn_rad, 1.5 * sigma_rad + tilt_rad)
    for axis in range(2):
        kalman.loosen(core.kalman, states.ATTITUDE + axis, 0.02 + 0.5 * tilt_rad)
        kalman.loosen(core.kalman, states.VELOCITY + axis, 0.5)
    return was_known
