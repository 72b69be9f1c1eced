"""One interface to every attitude method: `set_attitude`, then `advance`, then read `quaternion`."""

from firmware_bridge.compiled import inline_subkernel, subkernel
from groundstation.navigation.attitude import euler, poisson, quaternion
from groundstation.navigation.attitude.rates import Rates
from groundstation.navigation.records import FLAG, FLOAT, INT, MATRIX, QUATERNION, VECTOR, Record, layout, new_record
from groundstation.navigation.rotation import (
    Quaternion,
    euler_from_quaternion,
    load_quaternion,
    matrix_from_quaternion,
    multiply,
    normalised,
    quaternion_from_euler,
    quaternion_from_matrix,
    quaternion_from_rotation_vector,
    store_quaternion,
)
from groundstation.navigation.vectors import Vector, load, load_matrix, store, store_matrix

METHODS = ("quaternion", "poisson", "euler", "separate")
BY_QUATERNION, BY_POISSON, BY_EULER, BY_SEPARATE_QUATERNION = range(len(METHODS))

INTEGRATOR = layout(
    quaternion=QUATERNION,  # the result of every method; the quaternion methods leave their norm error in it
    matrix=MATRIX,
    angles_rad=VECTOR,
    norm_gain_per_s=FLOAT,
    method=INT,
    orthonormalise=FLAG,
    singular=FLAG,  # the Euler angles have met the vertical; it stays set until the caller clears it
)


def new_integrator(method: str, norm_gain_per_s: float = 0.5, orthonormalise: bool = True) -> Record:
    integrator = new_record(INTEGRATOR)
    integrator.method = METHODS.index(method)
    integrator.norm_gain_per_s = norm_gain_per_s
    integrator.orthonormalise = orthonormalise
    set_attitude(integrator, (1.0, 0.0, 0.0, 0.0))
    return integrator


@subkernel
def set_attitude(integrator: Record, q: Quaternion) -> None:
    store_quaternion(integrator.quaternion, q)
    if integrator.method == BY_POISSON:
        store_matrix(integrator.matrix, matrix_from_quaternion(normalised(q)))
    elif integrator.method != BY_QUATERNION:
        store(integrator.angles_rad, euler_from_quaternion(q))
        if integrator.method == BY_SEPARATE_QUATERNION:
            # q and -q are one attitude, but this method needs the sign that its angles give.
            store_quaternion(integrator.quaternion, _signed_like(q, quaternion_from_euler(load(integrator.angles_rad))))


@subkernel
def turn(integrator: Record, turn_ned_rad: Vector) -> None:
    """Correct the attitude by a rotation about the navigation axes."""
    correction = quaternion_from_rotation_vector(turn_ned_rad)
    set_attitude(integrator, multiply(correction, load_quaternion(integrator.quaternion)))


@inline_subkernel
def advance(integrator: Record, rates: Rates, dt_s: float) -> None:
    if integrator.method == BY_QUATERNION:
        q = quaternion.step(load_quaternion(integrator.quaternion), rates, dt_s, integrator.norm_gain_per_s)
    else:
        q = _advance_otherwise(integrator, rates, dt_s)
    store_quaternion(integrator.quaternion, q)


@subkernel
def _advance_otherwise(integrator: Record, rates: Rates, dt_s: float) -> Quaternion:
    before = load_quaternion(integrator.quaternion)
    if integrator.method == BY_POISSON:
        matrix = poisson.step(load_matrix(integrator.matrix), rates, dt_s)
        store_matrix(integrator.matrix, poisson.orthonormalised(matrix) if integrator.orthonormalise else matrix)
        return _signed_like(quaternion_from_matrix(load_matrix(integrator.matrix)), before)

    angles, stages = euler.step(load(integrator.angles_rad), rates, dt_s)
    integrator.singular |= euler.is_singular(integrator.angles_rad[1], angles[1])
    store(integrator.angles_rad, angles)
    if integrator.method == BY_EULER:
        return quaternion_from_euler(angles)
    formed = (
        quaternion_from_euler(stages[0]),
        quaternion_from_euler(stages[1]),
        quaternion_from_euler(stages[2]),
        quaternion_from_euler(stages[3]),
    )
    return quaternion.step_separately(before, formed, rates, dt_s, integrator.norm_gain_per_s)


@subkernel
def _signed_like(q: Quaternion, other: Quaternion) -> Quaternion:
    if q[0] * other[0] + q[1] * other[1] + q[2] * other[2] + q[3] * other[3] < 0.0:
        return -q[0], -q[1], -q[2], -q[3]
    return q
