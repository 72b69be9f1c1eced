"""Standing still: velocity is zero, and what the gyro reads is its bias.

Rest is told by steadiness, not by small readings, so any bias is found. A steady turn about the vertical looks the
same to an IMU; it is told apart by the magnetometer, or by the bias being known already.
"""

import math

from firmware_bridge.compiled import subkernel
from groundstation.navigation import alignment, kalman, states
from groundstation.navigation.core import fuse, has_fresh_fix, restart, speed_m_s, velocity_sigma_m_s
from groundstation.navigation.earth import STANDARD_GRAVITY_M_S2
from groundstation.navigation.events import Event, Source
from groundstation.navigation.journal import note_event
from groundstation.navigation.records import FLAG, INT, VECTOR, Record, layout
from groundstation.navigation.vectors import (
    ZERO,
    Vector,
    add_scaled,
    cross,
    dot,
    length,
    load,
    load_at,
    load_matrix,
    scale,
    store,
    store_at,
    subtract,
    times,
    transpose_times,
)

_WINDOW = 11  # epochs: about a second
REST = layout(
    epochs=(layout(gyro_rad_s=VECTOR, accel_m_s2=VECTOR, field_ut=VECTOR), _WINDOW),
    count=INT,
    field_ut=VECTOR,  # the magnetometer's latest; zero if there is none
    bias_found=FLAG,
)

_STEADY_RAD_S, _STEADY_M_S2 = 0.004, 0.06  # RMS of the epochs' means
_QUIET_M_S2 = 0.5  # more vibration than this means running motors, which can hover as steadily as a table stands
_LARGEST_BIAS_RAD_S = 0.6
_LOST_COSINE = math.cos(math.radians(25.0))  # steady at one g, and this far from our vertical: we lost it in a crash
_VELOCITY_SIGMA_M_S = 0.02


@subkernel
def observe_velocity(core: Record, axis: int) -> float:
    """Against a velocity of zero."""
    kalman.begin_measurement(core.kalman)
    core.kalman.jacobian[states.VELOCITY + axis] = 1.0
    return -core.ins.velocity_ned_m_s[axis]


@subkernel
def observe_rate(core: Record, gyro_rad_s: Vector, axis: int) -> float:
    earth_rad_s = transpose_times(load_matrix(core.ins.ned_from_body), load(core.ins.frame_rate_ned_rad_s))
    kalman.begin_measurement(core.kalman)
    core.kalman.jacobian[states.GYRO_BIAS + axis] = 1.0
    return gyro_rad_s[axis] - earth_rad_s[axis] - core.kalman.estimate[states.GYRO_BIAS + axis]


@subkernel
def take_epoch(rest: Record, core: Record, epoch: Record, vibration_m_s2: float, moving: bool) -> None:
    """`moving` is the word of the other sensors."""
    was_at_rest, core.at_rest = core.at_rest, False
    if epoch.seen_s < epoch.dt_s:
        rest.count = 0
        return
    newest = rest.epochs[rest.count % _WINDOW]
    store(newest.gyro_rad_s, scale(load(epoch.gyro_rad), 1.0 / epoch.dt_s))
    store(newest.accel_m_s2, scale(load(epoch.accel_m_s), 1.0 / epoch.dt_s))
    store(newest.field_ut, load(rest.field_ut))
    rest.count += 1
    if rest.count < _WINDOW or moving or core.t_s - core.doubted_s < 1.0 or vibration_m_s2 > _QUIET_M_S2:
        return

    gyro, accel, gyro_spread, accel_spread = _statistics(rest)
    if gyro_spread > _STEADY_RAD_S or accel_spread > _STEADY_M_S2:
        return
    rate = subtract(gyro, load_at(core.kalman.estimate, states.GYRO_BIAS))
    up = times(load_matrix(core.ins.ned_from_body), scale(accel, -1.0 / STANDARD_GRAVITY_M_S2))[2]
    if up < _LOST_COSINE and abs(length(accel) / STANDARD_GRAVITY_M_S2 - 1.0) < 0.04 and length(rate) < 0.03:
        note_event(core.journal, Event.ATTITUDE_RESET, Source.ACCEL, core.t_s, math.acos(max(up, -1.0)), 0.0)
        _start_over(core, accel)
    if not _could_be_stopped(core):
        return
    bias_sigma = max(kalman.sigma_of(core.kalman, states.GYRO_BIAS), kalman.sigma_of(core.kalman, states.GYRO_BIAS + 2))
    if length(rate) > 0.005 + 4.0 * bias_sigma and not _accept_new_bias(rest, core, gyro, accel):
        return

    if not (was_at_rest or core.located):  # it may as well be cruising steadily, which says nothing of tilt
        for axis in range(2):
            kalman.loosen(core.kalman, states.VELOCITY + axis, 3.0 * speed_m_s(core))
    core.at_rest = rest.bias_found = True
    # The middle of the window, so that the first stirrings of a movement are not taken for bias.
    middle = load(rest.epochs[(rest.count + _WINDOW // 2) % _WINDOW].gyro_rad_s)
    variance = gyro_spread**2 + core.tuning.imu.gyro_noise_rad_s_rthz**2 / epoch.dt_s
    for axis in range(3):
        fuse(core, Source.GYRO, axis, observe_rate(core, middle, axis), variance)
        fuse(core, Source.REST, axis, observe_velocity(core, axis), _VELOCITY_SIGMA_M_S**2)


@subkernel
def _statistics(rest: Record) -> tuple[Vector, Vector, float, float]:
    gyro, accel, gyro_power, accel_power = ZERO, ZERO, 0.0, 0.0
    for i in range(_WINDOW):
        gyro = add_scaled(gyro, load(rest.epochs[i].gyro_rad_s), 1.0 / _WINDOW)
        accel = add_scaled(accel, load(rest.epochs[i].accel_m_s2), 1.0 / _WINDOW)
    for i in range(_WINDOW):
        gyro_power += length(subtract(load(rest.epochs[i].gyro_rad_s), gyro)) ** 2 / _WINDOW
        accel_power += length(subtract(load(rest.epochs[i].accel_m_s2), accel)) ** 2 / _WINDOW
    return gyro, accel, math.sqrt(gyro_power), math.sqrt(accel_power)


@subkernel
def _could_be_stopped(core: Record) -> bool:
    """Steady cruising looks like rest too, so a vehicle whose velocity is known must be nearly stopped already."""
    if not core.located:
        return True
    sigma_m_s = velocity_sigma_m_s(core)
    return speed_m_s(core) < 0.2 + (1.0 if has_fresh_fix(core) else 2.0) * min(sigma_m_s, 1.0)


@subkernel
def _accept_new_bias(rest: Record, core: Record, gyro: Vector, accel: Vector) -> bool:
    """The gyro is steady, but not at the bias that the filter expects. Is it turning, or is the filter wrong?"""
    rate = subtract(gyro, load_at(core.kalman.estimate, states.GYRO_BIAS))
    if length(gyro) > _LARGEST_BIAS_RAD_S or not alignment.is_like_gravity(accel):
        return False
    window_s = 0.1 * (_WINDOW - 1)
    field = load(rest.field_ut)
    swept_ut = scale(cross(field, rate), window_s)  # what the field would have done in a real turn
    seen_ut = subtract(field, load(rest.epochs[rest.count % _WINDOW].field_ut))
    tips_m_s2 = length(cross(accel, rate)) * window_s  # likewise gravity, which has been seen to stand still
    if tips_m_s2 < 6.0 * _STEADY_M_S2:
        if length(swept_ut) > 1.5:
            if dot(seen_ut, swept_ut) > 0.3 * dot(swept_ut, swept_ut):
                return False
        elif rest.bias_found:
            return False

    note_event(core.journal, Event.GYRO_BIAS_RESET, Source.GYRO, core.t_s, length(rate), 0.0)
    restart(core, states.GYRO_BIAS, 3, 0.0, core.tuning.imu.gyro_bias_rad_s)
    store_at(core.kalman.estimate, states.GYRO_BIAS, gyro)
    _start_over(core, accel)
    return True


@subkernel
def _start_over(core: Record, accel_m_s2: Vector) -> None:
    alignment.align_again(core, accel_m_s2, 0.05)
    store(core.ins.velocity_ned_m_s, ZERO)
    restart(core, states.VELOCITY, 3, 0.0, 0.1)
