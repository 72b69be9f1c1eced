"""GNSS position and velocity, each compared with the strapdown at its own time, after a delay that is learned."""

import math

from firmware_bridge.compiled import subkernel
from groundstation.navigation import history, kalman, silence, states, stuck
from groundstation.navigation.core import fuse, refuse, restart, speed_m_s, surprise, tilt_variance, velocity_sigma_m_s
from groundstation.navigation.events import Event, Source
from groundstation.navigation.journal import note_end, note_event
from groundstation.navigation.records import FLAG, FLOAT, Record, layout
from groundstation.navigation.rotation import wrap
from groundstation.navigation.running import clamp, follow, known_or
from groundstation.navigation.vectors import (
    Vector,
    add,
    add_scaled,
    cross,
    dot,
    load,
    load_matrix,
    scale,
    store_at,
    subtract,
    times,
    unit_vector,
)

RECEIVER = layout(
    pulse=silence.PULSE,
    located_s=FLOAT,  # when the first fix came
    error_sigma_m=FLOAT,  # per axis
    lagging_m_s=(FLOAT, 2),
    pace_m_s=(FLOAT, 2),
    speed_sigma_m_s=FLOAT,
    speed_m_s=FLOAT,  # of the last fix; NaN if it had none
    position_refused_s=FLOAT,  # since when; NaN while it is accepted
    velocity_odd_s=FLOAT,
    velocity_reset_s=FLOAT,
    repeats=stuck.REPEATS,
    jumped=FLAG,
)

GATE = 5.0
JUMP_M = 3.0  # anything less is not worth a finding
JUMP_PATIENCE_S = 10.0  # a receiver that holds to its new position for this long is believed
_VELOCITY_CORRELATION_S = 3.0  # the velocity has a slow error as well as a white one, each as large as is reported
_WHITE_SHARE = 0.1  # of the reported position error; the rest is slow
_JITTER_S = 0.015  # of the stamps
_UNALIGNED_JITTER_S = 0.15  # with no heading, the strapdown cannot bridge the delay
_LAG_S = 0.3
_MANOEUVRE_M_S2 = 0.4  # less may be noise, which would teach a false delay
_UNKNOWN_M, _UNKNOWN_M_S = 1000.0, 30.0


@subkernel
def has_velocity(fix: Record, axis: int) -> bool:
    return abs(fix.velocity_ned_m_s[axis]) < 2000.0


@subkernel
def position_age_s(core: Record, fix: Record) -> float:
    return core.t_s - fix.t_s + core.kalman.estimate[states.GNSS_POSITION_DELAY]


@subkernel
def velocity_age_s(core: Record, fix: Record) -> float:
    return core.t_s - fix.t_s + core.kalman.estimate[states.GNSS_VELOCITY_DELAY]


@subkernel
def speed_sigma_m_s(core: Record, fix: Record) -> float:
    return max(known_or(fix.speed_accuracy_m_s, core.tuning.gnss.speed_accuracy_m_s), 0.03)


@subkernel
def _fill_push_terms(core: Record, axis: int, turned_ned: Vector, weight: float) -> None:
    """How a prediction depends on attitude and bias, given its part that turns with the body and the weight that
    it gives to the specific force.

    The two go together: at rest they cancel, and either alone would make tilt seem observable.
    """
    jacobian = core.kalman.jacobian
    store_at(jacobian, states.ATTITUDE, cross(turned_ned, unit_vector(axis)))
    store_at(jacobian, states.ACCEL_BIAS, scale(load_matrix(core.ins.ned_from_body)[axis], -weight))
    if not core.heading_known:
        jacobian[states.YAW] = 0.0


@subkernel
def observe_position(core: Record, fix: Record, axis: int, pace_m_s: float) -> float:
    """`pace_m_s` is the velocity along the axis at the time of the fix, which says what a longer delay would do."""
    ins, jacobian, age_s = core.ins, core.kalman.jacobian, position_age_s(core, fix)
    bend = history.look_back(core.history, age_s)[1]
    antenna = times(load_matrix(ins.ned_from_body), load(core.tuning.gnss.antenna_m))
    kalman.begin_measurement(core.kalman)
    _fill_push_terms(
        core, axis, add_scaled(add(antenna, bend), load(ins.free_fall_ned_m_s2), -0.5 * age_s**2), 0.5 * age_s**2
    )
    jacobian[states.POSITION + axis] = jacobian[states.GNSS_ERROR + axis] = 1.0
    jacobian[states.VELOCITY + axis] = -age_s
    jacobian[states.GNSS_POSITION_DELAY] = -pace_m_s
    if axis == 0:
        offset_m = (math.radians(fix.lat_deg) - ins.lat_rad) / ins.lat_rad_per_m
    else:
        offset_m = wrap(math.radians(fix.lon_deg) - ins.lon_rad) / ins.lon_rad_per_m
    travelled_m = ins.velocity_ned_m_s[axis] * age_s - bend[axis]
    return offset_m + travelled_m - antenna[axis] - core.kalman.estimate[states.GNSS_ERROR + axis]


@subkernel
def observe_velocity(core: Record, fix: Record, axis: int) -> float:
    ins, jacobian, age_s = core.ins, core.kalman.jacobian, velocity_age_s(core, fix)
    gained = history.look_back(core.history, age_s)[0]
    swing = times(load_matrix(ins.ned_from_body), cross(load(core.rate_rad_s), load(core.tuning.gnss.antenna_m)))
    kalman.begin_measurement(core.kalman)
    _fill_push_terms(core, axis, add_scaled(subtract(swing, gained), load(ins.free_fall_ned_m_s2), age_s), -age_s)
    if core.heading_known:
        accel_m_s2 = history.accel_around(core.history, age_s)[axis]
        jacobian[states.GNSS_VELOCITY_DELAY] = -accel_m_s2 if abs(accel_m_s2) > _MANOEUVRE_M_S2 else 0.0
    jacobian[states.VELOCITY + axis] = 1.0
    error_m_s = 0.0
    if axis < 2:
        jacobian[states.GNSS_VELOCITY_ERROR + axis], error_m_s = (
            1.0,
            core.kalman.estimate[states.GNSS_VELOCITY_ERROR + axis],
        )
    return fix.velocity_ned_m_s[axis] - (ins.velocity_ned_m_s[axis] - gained[axis] + swing[axis] + error_m_s)


@subkernel
def model_step(receiver: Record, core: Record, dt_s: float) -> None:
    if core.located:
        for axis in range(2):
            sigma_m, correlation_s = receiver.error_sigma_m, core.tuning.gnss.correlation_s
            kalman.set_markov(core.kalman, states.GNSS_ERROR + axis, sigma_m, correlation_s, dt_s)
            kalman.set_markov(
                core.kalman,
                states.GNSS_VELOCITY_ERROR + axis,
                receiver.speed_sigma_m_s,
                _VELOCITY_CORRELATION_S,
                dt_s,
            )


@subkernel
def is_frozen(receiver: Record, core: Record, fix: Record) -> bool:
    """Receivers hold their position at rest, so a repeat counts only while the vehicle is known to move."""
    moving = core.located and speed_m_s(core) > 2.0 and not core.slow
    receiver.repeats.dither = 0.0
    place = fix.lat_deg + math.pi * fix.lon_deg
    return stuck.watch(receiver.repeats, core.journal, Source.GNSS_POSITION, place, fix.t_s, moving) or (
        moving and receiver.repeats.run > 0
    )


@subkernel
def take_fix(receiver: Record, core: Record, fix: Record) -> None:
    sigma_m = _position_sigma_m(core, fix)
    receiver.speed_m_s = math.hypot(fix.velocity_ned_m_s[0], fix.velocity_ned_m_s[1])
    if not 0.5 < sigma_m / receiver.error_sigma_m < 2.0:  # another kind of fix, with another error
        restart(core, states.GNSS_ERROR, 2, 0.0, sigma_m)
    receiver.error_sigma_m, receiver.speed_sigma_m_s = sigma_m, speed_sigma_m_s(core, fix)
    _follow_manoeuvres(receiver, core, fix)
    _take_velocity(receiver, core, fix)
    _take_position(receiver, core, fix)
    for state in (states.GNSS_POSITION_DELAY, states.GNSS_VELOCITY_DELAY):
        core.kalman.estimate[state] = clamp(core.kalman.estimate[state], -1.0, 1.0)
    core.fix_s = core.t_s


@subkernel
def _follow_manoeuvres(receiver: Record, core: Record, fix: Record) -> None:
    """The level acceleration as GNSS alone sees it: what a strapdown with no heading gets wrong."""
    if has_velocity(fix, 0) and has_velocity(fix, 1):
        lead_m2_s2 = 0.0
        for axis in range(2):
            lagging = follow(receiver.lagging_m_s[axis], fix.velocity_ned_m_s[axis], core.t_s - core.fix_s, _LAG_S)
            receiver.lagging_m_s[axis] = lagging
            lead_m2_s2 += (fix.velocity_ned_m_s[axis] - lagging) ** 2
        power = max(lead_m2_s2 - receiver.speed_sigma_m_s**2, 0.0) / _LAG_S**2
        if core.t_s - core.fix_s > 2.0 or core.t_s == receiver.located_s:  # not seen yet: as speed allows
            power = min(0.5 * speed_m_s(core), 4.0) ** 2
        core.manoeuvre_m2_s4 = max(power, follow(core.manoeuvre_m2_s4, power, receiver.pulse.interval_s, 1.0))


@subkernel
def _position_sigma_m(core: Record, fix: Record) -> float:
    """Per axis."""
    return max(known_or(fix.horizontal_accuracy_m, core.tuning.gnss.horizontal_accuracy_m), 0.01) / math.sqrt(2.0)


@subkernel
def locate(receiver: Record, core: Record, fix: Record) -> None:
    """Start position and velocity at the fix, with wide sigmas: taking the fix then narrows them."""
    sigma_m = _position_sigma_m(core, fix)
    if not core.placed:
        start_delays(core)
    note_event(core.journal, Event.FIRST_FIX, Source.GNSS_POSITION, core.t_s, sigma_m * math.sqrt(2.0), 0.0)
    core.ins.lat_rad, core.ins.lon_rad = math.radians(fix.lat_deg), math.radians(fix.lon_deg)
    place(receiver, core, sigma_m)
    for axis in range(3):
        if has_velocity(fix, axis):
            core.ins.velocity_ned_m_s[axis] = fix.velocity_ned_m_s[axis]
    for axis in range(2):
        receiver.pace_m_s[axis] = receiver.lagging_m_s[axis] = core.ins.velocity_ned_m_s[axis]
        if speed_m_s(core) > 2.0 and tilt_variance(core) > 0.1**2:  # levelled just now, and maybe in a turn
            kalman.loosen(core.kalman, states.ATTITUDE + axis, 0.25)


@subkernel
def place(receiver: Record, core: Record, sigma_m: float) -> None:
    """Take the strapdown's position as roughly right."""
    restart(core, states.POSITION, 2, 0.0, _UNKNOWN_M)
    restart(core, states.VELOCITY, 3, 0.0, _UNKNOWN_M_S)
    restart(core, states.GNSS_ERROR, 2, 0.0, sigma_m)
    restart(core, states.GNSS_VELOCITY_ERROR, 2, 0.0, 0.5 * core.tuning.gnss.speed_accuracy_m_s)
    receiver.error_sigma_m = sigma_m
    receiver.position_refused_s = receiver.velocity_odd_s = math.nan
    receiver.velocity_reset_s = -math.inf
    core.located = core.placed = True
    core.fix_s = receiver.located_s = core.t_s


@subkernel
def start_delays(core: Record) -> None:
    """The two delays are mostly one and the same, which is said as a measurement of their difference."""
    sigma_s = core.tuning.gnss.delay_sigma_s
    restart(core, states.GNSS_POSITION_DELAY, 2, core.tuning.gnss.delay_s, math.sqrt(2.0) * sigma_s)
    kalman.begin_measurement(core.kalman)
    core.kalman.jacobian[states.GNSS_POSITION_DELAY], core.kalman.jacobian[states.GNSS_VELOCITY_DELAY] = 1.0, -1.0
    kalman.correct(core.kalman, 0.0, kalman.predicted_variance(core.kalman) + sigma_s**2 + 1e-12)


@subkernel
def _take_velocity(receiver: Record, core: Record, fix: Record) -> None:
    # Fixes that come faster than 5 Hz repeat each other's errors.
    variance = receiver.speed_sigma_m_s**2 * max(1.0, 0.2 / receiver.pulse.interval_s)
    accel = history.accel_around(core.history, velocity_age_s(core, fix))
    variance += (_JITTER_S if core.heading_known else _UNALIGNED_JITTER_S) ** 2 * dot(accel, accel)
    odd, power, miss_m_s = False, 0.0, 0.0
    for axis in range(3):
        if has_velocity(fix, axis):
            innovation = observe_velocity(core, fix, axis)
            # The slow error of the climb rate has no state here, and counts as noise.
            sigmas = fuse(core, Source.GNSS_VELOCITY, axis, innovation, variance * (4.0 if axis == 2 else 1.0))
            odd |= abs(sigmas) > GATE
            miss_m_s = math.hypot(miss_m_s, innovation)
            power += min(sigmas * sigmas, 9.0) / 2.0 if axis < 2 else 0.0
    if has_velocity(fix, 0) and core.heading_known:
        # Innovations larger than expected raise the IMU's noise within seconds, and smaller ones lower it again.
        core.noise_factor = clamp(
            core.noise_factor * math.exp(0.2 * (power - 1.0) * receiver.pulse.interval_s), 1.0, 100.0
        )

    if not odd or core.slow:
        receiver.velocity_odd_s = math.nan
    elif math.isnan(receiver.velocity_odd_s):
        receiver.velocity_odd_s = core.t_s
    elif core.t_s - receiver.velocity_odd_s > 1.5:
        note_event(core.journal, Event.VELOCITY_RESET, Source.GNSS_VELOCITY, receiver.velocity_odd_s, miss_m_s, 0.0)
        if core.t_s - receiver.velocity_reset_s < 6.0:  # again: all that has been learned is suspect
            core.lost = True
        receiver.velocity_odd_s, receiver.velocity_reset_s = math.nan, core.t_s
        for axis in range(3):
            kalman.loosen(core.kalman, states.VELOCITY + axis, miss_m_s)
            kalman.loosen(core.kalman, states.ATTITUDE + axis, min(0.05 * miss_m_s, 0.3))


@subkernel
def _take_position(receiver: Record, core: Record, fix: Record) -> None:
    variance = (_WHITE_SHARE * receiver.error_sigma_m) ** 2 + 0.01**2 + (_JITTER_S * speed_m_s(core)) ** 2
    gained = history.look_back(core.history, position_age_s(core, fix))[0]
    miss_m = sigmas = 0.0
    for axis in range(2):
        # A delay shows only when velocity changes. Noise in the estimate would pass for that, so this has backlash.
        velocity_m_s, play_m_s = core.ins.velocity_ned_m_s[axis] - gained[axis], 2.0 * velocity_sigma_m_s(core)
        receiver.pace_m_s[axis] = clamp(receiver.pace_m_s[axis], velocity_m_s - play_m_s, velocity_m_s + play_m_s)
        innovation = observe_position(core, fix, axis, receiver.pace_m_s[axis])
        miss_m, sigmas = math.hypot(miss_m, innovation), math.hypot(sigmas, surprise(core, innovation, variance))

    if sigmas > GATE and miss_m > 2.0 * receiver.error_sigma_m:
        if _is_to_refuse(receiver, core, fix, miss_m, sigmas):
            for axis in range(2):
                refuse(
                    core,
                    Source.GNSS_POSITION,
                    axis,
                    observe_position(core, fix, axis, receiver.pace_m_s[axis]),
                    variance,
                )
            return
        if miss_m > JUMP_M and not core.slow:
            note_event(core.journal, Event.POSITION_RESET, Source.GNSS_POSITION, core.t_s, miss_m, sigmas)
        for axis in range(2):
            kalman.loosen(core.kalman, states.POSITION + axis, 3.0 * miss_m)
            if not has_velocity(fix, 0):
                kalman.loosen(core.kalman, states.VELOCITY + axis, min(miss_m / 3.0, _UNKNOWN_M_S))
    if receiver.jumped:
        note_end(core.journal, Event.GNSS_JUMP, Source.GNSS_POSITION, fix.t_s)
    receiver.position_refused_s, receiver.jumped = math.nan, False
    for axis in range(2):
        fuse(core, Source.GNSS_POSITION, axis, observe_position(core, fix, axis, receiver.pace_m_s[axis]), variance)


@subkernel
def _is_to_refuse(receiver: Record, core: Record, fix: Record, miss_m: float, sigmas: float) -> bool:
    """Whether to hold out against a fix that is far from the strapdown: only if the strapdown has a clean record."""
    if math.isnan(receiver.position_refused_s):
        unaided = core.t_s - core.fix_s > max(2.0, 4.0 * receiver.pulse.interval_s)
        if unaided or core.t_s - max(core.doubted_s, receiver.velocity_reset_s, receiver.located_s) < 3.0:
            return False
        receiver.position_refused_s = fix.t_s
    if miss_m > JUMP_M and not receiver.jumped:
        receiver.jumped = True
        note_event(core.journal, Event.GNSS_JUMP, Source.GNSS_POSITION, receiver.position_refused_s, miss_m, sigmas)
    return fix.t_s - receiver.position_refused_s < (JUMP_PATIENCE_S if receiver.jumped else 0.6)
