"""With nothing to give position, the vertical is found from the fact that nothing accelerates for ever.

Trusting the accelerometer's direction fails in any brisk movement. Here the strapdown runs on, and its velocity and
position are only held, loosely, near zero. A tilt error makes them run away, whereas real movements come back.
"""

import math

from firmware_bridge.compiled import subkernel
from groundstation.navigation import kalman, states
from groundstation.navigation.aiding.rest import observe_velocity
from groundstation.navigation.core import fuse, restart
from groundstation.navigation.events import Source
from groundstation.navigation.records import FLAG, FLOAT, Record, layout
from groundstation.navigation.running import follow

TETHER = layout(lat_rad=FLOAT, lon_rad=FLOAT, speed_power=FLOAT, offset_power=FLOAT, tied=FLAG)


@subkernel
def observe_position(tether: Record, core: Record, axis: int) -> float:
    ins = core.ins
    kalman.begin_measurement(core.kalman)
    core.kalman.jacobian[states.POSITION + axis] = 1.0
    return (
        (tether.lon_rad - ins.lon_rad) / ins.lon_rad_per_m
        if axis
        else (tether.lat_rad - ins.lat_rad) / ins.lat_rad_per_m
    )


@subkernel
def take_epoch(tether: Record, core: Record, dt_s: float, climb_known: bool) -> None:
    velocity, x = core.ins.velocity_ned_m_s, core.tuning.x
    if not tether.tied:
        tether.lat_rad, tether.lon_rad, tether.tied = core.ins.lat_rad, core.ins.lon_rad, True
        restart(core, states.POSITION, 2, 0.0, 1.0)
    # The faster it has been moving, the looser the tether: a hand gets a short one, and an aircraft a long one.
    power = (velocity[0] ** 2 + velocity[1] ** 2) / 2.0
    tether.speed_power = follow(tether.speed_power, power, dt_s, x[22])
    speed_variance = x[23] ** 2 + tether.speed_power
    for axis in range(2 if climb_known else 3):
        fuse(core, Source.NEAR_VELOCITY, axis, observe_velocity(core, axis), speed_variance * x[24] / dt_s)
    offset_power = 0.0
    for axis in range(2):
        kalman.loosen(core.kalman, states.POSITION + axis, math.sqrt(x[25] * speed_variance * dt_s))
        innovation = observe_position(tether, core, axis)
        offset_power += innovation**2 / 2.0
        fuse(core, Source.NEAR_POSITION, axis, innovation, (x[26] ** 2 + tether.offset_power) * x[27] / dt_s)
    tether.offset_power = follow(tether.offset_power, offset_power, dt_s, x[22])
