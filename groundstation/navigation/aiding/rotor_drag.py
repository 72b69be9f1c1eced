"""Rotor drag: across its thrust axis, a multirotor's accelerometer feels only the air, and so measures airspeed.

With the wind learned while GNSS is there, that bounds the drift of velocity when it is not; with no GNSS at all it
still steadies the tilt. The same holds sideways for a fixed wing.

Each axis is on trial until the data shows that the vehicle accelerates that way by tilting: a car
or a hand pushes the accelerometer directly, and never passes.
"""

import math

from firmware_bridge.compiled import subkernel
from groundstation.navigation import kalman, states
from groundstation.navigation.core import fuse, has_fresh_fix, learn, restart, speed_m_s, tilt_variance
from groundstation.navigation.earth import STANDARD_GRAVITY_M_S2
from groundstation.navigation.events import Event, Source
from groundstation.navigation.inertial import corrected_force
from groundstation.navigation.journal import note_end, note_event
from groundstation.navigation.records import FLAG, FLOAT, INT, Record, layout
from groundstation.navigation.running import follow
from groundstation.navigation.vectors import Vector, cross, dot, length, load, load_matrix, scale, store_at, subtract

_BAND = layout(fast=FLOAT, slow=FLOAT, power=FLOAT)  # a signal's power at the pace of manoeuvres
_AXIS = layout(force=_BAND, accel=_BAND, noise_m2_s4=FLOAT, fitted_s=FLOAT, attitude_resets=INT, proven=FLAG)
DRAG = layout(axes=(_AXIS, 2), ground_height_m=FLOAT, flying=FLAG, started=FLAG)

# What is assumed before a vehicle has been seen to fly; each is also its own sigma.
_USUAL_DRAG_PER_S, _USUAL_BODY_DRAG_PER_M, _THRUST_TILT_RAD, _WIND_SIGMA_M_S = 0.2, 0.005, 0.03, 4.0
_LEAST_NOISE_M_S2, _NOISE_CORRELATION_S = 0.05, 0.5
_ROTORS_M_S2 = 0.3  # of vibration
_TRIAL_S = 3.0
_SETTLED_RAD = 0.06
_PASSES, _FAILS = 0.35, 0.6  # the force's power over the acceleration's, which is 1 for a car


@subkernel
def is_proven(drag: Record) -> bool:
    return drag.axes[0].proven or drag.axes[1].proven


@subkernel
def observe(core: Record, epoch: Record, axis: int) -> float:
    x, jacobian = core.kalman.estimate, core.kalman.jacobian
    force = corrected_force(core, scale(load(epoch.accel_m_s), 1.0 / epoch.dt_s))
    c = load_matrix(epoch.ned_from_body_s)
    direction = scale((c[0][axis], c[1][axis], c[2][axis]), 1.0 / epoch.dt_s)
    air = subtract(_mean_velocity(core, epoch), (x[states.WIND], x[states.WIND + 1], 0.0))
    along_m_s, airspeed_m_s = dot(direction, air), max(length(air), 0.1)
    # Rotor drag grows with the rotors' speed, and so with the root of thrust.
    rotors = math.sqrt(max(-force[2], 0.0) / STANDARD_GRAVITY_M_S2)
    drag_per_s = x[states.ROTOR_DRAG + axis] * rotors + x[states.BODY_DRAG] * airspeed_m_s

    kalman.begin_measurement(core.kalman)
    store_at(jacobian, states.ATTITUDE, scale(cross(direction, air), -drag_per_s))
    if not core.located:  # velocity then counts in the strapdown's own axes
        jacobian[states.YAW] = 0.0
    for i in range(3):
        slope = -drag_per_s * direction[i] - x[states.BODY_DRAG] * along_m_s * air[i] / airspeed_m_s
        jacobian[states.VELOCITY + i] = slope
        if i < 2:
            jacobian[states.WIND + i] = -slope
    jacobian[states.ACCEL_BIAS + axis] = 1.0
    jacobian[states.ROTOR_DRAG + axis] = -rotors * along_m_s
    jacobian[states.BODY_DRAG] = -airspeed_m_s * along_m_s
    jacobian[states.THRUST_TILT + axis] = force[2]
    return force[axis] + drag_per_s * along_m_s - x[states.THRUST_TILT + axis] * force[2]


@subkernel
def _mean_velocity(core: Record, epoch: Record) -> Vector:
    v, push = core.ins.velocity_ned_m_s, epoch.push_ned_m_s
    return (
        v[0] - push[0] / 2.0,
        v[1] - push[1] / 2.0,
        v[2] - (push[2] + core.ins.free_fall_ned_m_s2[2] * epoch.dt_s) / 2.0,
    )


@subkernel
def take_epoch(drag: Record, core: Record, epoch: Record, height_m: float, vibration_m_s2: float) -> None:
    could_fly = core.located or vibration_m_s2 > _ROTORS_M_S2
    if core.at_rest:
        drag.flying, drag.ground_height_m = False, height_m
    elif not drag.flying and (abs(height_m - drag.ground_height_m) > 1.5 or (could_fly and speed_m_s(core) > 1.5)):
        _take_off(drag, core)
    if not (drag.flying and (core.heading_known or not core.located) and core.t_s - core.doubted_s > 0.5):
        return

    for axis in range(2):
        kalman.loosen(core.kalman, states.WIND + axis, core.tuning.motion.wind_walk_m_s_rts * math.sqrt(epoch.dt_s))
    for axis in range(2):
        state = drag.axes[axis]
        if has_fresh_fix(core) or not core.located:
            _try(drag, core, epoch, axis)
        innovation = observe(core, epoch, axis)
        state.noise_m2_s4 = follow(state.noise_m2_s4, innovation**2, epoch.dt_s, 3.0)
        variance = (_LEAST_NOISE_M_S2**2 + state.noise_m2_s4) * _NOISE_CORRELATION_S / epoch.dt_s
        if state.proven:
            fuse(core, Source.ROTOR_DRAG, axis, innovation, variance)
        else:
            learn(core, Source.ROTOR_DRAG, axis, innovation, variance, (states.WIND, states.DRAG_END))
    for state_index in range(states.ROTOR_DRAG, states.BODY_DRAG + 1):  # drag never pushes
        core.kalman.estimate[state_index] = max(core.kalman.estimate[state_index], 0.0)


@subkernel
def _take_off(drag: Record, core: Record) -> None:
    drag.flying = True
    if not drag.started:
        drag.started = True
        restart(core, states.ROTOR_DRAG, 2, _USUAL_DRAG_PER_S, _USUAL_DRAG_PER_S)
        restart(core, states.BODY_DRAG, 1, _USUAL_BODY_DRAG_PER_M, _USUAL_BODY_DRAG_PER_M)
        restart(core, states.THRUST_TILT, 2, 0.0, _THRUST_TILT_RAD)
        # Most multirotors drag much alike both ways.
        kalman.begin_measurement(core.kalman)
        core.kalman.jacobian[states.ROTOR_DRAG], core.kalman.jacobian[states.ROTOR_DRAG + 1] = 1.0, -1.0
        kalman.correct(core.kalman, 0.0, kalman.predicted_variance(core.kalman) + 0.05**2)
    for axis in range(2):
        kalman.forget(core.kalman, states.WIND + axis, _WIND_SIGMA_M_S)
        drag.axes[axis].noise_m2_s4 = 0.3**2


@subkernel
def _add(band: Record, value: float, dt_s: float) -> None:
    band.fast = follow(band.fast, value, dt_s, 0.3)
    band.slow = follow(band.slow, band.fast, dt_s, 1.0)
    band.power = follow(band.power, (band.fast - band.slow) ** 2, dt_s, 20.0)


@subkernel
def _try(drag: Record, core: Record, epoch: Record, axis: int) -> None:
    """Compare how much the force along a body axis varies with how much the level acceleration that way does."""
    state, c, was_proven = drag.axes[axis], epoch.ned_from_body_s, is_proven(drag)
    force_m_s2 = epoch.accel_m_s[axis] / epoch.dt_s
    accel_m_s2 = (c[0, axis] * epoch.push_ned_m_s[0] + c[1, axis] * epoch.push_ned_m_s[1]) / epoch.dt_s**2
    settling = tilt_variance(core) > _SETTLED_RAD**2 or state.attitude_resets != core.attitude_resets
    state.attitude_resets = core.attitude_resets
    if settling or state.accel.power == 0.0:  # a correction to the attitude would pass for tilting
        state.force.fast = state.force.slow = force_m_s2
        state.accel.fast = state.accel.slow = accel_m_s2 + 1e-6
    _add(state.force, force_m_s2, epoch.dt_s)
    _add(state.accel, accel_m_s2, epoch.dt_s)
    if state.accel.power > 0.05**2:
        fits = state.force.power < (_FAILS if state.proven else _PASSES) * state.accel.power
        state.fitted_s = state.fitted_s + epoch.dt_s if fits else 0.0
        state.proven = state.fitted_s > _TRIAL_S
    if is_proven(drag) and not was_proven:
        note_event(
            core.journal,
            Event.MODEL_PROVEN,
            Source.ROTOR_DRAG,
            core.t_s,
            math.sqrt(state.force.power / state.accel.power),
            0.0,
        )
    elif was_proven and not is_proven(drag):
        note_end(core.journal, Event.MODEL_PROVEN, Source.ROTOR_DRAG, core.t_s)
