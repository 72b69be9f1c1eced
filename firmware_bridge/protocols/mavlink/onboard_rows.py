"""The autopilot's own estimate, demands and outputs to rows."""

import math
from typing import Any

from firmware_bridge.compiled import subkernel
from firmware_bridge.onboard import MAX_OUTPUTS
from firmware_bridge.protocols.mavlink.messages import RC_CHANNELS, SERVO_OUTPUT_RAW
from firmware_bridge.protocols.mavlink.sensor_rows import PX4
from firmware_bridge.protocols.mavlink.slots import (
    AIRSPEED_SLOT,
    ATTITUDE_SLOT,
    BATTERY_SLOT,
    DEMAND_SLOT,
    MOTORS_SLOT,
    POSITION_SLOT,
    RC_SLOT,
    VIBRATION_SLOT,
    Sink,
    admits,
    next_row,
    put3,
)

_UNKNOWN_16 = 65535
_IGNORES_ATTITUDE = 128
_FIRST_CHANNEL_AT, _PORT_AT, _CHANNELS_A_PORT = 4, 20, 8  # bytes into the three messages that list channels


@subkernel
def attitude(sink: Sink, message: Any) -> None:
    _from_euler(sink, ATTITUDE_SLOT, message, message.attitude.roll, message.attitude.pitch, message.attitude.yaw)


@subkernel
def attitude_quaternion(sink: Sink, message: Any) -> None:
    sent = message.attitude_quaternion
    _from_quaternion(sink, ATTITUDE_SLOT, message, sent.q1, sent.q2, sent.q3, sent.q4)


@subkernel
def attitude_target(sink: Sink, message: Any) -> None:
    q = message.attitude_target.q
    if not message.attitude_target.type_mask & _IGNORES_ATTITUDE:
        _from_quaternion(sink, DEMAND_SLOT, message, q[0], q[1], q[2], q[3])


@subkernel
def nav_controller_output(sink: Sink, message: Any) -> None:
    sent, to_rad = message.nav_controller_output, math.pi / 180
    if sink.context.demands_in_nav_output:
        _from_euler(
            sink, DEMAND_SLOT, message, sent.nav_roll * to_rad, sent.nav_pitch * to_rad, sent.nav_bearing * to_rad
        )


@subkernel
def global_position(sink: Sink, message: Any) -> None:
    sent = message.global_position_int
    if admits(sink, POSITION_SLOT, message):
        row = next_row(sink, POSITION_SLOT, message.t_s).position
        row.lat_deg, row.lon_deg, row.alt_m = sent.lat / 1e7, sent.lon / 1e7, sent.alt / 1e3
        if sent.lat == 0 and sent.lon == 0:  # it has no origin yet
            row.lat_deg = row.lon_deg = row.alt_m = math.nan
        row.height_m, row.reset_count = sent.relative_alt / 1e3, math.nan
        put3(row.velocity_ned_m_s, sent.vx, sent.vy, sent.vz, 0.01)


@subkernel
def channels(sink: Sink, message: Any) -> None:
    """SERVO_OUTPUT_RAW, RC_CHANNELS and RC_CHANNELS_RAW."""
    payload, has_port = message.payload, message.id != RC_CHANNELS
    slot = MOTORS_SLOT if message.id == SERVO_OUTPUT_RAW else RC_SLOT
    if (has_port and payload[_PORT_AT] != 0) or not admits(sink, slot, message):
        return
    pwm_us = next_row(sink, slot, message.t_s).outputs.pwm_us
    for channel in range(MAX_OUTPUTS):
        past_port = has_port and channel >= _CHANNELS_A_PORT
        at = _FIRST_CHANNEL_AT + 2 * channel + past_port
        sent = 0 if past_port and slot == RC_SLOT else payload[at] + payload[at + 1] * 256
        pwm_us[channel] = sent if 0 < sent < _UNKNOWN_16 else math.nan


@subkernel
def battery(sink: Sink, message: Any) -> None:
    sent = message.sys_status
    if 0 < sent.voltage_battery < _UNKNOWN_16 and admits(sink, BATTERY_SLOT, message):
        row = next_row(sink, BATTERY_SLOT, message.t_s).battery
        row.voltage_v = sent.voltage_battery / 1e3
        row.current_a = sent.current_battery / 100 if sent.current_battery != -1 else math.nan


@subkernel
def airspeed(sink: Sink, message: Any) -> None:
    if math.isfinite(message.vfr_hud.airspeed) and admits(sink, AIRSPEED_SLOT, message):
        next_row(sink, AIRSPEED_SLOT, message.t_s).airspeed.airspeed_m_s = message.vfr_hud.airspeed


@subkernel
def vibration(sink: Sink, message: Any) -> None:
    sent = message.vibration
    if admits(sink, VIBRATION_SLOT, message):
        row = next_row(sink, VIBRATION_SLOT, message.t_s).vibration
        worst_m_s2 = max(sent.vibration_x, sent.vibration_y, sent.vibration_z)
        row.level_m_s2 = sent.vibration_z if sink.context.autopilot == PX4 else worst_m_s2  # PX4's x and y are gyro's
        row.clip_count = max(sent.clipping_0, sent.clipping_1, sent.clipping_2)


@subkernel
def _from_euler(sink: Sink, slot: int, message: Any, roll_rad: float, pitch_rad: float, yaw_rad: float) -> None:
    cr, cp, cy = math.cos(roll_rad / 2), math.cos(pitch_rad / 2), math.cos(yaw_rad / 2)
    sr, sp, sy = math.sin(roll_rad / 2), math.sin(pitch_rad / 2), math.sin(yaw_rad / 2)
    w, x = cr * cp * cy + sr * sp * sy, sr * cp * cy - cr * sp * sy
    y, z = cr * sp * cy + sr * cp * sy, cr * cp * sy - sr * sp * cy
    _from_quaternion(sink, slot, message, w, x, y, z)


@subkernel
def _from_quaternion(sink: Sink, slot: int, message: Any, w: float, x: float, y: float, z: float) -> None:
    if abs(w * w + x * x + y * y + z * z - 1) < 0.1 and admits(sink, slot, message):
        row = next_row(sink, slot, message.t_s).attitude
        row.quaternion[0], row.quaternion[1], row.quaternion[2], row.quaternion[3] = w, x, y, z
        row.reset_count = math.nan
