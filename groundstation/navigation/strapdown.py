"""The strapdown equations: attitude, then velocity and position over a turning Earth.

Rate and specific force are taken as straight lines across each step. RK4 on that rate carries the coning term, and
the velocity increment has the matching rotation and sculling terms.
"""

import math

from firmware_bridge.compiled import inline_subkernel, subkernel
from groundstation.navigation.attitude import integrator
from groundstation.navigation.attitude.rates import Rates
from groundstation.navigation.earth import MAX_LATITUDE_RAD, Earth, earth_rate_ned_rad_s, gravity_m_s2, radii_m
from groundstation.navigation.records import FLOAT, MATRIX, QUATERNION, VECTOR, Record, layout
from groundstation.navigation.rotation import load_quaternion, matrix_from_quaternion, normalised, store_quaternion
from groundstation.navigation.vectors import (
    Vector,
    add,
    add_scaled,
    cross,
    load,
    load_matrix,
    scale,
    store,
    store_matrix,
    times,
)

STRAPDOWN = layout(
    attitude=integrator.INTEGRATOR,
    quaternion=QUATERNION,  # of unit length
    ned_from_body=MATRIX,
    velocity_ned_m_s=VECTOR,
    lat_rad=FLOAT,
    lon_rad=FLOAT,
    alt_m=FLOAT,
    # These change slowly, and `refresh_earth` sets them.
    frame_rate_ned_rad_s=VECTOR,
    free_fall_ned_m_s2=VECTOR,  # gravity less the Coriolis and transport terms
    lat_rad_per_m=FLOAT,
    lon_rad_per_m=FLOAT,
)


@subkernel
def refresh_earth(ins: Record, earth: Earth) -> None:
    """Evaluate gravity, Earth rate, transport rate and Coriolis at the present place and velocity."""
    lat_rad = min(max(ins.lat_rad, -MAX_LATITUDE_RAD), MAX_LATITUDE_RAD)
    meridian_m, transverse_m = radii_m(earth, lat_rad, ins.alt_m)
    ins.lat_rad_per_m = 1.0 / meridian_m
    ins.lon_rad_per_m = 1.0 / (transverse_m * math.cos(lat_rad))

    velocity = load(ins.velocity_ned_m_s)
    turning = earth_rate_ned_rad_s(lat_rad)
    transport = (
        velocity[1] / transverse_m,
        -velocity[0] / meridian_m,
        -velocity[1] * ins.lon_rad_per_m * math.sin(lat_rad),
    )
    store(ins.frame_rate_ned_rad_s, add(turning, transport))
    gravity = (0.0, 0.0, gravity_m_s2(earth, lat_rad, ins.alt_m))
    store(ins.free_fall_ned_m_s2, add(gravity, cross(velocity, add_scaled(transport, turning, 2.0))))


@inline_subkernel
def refresh_attitude(ins: Record) -> None:
    """Take over what the attitude integrator now holds."""
    q = normalised(load_quaternion(ins.attitude.quaternion))
    store_quaternion(ins.quaternion, q)
    store_matrix(ins.ned_from_body, matrix_from_quaternion(q))


@inline_subkernel
def advance(
    ins: Record, rate_start: Vector, rate_end: Vector, force_start: Vector, force_end: Vector, dt_s: float
) -> Vector:
    """One step, given body rate (rad/s) and specific force (m/s^2) at its ends.

    Returns the integral of specific force over the step, in north-east-down axes.
    """
    rate = scale(add(rate_start, rate_end), 0.5)
    turn, push = scale(rate, dt_s), scale(add(force_start, force_end), 0.5 * dt_s)
    turned = cross(turn, push)
    push = add_scaled(add_scaled(push, turned, 0.5), cross(turn, turned), 1.0 / 6.0)
    sculling = add(cross(rate_start, force_end), cross(force_start, rate_end))
    push = times(load_matrix(ins.ned_from_body), add_scaled(push, sculling, dt_s * dt_s / 12.0))
    frame_rate = load(ins.frame_rate_ned_rad_s)
    push = add_scaled(push, cross(frame_rate, push), -0.5 * dt_s)

    integrator.advance(ins.attitude, Rates(rate_start, rate, rate_end, frame_rate), dt_s)
    refresh_attitude(ins)

    before = load(ins.velocity_ned_m_s)
    after = add_scaled(add(before, push), load(ins.free_fall_ned_m_s2), dt_s)
    store(ins.velocity_ned_m_s, after)
    move(ins, scale(add(before, after), 0.5 * dt_s))
    return push


@inline_subkernel
def move(ins: Record, shift_ned_m: Vector) -> None:
    ins.lat_rad += shift_ned_m[0] * ins.lat_rad_per_m
    ins.lon_rad += shift_ned_m[1] * ins.lon_rad_per_m
    ins.alt_m -= shift_ned_m[2]
