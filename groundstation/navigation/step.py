"""One step of the filters, fifty times a second: predict, then take whatever has arrived."""

import math
from typing import NamedTuple

import numpy as np

from firmware_bridge.compiled import subkernel
from firmware_bridge.terrain import Terrain
from groundstation.navigation import alignment, imu_health, inertial, kalman, states, strapdown, stuck
from groundstation.navigation.aiding import course, gnss, magnetometer, rest, rotor_drag, stays_near, wheels
from groundstation.navigation.attitude import integrator
from groundstation.navigation.core import clear_span, extend_span, fuse, has_fresh_fix, restart, velocity_sigma_m_s
from groundstation.navigation.earth import STANDARD_GRAVITY_M_S2, WGS84
from groundstation.navigation.events import Event, Source
from groundstation.navigation.journal import note_end, note_event
from groundstation.navigation.records import Record
from groundstation.navigation.rotation import load_quaternion
from groundstation.navigation.running import clamp
from groundstation.navigation.vectors import ZERO, dot, load, load_at, store, subtract
from groundstation.navigation.vertical import barometer, gnss_height, range_finder
from groundstation.navigation.vertical import channel as channels
from groundstation.navigation.vertical import filter as vertical

STEP_S = 0.02
EPOCH_S = 0.1  # the pace of the magnetometer and of the models of motion
_OLDEST_S = 2.0  # an older sample cannot be compared with the strapdown
_LOST_RAD = 0.6  # after a gap that may have turned it further than this, the attitude is aligned again
_LOST_M_S = 15.0  # a velocity known no better than this says nothing of position, and is let go to save the attitude


class Aids(NamedTuple):
    """Everything but the IMU."""

    gnss: np.ndarray
    declination_rad: np.ndarray  # at each fix
    baro: np.ndarray
    mag: np.ndarray
    range: np.ndarray
    terrain: Terrain


@subkernel
def start(nav: Record) -> None:
    """Start the filter on the attitude that alignment, or an earlier pass, has given."""
    core = nav.core
    integrator.set_attitude(core.ins.attitude, load_quaternion(core.ins.attitude.quaternion))
    strapdown.refresh_attitude(core.ins)
    inertial.start_sensor_errors(core)
    restart(core, states.VELOCITY, 3, 0.0, 1.0)
    heading_known = core.heading_known
    alignment.start_attitude(core, alignment.TILT_SIGMA_RAD)
    if heading_known:
        core.heading_known = True
        restart(core, states.YAW, 1, 0.0, 0.5)
    if core.placed:
        gnss.start_delays(core)
    if core.located:
        gnss.place(nav.receiver, core, 1.0)
    core.noise_factor, core.doubted_s, nav.resumed_s = 1.0, -math.inf, -math.inf
    store(nav.accel_bias_m_s2, load_at(core.kalman.estimate, states.ACCEL_BIAS))
    _refresh_earth(nav)
    nav.started = nav.levelled = True


@subkernel
def run(nav: Record, aids: Aids, cursor: Record) -> None:
    core, dt_s = nav.core, nav.inertial.step.dt_s
    _predict(nav)
    _take_fixes(nav, aids, cursor)
    _take_others(nav, aids, cursor)
    if nav.epoch.dt_s + dt_s / 2.0 >= EPOCH_S:
        _take_epoch(nav)
        clear_span(nav.epoch)

    # The vertical filters are fed the corrected accelerometer, and have a bias of their own for what is left.
    bias = load_at(core.kalman.estimate, states.ACCEL_BIAS)
    down = core.ins.ned_from_body[2, 0], core.ins.ned_from_body[2, 1], core.ins.ned_from_body[2, 2]
    channels.shift_bias(nav.channel, dot(down, subtract(bias, load(nav.accel_bias_m_s2))))
    store(nav.accel_bias_m_s2, bias)
    both_heard = has_fresh_fix(core) and core.t_s - nav.barometer.heard_s < 1.5 and not nav.barometer.repeats.stuck
    gnss_height.compare_filters(nav.gnss_height, nav.channel, core, dt_s, both_heard)
    if not core.tuning.smoothing:
        channels.ease_output(nav.channel, core.tuning.vertical_filter, dt_s)


@subkernel
def _predict(nav: Record) -> None:
    core, imu, channel, dt_s = nav.core, nav.inertial, nav.channel, nav.inertial.step.dt_s
    inertial.measure_noise(core, imu)
    gyro_blind, accel_blind = inertial.is_blind(core, imu, 0), inertial.is_blind(core, imu, 1)
    gap_rad, gap_m_s = inertial.gap_sigmas(imu)
    if gyro_blind or accel_blind or imu.step.seen_s < dt_s:
        core.doubted_s = core.t_s

    kalman.begin_step(core.kalman)
    gnss.model_step(nav.receiver, core, dt_s)
    magnetometer.model_step(nav.compass, core, dt_s)
    inertial.predict(core, imu)

    # A tilt error turns level acceleration into vertical.
    accel = inertial.step_accel_ned(core, imu.step)
    channel.model.accel_noise_m2_s3 = (
        core.kalman.driven_noise[states.VELOCITY + 2, states.VELOCITY + 2] / dt_s + 0.02**2
    )
    channel.model.accel_noise_m2_s3 += 0.01**2 * dot(accel, accel) + (3.0**2 if accel_blind or gyro_blind else 0.0)
    channel.model.bias_walk_m2_s5 = 0.005**2 + 0.01 * channel.model.accel_noise_m2_s3
    barometer.fill_model(nav.barometer, channel, core)
    range_finder.fill_model(nav.range_finder, channel, core)
    channels.predict(channel, -accel[2], imu.step.seen_s, dt_s, min(gap_m_s, 10.0))

    if (gap_rad > _LOST_RAD or core.slow) and imu.step.seen_s < dt_s and core.tuning.aided:
        _align_again(nav)
    extend_span(nav.epoch, imu.step)
    clear_span(imu.step)
    imu.missed_s = 0.0


@subkernel
def _align_again(nav: Record) -> None:
    core, force = nav.core, load(nav.inertial.previous.accel_m_s2)
    if alignment.is_like_gravity(force):
        alignment.level(core, force)
    # A vehicle that is not known to stand may be in a banked turn, which an accelerometer cannot see.
    alignment.start_attitude(core, 0.1 if has_fresh_fix(core) and nav.receiver.speed_m_s < 0.5 else 0.3)
    if not core.slow:
        note_event(core.journal, Event.ATTITUDE_RESET, Source.NAVIGATOR, core.t_s, nav.inertial.missed_s, 0.0)


@subkernel
def _take_fixes(nav: Record, aids: Aids, cursor: Record) -> None:
    core, newest = nav.core, -1
    while cursor.gnss < len(aids.gnss) and aids.gnss[cursor.gnss].arrival_s < core.t_s:
        newest = cursor.gnss
        gnss.hear(nav.receiver, core, aids.gnss[newest])
        cursor.gnss += 1
    if (
        newest < 0
        or abs(core.t_s - aids.gnss[newest].t_s) > _OLDEST_S
        or gnss.is_frozen(nav.receiver, core, aids.gnss[newest])
    ):
        return

    fix, first = aids.gnss[newest], not core.placed
    if math.isnan(core.tuning.mag.declination_deg):
        magnetometer.set_declination(nav.compass, core, aids.declination_rad[newest], first)
    if not core.located:
        gnss.locate(nav.receiver, core, fix)
        nav.tether.tied = False
        _refresh_earth(nav)
        gnss.take_fix(nav.receiver, core, fix)
    elif core.tuning.aided:
        gnss.take_fix(nav.receiver, core, fix)
        if not core.slow:
            course.take_fix(nav.course, core, fix)
    if nav.course.compass_was_wrong:
        nav.course.compass_was_wrong = False
        if nav.compass.started:
            magnetometer.distrust(nav.compass, core)
    gnss_height.take_fix(nav.gnss_height, nav.channel, core, fix, nav.receiver.interval_s)


@subkernel
def _newest(samples: np.ndarray, read: int, t_s: float) -> int:
    """The index after the last sample that has arrived by `t_s`."""
    while read < len(samples) and samples[read].arrival_s < t_s:
        read += 1
    return read


@subkernel
def _take_others(nav: Record, aids: Aids, cursor: Record) -> None:
    """Of each other sensor, the newest sample: anything faster than the filter adds little."""
    core = nav.core
    read, cursor.baro = cursor.baro, _newest(aids.baro, cursor.baro, core.t_s)
    if cursor.baro > read and abs(core.t_s - aids.baro[cursor.baro - 1].t_s) < _OLDEST_S:
        barometer.take_reading(nav.barometer, nav.channel, core, aids.baro[cursor.baro - 1])
    read, cursor.range = cursor.range, _newest(aids.range, cursor.range, core.t_s)
    if cursor.range > read and abs(core.t_s - aids.range[cursor.range - 1].t_s) < _OLDEST_S:
        range_finder.take_reading(nav.range_finder, nav.channel, core, aids.range[cursor.range - 1], aids.terrain)
    read, cursor.mag = cursor.mag, _newest(aids.mag, cursor.mag, core.t_s)
    if cursor.mag > read and abs(core.t_s - aids.mag[cursor.mag - 1].t_s) < (_OLDEST_S if core.slow else 0.3):
        magnetometer.add_reading(nav.compass, core, aids.mag[cursor.mag - 1])
        store(nav.rest.field_ut, load(aids.mag[cursor.mag - 1].field_ut))


@subkernel
def _take_epoch(nav: Record) -> None:
    core, epoch, motion = nav.core, nav.epoch, nav.core.tuning.motion
    _watch_sensors(nav)
    magnetometer.take_epoch(nav.compass, core)
    if core.tuning.aided:
        combined = nav.channel.filters[channels.COMBINED]
        climb_known = nav.channel.running[channels.COMBINED] and core.t_s - nav.channel.aided_s < 3.0
        if motion.rest:
            climbing = climb_known and abs(combined.estimate[vertical.CLIMB]) > 0.3 + kalman.sigma_of(
                combined, vertical.CLIMB
            )
            rough = nav.inertial.by_sample.variance
            moving = (
                climbing or (has_fresh_fix(core) and nav.receiver.speed_m_s > 0.5) or core.t_s - core.doubted_s < 1.0
            )
            rest.take_epoch(nav.rest, core, epoch, math.sqrt((rough[3] + rough[4] + rough[5]) / 3.0), moving)
        if core.at_rest and not barometer.shows_a_climb(nav.barometer, nav.channel):
            channels.hold_still(nav.channel, core)
        if motion.rotor_drag:
            rotor_drag.take_epoch(nav.drag, core, epoch, combined.estimate[vertical.HEIGHT])
        if motion.wheels:
            wheels.take_epoch(nav.wheels, core, epoch, rotor_drag.is_proven(nav.drag))
        if climb_known:  # loosely: the vertical channel's errors last for seconds
            innovation = rest.observe_velocity(core, 2) - combined.estimate[vertical.CLIMB]
            variance = (0.1**2 + combined.covariance[vertical.CLIMB, vertical.CLIMB]) * 5.0 / min(epoch.dt_s, 5.0)
            fuse(core, Source.VERTICAL_CHANNEL, 2, innovation, variance)
        _let_go_if_lost(nav)
        if motion.stays_near and not core.located:
            stays_near.take_epoch(nav.tether, core, epoch.dt_s, climb_known)
    _refresh_earth(nav)


@subkernel
def _let_go_if_lost(nav: Record) -> None:
    core = nav.core
    sigma_m_s = velocity_sigma_m_s(core)
    if core.located and core.t_s - max(core.fix_s, nav.resumed_s) > 20.0 and sigma_m_s > _LOST_M_S:
        core.located = False
        note_event(core.journal, Event.POSITION_LOST, Source.NAVIGATOR, core.t_s, core.t_s - core.fix_s, sigma_m_s)


@subkernel
def _watch_sensors(nav: Record) -> None:
    core, imu = nav.core, nav.inertial
    if core.t_s - nav.resumed_s > 2.0:
        gnss.watch_for_outage(nav.receiver, core)
    imu_health.expire_clipping(imu.clipping, core.journal)
    for sensor in range(2):
        source, clipped = Source.ACCEL if sensor else Source.GYRO, imu.clipping.reported[sensor]
        imu.frozen[sensor] = False
        for axis in range(3):
            repeats = nav.imu_repeats[3 * sensor + axis]
            if not clipped and not core.slow:
                reading = imu.previous.accel_m_s2[axis] if sensor else imu.previous.gyro_rad_s[axis]
                stuck.watch(repeats, core.journal, source, reading, core.t_s, False)
            imu.frozen[sensor] |= repeats.stuck

    silent = nav.channel.has_offset and core.t_s - max(nav.barometer.heard_s, nav.resumed_s) > 5.0 and not core.slow
    if silent and not nav.baro_silent:
        note_event(core.journal, Event.SOURCE_SILENT, Source.BARO, nav.barometer.heard_s, 0.0, 0.0)
    elif nav.baro_silent and not silent:
        note_end(core.journal, Event.SOURCE_SILENT, Source.BARO, core.t_s)
    nav.baro_silent = silent

    attitude = core.ins.attitude
    if attitude.singular and abs(math.cos(attitude.angles_rad[1])) > 0.1 and core.tuning.aided:
        # The angles came through the vertical with an error of unknown size, which the filter can now work off.
        note_event(core.journal, Event.EULER_SINGULAR, Source.NAVIGATOR, core.t_s, 0.0, 0.0)
        attitude.singular = False
        for axis in range(3):
            kalman.loosen(core.kalman, states.ATTITUDE + axis, 0.3)


@subkernel
def _refresh_earth(nav: Record) -> None:
    ins = nav.core.ins
    if not nav.core.located:  # it is only a reference for the tether
        ins.alt_m = 0.0
    if nav.channel.running[channels.COMBINED] and (nav.channel.has_datum or nav.channel.has_offset):
        height_m = nav.channel.filters[channels.COMBINED].estimate[vertical.HEIGHT]
        ins.alt_m = channels.datum(nav.channel)[0] + height_m
    ins.alt_m = clamp(ins.alt_m, -1e6, 1e6)
    strapdown.refresh_earth(ins, WGS84)
    if not nav.core.placed:
        store(ins.free_fall_ned_m_s2, (0.0, 0.0, STANDARD_GRAVITY_M_S2))
    if not (nav.core.placed and nav.core.heading_known):  # the Earth's rate then passes for bias
        store(ins.frame_rate_ned_rad_s, ZERO)
