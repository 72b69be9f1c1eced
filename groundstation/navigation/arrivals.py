"""Handing each aiding sample to its source, once the IMU has passed its time of arrival.

Of each sensor only the newest sample of a filter step is used: one that is faster than the filter adds little.
"""

import math
from typing import NamedTuple

import numpy as np

from firmware_bridge.compiled import subkernel
from firmware_bridge.terrain import Terrain
from groundstation.navigation import epoch, silence
from groundstation.navigation.aiding import course, gnss, magnetometer
from groundstation.navigation.earth import is_a_place
from groundstation.navigation.records import Record
from groundstation.navigation.vectors import length, load, store
from groundstation.navigation.vertical import barometer, gnss_height, range_finder

_OLDEST_S = 2.0  # an older sample cannot be compared with the strapdown
_OLDEST_FIELD_S = 0.3  # nor can the field be turned back further on the present rate alone


class Aids(NamedTuple):
    """Everything but the IMU."""

    gnss: np.ndarray
    declination_rad: np.ndarray  # at each fix
    baro: np.ndarray
    mag: np.ndarray
    range: np.ndarray
    terrain: Terrain


@subkernel
def take(nav: Record, aids: Aids, cursor: Record) -> None:
    """NaN fails each test of soundness, and so is dropped and counted with the absurd."""
    core, dropped, newest = nav.core, nav.dropped, -1
    while _has_arrived(aids.gnss, cursor.gnss, core.t_s):
        fix = aids.gnss[cursor.gnss]
        if is_a_place(fix.lat_deg, fix.lon_deg) and math.isfinite(fix.t_s):
            silence.hear(nav.receiver.pulse, fix.t_s)
            newest = cursor.gnss
        else:
            dropped.gnss += 1
        cursor.gnss += 1
    if _is_fresh(aids.gnss, newest, core.t_s, _OLDEST_S):
        _take_fix(nav, aids.gnss[newest], aids.declination_rad[newest])

    newest = -1
    while _has_arrived(aids.baro, cursor.baro, core.t_s):
        sound = 100.0 < aids.baro[cursor.baro].pressure_pa < 130_000.0
        newest, dropped.baro = cursor.baro if sound else newest, dropped.baro + (not sound)
        cursor.baro += 1
    if _is_fresh(aids.baro, newest, core.t_s, _OLDEST_S):
        barometer.take_reading(nav.barometer, nav.channel, core, aids.baro[newest])

    newest = -1
    while _has_arrived(aids.range, cursor.range, core.t_s):
        sound = 0.0 < aids.range[cursor.range].range_m < 20_000.0
        newest, dropped.range = cursor.range if sound else newest, dropped.range + (not sound)
        cursor.range += 1
    if _is_fresh(aids.range, newest, core.t_s, _OLDEST_S):
        range_finder.take_reading(nav.range_finder, nav.channel, core, aids.range[newest], aids.terrain)

    newest = -1
    while _has_arrived(aids.mag, cursor.mag, core.t_s):
        sound = 0.0 < length(load(aids.mag[cursor.mag].field_ut)) < 10_000.0
        newest, dropped.mag = cursor.mag if sound else newest, dropped.mag + (not sound)
        cursor.mag += 1
    if _is_fresh(aids.mag, newest, core.t_s, _OLDEST_S if core.slow else _OLDEST_FIELD_S):
        magnetometer.add_reading(nav.compass, core, aids.mag[newest])
        store(nav.rest.field_ut, load(aids.mag[newest].field_ut))


@subkernel
def _has_arrived(samples: np.ndarray, index: int, t_s: float) -> bool:
    return index < len(samples) and not samples[index].arrival_s >= t_s


@subkernel
def _is_fresh(samples: np.ndarray, index: int, t_s: float, oldest_s: float) -> bool:
    return index >= 0 and abs(t_s - samples[index].t_s) < oldest_s


@subkernel
def _take_fix(nav: Record, fix: Record, declination_rad: float) -> None:
    core, first = nav.core, not nav.core.located
    if gnss.is_frozen(nav.receiver, core, fix):
        return
    if math.isnan(core.tuning.mag.declination_deg):
        magnetometer.set_declination(nav.compass, core, declination_rad)
    if first:
        gnss.locate(nav.receiver, core, fix)
        nav.tether.tied = False
        epoch.refresh_earth(nav)
    if first or core.tuning.aided:
        gnss.take_fix(nav.receiver, core, fix)
    if core.tuning.aided and not core.slow and course.take_fix(nav.course, core, fix) and nav.compass.started:
        magnetometer.distrust(nav.compass, core)
    gnss_height.take_fix(nav.gnss_height, nav.channel, core, fix, nav.receiver.pulse.interval_s)
