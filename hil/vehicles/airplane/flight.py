"""One step of an aircraft under its autopilot, which the emulator's vehicle and the studies both take."""

import math

import numpy as np

from firmware_bridge.compiled import inline_subkernel, subkernel
from firmware_bridge.errors import InputError
from firmware_bridge.rotations import quaternions_from_euler
from hil.records import Record, floats, new_record, vectors
from hil.vectors import DOWN, Vector, dot, plus, roll_pitch_yaw, store, vector
from hil.vehicles.airplane.airframe import AIRFRAME, Air, Airframe, Body, Controls, air_velocity_m_s, moved
from hil.vehicles.airplane.autopilot import AUTOPILOT, Belief, Gains, Target, steer, trim
from hil.world.atmosphere import standard_density_kg_m3
from hil.world.wind import WIND, Wind, step_gusts, wind_ned_m_s

FLIGHT = np.dtype(
    [
        ("frame", AIRFRAME),
        ("pilot", AUTOPILOT),
        ("wind", WIND),
        ("quaternion", "f8", 4),
        *vectors("position_ned_m", "velocity_ned_m_s", "rate_rad_s", "surfaces_rad"),
        *floats("thrust_n", "step_s"),
    ]
)
_STALL_RAD = 0.26  # the model has no stall, so it must not be asked to fly beyond where a wing would have one


def start_flight(
    airframe: Airframe,
    gains: Gains,
    wind: Wind,
    speed_m_s: float,
    position_ned_m: Vector,
    heading_rad: float,
    step_s: float,
) -> Record:
    """A record of `FLIGHT`, trimmed for level flight through the steady wind."""
    if step_s > min(airframe.surface_lag_s, airframe.thrust_lag_s):
        raise InputError(
            f"`step_s` = {step_s:g} is unstable: it may not exceed the airframe's `surface_lag_s` or `thrust_lag_s`"
        )
    frame, air, height_m = new_record(AIRFRAME, airframe), wind.start(), -position_ned_m[DOWN]
    attack_rad, elevator_rad, thrust_n = trim(frame, 0.5 * standard_density_kg_m3(height_m) * speed_m_s**2, 1.0)
    if not abs(attack_rad) < _STALL_RAD or thrust_n > airframe.most_thrust_n:
        raise InputError(
            f"level flight at {speed_m_s:g} m/s and {height_m:g} m takes {math.degrees(attack_rad):.0f}° of attack and "
            f"{thrust_n:.0f} N of thrust, which this airframe does not have: change `speed_m_s` or the airframe"
        )
    return new_record(
        FLIGHT,
        frame=frame,
        pilot=new_record(AUTOPILOT, gains, speed_m_s=speed_m_s),
        wind=air,
        position_ned_m=position_ned_m,
        velocity_ned_m_s=plus(
            wind_ned_m_s(air, height_m), speed_m_s, (math.cos(heading_rad), math.sin(heading_rad), 0)
        ),
        quaternion=quaternions_from_euler(*np.array([0.0, attack_rad, heading_rad])),
        surfaces_rad=(0, elevator_rad, 0),
        thrust_n=thrust_n,
        step_s=step_s,
    )


@inline_subkernel
def true_belief(flight: Record) -> Belief:
    return Belief(vector(flight.position_ned_m), vector(flight.velocity_ned_m_s), roll_pitch_yaw(flight.quaternion))


@subkernel
def step_flight(flight: Record, target: Target, belief: Belief, row: Record, rng: np.random.Generator) -> None:
    """Write the present state into `row`, a row of `MOTION` but for its time, and then move on by one step."""
    body, height_m = _load_body(flight), -flight.position_ned_m[DOWN]
    air = Air(wind_ned_m_s(flight.wind, height_m), standard_density_kg_m3(height_m))
    through_air = air_velocity_m_s(body, air)
    airspeed_m_s = math.sqrt(dot(through_air, through_air))
    demand = steer(
        flight.pilot, flight.frame, target, belief, body.rate_rad_s, airspeed_m_s, air.density_kg_m3, flight.step_s
    )
    after, force_m_s2 = moved(flight.frame, body, demand, air, flight.step_s)

    store(row.position_ned_m, body.position_ned_m)
    store(row.velocity_ned_m_s, body.velocity_ned_m_s)
    store(row.quaternion, body.quaternion)
    store(row.rate_body_rad_s, body.rate_rad_s)
    store(row.force_body_m_s2, force_m_s2)
    store(row.air_velocity_body_m_s, through_air)
    _store_body(flight, after)
    step_gusts(flight.wind, flight.pilot.speed_m_s * flight.step_s, rng)


@inline_subkernel
def _load_body(flight: Record) -> Body:
    q = flight.quaternion
    return Body(
        vector(flight.position_ned_m),
        vector(flight.velocity_ned_m_s),
        (q[0], q[1], q[2], q[3]),
        vector(flight.rate_rad_s),
        Controls(vector(flight.surfaces_rad), flight.thrust_n),
    )


@inline_subkernel
def _store_body(flight: Record, body: Body) -> None:
    store(flight.position_ned_m, body.position_ned_m)
    store(flight.velocity_ned_m_s, body.velocity_ned_m_s)
    store(flight.quaternion, body.quaternion)
    store(flight.rate_rad_s, body.rate_rad_s)
    store(flight.surfaces_rad, body.controls.surfaces_rad)
    flight.thrust_n = body.controls.thrust_n
