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
from groundstation.navigation.records import Record
from groundstation.navigation.vectors import load, store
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
    core = nav.core
    read, cursor.gnss = cursor.gnss, _arrived(aids.gnss, cursor.gnss, core.t_s)
    for index in range(read, cursor.gnss):
        silence.hear(nav.receiver.pulse, aids.gnss[index].t_s)
    if _is_fresh(aids.gnss, read, cursor.gnss, core.t_s, _OLDEST_S):
        _take_fix(nav, aids.gnss[cursor.gnss - 1], aids.declination_rad[cursor.gnss - 1])

    read, cursor.baro = cursor.baro, _arrived(aids.baro, cursor.baro, core.t_s)
    if _is_fresh(aids.baro, read, cursor.baro, core.t_s, _OLDEST_S):
        barometer.take_reading(nav.barometer, nav.channel, core, aids.baro[cursor.baro - 1])

    read, cursor.range = cursor.range, _arrived(aids.range, cursor.range, core.t_s)
    if _is_fresh(aids.range, read, cursor.range, core.t_s, _OLDEST_S):
        range_finder.take_reading(nav.range_finder, nav.channel, core, aids.range[cursor.range - 1], aids.terrain)

    read, cursor.mag = cursor.mag, _arrived(aids.mag, cursor.mag, core.t_s)
    if _is_fresh(aids.mag, read, cursor.mag, core.t_s, _OLDEST_S if core.slow else _OLDEST_FIELD_S):
        magnetometer.add_reading(nav.compass, core, aids.mag[cursor.mag - 1])
        store(nav.rest.field_ut, load(aids.mag[cursor.mag - 1].field_ut))


@subkernel
def _arrived(samples: np.ndarray, read: int, t_s: float) -> int:
    """How many samples have arrived before `t_s`."""
    while read < len(samples) and samples[read].arrival_s < t_s:
        read += 1
    return read


@subkernel
def _is_fresh(samples: np.ndarray, read: int, arrived: int, t_s: float, oldest_s: float) -> bool:
    return arrived > read and abs(t_s - samples[arrived - 1].t_s) < oldest_s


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
