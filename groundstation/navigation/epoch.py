"""What is done ten times a second: the magnetometer, the models of motion, and the watch on the sensors."""

import math

from firmware_bridge.compiled import subkernel
from groundstation.navigation import imu_health, kalman, silence, states, strapdown, stuck
from groundstation.navigation.aiding import magnetometer, rest, rotor_drag, stays_near, wheels
from groundstation.navigation.core import fuse, has_fresh_fix, velocity_sigma_m_s
from groundstation.navigation.earth import STANDARD_GRAVITY_M_S2, WGS84
from groundstation.navigation.events import Event, Source
from groundstation.navigation.journal import note_event
from groundstation.navigation.records import Record
from groundstation.navigation.running import clamp
from groundstation.navigation.vectors import ZERO, load, store
from groundstation.navigation.vertical import barometer
from groundstation.navigation.vertical import channel as channels
from groundstation.navigation.vertical import filter as vertical

EPOCH_S = 0.1
_LOST_M_S = 15.0  # a velocity known no better than this says nothing of position, and is let go to save the attitude
_CLIMB_CORRELATION_S = 5.0  # how long the vertical channel's errors last


@subkernel
def run(nav: Record) -> None:
    core = nav.core
    silence.watch(nav.receiver.pulse, core, Event.GNSS_OUTAGE, Source.GNSS_POSITION)
    silence.watch(nav.barometer.pulse, core, Event.SOURCE_SILENT, Source.BARO)
    silence.watch(nav.compass.pulse, core, Event.SOURCE_SILENT, Source.MAG)
    _watch_imu(nav.inertial, core)
    _watch_euler_angles(nav)
    magnetometer.take_epoch(nav.compass, core)
    if core.tuning.aided:
        _take_motion(nav)
    refresh_earth(nav)


@subkernel
def _take_motion(nav: Record) -> None:
    core, epoch, allowed = nav.core, nav.epoch, nav.core.tuning.motion
    combined = nav.channel.filters[channels.COMBINED]
    climb_known = nav.channel.running[channels.COMBINED] > 0 and core.t_s - nav.channel.aided_s < 3.0
    climb_m_s, climb_sigma_m_s = combined.estimate[vertical.CLIMB], kalman.sigma_of(combined, vertical.CLIMB)
    vibration_m_s2 = imu_health.vibration_m_s2(nav.inertial.by_sample)

    if allowed.rest:
        climbing = climb_known and abs(climb_m_s) > 0.3 + climb_sigma_m_s
        travelling = has_fresh_fix(core) and nav.receiver.speed_m_s > 0.5
        rest.take_epoch(nav.rest, core, epoch, vibration_m_s2, climbing or travelling)
    if core.at_rest and not barometer.shows_a_climb(nav.barometer, nav.channel):
        channels.hold_still(nav.channel, core)
    if allowed.rotor_drag:
        rotor_drag.take_epoch(nav.drag, core, epoch, combined.estimate[vertical.HEIGHT], vibration_m_s2)
    if allowed.wheels:
        wheels.take_epoch(nav.wheels, core, epoch, rotor_drag.is_proven(nav.drag))
    if climb_known:
        variance = (0.1**2 + climb_sigma_m_s**2) * max(_CLIMB_CORRELATION_S / epoch.dt_s, 1.0)
        fuse(core, Source.VERTICAL_CHANNEL, 2, rest.observe_velocity(core, 2) - climb_m_s, variance)

    unaided_s = core.t_s - max(core.fix_s, core.resumed_s)
    if core.located and unaided_s > 20.0 and velocity_sigma_m_s(core) > _LOST_M_S:
        core.located = False
        note_event(core.journal, Event.POSITION_LOST, Source.NAVIGATOR, core.t_s, unaided_s, velocity_sigma_m_s(core))
    if allowed.stays_near and not core.located:
        flying = nav.drag.flying and rotor_drag.is_proven(nav.drag)
        stays_near.take_epoch(nav.tether, core, epoch.dt_s, climb_known, flying)


@subkernel
def _watch_imu(imu: Record, core: Record) -> None:
    imu_health.expire_clipping(imu.clipping, core.journal)
    readings = load(imu.previous.gyro_rad_s) + load(imu.previous.accel_m_s2)
    for sensor in range(2):
        imu.frozen[sensor] = False
        for channel in range(3 * sensor, 3 * sensor + 3):
            if not (imu.clipping.reported[sensor] or core.slow):
                source = Source.ACCEL if sensor else Source.GYRO
                stuck.watch(imu.repeats[channel], core.journal, source, readings[channel], core.t_s, False)
            imu.frozen[sensor] |= imu.repeats[channel].stuck


@subkernel
def _watch_euler_angles(nav: Record) -> None:
    """They come through the vertical with an error of unknown size, which only the filter can work off."""
    core, attitude = nav.core, nav.core.ins.attitude
    if attitude.singular and not nav.singular_reported:
        note_event(core.journal, Event.EULER_SINGULAR, Source.NAVIGATOR, core.t_s, 0.0, 0.0)
    if attitude.singular and core.tuning.aided and abs(math.cos(attitude.angles_rad[1])) > 0.1:
        attitude.singular = False
        for axis in range(3):
            kalman.loosen(core.kalman, states.ATTITUDE + axis, 0.3)
    nav.singular_reported = attitude.singular


@subkernel
def refresh_earth(nav: Record) -> None:
    """Gravity and the frame's rate, as far as they are known."""
    core, ins = nav.core, nav.core.ins
    alt_m = channels.datum(nav.channel)[0] + nav.channel.filters[channels.COMBINED].estimate[vertical.HEIGHT]
    ins.alt_m = 0.0 if math.isnan(alt_m) else clamp(alt_m, -1e6, 1e6)
    strapdown.refresh_earth(ins, WGS84)
    if not core.placed:
        store(ins.free_fall_ned_m_s2, (0.0, 0.0, STANDARD_GRAVITY_M_S2))
    if not (core.placed and core.heading_known):  # the Earth's rate then passes for bias
        store(ins.frame_rate_ned_rad_s, ZERO)
