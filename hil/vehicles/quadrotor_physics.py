"""A 1.5 kg quadrotor in X form as a rigid body: motors, rotor drag, body drag, landing legs and vibration.

Motors are numbered as PX4 and ArduPilot do: front right and rear left, which turn anticlockwise seen from above, then
front left and rear right. Thrust is in proportion to throttle, and to the square of the rotor's speed.
"""

import math

import numpy as np

from firmware_bridge.compiled import subkernel
from hil.records import Record
from hil.vectors import (
    DOWN,
    EAST,
    NORTH,
    PITCH,
    ROLL,
    YAW,
    Vector,
    add,
    cross,
    dot,
    plus,
    scaled,
    store,
    subtract,
    to_body,
    to_ned,
    turned,
)
from hil.world.earth import STANDARD_GRAVITY_M_S2

MASS_KG = 1.5
INERTIA_KG_M2 = (0.020, 0.022, 0.038)
ARM_M = 0.16  # each motor's distance from the x axis, and from the y axis
FULL_THRUST_N = 8.0  # of one motor
TORQUE_PER_THRUST_M = 0.018
ROLL_SIGNS, PITCH_SIGNS, YAW_SIGNS = (-1.0, 1.0, 1.0, -1.0), (1.0, -1.0, 1.0, -1.0), (1.0, 1.0, -1.0, -1.0)

_FULL_SPEED_RAD_S = 780.0
HOVER_SPEED_RAD_S = _FULL_SPEED_RAD_S * math.sqrt(MASS_KG * STANDARD_GRAVITY_M_S2 / (4 * FULL_THRUST_N))
_MOTOR_LAG_S = 0.03
_ROTOR_DRAG_PER_S = 0.25  # in the rotors' plane, at hover speed
_BODY_DRAG_PER_M = 0.008
_LEGS_RAD_S = 30.0  # the natural frequency of the landing legs, which are critically damped
_SHAKE_RAD_S_PER_M_S2 = 0.01  # how much the frame twists for what it shakes

BODY = np.dtype(
    [
        ("position_ned_m", "f8", 3),
        ("velocity_ned_m_s", "f8", 3),
        ("quaternion", "f8", 4),
        ("rate_body_rad_s", "f8", 3),
        ("throttle", "f8", 4),  # as commanded, 0 to 1
        ("rotor_rad_s", "f8", 4),
        ("rotor_angle_rad", "f8", 4),
        ("wind_ned_m_s", "f8", 3),
    ],
    align=True,
)


@subkernel
def air_velocity_body_m_s(body: Record) -> Vector:
    return to_body(body.quaternion, subtract(body.velocity_ned_m_s, body.wind_ned_m_s))


@subkernel
def drag_body_m_s2(body: Record) -> Vector:
    """Blades that flap drag in proportion to airspeed and rotor speed; the frame, to the square of airspeed."""
    air = air_velocity_body_m_s(body)
    speeds = body.rotor_rad_s
    rotors = _ROTOR_DRAG_PER_S * (speeds[0] + speeds[1] + speeds[2] + speeds[3]) / (4 * HOVER_SPEED_RAD_S)
    frame = _BODY_DRAG_PER_M * math.sqrt(dot(air, air))
    return -(rotors + frame) * air[0], -(rotors + frame) * air[1], -frame * air[2]


@subkernel
def specific_force_body_m_s2(body: Record) -> Vector:
    thrust_m_s2 = 0.0
    for motor in range(4):
        thrust_m_s2 += _thrust_n(body, motor) / MASS_KG
    legs_m_s2, grip = _legs(body)
    velocity = body.velocity_ned_m_s
    ground_ned = -grip * _LEGS_RAD_S * velocity[NORTH], -grip * _LEGS_RAD_S * velocity[EAST], -legs_m_s2
    # Friction takes the drag of a vehicle that stands on its legs, so the wind does not slide it along.
    airborne = plus((0.0, 0.0, -thrust_m_s2), 1 - grip, drag_body_m_s2(body))
    return add(airborne, to_body(body.quaternion, ground_ned))


@subkernel
def move(body: Record, step_s: float) -> None:
    """Advance by a millisecond or less."""
    quaternion, rate, velocity, speeds = body.quaternion, body.rate_body_rad_s, body.velocity_ned_m_s, body.rotor_rad_s
    acceleration = add((0.0, 0.0, STANDARD_GRAVITY_M_S2), to_ned(quaternion, specific_force_body_m_s2(body)))
    spin_up = _angular_acceleration_rad_s2(body)
    mean_rate, mean_velocity = plus(rate, step_s / 2, spin_up), plus(velocity, step_s / 2, acceleration)
    store(quaternion, turned(quaternion, mean_rate, step_s))
    store(body.position_ned_m, plus(body.position_ned_m, step_s, mean_velocity))
    store(velocity, plus(velocity, step_s, acceleration))
    store(rate, plus(rate, step_s, spin_up))
    for motor in range(4):
        wanted_rad_s = _FULL_SPEED_RAD_S * math.sqrt(min(max(body.throttle[motor], 0.0), 1.0))
        speeds[motor] += (wanted_rad_s - speeds[motor]) * step_s / _MOTOR_LAG_S
        body.rotor_angle_rad[motor] += YAW_SIGNS[motor] * speeds[motor] * step_s


@subkernel
def vibration(body: Record, level_m_s2: float) -> tuple[Vector, Vector]:
    """What the rotors add to specific force and to rate; `level_m_s2` is each axis's RMS at hover.

    An unbalanced rotor pulls sideways once a turn, and its two blades beat upwards twice a turn.
    """
    x = y = z = 0.0
    for motor in range(4):
        peak_m_s2 = level_m_s2 * (body.rotor_rad_s[motor] / HOVER_SPEED_RAD_S) ** 2 / math.sqrt(2)
        cos, sin = math.cos(body.rotor_angle_rad[motor]), math.sin(body.rotor_angle_rad[motor])
        x, y, z = x + peak_m_s2 * cos, y + peak_m_s2 * sin, z + peak_m_s2 * 2 * sin * cos
    return (x, y, z), scaled((y, -x, 0.0), _SHAKE_RAD_S_PER_M_S2)


@subkernel
def _thrust_n(body: Record, motor: int) -> float:
    return FULL_THRUST_N * (body.rotor_rad_s[motor] / _FULL_SPEED_RAD_S) ** 2


@subkernel
def _legs(body: Record) -> tuple[float, float]:
    """How hard the ground pushes up, and the share of the weight that it bears. At rest the height is zero."""
    spring_m_s2 = STANDARD_GRAVITY_M_S2 + _LEGS_RAD_S**2 * body.position_ned_m[DOWN]
    if spring_m_s2 <= 0:
        return 0.0, 0.0
    push_m_s2 = max(spring_m_s2 + 2 * _LEGS_RAD_S * body.velocity_ned_m_s[DOWN], 0.0)
    return push_m_s2, min(spring_m_s2 / STANDARD_GRAVITY_M_S2, 1.0)


@subkernel
def _angular_acceleration_rad_s2(body: Record) -> Vector:
    rate = body.rate_body_rad_s
    xx, yy, zz = INERTIA_KG_M2
    torque = cross((xx * rate[ROLL], yy * rate[PITCH], zz * rate[YAW]), rate)
    for motor in range(4):
        lever_m = ARM_M * ROLL_SIGNS[motor], ARM_M * PITCH_SIGNS[motor], TORQUE_PER_THRUST_M * YAW_SIGNS[motor]
        torque = plus(torque, _thrust_n(body, motor), lever_m)
    free = torque[ROLL] / xx, torque[PITCH] / yy, torque[YAW] / zz
    to_level = cross((0.0, 0.0, 1.0), to_body(body.quaternion, (0.0, 0.0, 1.0)))
    _, grip = _legs(body)
    return plus(plus(free, grip * (_LEGS_RAD_S / 2) ** 2, to_level), -grip * _LEGS_RAD_S, rate)
