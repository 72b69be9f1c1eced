"""Three-vectors and 3x3 matrices as tuples."""

import math

import numpy as np

from firmware_bridge.compiled import inline_subkernel

Vector = tuple[float, float, float]
Matrix = tuple[Vector, Vector, Vector]  # rows

ZERO = (0.0, 0.0, 0.0)


@inline_subkernel
def load(array: np.ndarray) -> Vector:
    return array[0], array[1], array[2]


@inline_subkernel
def store(array: np.ndarray, a: Vector) -> None:
    array[0], array[1], array[2] = a


@inline_subkernel
def load_at(array: np.ndarray, first: int) -> Vector:
    return array[first], array[first + 1], array[first + 2]


@inline_subkernel
def store_at(array: np.ndarray, first: int, a: Vector) -> None:
    array[first], array[first + 1], array[first + 2] = a


@inline_subkernel
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inline_subkernel
def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inline_subkernel
def scale(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inline_subkernel
def add_scaled(a: Vector, b: Vector, factor: float) -> Vector:
    return a[0] + b[0] * factor, a[1] + b[1] * factor, a[2] + b[2] * factor


@inline_subkernel
def accumulate(array: np.ndarray, a: Vector, factor: float) -> None:
    store(array, add_scaled(load(array), a, factor))


@inline_subkernel
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline_subkernel
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline_subkernel
def length(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@inline_subkernel
def unit_vector(axis: int) -> Vector:
    return 1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2)


@inline_subkernel
def times(m: Matrix, a: Vector) -> Vector:
    return dot(m[0], a), dot(m[1], a), dot(m[2], a)


@inline_subkernel
def transpose_times(m: Matrix, a: Vector) -> Vector:
    return add_scaled(add_scaled(scale(m[0], a[0]), m[1], a[1]), m[2], a[2])


@inline_subkernel
def load_matrix(array: np.ndarray) -> Matrix:
    return (
        (array[0, 0], array[0, 1], array[0, 2]),
        (array[1, 0], array[1, 1], array[1, 2]),
        (array[2, 0], array[2, 1], array[2, 2]),
    )


@inline_subkernel
def store_matrix(array: np.ndarray, m: Matrix) -> None:
    array[0, 0], array[0, 1], array[0, 2] = m[0]
    array[1, 0], array[1, 1], array[1, 2] = m[1]
    array[2, 0], array[2, 1], array[2, 2] = m[2]
