"""A vehicle on wheels neither slides sideways nor leaves the road.

The model is on trial until, with GNSS there, it has held for some seconds at speed.
"""

import math

from firmware_bridge.compiled import subkernel
from groundstation.navigation import kalman, states
from groundstation.navigation.core import fuse, has_fresh_fix, learn, restart, speed_m_s
from groundstation.navigation.events import Event, Source
from groundstation.navigation.journal import note_end, note_event
from groundstation.navigation.records import FLAG, FLOAT, Record, layout
from groundstation.navigation.running import follow
from groundstation.navigation.vectors import add_scaled, cross, dot, load, load_matrix, store_at

WHEELS = layout(slip_power=(FLOAT, 2), tried_s=FLOAT, started=FLAG, proven=FLAG)

_TRIAL_S, _TRIAL_SPEED_M_S = 8.0, 2.0
_LEAST_SLIP_M_S = 0.06
_CORRELATION_S = (1.0, 3.0)  # a slip lasts through a bend, and the body pitches on its springs all through a stop
_SLIP_M_S = 0.2  # RMS; a vehicle that slips more is not on wheels


@subkernel
def observe(core: Record, epoch: Record, axis: int) -> float:
    """The velocity of the unsteered axle to the right (0) or downwards (1), against zero."""
    x, jacobian = core.kalman.estimate, core.kalman.jacobian
    c, velocity = load_matrix(core.ins.ned_from_body), load(core.ins.velocity_ned_m_s)
    forward = c[0][0], c[1][0], c[2][0]
    direction = add_scaled((c[0][axis + 1], c[1][axis + 1], c[2][axis + 1]), forward, -x[states.TRAVEL_ANGLE + axis])
    about = 2 - axis
    swing_rad_s = (epoch.gyro_rad[about] / epoch.dt_s - x[states.GYRO_BIAS + about]) * (1.0 - 2.0 * axis)
    kalman.begin_measurement(core.kalman)
    store_at(jacobian, states.ATTITUDE, cross(direction, velocity))
    store_at(jacobian, states.VELOCITY, direction)
    jacobian[states.TRAVEL_ANGLE + axis] = -dot(forward, velocity)
    jacobian[states.AXLE] = -swing_rad_s
    return swing_rad_s * x[states.AXLE] - dot(direction, velocity)


@subkernel
def take_epoch(wheels: Record, core: Record, epoch: Record, airborne: bool) -> None:
    """`airborne` is the word of the drag model, which rules this one out."""
    on_trial = has_fresh_fix(core) and speed_m_s(core) > _TRIAL_SPEED_M_S
    if airborne:
        _judge(wheels, core, False)
    if (
        airborne
        or not (core.located and core.heading_known and (on_trial or wheels.proven))
        or core.t_s - core.doubted_s < 0.5
    ):
        return
    if not wheels.started:
        wheels.started = True
        restart(core, states.TRAVEL_ANGLE, 2, 0.0, 0.1)
        restart(core, states.AXLE, 1, 0.0, 1.0)

    for axis in range(2):
        innovation = observe(core, epoch, axis)
        if on_trial:
            wheels.slip_power[axis] = follow(wheels.slip_power[axis], innovation**2, epoch.dt_s, 3.0)
        variance = (_LEAST_SLIP_M_S**2 + wheels.slip_power[axis]) * _CORRELATION_S[axis] / epoch.dt_s
        if wheels.proven:
            fuse(core, Source.WHEELS, axis, innovation, variance)
        else:
            learn(core, Source.WHEELS, axis, innovation, variance, (states.TRAVEL_ANGLE, states.WHEELS_END))
    if on_trial:
        fits = _slip_m_s(wheels) < _SLIP_M_S * (2.0 if wheels.proven else 1.0)
        wheels.tried_s = wheels.tried_s + epoch.dt_s if fits else 0.0
        _judge(wheels, core, wheels.tried_s > _TRIAL_S)


@subkernel
def _slip_m_s(wheels: Record) -> float:
    return math.sqrt(max(wheels.slip_power[0], wheels.slip_power[1]))


@subkernel
def _judge(wheels: Record, core: Record, proven: bool) -> None:
    if proven and not wheels.proven:
        note_event(core.journal, Event.MODEL_PROVEN, Source.WHEELS, core.t_s, _slip_m_s(wheels), 0.0)
    elif wheels.proven and not proven:
        note_end(core.journal, Event.MODEL_PROVEN, Source.WHEELS, core.t_s)
        wheels.tried_s = 0.0
    wheels.proven = proven
