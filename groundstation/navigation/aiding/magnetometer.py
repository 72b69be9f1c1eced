"""The magnetometer: heading, with hard iron and the Earth's field learned on the way.

The reading is turned into level axes that point at magnetic north. The part across the field gives heading; the
other two teach hard iron and betray a disturbance. Tilt is left out of the Jacobian on purpose, and enters as noise:
a bad compass must not spoil it.
"""

import math

from firmware_bridge.compiled import subkernel
from groundstation.navigation import kalman, silence, states, stuck
from groundstation.navigation.core import feed_back, fuse, has_fresh_fix, refuse, restart, set_heading, tilt_variance
from groundstation.navigation.events import Event, Source
from groundstation.navigation.journal import note_end, note_event
from groundstation.navigation.records import FLAG, FLOAT, INT, MATRIX, VECTOR, Record, layout
from groundstation.navigation.running import follow
from groundstation.navigation.vectors import (
    ZERO,
    Vector,
    accumulate,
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

COMPASS = layout(
    # Sums over the readings of this epoch, in north-east-down axes:
    field_sum_ut=VECTOR,
    field_rate_sum_ut_s=VECTOR,  # how each would change with the delay
    ned_from_body_sum=MATRIX,
    count=INT,
    attitude_resets=INT,
    residual_ut=VECTOR,  # at the last epoch
    noise_ut2=FLOAT,  # learned
    jitter_ut2=FLOAT,  # the mean square change of the residual between epochs
    disturbed_s=FLOAT,  # since when; NaN while the field is as expected
    calm_s=FLOAT,
    started_s=FLOAT,
    taken_s=FLOAT,
    pulse=silence.PULSE,
    repeats=stuck.REPEATS,
    started=FLAG,
    reported=FLAG,
)

_ALONG, _ACROSS, _DOWN = range(3)
_RELEARN_S = 15.0  # a disturbance that lasts this long is the new normal
_GATE = 5.0
_BRISK_M_S2 = 2.5
_SURE_TILT_RAD = 0.07  # with a worse attitude than this, the fault may as well be ours
_NOISE_CORRELATION_S = 1.0
_IRON_WALK_PER_RTS, _FIELD_WALK_PER_RTS = 0.02, 0.05  # of the noise: where the field is restless, so is its mean
_DELAY_SIGMA_S = 0.02


@subkernel
def model_step(compass: Record, core: Record, dt_s: float) -> None:
    if compass.started:
        mag = core.tuning.mag
        kalman.set_markov(core.kalman, states.DEVIATION, mag.deviation_rad, mag.correlation_s, dt_s)
        for state in range(states.HARD_IRON, states.FIELD_DOWN + 1):
            share = _IRON_WALK_PER_RTS if state < states.FIELD_LEVEL else _FIELD_WALK_PER_RTS
            core.kalman.noise[state] = share**2 * compass.noise_ut2 * dt_s


@subkernel
def add_reading(compass: Record, core: Record, sample: Record) -> None:
    field = load(sample.field_ut)
    silence.hear(compass.pulse, sample.t_s)
    if stuck.watch(compass.repeats, core.journal, Source.MAG, dot(field, (1.0, 0.618, 0.382)), sample.t_s, False):
        return
    if compass.attitude_resets != core.attitude_resets:
        _clear(compass, core)
    c = load_matrix(core.ins.ned_from_body)
    turning = times(c, cross(subtract(field, load_at(core.kalman.estimate, states.HARD_IRON)), load(core.rate_rad_s)))
    accumulate(compass.field_sum_ut, add_scaled(times(c, field), turning, core.t_s - sample.t_s), 1.0)
    accumulate(compass.field_rate_sum_ut_s, turning, 1.0)
    for i in range(3):
        for j in range(3):
            compass.ned_from_body_sum[i, j] += core.ins.ned_from_body[i, j]
    compass.count += 1


@subkernel
def _clear(compass: Record, core: Record) -> None:
    for i in range(3):
        compass.field_sum_ut[i] = compass.field_rate_sum_ut_s[i] = 0.0
        for j in range(3):
            compass.ned_from_body_sum[i, j] = 0.0
    compass.count, compass.attitude_resets = 0, core.attitude_resets


@subkernel
def _mean_field_ned(compass: Record, core: Record) -> Vector:
    x = core.kalman.estimate
    field = subtract(
        load(compass.field_sum_ut), times(load_matrix(compass.ned_from_body_sum), load_at(x, states.HARD_IRON))
    )
    return scale(add_scaled(field, load(compass.field_rate_sum_ut_s), x[states.MAG_DELAY]), 1.0 / compass.count)


@subkernel
def observe(compass: Record, core: Record, axis: int) -> float:
    x, jacobian = core.kalman.estimate, core.kalman.jacobian
    north, east = math.cos(core.declination_rad), math.sin(core.declination_rad)
    direction = ((north, east, 0.0), (-east, north, 0.0), (0.0, 0.0, 1.0))[axis]
    kalman.begin_measurement(core.kalman)
    in_body = transpose_times(load_matrix(compass.ned_from_body_sum), direction)
    store_at(jacobian, states.HARD_IRON, scale(in_body, 1.0 / compass.count))
    jacobian[states.MAG_DELAY] = -dot(load(compass.field_rate_sum_ut_s), direction) / compass.count
    if axis == _ACROSS:
        jacobian[states.YAW], jacobian[states.DEVIATION] = -x[states.FIELD_LEVEL], x[states.FIELD_LEVEL]
        expected_ut = x[states.FIELD_LEVEL] * x[states.DEVIATION]
    else:
        state = states.FIELD_LEVEL if axis == _ALONG else states.FIELD_DOWN
        jacobian[state], expected_ut = 1.0, x[state]
    return dot(_mean_field_ned(compass, core), direction) - expected_ut


@subkernel
def take_epoch(compass: Record, core: Record) -> None:
    # Levelled in a manoeuvre, the tilt is so far off that the compass would mislead. Motion will give heading.
    tipped = has_fresh_fix(core) and core.manoeuvre_m2_s4 > _BRISK_M_S2**2 and tilt_variance(core) > _SURE_TILT_RAD**2
    if (
        compass.count > 0
        and compass.attitude_resets == core.attitude_resets
        and (core.heading_known or core.slow or not tipped)
    ):
        if not (compass.started and core.heading_known):
            _start(compass, core)
        elif core.tuning.aided:
            _take(compass, core)
        compass.taken_s = core.t_s
    _clear(compass, core)


@subkernel
def _start(compass: Record, core: Record) -> None:
    """Take the field as it is, and the heading from it if there is none yet."""
    mag, x = core.tuning.mag, core.kalman.estimate
    if not compass.started:
        for axis in range(3):
            kalman.forget(core.kalman, states.HARD_IRON + axis, mag.hard_iron_ut)
        kalman.forget(core.kalman, states.MAG_DELAY, _DELAY_SIGMA_S)
        restart(core, states.DEVIATION, 1, 0.0, mag.deviation_rad)
        compass.noise_ut2 = max(compass.noise_ut2, mag.noise_ut**2)
    field = _mean_field_ned(compass, core)
    level_ut = math.hypot(field[0], field[1])
    if level_ut < 0.05 * length(field):  # near a magnetic pole, or a magnet
        return
    if not compass.started or core.slow:
        restart(core, states.FIELD_LEVEL, 2, 0.0, length(field))
        x[states.FIELD_LEVEL], x[states.FIELD_DOWN] = level_ut, field[2]
    if not core.heading_known:
        turn_rad = core.declination_rad - math.atan2(field[1], field[0])
        sigma_rad = math.sqrt(mag.hard_iron_ut**2 + compass.noise_ut2 + tilt_variance(core) * field[2] ** 2) / level_ut
        if not (core.slow and compass.started):
            note_event(core.journal, Event.HEADING_SET, Source.MAG, core.t_s, turn_rad, sigma_rad)
        set_heading(core, turn_rad, min(2.0 * sigma_rad, 1.0))
    compass.started, compass.disturbed_s, compass.calm_s, compass.started_s = True, math.nan, core.t_s, core.t_s
    store(compass.residual_ut, ZERO)


@subkernel
def _take(compass: Record, core: Record) -> None:
    x = core.kalman.estimate
    strength_ut, dt_s = math.hypot(x[states.FIELD_LEVEL], x[states.FIELD_DOWN]), min(core.t_s - compass.taken_s, 1.0)
    variance = compass.noise_ut2 + tilt_variance(core) * strength_ut**2
    residual = observe(compass, core, _ALONG), observe(compass, core, _ACROSS), observe(compass, core, _DOWN)
    sigmas = 0.0
    for axis in range(3):
        observe(compass, core, axis)
        sigmas = math.hypot(sigmas, residual[axis] / math.sqrt(kalman.predicted_variance(core.kalman) + variance))

    if _is_disturbed(compass, core, residual, sigmas, strength_ut):
        for axis in range(3):
            refuse(core, Source.MAG, axis, observe(compass, core, axis), variance)
        return
    # The errors last for longer than an epoch, so each epoch brings less news than its noise would suggest.
    for axis in (_ALONG, _DOWN, _ACROSS):
        fuse(core, Source.MAG, axis, observe(compass, core, axis), variance * max(1.0, _NOISE_CORRELATION_S / dt_s))
    power = max(dot(residual, residual) / 3.0 - tilt_variance(core) * strength_ut**2, core.tuning.mag.noise_ut**2)
    if x[states.FIELD_LEVEL] < 0.0 and not core.heading_confirmed:  # south, the field fits only a heading about-face
        compass.started = core.heading_known = False
    compass.noise_ut2 = follow(compass.noise_ut2, min(power, 9.0 * compass.noise_ut2), dt_s, 5.0)


@subkernel
def _is_disturbed(compass: Record, core: Record, residual: Vector, sigmas: float, strength_ut: float) -> bool:
    size_ut, leap_ut = length(residual), length(subtract(residual, load(compass.residual_ut)))
    grew = size_ut > length(load(compass.residual_ut))
    store(compass.residual_ut, residual)
    # Where the field is never calm, a sudden leap is still news.
    leapt = (
        grew
        and leap_ut > max(0.4 * strength_ut, 6.0 * math.sqrt(compass.jitter_ut2))
        and core.t_s - core.doubted_s > 1.0
    )
    compass.jitter_ut2 = follow(compass.jitter_ut2, leap_ut**2, 1.0, 50.0)

    if sigmas > _GATE or leapt:
        if math.isnan(compass.disturbed_s) or leapt:
            compass.disturbed_s = core.t_s
        compass.calm_s = core.t_s
        lasting = core.t_s - compass.disturbed_s > 0.4 and size_ut > 0.2 * strength_ut and not compass.reported
        sure = core.t_s - max(core.doubted_s, compass.started_s) > 1.0 and tilt_variance(core) < _SURE_TILT_RAD**2
        if (leapt or lasting) and sure:
            note_event(core.journal, Event.MAG_DISTURBANCE, Source.MAG, compass.disturbed_s, size_ut, strength_ut)
            compass.reported = True
        if core.t_s - compass.disturbed_s > _RELEARN_S:
            note_event(core.journal, Event.MAG_RELEARNED, Source.MAG, core.t_s, size_ut, strength_ut)
            relearn(compass, core, size_ut)
        return True
    if core.t_s - compass.calm_s < 0.5 and not math.isnan(compass.disturbed_s):
        return True
    if compass.reported:
        note_end(core.journal, Event.MAG_DISTURBANCE, Source.MAG, compass.calm_s)
    compass.disturbed_s, compass.reported = math.nan, False
    return False


@subkernel
def relearn(compass: Record, core: Record, size_ut: float) -> None:
    """Allow that hard iron or the Earth's field has changed by this much, and trust the compass less for a while."""
    for state in range(states.HARD_IRON, states.FIELD_DOWN + 1):
        kalman.loosen(core.kalman, state, size_ut)
    compass.noise_ut2 += (0.1 * size_ut) ** 2
    compass.disturbed_s = math.nan


@subkernel
def distrust(compass: Record, core: Record) -> None:
    """Motion has shown that the compass pointed the wrong way."""
    level_ut = core.kalman.estimate[states.FIELD_LEVEL]
    relearn(compass, core, level_ut)
    compass.noise_ut2 += (0.3 * level_ut) ** 2


@subkernel
def set_declination(compass: Record, core: Record, declination_rad: float) -> None:
    """At the first fix a heading from the compass goes from magnetic to true."""
    if not core.placed and compass.started and core.heading_known:
        turn_rad = declination_rad - core.declination_rad
        core.kalman.estimate[states.YAW] = turn_rad
        feed_back(core)
        core.attitude_resets += 1
        note_event(core.journal, Event.HEADING_SET, Source.GNSS_POSITION, core.t_s, turn_rad, 0.0)
    core.declination_rad = declination_rad
