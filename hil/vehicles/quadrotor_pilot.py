"""Flies the quadrotor along a path from its true state: position sets the thrust's direction, which sets the torque."""

import math

from firmware_bridge.compiled import subkernel
from hil.records import Record
from hil.vectors import PITCH, ROLL, YAW, Vector, clip, cross, dot, plus, subtract, to_body, to_ned, unit
from hil.vehicles.quadrotor_physics import (
    ARM_M,
    FULL_THRUST_N,
    INERTIA_KG_M2,
    MASS_KG,
    PITCH_SIGNS,
    ROLL_SIGNS,
    TORQUE_PER_THRUST_M,
    YAW_SIGNS,
    drag_body_m_s2,
)
from hil.world.earth import STANDARD_GRAVITY_M_S2

_POSITION_RAD_S, _TILT_RAD_S, _YAW_RAD_S = 1.2, 9.0, 2.5  # natural frequencies of critically damped loops
_STEEPEST_TILT_RAD = math.radians(50)
_YAW_AUTHORITY_N_M = 0.08  # so that turning the nose never starves roll and pitch


@subkernel
def steer(body: Record, target: Record, ahead_s: float) -> None:
    """Set the throttles, to be `ahead_s` past the row `target` of a path."""
    push_body_m_s2 = to_body(body.quaternion, _push_ned_m_s2(body, target, ahead_s))
    to_upright = cross(unit(push_body_m_s2), (0.0, 0.0, 1.0))
    rate = body.rate_body_rad_s
    roll_n_m = INERTIA_KG_M2[ROLL] * _TILT_RAD_S * (_TILT_RAD_S * to_upright[ROLL] - 2 * rate[ROLL])
    pitch_n_m = INERTIA_KG_M2[PITCH] * _TILT_RAD_S * (_TILT_RAD_S * to_upright[PITCH] - 2 * rate[PITCH])
    yaw_n_m = _yaw_torque_n_m(body, target, ahead_s)
    for motor in range(4):
        thrust_n = (ROLL_SIGNS[motor] * roll_n_m + PITCH_SIGNS[motor] * pitch_n_m) / ARM_M
        thrust_n += YAW_SIGNS[motor] * yaw_n_m / TORQUE_PER_THRUST_M - MASS_KG * push_body_m_s2[2]
        body.throttle[motor] = target.power * thrust_n / (4 * FULL_THRUST_N)


@subkernel
def _push_ned_m_s2(body: Record, target: Record, ahead_s: float) -> Vector:
    """The specific force that the rotors should give."""
    acceleration, velocity = target.acceleration_ned_m_s2, target.velocity_ned_m_s
    behind_m = subtract(plus(target.position_ned_m, ahead_s, velocity), body.position_ned_m)
    slower_m_s = subtract(plus(velocity, ahead_s, acceleration), body.velocity_ned_m_s)
    wanted = plus(plus(acceleration, _POSITION_RAD_S**2, behind_m), 2 * _POSITION_RAD_S, slower_m_s)
    north, east, down = subtract(wanted, to_ned(body.quaternion, drag_body_m_s2(body)))
    up = max(STANDARD_GRAVITY_M_S2 - down, 0.2 * STANDARD_GRAVITY_M_S2)
    shrink = min(1.0, up * math.tan(_STEEPEST_TILT_RAD) / (math.sqrt(north * north + east * east) + 1e-9))
    return shrink * north, shrink * east, -up


@subkernel
def _yaw_torque_n_m(body: Record, target: Record, ahead_s: float) -> float:
    yaw_rad = target.yaw_rad + ahead_s * target.yaw_rate_rad_s
    off_track = dot(to_ned(body.quaternion, (0.0, 1.0, 0.0)), (math.cos(yaw_rad), math.sin(yaw_rad), 0.0))
    slower_rad_s = target.yaw_rate_rad_s - body.rate_body_rad_s[YAW]
    torque_n_m = INERTIA_KG_M2[YAW] * _YAW_RAD_S * (_YAW_RAD_S * off_track + 2 * slower_rad_s)
    return clip(torque_n_m, _YAW_AUTHORITY_N_M)
