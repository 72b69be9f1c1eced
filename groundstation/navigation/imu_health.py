"""How far the IMU can be trusted just now: its noise under vibration, and clipping."""

import math

from firmware_bridge.compiled import inline_subkernel, subkernel
from groundstation.navigation.earth import STANDARD_GRAVITY_M_S2
from groundstation.navigation.events import Event, Source
from groundstation.navigation.journal import note_end, note_event
from groundstation.navigation.records import FLAGS, FLOAT, INT, Record, layout
from groundstation.navigation.running import follow
from groundstation.navigation.vectors import Vector, load

CHANNELS = 6  # gyro x, y, z, then accelerometer x, y, z
BLIND_RAD_S_RTHZ, BLIND_M_S2_RTHZ = 0.5, 3.0  # what a clipped or frozen sensor may be missing

# A fourth difference removes the motion, and leaves 70 times the variance of white noise.
_ORDER, _WHITE_GAIN = 4, 70.0
ROUGHNESS = layout(
    differences=(FLOAT, (_ORDER, CHANNELS)), total=(FLOAT, CHANNELS), variance=(FLOAT, CHANNELS), count=INT, run=INT
)

# The smallest full scale of each kind of sensor; the others are twice, four times ... that.
_LEAST_RANGE = (math.radians(250.0), 2.0 * STANDARD_GRAVITY_M_S2)
CLIPPING = layout(
    extreme=(FLOAT, (CHANNELS, 2)),  # the largest recent reading, each way
    extreme_s=(FLOAT, (CHANNELS, 2)),  # when it was last met
    hits=(INT, (CHANNELS, 2)),
    clipped_s=(FLOAT, 2),  # when each sensor last clipped
    reported=(FLAGS, 2),
)


@inline_subkernel
def add_reading(roughness: Record, gyro: Vector, accel: Vector) -> None:
    readings = gyro + accel
    settled = roughness.run >= _ORDER
    for channel in range(CHANNELS):
        value = readings[channel]
        for order in range(_ORDER):
            value, roughness.differences[order, channel] = value - roughness.differences[order, channel], value
        roughness.total[channel] += value * value * settled
    roughness.count += settled
    roughness.run += 1


@subkernel
def settle(roughness: Record, dt_s: float, time_constant_s: float) -> None:
    """Fold the readings since the last call into `variance`, that of one reading."""
    if roughness.count > 0:
        for channel in range(CHANNELS):
            latest = roughness.total[channel] / (_WHITE_GAIN * roughness.count)
            roughness.variance[channel] = follow(roughness.variance[channel], latest, dt_s, time_constant_s)
            roughness.total[channel] = 0.0
        roughness.count = 0


@subkernel
def vibration_m_s2(roughness: Record) -> float:
    """The accelerometer's RMS, over its three axes."""
    return math.sqrt((roughness.variance[3] + roughness.variance[4] + roughness.variance[5]) / 3.0)


@inline_subkernel
def could_clip(gyro: Vector, accel: Vector) -> bool:
    return (
        max(abs(gyro[0]), abs(gyro[1]), abs(gyro[2])) > 0.95 * _LEAST_RANGE[0]
        or max(abs(accel[0]), abs(accel[1]), abs(accel[2])) > 0.95 * _LEAST_RANGE[1]
    )


@subkernel
def watch_clipping(clipping: Record, journal: Record, sample: Record, previous: Record) -> None:
    """A sensor clips when it meets the very same extreme again and again.

    A steady, coarsely quantised reading does so too. So the extreme must be a usual full scale, or be reached by leaps.
    """
    readings, t_s = load(sample.gyro_rad_s) + load(sample.accel_m_s2), sample.t_s
    if sample.clipped:  # the source does not say which sensor; it is nearly always the accelerometer
        _report_clipping(clipping, journal, 1, t_s, math.nan)
    for channel in range(CHANNELS):
        sensor, side, size = channel // 3, int(readings[channel] > 0.0), abs(readings[channel])
        if t_s - clipping.extreme_s[channel, side] > 2.0:
            clipping.extreme[channel, side] = 0.0
        if size < 0.95 * _LEAST_RANGE[sensor] or size < clipping.extreme[channel, side] * (1.0 - 1e-6):
            continue
        if size > clipping.extreme[channel, side] * (1.0 + 1e-6):
            clipping.extreme[channel, side], clipping.hits[channel, side] = size, 0
        clipping.extreme_s[channel, side] = t_s
        octaves = math.log2(size / _LEAST_RANGE[sensor])
        before = previous.gyro_rad_s[channel] if sensor == 0 else previous.accel_m_s2[channel - 3]
        if abs(octaves - round(octaves)) < 0.05 or abs(readings[channel] - before) > 0.05 * size:
            clipping.hits[channel, side] += 1
            if clipping.hits[channel, side] >= 3:
                _report_clipping(clipping, journal, sensor, t_s, size)


@subkernel
def _report_clipping(clipping: Record, journal: Record, sensor: int, t_s: float, size: float) -> None:
    if not clipping.reported[sensor]:
        journal.now_s = t_s
        note_event(journal, Event.IMU_CLIPPING, Source.ACCEL if sensor else Source.GYRO, t_s, size, 0.0)
    clipping.reported[sensor], clipping.clipped_s[sensor] = True, t_s


@subkernel
def expire_clipping(clipping: Record, journal: Record) -> None:
    for sensor in range(2):
        if clipping.reported[sensor] and journal.now_s - clipping.clipped_s[sensor] > 2.0:
            clipping.reported[sensor] = False
            source = Source.ACCEL if sensor else Source.GYRO
            note_end(journal, Event.IMU_CLIPPING, source, clipping.clipped_s[sensor])
