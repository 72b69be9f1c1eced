"""The pilot: it holds the aircraft to a target height, climb rate, bank, heading and airspeed."""

import math
from typing import NamedTuple

import numpy as np

from firmware_bridge.compiled import subkernel
from firmware_bridge.toml_files import Table
from hil.records import NonNegative, Positive, Record, floats
from hil.vectors import DOWN, PITCH, ROLL, YAW, Vector, clip, wrapped
from hil.vehicles.airplane.airframe import Controls
from hil.world.earth import STANDARD_GRAVITY_M_S2


class Gains(Table, frozen=True):
    """Those on the surfaces hold at `dynamic_pressure_pa`, and are scheduled against it."""

    dynamic_pressure_pa: Positive = 11_800.0
    height_per_s: NonNegative = 0.25
    climb_limit_m_s: NonNegative = 10.0
    climb: NonNegative = 1.0
    climb_integral_per_s: NonNegative = 0.2
    pitch: NonNegative = 1.0
    pitch_rate_s: NonNegative = 0.25
    heading_per_s: NonNegative = 0.1
    heading_bank_limit_rad: NonNegative = 0.2
    roll: NonNegative = 0.3
    roll_rate_s: NonNegative = 0.05
    yaw_rate_s: NonNegative = 0.3
    speed_per_s: NonNegative = 0.2
    speed_integral_per_s2: NonNegative = 0.02


class SmallGains(Gains, frozen=True):
    dynamic_pressure_pa: Positive = 200.0
    height_per_s: NonNegative = 0.5
    climb_limit_m_s: NonNegative = 3.0
    pitch: NonNegative = 0.7
    pitch_rate_s: NonNegative = 0.06
    heading_per_s: NonNegative = 0.3
    roll: NonNegative = 0.4
    roll_rate_s: NonNegative = 0.02
    yaw_rate_s: NonNegative = 0.1
    speed_per_s: NonNegative = 0.6
    speed_integral_per_s2: NonNegative = 0.1


AUTOPILOT = np.dtype(floats(*Gains.__struct_fields__, "speed_m_s", "climb_error_m", "speed_error_m"))


class Target(NamedTuple):
    height_m: float
    climb_m_s: float
    bank_rad: float
    heading_rad: float


class Belief(NamedTuple):
    """Where the aircraft takes itself to be: the truth, or a navigator's estimate."""

    position_ned_m: Vector
    velocity_ned_m_s: Vector
    angles_rad: Vector  # roll, pitch and yaw


@subkernel
def trim(frame: Record, dynamic_pa: float, load_factor: float) -> tuple[float, float, float]:
    """The angle of attack, elevator and thrust of steady level flight."""
    lift = load_factor * frame.mass_kg * STANDARD_GRAVITY_M_S2 / (dynamic_pa * frame.wing_area_m2)
    lift_per_moment = frame.lift_elevator / frame.pitch_elevator
    attack_rad = lift - frame.lift_zero + lift_per_moment * frame.pitch_zero
    attack_rad /= frame.lift_attack - lift_per_moment * frame.pitch_attack
    elevator_rad = -(frame.pitch_zero + frame.pitch_attack * attack_rad) / frame.pitch_elevator
    thrust_n = dynamic_pa * frame.wing_area_m2 * (frame.drag_zero + frame.drag_lift_squared * lift**2)
    return attack_rad, elevator_rad, thrust_n


@subkernel
def steer(
    pilot: Record,
    frame: Record,
    target: Target,
    belief: Belief,
    rate_rad_s: Vector,
    airspeed_m_s: float,
    density_kg_m3: float,
    step_s: float,
) -> Controls:
    """The demands to hold over the coming step."""
    roll, pitch, yaw = belief.angles_rad
    sin_roll, cos_roll = math.sin(roll), math.cos(roll)
    speed_m_s = pilot.speed_m_s
    dynamic_pa = 0.5 * density_kg_m3 * speed_m_s**2
    schedule = pilot.dynamic_pressure_pa / dynamic_pa
    trim_attack_rad, elevator_rad, thrust_n = trim(frame, dynamic_pa, 1 / cos_roll)
    turn_rad_s = STANDARD_GRAVITY_M_S2 * sin_roll / speed_m_s  # the yaw rate of a balanced turn

    below_m = target.height_m + belief.position_ned_m[DOWN]
    climb_m_s = target.climb_m_s + clip(pilot.height_per_s * below_m, pilot.climb_limit_m_s)
    climb_error_m_s = climb_m_s + belief.velocity_ned_m_s[DOWN]
    pilot.climb_error_m += climb_error_m_s * step_s
    path_m_s = climb_m_s + pilot.climb * climb_error_m_s + pilot.climb_integral_per_s * pilot.climb_error_m
    pitch_error_rad = pitch - trim_attack_rad * cos_roll - path_m_s / speed_m_s
    pitch_rate_error_rad_s = rate_rad_s[PITCH] - turn_rad_s * sin_roll / cos_roll
    elevator_rad += schedule * (pilot.pitch * pitch_error_rad + pilot.pitch_rate_s * pitch_rate_error_rad_s)

    to_heading_rad = pilot.heading_per_s * speed_m_s / STANDARD_GRAVITY_M_S2 * wrapped(target.heading_rad - yaw)
    bank_rad = target.bank_rad + clip(to_heading_rad, pilot.heading_bank_limit_rad)
    aileron_rad = schedule * (pilot.roll * (bank_rad - roll) - pilot.roll_rate_s * rate_rad_s[ROLL])
    rudder_rad = schedule * pilot.yaw_rate_s * (rate_rad_s[YAW] - turn_rad_s)

    slow_m_s = speed_m_s - airspeed_m_s
    pilot.speed_error_m += slow_m_s * step_s
    push_m_s2 = pilot.speed_per_s * slow_m_s + pilot.speed_integral_per_s2 * pilot.speed_error_m
    thrust_n += frame.mass_kg * (STANDARD_GRAVITY_M_S2 * target.climb_m_s / speed_m_s + push_m_s2)

    limit_rad = frame.surface_limit_rad
    surfaces_rad = clip(aileron_rad, limit_rad), clip(elevator_rad, limit_rad), clip(rudder_rad, limit_rad)
    return Controls(surfaces_rad, min(max(thrust_n, 0.0), frame.most_thrust_n))
