"""With nothing to give position, the vertical is found from the fact that nothing accelerates for ever.

Trusting the accelerometer's direction fails in any brisk movement. Here the strapdown runs on, and its velocity and
position are only tethered, loosely, to zero. A tilt error makes them run away, whereas real movements come back.
The further and faster it has been going, the longer the tether: a hand gets a short one, and an aircraft a long one.
"""

import math

from firmware_bridge.compiled import subkernel
from groundstation.navigation import kalman, states
from groundstation.navigation.aiding.rest import observe_velocity
from groundstation.navigation.core import fuse, restart, speed_m_s
from groundstation.navigation.events import Source
from groundstation.navigation.records import FLAG, FLOAT, Record, layout
from groundstation.navigation.running import follow

TETHER = layout(lat_rad=FLOAT, lon_rad=FLOAT, speed_power=FLOAT, offset_power=FLOAT, tied=FLAG)

_HAND_M_S, _FLIGHT_M_S, _SPEED_CORRELATION_S = 0.3, 3.0, 2.0
_REACH_M, _OFFSET_CORRELATION_S = 0.5, 5.0
_ANCHOR_SLIP_S = 0.1  # the anchor itself wanders, by this times the square of the speed each second


@subkernel
def observe_position(tether: Record, core: Record, axis: int) -> float:
    ins = core.ins
    kalman.begin_measurement(core.kalman)
    core.kalman.jacobian[states.POSITION + axis] = 1.0
    if axis == 0:
        return (tether.lat_rad - ins.lat_rad) / ins.lat_rad_per_m
    return (tether.lon_rad - ins.lon_rad) / ins.lon_rad_per_m


@subkernel
def take_epoch(tether: Record, core: Record, dt_s: float, climb_known: bool, flying: bool) -> None:
    """In `flying`, rotor drag gives the airspeed; position is let go, and velocity is held only against the wind."""
    tether.speed_power = _envelope(tether.speed_power, speed_m_s(core) ** 2 / 2.0, dt_s)
    speed_variance = (_FLIGHT_M_S if flying else _HAND_M_S) ** 2 + tether.speed_power
    for axis in range(2 if climb_known else 3):
        variance = speed_variance * _SPEED_CORRELATION_S / dt_s
        fuse(core, Source.NEAR_VELOCITY, axis, observe_velocity(core, axis), variance)

    if flying or not tether.tied:
        tether.lat_rad, tether.lon_rad, tether.tied = core.ins.lat_rad, core.ins.lon_rad, True
        restart(core, states.POSITION, 2, 0.0, 1.0)
        return
    offset_power, variance = 0.0, (_REACH_M**2 + tether.offset_power) * _OFFSET_CORRELATION_S / dt_s
    for axis in range(2):
        kalman.loosen(core.kalman, states.POSITION + axis, math.sqrt(_ANCHOR_SLIP_S * speed_variance * dt_s))
        innovation = observe_position(tether, core, axis)
        offset_power += innovation**2 / 2.0
        fuse(core, Source.NEAR_POSITION, axis, innovation, variance)
    tether.offset_power = _envelope(tether.offset_power, offset_power, dt_s)


@subkernel
def _envelope(level: float, power: float, dt_s: float) -> float:
    """Quick to rise and slow to fall."""
    return follow(level, power, dt_s, 2.0 if power > level else 10.0)
