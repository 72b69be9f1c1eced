"""One step of the filters, fifty times a second: predict, then take whatever has arrived."""

import math

from firmware_bridge.compiled import subkernel
from groundstation.navigation import alignment, arrivals, epoch, inertial, kalman, states, strapdown
from groundstation.navigation.aiding import gnss, magnetometer
from groundstation.navigation.attitude import integrator
from groundstation.navigation.core import clear_span, extend_span, has_fresh_fix, restart
from groundstation.navigation.events import Event, Source
from groundstation.navigation.journal import note_event
from groundstation.navigation.records import Record
from groundstation.navigation.rotation import load_quaternion
from groundstation.navigation.vectors import load
from groundstation.navigation.vertical import barometer, gnss_height, range_finder
from groundstation.navigation.vertical import channel as channels

STEP_S = 0.02
_LOST_RAD = 0.6  # after a gap that may have turned it further than this, the attitude is aligned again
_SEEDED_YAW_SIGMA_RAD = 0.5


@subkernel
def start(nav: Record) -> None:
    """Start the filter on what alignment has found, or on what the smoother's trial run has seeded."""
    core = nav.core
    integrator.set_attitude(core.ins.attitude, load_quaternion(core.ins.attitude.quaternion))
    strapdown.refresh_attitude(core.ins)
    inertial.start_sensor_errors(core)
    restart(core, states.VELOCITY, 3, 0.0, 1.0)
    restart(core, states.ATTITUDE, 2, 0.0, alignment.TILT_SIGMA_RAD)
    if core.heading_known:
        restart(core, states.YAW, 1, 0.0, _SEEDED_YAW_SIGMA_RAD)
    if core.located:
        gnss.start_delays(core)
        gnss.place(nav.receiver, core, 1.0)
    core.noise_factor, core.doubted_s, core.resumed_s = 1.0, -math.inf, -math.inf
    epoch.refresh_earth(nav)
    nav.started = nav.levelled = True


@subkernel
def _start_again(nav: Record) -> None:
    """The last resort: drop all that has been learned of the IMU and the receiver."""
    core = nav.core
    note_event(core.journal, Event.ATTITUDE_RESET, Source.GNSS_VELOCITY, core.t_s, 0.0, 0.0)
    restart(core, states.GYRO_BIAS, states.GNSS_ERROR - states.GYRO_BIAS, 0.0, 0.0)
    inertial.start_sensor_errors(core)
    gnss.start_delays(core)
    gnss.place(nav.receiver, core, nav.receiver.error_sigma_m)
    alignment.align_again(core, load(nav.inertial.previous.accel_m_s2), 0.3)
    core.lost = nav.compass.started = False


@subkernel
def run(nav: Record, aids: arrivals.Aids, cursor: Record) -> None:
    core, dt_s = nav.core, nav.inertial.step.dt_s
    _predict(nav)
    arrivals.take(nav, aids, cursor)
    if nav.epoch.dt_s + dt_s / 2.0 >= epoch.EPOCH_S:
        epoch.run(nav)
        clear_span(nav.epoch)

    channels.follow_calibration(nav.channel, core)
    both_heard = (
        has_fresh_fix(core) and core.t_s - nav.barometer.pulse.heard_s < 1.5 and not nav.barometer.repeats.stuck
    )
    gnss_height.compare_filters(nav.gnss_height, nav.channel, core, dt_s, both_heard)
    if not core.tuning.smoothing:
        channels.ease_output(nav.channel, core.tuning.vertical_filter, dt_s)


@subkernel
def _predict(nav: Record) -> None:
    core, imu, step = nav.core, nav.inertial, nav.inertial.step
    inertial.measure_noise(core, imu)
    blind, coasted = inertial.is_blind(core, imu, 0) or inertial.is_blind(core, imu, 1), step.seen_s < step.dt_s
    if blind or coasted:
        core.doubted_s = core.t_s
    gap_rad, gap_m_s = inertial.gap_sigmas(imu)

    kalman.begin_step(core.kalman)
    gnss.model_step(nav.receiver, core, step.dt_s)
    magnetometer.model_step(nav.compass, core, step.dt_s)
    inertial.predict(core, imu)

    barometer.fill_model(nav.barometer, nav.channel, core)
    range_finder.fill_model(nav.range_finder, nav.channel, core)
    channels.predict(nav.channel, core, step, blind, gap_m_s)

    if coasted and (gap_rad > _LOST_RAD or core.slow) and core.tuning.aided:
        # A vehicle that is not known to stand may be in a banked turn, which an accelerometer cannot see.
        standing = has_fresh_fix(core) and nav.receiver.speed_m_s < 0.5
        alignment.align_again(core, load(imu.previous.accel_m_s2), 0.1 if standing else 0.3)
        if not core.slow:
            note_event(core.journal, Event.ATTITUDE_RESET, Source.GYRO, core.t_s, imu.missed_s, 0.0)
    if core.lost:
        _start_again(nav)
    extend_span(nav.epoch, step)
    clear_span(step)
    imu.missed_s = 0.0
