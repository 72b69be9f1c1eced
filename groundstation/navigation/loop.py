"""The compiled loop over IMU samples: the one way from sensors to solution, live, in replay and when smoothing."""

import math
from typing import NamedTuple

import numpy as np

from firmware_bridge.compiled import inline_subkernel, lean_kernel, subkernel
from groundstation.navigation import alignment, imu_health, inertial, readout, step
from groundstation.navigation.copying import copy_record
from groundstation.navigation.events import Event, Source
from groundstation.navigation.journal import ROOM, note_end, note_event
from groundstation.navigation.records import Record
from groundstation.navigation.vectors import dot, length, load

LONGEST_STEP_S = 0.25  # nothing longer is integrated
_WILDEST_RAD_S, _WILDEST_M_S2 = 150.0, 4000.0  # beyond any MEMS sensor


class Outputs(NamedTuple):
    rows: np.ndarray  # one for each IMU sample
    statuses: np.ndarray
    innovations: np.ndarray
    events: np.ndarray
    tape: np.ndarray  # the whole state at each status, for the smoother; may be empty


@lean_kernel
def run(
    state: np.ndarray,
    cursors: np.ndarray,
    imu: np.ndarray,
    gnss: np.ndarray,
    declination_rad: np.ndarray,
    baro: np.ndarray,
    mag: np.ndarray,
    ranges: np.ndarray,
    terrain_alt_m: np.ndarray,
    terrain_south_deg: float,
    terrain_west_deg: float,
    rows: np.ndarray,
    statuses: np.ndarray,
    innovations: np.ndarray,
    events: np.ndarray,
    tape: np.ndarray,
) -> None:
    """Navigate from where the cursor stands, until the IMU's samples end or an output may overflow.

    The arguments are flat because numba takes far longer to look up the type of a tuple, and a live link calls often.
    """
    nav, cursor = state[0], cursors[0]
    aids = step.Aids(
        gnss, declination_rad, baro, mag, ranges, step.Terrain(terrain_alt_m, terrain_south_deg, terrain_west_deg)
    )
    out = Outputs(rows, statuses, innovations, events, tape)
    if cursor.statuses == 0:
        _publish(nav, cursor, out)
    while cursor.imu < len(imu):
        sample, row = imu[cursor.imu], rows[cursor.imu]
        cursor.imu += 1
        stepped = _take_sample(nav, sample)
        if stepped:
            _close_step(nav, aids, cursor, out)
        readout.write_row(nav, row, sample.t_s)
        row.status = cursor.statuses - 1
        if stepped and _is_full(cursor, out):
            return


@inline_subkernel
def _take_sample(nav: Record, sample: Record) -> bool:
    """Returns whether a step is due."""
    core, imu = nav.core, nav.inertial
    gyro, accel, dt_s = load(sample.gyro_rad_s), load(sample.accel_m_s2), sample.t_s - core.t_s
    sound = dot(gyro, gyro) < _WILDEST_RAD_S**2 and dot(accel, accel) < _WILDEST_M_S2**2
    if not nav.started:  # raw counts are absurd too, but it is for alignment to refuse them, with the cure
        sound = dot(gyro, gyro) + dot(accel, accel) < 1e30
    if not (sound and abs(sample.t_s) < math.inf and (dt_s > 0.0 or nav.samples == 0)):
        nav.dropped += 1
        return False
    core.t_s = sample.t_s
    if not nav.started:
        _align(nav, sample, dt_s)
        return nav.alignment.count <= 1

    if dt_s > 2.5 * imu.usual_dt_s or dt_s > LONGEST_STEP_S or core.slow or nav.samples < 8:
        _mind_the_step(nav, dt_s)
    else:
        imu.usual_dt_s += 0.05 * (dt_s - imu.usual_dt_s)
    if sample.clipped or imu_health.could_clip(gyro, accel):
        imu_health.watch_clipping(imu.clipping, core.journal, sample, imu.previous)
    if dt_s > LONGEST_STEP_S or core.slow:
        inertial.coast(core, imu, dt_s)
    else:
        inertial.integrate(core, imu, gyro, accel, dt_s)
    copy_record(imu.previous, sample)
    nav.samples += 1
    return imu.step.dt_s + 0.5 * dt_s >= step.STEP_S


@subkernel
def _align(nav: Record, sample: Record, dt_s: float) -> None:
    core = nav.core
    core.journal.now_s = core.t_s
    if nav.samples > 0:
        _learn_rate(nav, dt_s)
    copy_record(nav.inertial.previous, sample)
    nav.samples += 1
    if not nav.alignment.done:
        nav.levelled = alignment.add_sample(nav.alignment, core, load(sample.gyro_rad_s), load(sample.accel_m_s2), dt_s)
    if nav.alignment.done:
        step.start(nav)


@subkernel
def _learn_rate(nav: Record, dt_s: float) -> None:
    """The usual step: quickly at first, and then so that no one gap changes it much."""
    imu = nav.inertial
    if nav.samples == 1:
        imu.usual_dt_s = dt_s
    else:
        imu.usual_dt_s += max(0.1, 1.0 / nav.samples) * (min(dt_s, 4.0 * imu.usual_dt_s) - imu.usual_dt_s)


@subkernel
def _mind_the_step(nav: Record, dt_s: float) -> None:
    """A step that is not the usual one: a gap, or an IMU that is slow altogether."""
    core, imu = nav.core, nav.inertial
    core.journal.now_s = core.t_s
    if nav.samples > 1 and dt_s > max(0.1, 5.0 * imu.usual_dt_s) and (dt_s > 5.0 or not core.slow):
        moving_m_s = 0.0 if core.at_rest else (length(load(core.ins.velocity_ned_m_s)) if core.located else math.nan)
        note_event(core.journal, Event.IMU_GAP, Source.GYRO, core.t_s - dt_s, dt_s, moving_m_s)
        if dt_s > LONGEST_STEP_S:  # the other sensors' silence meanwhile is the logger's, not theirs
            nav.resumed_s = core.t_s
    coasts = dt_s > LONGEST_STEP_S or core.slow
    imu.missed_s += (
        dt_s if coasts else (dt_s - imu.usual_dt_s if nav.samples > 1 and dt_s > 2.5 * imu.usual_dt_s else 0.0)
    )
    _learn_rate(nav, dt_s)
    slow = imu.usual_dt_s > (0.6 if core.slow else 0.8) * LONGEST_STEP_S
    if slow and not core.slow:
        note_event(core.journal, Event.IMU_SLOW, Source.GYRO, core.t_s, 1.0 / imu.usual_dt_s, 0.0)
    elif core.slow and not slow:
        note_end(core.journal, Event.IMU_SLOW, Source.GYRO, core.t_s)
    core.slow = slow


@subkernel
def _close_step(nav: Record, aids: step.Aids, cursor: Record, out: Outputs) -> None:
    journal = nav.core.journal
    journal.now_s = nav.core.t_s
    if nav.inertial.step.dt_s > 0.0:
        step.run(nav, aids, cursor)
    readout.write_status(nav, nav.status)
    _publish(nav, cursor, out)
    for i in range(journal.innovation_count):
        copy_record(out.innovations[cursor.innovations + i], journal.innovations[i])
    for i in range(journal.event_count):
        copy_record(out.events[cursor.events + i], journal.events[i])
    cursor.innovations += journal.innovation_count
    cursor.events += journal.event_count
    journal.innovation_count = journal.event_count = 0


@subkernel
def _publish(nav: Record, cursor: Record, out: Outputs) -> None:
    copy_record(out.statuses[cursor.statuses], nav.status)
    if cursor.statuses < len(out.tape):
        copy_record(out.tape[cursor.statuses], nav)
    cursor.statuses += 1


@subkernel
def _is_full(cursor: Record, out: Outputs) -> bool:
    return (
        cursor.statuses == len(out.statuses)
        or cursor.innovations + ROOM > len(out.innovations)
        or cursor.events + ROOM > len(out.events)
    )
