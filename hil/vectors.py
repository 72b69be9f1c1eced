"""Three-vectors and quaternions for kernels. They take anything indexable and give tuples, which cost no allocation."""

import math
from typing import Any

from firmware_bridge.compiled import inline_subkernel

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]

NORTH, EAST, DOWN = range(3)
ROLL, PITCH, YAW = range(3)  # of Euler angles, and of rates and torques about the body's axes


@inline_subkernel
def vector(a: Any) -> Vector:
    return a[0], a[1], a[2]


@inline_subkernel
def store(target: Any, values: Any) -> None:
    for index in range(len(values)):
        target[index] = values[index]


@inline_subkernel
def add(a: Any, b: Any) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inline_subkernel
def subtract(a: Any, b: Any) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inline_subkernel
def scaled(a: Any, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inline_subkernel
def plus(base: Any, factor: float, other: Any) -> Vector:
    """`base` + `factor` `other`."""
    return base[0] + factor * other[0], base[1] + factor * other[1], base[2] + factor * other[2]


@inline_subkernel
def unit(a: Any) -> Vector:
    return scaled(a, 1 / math.sqrt(dot(a, a)))


@inline_subkernel
def dot(a: Any, b: Any) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline_subkernel
def cross(a: Any, b: Any) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline_subkernel
def to_ned(quaternion: Any, body: Any) -> Vector:
    """A vector in body axes, as north-east-down sees it."""
    return _rotated(quaternion[0], (quaternion[1], quaternion[2], quaternion[3]), body)


@inline_subkernel
def to_body(quaternion: Any, ned: Any) -> Vector:
    """A vector in north-east-down, as the body sees it."""
    return _rotated(-quaternion[0], (quaternion[1], quaternion[2], quaternion[3]), ned)


@inline_subkernel
def _rotated(scalar: float, axis: Vector, vector: Any) -> Vector:
    twice = scaled(cross(axis, vector), 2.0)
    return add(add(vector, scaled(twice, scalar)), cross(axis, twice))


@inline_subkernel
def quaternion_rate(quaternion: Any, rate_body_rad_s: Any) -> Quaternion:
    """The derivative of an attitude that turns at this rate."""
    axis = (quaternion[1], quaternion[2], quaternion[3])
    x, y, z = add(scaled(rate_body_rad_s, quaternion[0]), cross(axis, rate_body_rad_s))
    return -0.5 * dot(axis, rate_body_rad_s), 0.5 * x, 0.5 * y, 0.5 * z


@inline_subkernel
def turned(attitude: Any, rate_body_rad_s: Any, step_s: float) -> Quaternion:
    """The attitude after a short time at a steady rate."""
    slope = quaternion_rate(attitude, rate_body_rad_s)
    w, axis = attitude[0] + step_s * slope[0], plus((attitude[1], attitude[2], attitude[3]), step_s, slope[1:])
    length = math.sqrt(w * w + dot(axis, axis))
    return w / length, axis[0] / length, axis[1] / length, axis[2] / length


@inline_subkernel
def roll_pitch_yaw(quaternion: Any) -> Vector:
    """The Euler angles of a unit quaternion, in radians."""
    w, x, y, z = quaternion[0], quaternion[1], quaternion[2], quaternion[3]
    return (
        math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y)),
        math.asin(clip(2 * (w * y - x * z), 1.0)),
        math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)),
    )


@inline_subkernel
def clip(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@inline_subkernel
def wrapped(angle_rad: float) -> float:
    """The same direction, within half a turn of zero."""
    return angle_rad - 2 * math.pi * math.floor(angle_rad / (2 * math.pi) + 0.5)
