"""Quaternion algebra, and conversions between quaternions, matrices and Euler angles."""

import math

import numpy as np

from firmware_bridge.compiled import inline_subkernel, subkernel
from groundstation.navigation.vectors import Matrix, Vector, dot

Quaternion = tuple[float, float, float, float]

IDENTITY = (1.0, 0.0, 0.0, 0.0)
_GIMBAL_LOCK = 1e-8


@inline_subkernel
def load_quaternion(array: np.ndarray) -> Quaternion:
    return array[0], array[1], array[2], array[3]


@inline_subkernel
def store_quaternion(array: np.ndarray, q: Quaternion) -> None:
    array[0], array[1], array[2], array[3] = q


@inline_subkernel
def multiply(a: Quaternion, b: Quaternion) -> Quaternion:
    return (
        a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3],
        a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2],
        a[0] * b[2] - a[1] * b[3] + a[2] * b[0] + a[3] * b[1],
        a[0] * b[3] + a[1] * b[2] - a[2] * b[1] + a[3] * b[0],
    )


@inline_subkernel
def conjugate(q: Quaternion) -> Quaternion:
    return q[0], -q[1], -q[2], -q[3]


@inline_subkernel
def squared_norm(q: Quaternion) -> float:
    return (q[0] * q[0] + q[1] * q[1]) + (q[2] * q[2] + q[3] * q[3])


@inline_subkernel
def normalised(q: Quaternion) -> Quaternion:
    factor = 1.0 / math.sqrt(squared_norm(q))
    return q[0] * factor, q[1] * factor, q[2] * factor, q[3] * factor


@inline_subkernel
def wrap(angle_rad: float) -> float:
    """The same angle in (-pi, pi]."""
    return math.pi - (math.pi - angle_rad) % math.tau


@subkernel
def quaternion_from_rotation_vector(turn_rad: Vector) -> Quaternion:
    squared = dot(turn_rad, turn_rad)
    if squared < 1e-6:  # the series is exact to rounding here, and spares the sine
        cosine, factor = 1.0 - squared / 8.0 + squared * squared / 384.0, 0.5 - squared / 48.0
    else:
        angle = math.sqrt(squared)
        cosine, factor = math.cos(angle / 2.0), math.sin(angle / 2.0) / angle
    return cosine, turn_rad[0] * factor, turn_rad[1] * factor, turn_rad[2] * factor


@subkernel
def quaternion_from_euler(angles_rad: Vector) -> Quaternion:
    """From roll, pitch and yaw."""
    cr, cp, cy = math.cos(angles_rad[0] / 2.0), math.cos(angles_rad[1] / 2.0), math.cos(angles_rad[2] / 2.0)
    sr, sp, sy = math.sin(angles_rad[0] / 2.0), math.sin(angles_rad[1] / 2.0), math.sin(angles_rad[2] / 2.0)
    return (
        cr * cp * cy + sr * sp * sy,
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
    )


@inline_subkernel
def matrix_from_quaternion(q: Quaternion) -> Matrix:
    """From a quaternion of unit length."""
    w, x, y, z = q
    return (
        (1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y - w * z), 2.0 * (x * z + w * y)),
        (2.0 * (x * y + w * z), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z - w * x)),
        (2.0 * (x * z - w * y), 2.0 * (y * z + w * x), 1.0 - 2.0 * (x * x + y * y)),
    )


@subkernel
def euler_from_matrix(m: Matrix) -> Vector:
    """Roll, pitch and yaw. Pointing straight up or down, roll is given as zero."""
    level = math.hypot(m[2][1], m[2][2])
    pitch = math.atan2(-m[2][0], level)
    if level < _GIMBAL_LOCK:
        return 0.0, pitch, math.atan2(-m[0][1], m[1][1])
    return math.atan2(m[2][1], m[2][2]), pitch, math.atan2(m[1][0], m[0][0])


@subkernel
def euler_from_quaternion(q: Quaternion) -> Vector:
    """Roll, pitch and yaw, from a quaternion of any length."""
    return euler_from_matrix(matrix_from_quaternion(normalised(q)))


@subkernel
def quaternion_from_matrix(m: Matrix) -> Quaternion:
    """Shepperd's method: of four proportional forms, the one furthest from zero."""
    trace = m[0][0] + m[1][1] + m[2][2]
    wx, wy, wz = m[2][1] - m[1][2], m[0][2] - m[2][0], m[1][0] - m[0][1]
    xy, xz, yz = m[0][1] + m[1][0], m[0][2] + m[2][0], m[1][2] + m[2][1]
    if trace > 0.0:
        q = (1.0 + trace, wx, wy, wz)
    elif m[0][0] > m[1][1] and m[0][0] > m[2][2]:
        q = (wx, 1.0 + 2.0 * m[0][0] - trace, xy, xz)
    elif m[1][1] > m[2][2]:
        q = (wy, xy, 1.0 + 2.0 * m[1][1] - trace, yz)
    else:
        q = (wz, xz, yz, 1.0 + 2.0 * m[2][2] - trace)
    return normalised(q)
