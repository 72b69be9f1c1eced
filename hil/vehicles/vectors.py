"""Vectors and quaternions as tuples, which compiled code keeps in registers."""

import math

import numpy as np

from firmware_bridge.compiled import inline_subkernel
from hil.vehicles.vehicle import Vector

Quaternion = tuple[float, float, float, float]  # scalar first, body to north-east-down


@inline_subkernel
def vector(values: np.ndarray) -> Vector:
    return values[0], values[1], values[2]


@inline_subkernel
def plus(base: Vector, factor: float, other: Vector) -> Vector:
    """`base` + `factor` `other`."""
    return base[0] + factor * other[0], base[1] + factor * other[1], base[2] + factor * other[2]


@inline_subkernel
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline_subkernel
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline_subkernel
def unit(a: Vector) -> Vector:
    length = math.sqrt(dot(a, a))
    return a[0] / length, a[1] / length, a[2] / length


@inline_subkernel
def to_ned(attitude: Quaternion, body: Vector) -> Vector:
    axis = attitude[1], attitude[2], attitude[3]
    swept = cross(axis, body)
    return plus(plus(body, 2 * attitude[0], swept), 2.0, cross(axis, swept))


@inline_subkernel
def to_body(attitude: Quaternion, ned: Vector) -> Vector:
    return to_ned((-attitude[0], attitude[1], attitude[2], attitude[3]), ned)


@inline_subkernel
def turned(attitude: Quaternion, rate_body_rad_s: Vector, step_s: float) -> Quaternion:
    """The attitude after a short time at a steady rate."""
    axis = attitude[1], attitude[2], attitude[3]
    half_s = step_s / 2
    w = attitude[0] - half_s * dot(axis, rate_body_rad_s)
    xyz = plus(plus(axis, half_s * attitude[0], rate_body_rad_s), half_s, cross(axis, rate_body_rad_s))
    length = math.sqrt(w * w + dot(xyz, xyz))
    return w / length, xyz[0] / length, xyz[1] / length, xyz[2] / length


@inline_subkernel
def store(values: np.ndarray, a: Vector) -> None:
    values[0], values[1], values[2] = a
