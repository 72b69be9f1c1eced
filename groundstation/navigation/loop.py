"""The compiled loop over IMU samples: the one way from sensors to solution, live, in replay and when smoothing."""

from typing import NamedTuple

import numpy as np

from firmware_bridge.compiled import inline_subkernel, lean_kernel, subkernel
from firmware_bridge.terrain import Terrain
from groundstation.navigation import alignment, imu_health, inertial, pace, readout, step
from groundstation.navigation.arrivals import Aids
from groundstation.navigation.copying import copy_record
from groundstation.navigation.events import Event, Source
from groundstation.navigation.journal import ROOM, note_event
from groundstation.navigation.records import Record
from groundstation.navigation.vectors import dot, length, load

_SHORTEST_STEP_S, _LATEST_S = 1e-7, 1e11
_MOST_DROPPED = 10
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
    aids = Aids(gnss, declination_rad, baro, mag, ranges, Terrain(terrain_alt_m, terrain_south_deg, terrain_west_deg))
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
    if not (sound and abs(sample.t_s) < _LATEST_S and (dt_s > _SHORTEST_STEP_S or imu.samples == 0)):
        return _drop(nav, sample)
    core.t_s = sample.t_s
    if not nav.started:
        return _align(nav, sample, dt_s)

    if sample.clipped or imu_health.could_clip(gyro, accel):
        imu_health.watch_clipping(imu.clipping, core.journal, sample, imu.previous)
    if pace.can_integrate(core, imu, gyro, dt_s):
        inertial.integrate(core, imu, gyro, accel, dt_s)
    else:
        inertial.coast(core, imu, dt_s)
    copy_record(imu.previous, sample)
    imu.samples += 1
    return imu.step.dt_s + 0.5 * dt_s >= step.STEP_S


@subkernel
def _drop(nav: Record, sample: Record) -> bool:
    nav.dropped.imu += 1
    norm_m_s2 = length(load(sample.accel_m_s2))
    if nav.started or nav.dropped.imu != _MOST_DROPPED or not norm_m_s2 > _WILDEST_M_S2:
        return False
    nav.core.journal.now_s = sample.t_s  # nothing but absurd samples: they are raw counts
    note_event(nav.core.journal, Event.ALIGNMENT_REFUSED, Source.ACCEL, sample.t_s, norm_m_s2, 0.0)
    return True


@subkernel
def _align(nav: Record, sample: Record, dt_s: float) -> bool:
    """Returns whether the status has changed."""
    core, imu = nav.core, nav.inertial
    core.journal.now_s = core.t_s
    if imu.samples > 0:
        pace.learn_step(imu, dt_s)
    copy_record(imu.previous, sample)
    imu.samples += 1
    if not nav.alignment.done:
        nav.levelled = alignment.add_sample(nav.alignment, core, load(sample.gyro_rad_s), load(sample.accel_m_s2), dt_s)
    if nav.alignment.done:
        step.start(nav)
    return nav.alignment.count <= 1


@subkernel
def _close_step(nav: Record, aids: Aids, cursor: Record, out: Outputs) -> None:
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
