"""The IMU's pace: its usual step, its gaps, and whether it comes often enough to integrate at all."""

import math

from firmware_bridge.compiled import inline_subkernel, subkernel
from groundstation.navigation.events import Event, Source
from groundstation.navigation.journal import note_end, note_event
from groundstation.navigation.records import Record
from groundstation.navigation.vectors import Vector, dot, length, load

LONGEST_STEP_S = 0.25  # nothing longer is integrated,
_WIDEST_TURN_RAD = 1.5  # nor a wider turn between two samples
_LATE = 2.5  # usual steps: at least one sample is missing
_SLOW_FROM_S, _FAST_AGAIN_S = 0.2, 0.15


@inline_subkernel
def can_integrate(core: Record, imu: Record, gyro_rad_s: Vector, dt_s: float) -> bool:
    """Note the step to a new sample, and say whether the strapdown may take it."""
    before = load(imu.previous.gyro_rad_s)
    too_wide = max(dot(gyro_rad_s, gyro_rad_s), dot(before, before)) * dt_s * dt_s > _WIDEST_TURN_RAD**2
    if dt_s < min(_LATE * imu.usual_dt_s, _FAST_AGAIN_S) and imu.samples > 10 and not (core.slow or too_wide):
        imu.usual_dt_s += 0.05 * (dt_s - imu.usual_dt_s)
        return True
    return _take_odd_step(core, imu, dt_s, too_wide)


@subkernel
def learn_step(imu: Record, dt_s: float) -> None:
    """Quickly at first, and then so that no one gap changes the usual step much."""
    if imu.samples == 1:
        imu.usual_dt_s = dt_s
    else:
        imu.usual_dt_s += max(0.1, 1.0 / imu.samples) * (min(dt_s, 4.0 * imu.usual_dt_s) - imu.usual_dt_s)


@subkernel
def _take_odd_step(core: Record, imu: Record, dt_s: float, too_wide: bool) -> bool:
    core.journal.now_s = core.t_s
    usual_dt_s = imu.usual_dt_s if imu.samples > 1 else dt_s
    if dt_s > max(5.0 if core.slow else 0.1, 5.0 * usual_dt_s):
        speed_m_s = 0.0 if core.at_rest else length(load(core.ins.velocity_ned_m_s)) if core.located else math.nan
        note_event(core.journal, Event.IMU_GAP, Source.GYRO, core.t_s - dt_s, dt_s, speed_m_s)
    if dt_s > max(LONGEST_STEP_S, 5.0 * usual_dt_s):
        core.resumed_s = core.t_s

    learn_step(imu, dt_s)
    slow = imu.usual_dt_s > (_FAST_AGAIN_S if core.slow else _SLOW_FROM_S)
    if slow and not core.slow:
        note_event(core.journal, Event.IMU_SLOW, Source.GYRO, core.t_s, 1.0 / imu.usual_dt_s, 0.0)
    elif core.slow and not slow:
        note_end(core.journal, Event.IMU_SLOW, Source.GYRO, core.t_s)
    core.slow = slow

    if slow or too_wide or dt_s > LONGEST_STEP_S:
        imu.missed_s += max(dt_s, 0.5 * too_wide)
        return False
    if dt_s > _LATE * usual_dt_s:
        imu.missed_s += dt_s - usual_dt_s
    return True
