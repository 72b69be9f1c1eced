"""The Euler-Krylov equations, which integrate roll, pitch and yaw themselves and fail near vertical pitch."""

import math

from firmware_bridge.compiled import subkernel
from groundstation.navigation.attitude.rates import Rates
from groundstation.navigation.rotation import matrix_from_quaternion, quaternion_from_euler
from groundstation.navigation.vectors import Vector, add, add_scaled, subtract, transpose_times

SINGULAR_COSINE = 0.01


@subkernel
def derivative(angles_rad: Vector, rate_rad_s: Vector, frame_rad_s: Vector) -> Vector:
    ned_from_body = matrix_from_quaternion(quaternion_from_euler(angles_rad))
    p, q, r = subtract(rate_rad_s, transpose_times(ned_from_body, frame_rad_s))
    roll, pitch, _ = angles_rad
    yaw_rate = (q * math.sin(roll) + r * math.cos(roll)) / math.cos(pitch)
    return p + yaw_rate * math.sin(pitch), q * math.cos(roll) - r * math.sin(roll), yaw_rate


@subkernel
def step(angles_rad: Vector, rates: Rates, dt_s: float) -> tuple[Vector, tuple[Vector, Vector, Vector, Vector]]:
    """One RK4 step: the new angles, and those at its four stages."""
    k1 = derivative(angles_rad, rates.start_rad_s, rates.frame_ned_rad_s)
    second = add_scaled(angles_rad, k1, dt_s / 2.0)
    k2 = derivative(second, rates.middle_rad_s, rates.frame_ned_rad_s)
    third = add_scaled(angles_rad, k2, dt_s / 2.0)
    k3 = derivative(third, rates.middle_rad_s, rates.frame_ned_rad_s)
    fourth = add_scaled(angles_rad, k3, dt_s)
    k4 = derivative(fourth, rates.end_rad_s, rates.frame_ned_rad_s)
    slope = add_scaled(add(k1, k4), add(k2, k3), 2.0)
    return add_scaled(angles_rad, slope, dt_s / 6.0), (angles_rad, second, third, fourth)


@subkernel
def is_singular(pitch_before_rad: float, pitch_rad: float) -> bool:
    """Whether a step ended near the vertical, or leapt over it."""
    return abs(math.cos(pitch_rad)) < SINGULAR_COSINE or math.cos(pitch_before_rad) * math.cos(pitch_rad) < 0.0
