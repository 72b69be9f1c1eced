"""A rigid body with linear aerodynamics, over a flat Earth that does not turn. It neither stalls nor touches down."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from msgspec import Meta

from firmware_bridge.compiled import inline_subkernel, subkernel
from firmware_bridge.toml_files import Table
from hil.records import Finite, NonNegative, Positive, Record, floats
from hil.vectors import (
    PITCH,
    ROLL,
    YAW,
    Quaternion,
    Vector,
    cross,
    dot,
    plus,
    quaternion_rate,
    scaled,
    subtract,
    to_body,
    to_ned,
)
from hil.world.earth import STANDARD_GRAVITY_M_S2

Negative = Annotated[float, Meta(ge=-1e9, le=-1e-9)]


class Airframe(Table, frozen=True):
    """A generic light jet. A coefficient is named for what it gives and then for its cause, and is per radian."""

    mass_kg: Positive = 6000.0
    wing_area_m2: Positive = 30.0
    span_m: Positive = 15.0
    chord_m: Positive = 2.1
    roll_inertia_kg_m2: Positive = 15_000.0
    pitch_inertia_kg_m2: Positive = 30_000.0
    yaw_inertia_kg_m2: Positive = 42_000.0
    cross_inertia_kg_m2: Finite = 1000.0
    most_thrust_n: Positive = 20_000.0
    thrust_lag_s: Positive = 1.0
    surface_limit_rad: Positive = 0.4
    surface_lag_s: Positive = 0.05

    lift_zero: Finite = 0.15
    lift_attack: Positive = 5.0
    lift_pitch_rate: Finite = 4.0
    lift_elevator: Finite = 0.4
    drag_zero: NonNegative = 0.025
    drag_lift_squared: NonNegative = 0.06
    side_sideslip: Finite = -0.7
    side_rudder: Finite = 0.15
    roll_sideslip: Finite = -0.08
    roll_roll_rate: Finite = -0.45
    roll_yaw_rate: Finite = 0.1
    roll_aileron: Positive = 0.15
    pitch_zero: Finite = 0.02
    pitch_attack: Finite = -0.8
    pitch_pitch_rate: Finite = -15.0
    pitch_elevator: Negative = -1.2
    yaw_sideslip: Finite = 0.12
    yaw_roll_rate: Finite = -0.03
    yaw_yaw_rate: Finite = -0.18
    yaw_rudder: Negative = -0.08

    def __post_init__(self) -> None:
        if self.cross_inertia_kg_m2**2 >= self.roll_inertia_kg_m2 * self.yaw_inertia_kg_m2:
            raise ValueError("`cross_inertia_kg_m2` is more than any body with these roll and yaw inertias has")


class SmallAirframe(Airframe, frozen=True):
    """A generic electric UAV of the same shape."""

    mass_kg: Positive = 4.0
    wing_area_m2: Positive = 0.55
    span_m: Positive = 2.1
    chord_m: Positive = 0.26
    roll_inertia_kg_m2: Positive = 0.35
    pitch_inertia_kg_m2: Positive = 0.25
    yaw_inertia_kg_m2: Positive = 0.55
    cross_inertia_kg_m2: Finite = 0.02
    most_thrust_n: Positive = 20.0
    thrust_lag_s: Positive = 0.2


AIRFRAME = np.dtype(floats(*Airframe.__struct_fields__))


class Controls(NamedTuple):
    surfaces_rad: Vector  # aileron, elevator and rudder
    thrust_n: float


class Body(NamedTuple):
    """The state that is integrated, or its derivative."""

    position_ned_m: Vector
    velocity_ned_m_s: Vector
    quaternion: Quaternion
    rate_rad_s: Vector
    controls: Controls


class Air(NamedTuple):
    """What the aircraft flies through, held over a step."""

    wind_ned_m_s: Vector
    density_kg_m3: float


@subkernel
def moved(frame: Record, body: Body, demand: Controls, air: Air, step_s: float) -> tuple[Body, Vector]:
    """The body one RK4 step later, and the specific force at the start of that step."""
    k1, force_m_s2 = _derivative(frame, body, demand, air)
    k2, _ = _derivative(frame, _along(body, k1, step_s / 2), demand, air)
    k3, _ = _derivative(frame, _along(body, k2, step_s / 2), demand, air)
    k4, _ = _derivative(frame, _along(body, k3, step_s), demand, air)
    return _along(body, _along(_along(k1, k4, 1.0), _along(k2, k3, 1.0), 2.0), step_s / 6), force_m_s2


@inline_subkernel
def air_velocity_m_s(body: Body, air: Air) -> Vector:
    return to_body(body.quaternion, subtract(body.velocity_ned_m_s, air.wind_ned_m_s))


@inline_subkernel
def _along(body: Body, slope: Body, span: float) -> Body:
    q, turn, held, shift = body.quaternion, slope.quaternion, body.controls, slope.controls
    return Body(
        plus(body.position_ned_m, span, slope.position_ned_m),
        plus(body.velocity_ned_m_s, span, slope.velocity_ned_m_s),
        (q[0] + span * turn[0], q[1] + span * turn[1], q[2] + span * turn[2], q[3] + span * turn[3]),
        plus(body.rate_rad_s, span, slope.rate_rad_s),
        Controls(plus(held.surfaces_rad, span, shift.surfaces_rad), held.thrust_n + span * shift.thrust_n),
    )


@subkernel
def _derivative(frame: Record, body: Body, demand: Controls, air: Air) -> tuple[Body, Vector]:
    force_n, moment_n_m = _loads(frame, body, air)
    force_m_s2 = scaled(force_n, 1 / frame.mass_kg)
    north, east, down = to_ned(body.quaternion, force_m_s2)

    # Norm correction as in the papers, with a gain of 0.5 a second.
    q, turn = body.quaternion, quaternion_rate(body.quaternion, body.rate_rad_s)
    repair = 0.5 * (1 - q[0] ** 2 - dot(q[1:], q[1:]))
    slope = Body(
        body.velocity_ned_m_s,
        (north, east, down + STANDARD_GRAVITY_M_S2),
        (turn[0] + repair * q[0], turn[1] + repair * q[1], turn[2] + repair * q[2], turn[3] + repair * q[3]),
        _angular_acceleration(frame, body.rate_rad_s, moment_n_m),
        Controls(
            scaled(subtract(demand.surfaces_rad, body.controls.surfaces_rad), 1 / frame.surface_lag_s),
            (demand.thrust_n - body.controls.thrust_n) / frame.thrust_lag_s,
        ),
    )
    return slope, force_m_s2


@inline_subkernel
def _loads(frame: Record, body: Body, air: Air) -> tuple[Vector, Vector]:
    """The force and the moment of air and engine, in body axes."""
    forward, right, down = air_velocity_m_s(body, air)
    in_plane = math.sqrt(forward**2 + down**2)
    airspeed = math.sqrt(in_plane**2 + right**2)
    attack, sideslip = math.atan(down / forward), math.asin(right / airspeed)
    p, q, r = scaled(body.rate_rad_s, 0.5 / airspeed)
    p, q, r = p * frame.span_m, q * frame.chord_m, r * frame.span_m
    aileron, elevator, rudder = body.controls.surfaces_rad

    lift = frame.lift_zero + frame.lift_attack * attack + frame.lift_pitch_rate * q + frame.lift_elevator * elevator
    drag = frame.drag_zero + frame.drag_lift_squared * lift**2
    side = frame.side_sideslip * sideslip + frame.side_rudder * rudder
    roll = frame.roll_sideslip * sideslip + frame.roll_roll_rate * p + frame.roll_yaw_rate * r
    roll += frame.roll_aileron * aileron
    pitch = frame.pitch_zero + frame.pitch_attack * attack + frame.pitch_pitch_rate * q
    pitch += frame.pitch_elevator * elevator
    yaw = frame.yaw_sideslip * sideslip + frame.yaw_roll_rate * p + frame.yaw_yaw_rate * r + frame.yaw_rudder * rudder

    pressure_n = 0.5 * air.density_kg_m3 * airspeed**2 * frame.wing_area_m2
    sine, cosine = down / in_plane, forward / in_plane
    aerodynamic = (lift * sine - drag * cosine, side, -lift * cosine - drag * sine)
    moment = (frame.span_m * roll, frame.chord_m * pitch, frame.span_m * yaw)
    return plus((body.controls.thrust_n, 0.0, 0.0), pressure_n, aerodynamic), scaled(moment, pressure_n)


@inline_subkernel
def _angular_acceleration(frame: Record, rate: Vector, moment: Vector) -> Vector:
    """Euler's equations, for a body whose left and right are alike."""
    xx, yy, zz = frame.roll_inertia_kg_m2, frame.pitch_inertia_kg_m2, frame.yaw_inertia_kg_m2
    xz = frame.cross_inertia_kg_m2
    momentum = (xx * rate[ROLL] - xz * rate[YAW], yy * rate[PITCH], zz * rate[YAW] - xz * rate[ROLL])
    roll, pitch, yaw = subtract(moment, cross(rate, momentum))
    determinant = xx * zz - xz**2
    return (zz * roll + xz * yaw) / determinant, pitch / yy, (xz * roll + xx * yaw) / determinant
