"""Sensor messages to samples, as PX4 and ArduPilot really send them."""

import math
from typing import Any

from firmware_bridge.compiled import subkernel
from firmware_bridge.protocols.mavlink.messages import GPS2_RAW, HIGHRES_IMU, RAW_IMU
from firmware_bridge.protocols.mavlink.slots import (
    BARO_SLOTS,
    GNSS_SLOTS,
    HIGHRES_BARO_SLOT,
    IMU_SLOTS,
    INSTANCES,
    MAG_SLOTS,
    RANGE_INSTANCES,
    RANGE_SLOTS,
    Sink,
    admits,
    next_row,
    put3,
)
from firmware_bridge.units import STANDARD_GRAVITY_M_S2

ARDUPILOT, PX4 = 3, 12
MILLI_SCALE = (STANDARD_GRAVITY_M_S2 / 1e3, 1e-3, 0.1)  # mG, mrad/s and mgauss to m/s², rad/s and µT

_FRESH_INERTIAL, _FRESH_FIELD, _FRESH_PRESSURE = 0x3F, 0x1C0, 0x200
_UNKNOWN_16, _UNKNOWN_8 = 65535, 255
_FIX_3D, _FIX_PPP = 3, 8
_FACING_DOWN, _SIGNAL_INVALID = 25, 1
_UNIX_FROM_US = 1e15
_MOST_HPA = 2000.0
_MOST_GAUSS = 100.0
_WORST_ACCURACY_MM = 1e9  # receivers say "unknown" with the largest number that they have
_REPEAT_S = 0.1  # a reading that stays the same for longer is the sensor's own, and not a copy


@subkernel
def has_inertial(message: Any) -> bool:
    """Whether an IMU message holds a sample: a missing sensor reads all zeros, and flags may say that it is old."""
    if message.id == HIGHRES_IMU:
        fresh = message.highres_imu.fields_updated
        return fresh == 0 or fresh & _FRESH_INERTIAL != 0  # a sender that sets no flags means them all
    if message.id == RAW_IMU:
        raw = message.raw_imu
        return (raw.xacc | raw.yacc | raw.zacc | raw.xgyro | raw.ygyro | raw.zgyro) != 0
    scaled = message.scaled_imu
    return (scaled.xacc | scaled.yacc | scaled.zacc | scaled.xgyro | scaled.ygyro | scaled.zgyro) != 0


@subkernel
def highres_imu(sink: Sink, message: Any) -> None:
    sent = message.highres_imu
    instance = 0 if message.first_imu else sent.id
    if instance >= INSTANCES:
        return
    if _takes_imu(sink, message, instance):
        imu = _imu_row(sink, message, instance, sent.temperature)
        put3(imu.accel_m_s2, sent.xacc, sent.yacc, sent.zacc, 1.0)
        put3(imu.gyro_rad_s, sent.xgyro, sent.ygyro, sent.zgyro, 1.0)

    flags_mean_fresh = sent.fields_updated != 0 and sink.context.autopilot != ARDUPILOT
    if sent.fields_updated & _FRESH_FIELD or not flags_mean_fresh:
        strength = math.sqrt(float(sent.xmag) ** 2 + float(sent.ymag) ** 2 + float(sent.zmag) ** 2)
        to_ut = 100.0
        if strength > _MOST_GAUSS:  # milligauss, or in one ArduPilot a thousand times that
            sink.context.field_not_in_gauss = True
            to_ut = 0.1 if strength < 100 * _MOST_GAUSS else 1e-4
        _field(sink, message, instance, sent.xmag * to_ut, sent.ymag * to_ut, sent.zmag * to_ut, flags_mean_fresh)
    if instance == 0 and (sent.fields_updated & _FRESH_PRESSURE or not flags_mean_fresh):
        _pressure(sink, message, HIGHRES_BARO_SLOT, sent.abs_pressure, sent.temperature, flags_mean_fresh)


@subkernel
def counted_imu(sink: Sink, message: Any, sent: Any, instance: int) -> None:
    """RAW_IMU and the SCALED_IMU family, which differ in their stamps and in whether their scale is known."""
    to_m_s2, to_rad_s, to_ut = MILLI_SCALE
    if message.id == RAW_IMU:
        to_m_s2, to_rad_s, to_ut = sink.context.raw_scale[0], sink.context.raw_scale[1], sink.context.raw_scale[2]
    if math.isnan(to_m_s2):
        sink.context.unscaled_samples += 1
    elif instance < INSTANCES:
        if _takes_imu(sink, message, instance):
            imu = _imu_row(sink, message, instance, sent.temperature / 100 if sent.temperature else math.nan)
            put3(imu.accel_m_s2, sent.xacc, sent.yacc, sent.zacc, to_m_s2)
            put3(imu.gyro_rad_s, sent.xgyro, sent.ygyro, sent.zgyro, to_rad_s)
        _field(sink, message, instance, sent.xmag * to_ut, sent.ymag * to_ut, sent.zmag * to_ut, False)


@subkernel
def scaled_pressure(sink: Sink, message: Any, instance: int) -> None:
    sent = message.scaled_pressure
    _pressure(sink, message, BARO_SLOTS + instance, sent.press_abs, sent.temperature / 100, True)


@subkernel
def gps(sink: Sink, message: Any, sent: Any) -> None:
    slot = GNSS_SLOTS + (message.id == GPS2_RAW)
    stamp_us = float(sent.time_usec)
    sent_before = stamp_us > 0 and stamp_us == sink.slots[slot].last_reading
    if sent_before or not _FIX_3D <= sent.fix_type <= _FIX_PPP or not admits(sink, slot, message):
        return
    sink.slots[slot].last_reading = stamp_us
    fix = next_row(sink, slot, message.t_s).gnss
    fix.arrival_s = sink.context.imu_s
    fix.lat_deg, fix.lon_deg, fix.alt_m = sent.lat / 1e7, sent.lon / 1e7, sent.alt / 1e3
    speed_m_s, course_rad = sent.vel / 100, math.radians(sent.cog / 100)
    if sent.vel == _UNKNOWN_16 or (sent.cog == _UNKNOWN_16 and sent.vel > 0):
        speed_m_s = math.nan
    put3(fix.velocity_ned_m_s, math.cos(course_rad), math.sin(course_rad), math.nan, speed_m_s)
    fix.horizontal_accuracy_m, fix.vertical_accuracy_m = _accuracy(sent.h_acc), _accuracy(sent.v_acc)
    fix.speed_accuracy_m_s = _accuracy(sent.vel_acc)
    fix.satellites = sent.satellites_visible if sent.satellites_visible != _UNKNOWN_8 else math.nan
    fix.unix_s = stamp_us / 1e6 if stamp_us > _UNIX_FROM_US else message.t_s + sink.context.unix_minus_line_s


@subkernel
def system_time(sink: Sink, message: Any) -> None:
    if message.system_time.time_unix_usec > _UNIX_FROM_US:
        sink.context.unix_minus_line_s = message.system_time.time_unix_usec / 1e6 - message.t_s


@subkernel
def distance_sensor(sink: Sink, message: Any) -> None:
    sent = message.distance_sensor
    if sent.orientation != _FACING_DOWN:
        return
    for slot in range(RANGE_SLOTS, RANGE_SLOTS + RANGE_INSTANCES):  # sensors take the slots as they first speak
        state = sink.slots[slot]
        if math.isnan(state.last_reading) or state.last_reading == sent.id:
            state.last_reading = sent.id
            valid = sent.min_distance < sent.current_distance < sent.max_distance
            if valid and sent.signal_quality != _SIGNAL_INVALID and message.t_s > state.last_s:
                _range(sink, slot, message.t_s, sent.current_distance / 100)
            return


@subkernel
def rangefinder(sink: Sink, message: Any) -> None:
    """ArduPilot's older message, which cannot say that a reading is out of range: used only if it is all there is."""
    state = sink.slots[RANGE_SLOTS]
    if math.isnan(state.last_reading) and message.rangefinder.distance > 0 and message.t_s > state.last_s:
        _range(sink, RANGE_SLOTS, message.t_s, message.rangefinder.distance)


@subkernel
def _takes_imu(sink: Sink, message: Any, instance: int) -> bool:
    return message.first_imu or (instance > 0 and has_inertial(message) and admits(sink, IMU_SLOTS + instance, message))


@subkernel
def _imu_row(sink: Sink, message: Any, instance: int, temperature_c: float) -> Any:
    imu = next_row(sink, IMU_SLOTS + instance, message.t_s).imu
    imu.temperature_c, imu.clipped = temperature_c, False
    if message.first_imu:
        sink.context.imu_s = message.t_s
    return imu


@subkernel
def _is_new(sink: Sink, slot: int, message: Any, reading: float, surely_fresh: bool) -> bool:
    """Whether to keep a reading that may be the last one over again, copied into a faster message."""
    state = sink.slots[slot]
    if not admits(sink, slot, message):
        return False
    if not surely_fresh and reading == state.last_reading and message.t_s < state.last_s + _REPEAT_S:
        return False
    state.last_reading = reading
    return True


@subkernel
def _field(sink: Sink, message: Any, instance: int, x_ut: float, y_ut: float, z_ut: float, surely_fresh: bool) -> None:
    present = abs(x_ut) + abs(y_ut) + abs(z_ut) > 0
    fingerprint = x_ut + math.pi * y_ut + math.e * z_ut
    if present and _is_new(sink, MAG_SLOTS + instance, message, fingerprint, surely_fresh):
        mag = next_row(sink, MAG_SLOTS + instance, message.t_s).mag
        mag.arrival_s = sink.context.imu_s
        put3(mag.field_ut, x_ut, y_ut, z_ut, 1.0)


@subkernel
def _pressure(sink: Sink, message: Any, slot: int, sent_hpa: float, temperature_c: float, fresh: bool) -> None:
    if sent_hpa > 0 and _is_new(sink, slot, message, sent_hpa, fresh):
        baro = next_row(sink, slot, message.t_s).baro
        baro.arrival_s, baro.temperature_c = sink.context.imu_s, temperature_c
        baro.pressure_pa = sent_hpa if sent_hpa > _MOST_HPA else sent_hpa * 100.0
        sink.context.pressure_in_pa |= sent_hpa > _MOST_HPA


@subkernel
def _range(sink: Sink, slot: int, t_s: float, range_m: float) -> None:
    row = next_row(sink, slot, t_s).range
    row.arrival_s, row.range_m = sink.context.imu_s, range_m


@subkernel
def _accuracy(sent_milli: int) -> float:
    return sent_milli / 1e3 if 0 < sent_milli < _WORST_ACCURACY_MM else math.nan
