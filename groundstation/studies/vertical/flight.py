"""One flight along a route: the aircraft, its instruments and, in the active mode, a filter in the loop."""

from dataclasses import dataclass

import numpy as np

from firmware_bridge.compiled import kernel, subkernel
from groundstation.navigation.vertical import filter as vertical
from groundstation.studies.vertical.filters import NO_FILTER, READING, TUNED, start_filter, update_filter
from groundstation.studies.vertical.settings import VerticalStudy
from hil.markov import markov_step
from hil.motion import MOTION
from hil.records import Record, floats, new_record
from hil.sensors.barometer import BAROMETER, move_barometer, read_barometer_pa
from hil.sensors.gnss import GNSS_ERROR, next_gnss_error
from hil.sensors.inertial import THERMAL, warming_k
from hil.sensors.range_finder import RANGE_FINDER, read_range_m
from hil.sensors.triad import TRIAD, read_triad
from hil.vectors import DOWN, EAST, NORTH, store, subtract, to_ned, vector
from hil.vehicles.airplane.autopilot import Belief
from hil.vehicles.airplane.flight import start_flight, step_flight, true_belief
from hil.vehicles.airplane.routes import Route, programmed
from hil.world.atmosphere import AIR, pressure_height_m
from hil.world.terrain import TERRAIN, ground_height_m, read_map_m
from hil.world.wind import Wind

_INSTRUMENTS = np.dtype(
    [
        ("accel", TRIAD),
        ("thermal", THERMAL),
        ("barometer", BAROMETER),
        ("air", AIR),
        ("gnss_position", GNSS_ERROR),
        ("gnss_velocity", GNSS_ERROR),
        ("finder", RANGE_FINDER),
        ("terrain", TERRAIN),
        *[(name, "i8") for name in ("steps_per_update", "gnss_delay_steps", "range_delay_steps")],
        *floats("step_s", "flown_per_update_m", "start_speed_sigma_m_s"),
        *floats("gravity_sigma_m_s2", "gravity_time_s", "gravity_error_m_s2"),
    ]
)


@dataclass(frozen=True)
class Flown:
    programme: np.ndarray  # `PROGRAMME` at each update
    motion: np.ndarray  # `MOTION` at each update
    readings: np.ndarray  # `READING` at each update
    accel_up_m_s2: np.ndarray  # the INS's, over each step


def fly(study: VerticalStudy, route: Route, wind: Wind, seed: tuple[int, ...], steering: Record | None = None) -> Flown:
    """Fly by the truth, or by the filter that `steering` is tuned as. One seed gives the same errors either way."""
    sensor_rng, wind_rng = np.random.default_rng(seed).spawn(2)
    programme = route.programme(study.step_s)
    on_rails = steering is None and study.passive_truth == "programme"
    motion = route.kinematic_motion(study.step_s) if on_rails else np.zeros(len(programme), MOTION)
    start = (0.0, 0.0, -route.height_m)
    flight = start_flight(study.airframe, study.autopilot, wind, route.speed_m_s, start, 0.0, study.step_s)
    updates = slice(None, None, study.steps_per_update)
    flown = Flown(programme[updates], motion[updates], np.zeros(len(motion[updates]), READING), np.zeros(len(motion)))
    _fly(
        flight,
        on_rails,
        _instruments(study, route, sensor_rng),
        new_record(TUNED) if steering is None else steering,
        new_record(vertical.FILTER),
        programme,
        motion,
        flown.readings,
        flown.accel_up_m_s2,
        sensor_rng,
        wind_rng,
    )
    return flown


def _instruments(study: VerticalStudy, route: Route, rng: np.random.Generator) -> Record:
    accel, baro, gnss, finder = study.parts
    gnss_position, gnss_velocity = gnss.start(study.update_s, rng)
    return new_record(
        _INSTRUMENTS,
        accel=accel.start(study.step_s, rng),
        thermal=study.sensors.temperature.start(),
        barometer=baro.start(study.update_s, study.step_s, rng),
        air=study.weather.start(rng),
        gnss_position=gnss_position,
        gnss_velocity=gnss_velocity,
        finder=finder.start(study.update_s, rng),
        terrain=study.terrain.start(rng),
        steps_per_update=study.steps_per_update,
        gnss_delay_steps=round(gnss.delay_s / study.step_s),
        range_delay_steps=round(finder.delay_s / study.step_s),
        step_s=study.step_s,
        flown_per_update_m=route.speed_m_s * study.update_s,
        start_speed_sigma_m_s=study.start_speed_sigma_m_s,
        gravity_sigma_m_s2=study.gravity_sigma_m_s2,
        gravity_time_s=study.gravity_time_s,
        gravity_error_m_s2=rng.normal(0, study.gravity_sigma_m_s2),
    )


@kernel
def _fly(
    flight: Record,
    on_rails: bool,
    instruments: Record,
    tuned: Record,
    state: Record,
    programme: np.ndarray,
    motion: np.ndarray,
    readings: np.ndarray,
    accel_up_m_s2: np.ndarray,
    sensor_rng: np.random.Generator,
    wind_rng: np.random.Generator,
) -> None:
    steered = tuned.number != NO_FILTER
    for step in range(len(motion)):
        row = motion[step]
        row.t_s = programme[step].t_s
        if not on_rails:
            store(row.position_ned_m, vector(flight.position_ned_m))
            store(row.velocity_ned_m_s, vector(flight.velocity_ned_m_s))
        if step:
            accel_up_m_s2[step - 1] = _inertial_accel_up_m_s2(instruments, motion[step - 1], row, sensor_rng)
            if steered:
                vertical.integrate(state, accel_up_m_s2[step - 1], instruments.step_s)

        move_barometer(instruments.barometer, -row.position_ned_m[DOWN])
        if step % instruments.steps_per_update == 0:
            reading = readings[step // instruments.steps_per_update]
            _read_heights(instruments, motion, step, reading, sensor_rng)
            if steered and step:
                update_filter(state, tuned, reading)
            elif steered:
                start_filter(state, tuned, reading)

        if not on_rails:
            belief = _with_estimated_height(true_belief(flight), state) if steered else true_belief(flight)
            step_flight(flight, programmed(programme[step]), belief, row, wind_rng)


@subkernel
def _with_estimated_height(truth: Belief, state: Record) -> Belief:
    position, velocity = truth.position_ned_m, truth.velocity_ned_m_s
    return Belief(
        (position[NORTH], position[EAST], -state.estimate[vertical.HEIGHT]),
        (velocity[NORTH], velocity[EAST], -state.estimate[vertical.CLIMB]),
        truth.angles_rad,
    )


@subkernel
def _inertial_accel_up_m_s2(instruments: Record, before: Record, after: Record, rng: np.random.Generator) -> float:
    """The true acceleration, with the errors of the accelerometers and of the gravity model. Not the gyros'."""
    force = vector(before.force_body_m_s2)
    measured = read_triad(instruments.accel, force, force, warming_k(instruments.thermal, before.t_s), rng)
    error_down_m_s2 = to_ned(before.quaternion, subtract(measured, force))[DOWN]
    true_m_s2 = (before.velocity_ned_m_s[DOWN] - after.velocity_ned_m_s[DOWN]) / instruments.step_s
    return true_m_s2 - error_down_m_s2 + instruments.gravity_error_m_s2


@subkernel
def _read_heights(
    instruments: Record, motion: np.ndarray, step: int, reading: Record, rng: np.random.Generator
) -> None:
    """Of the row at `step`, only position and velocity are known yet."""
    steps = instruments.steps_per_update * instruments.step_s / instruments.gravity_time_s
    instruments.gravity_error_m_s2 = markov_step(
        instruments.gravity_error_m_s2, instruments.gravity_sigma_m_s2, steps, rng
    )
    if step == 0:
        speed_error_m_s = instruments.start_speed_sigma_m_s * rng.standard_normal()
        reading.start_climb_m_s = speed_error_m_s - motion[0].velocity_ned_m_s[DOWN]

    last = motion[max(step - 1, 0)]
    warmer_k = warming_k(instruments.thermal, last.t_s)
    pressure_pa = read_barometer_pa(instruments.barometer, instruments.air, last.air_velocity_body_m_s, warmer_k, rng)
    reading.baro_height_m = pressure_height_m(pressure_pa)

    fixed = motion[max(step - instruments.gnss_delay_steps, 0)]
    reading.gnss_height_m = -fixed.position_ned_m[DOWN] - next_gnss_error(instruments.gnss_position, DOWN, rng)
    reading.gnss_climb_m_s = -fixed.velocity_ned_m_s[DOWN] - next_gnss_error(instruments.gnss_velocity, DOWN, rng)

    north_m, east_m, down_m = vector(motion[max(step - instruments.range_delay_steps, 0)].position_ned_m)
    clearance_m = -down_m - ground_height_m(instruments.terrain, north_m, east_m)
    reading.range_m = read_range_m(instruments.finder, clearance_m, to_ned(last.quaternion, (0.0, 0.0, 1.0))[DOWN], rng)
    reading.map_height_m = read_map_m(instruments.terrain, north_m, east_m, instruments.flown_per_update_m, rng)
