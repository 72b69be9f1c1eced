"""Finding the vertical, at rest or in motion.

The specific force is averaged in axes that the gyro holds still, so turning does no harm. Acceleration does tilt the
result, which is therefore given a wide sigma: the filter refines it, within a second at rest.
"""

import math

from firmware_bridge.compiled import subkernel
from groundstation.navigation import states, strapdown
from groundstation.navigation.attitude import integrator
from groundstation.navigation.core import restart
from groundstation.navigation.earth import STANDARD_GRAVITY_M_S2
from groundstation.navigation.events import Event, Source
from groundstation.navigation.journal import note_event
from groundstation.navigation.records import FLAG, FLOAT, INT, QUATERNION, VECTOR, Record, layout
from groundstation.navigation.rotation import (
    IDENTITY,
    euler_from_quaternion,
    load_quaternion,
    matrix_from_quaternion,
    multiply,
    quaternion_from_euler,
    quaternion_from_rotation_vector,
    store_quaternion,
)
from groundstation.navigation.vectors import (
    ZERO,
    Vector,
    accumulate,
    length,
    load,
    scale,
    store,
    times,
    transpose_times,
)

ALIGNMENT = layout(
    start_from_body=QUATERNION,
    force_sum_m_s2=VECTOR,  # in the axes of the start
    count=INT,
    start_s=FLOAT,
    failures=INT,
    done=FLAG,
)

DURATION_S = 0.25
TILT_SIGMA_RAD = 0.15
_PATIENCE = 3  # tries before the readings are called wrong: one can fail in a bump or a drop
_LEAST_M_S2, _MOST_M_S2 = 0.4 * STANDARD_GRAVITY_M_S2, 3.0 * STANDARD_GRAVITY_M_S2


@subkernel
def is_like_gravity(force_m_s2: Vector) -> bool:
    return _LEAST_M_S2 < length(force_m_s2) < _MOST_M_S2


@subkernel
def add_sample(alignment: Record, core: Record, gyro_rad_s: Vector, accel_m_s2: Vector, dt_s: float) -> bool:
    """Level the strapdown on the samples so far. Returns whether they look like gravity at all."""
    if alignment.count == 0 or dt_s > DURATION_S:
        alignment.count, alignment.start_s = 0, core.t_s - (dt_s if alignment.count else 0.0)
        store(alignment.force_sum_m_s2, ZERO)
        q = IDENTITY
    else:
        q = multiply(
            load_quaternion(alignment.start_from_body), quaternion_from_rotation_vector(scale(gyro_rad_s, dt_s))
        )
    store_quaternion(alignment.start_from_body, q)
    accumulate(alignment.force_sum_m_s2, times(matrix_from_quaternion(q), accel_m_s2), 1.0)
    alignment.count += 1

    force = scale(transpose_times(matrix_from_quaternion(q), load(alignment.force_sum_m_s2)), 1.0 / alignment.count)
    plausible = is_like_gravity(force)
    if plausible:
        level(core, force)
    if core.t_s - alignment.start_s >= DURATION_S:
        alignment.done, alignment.count = plausible, 0
        alignment.failures += not plausible
        if alignment.failures == _PATIENCE and not plausible:
            note_event(core.journal, Event.ALIGNMENT_REFUSED, Source.ACCEL, core.t_s, length(force), 0.0)
    return plausible


@subkernel
def level(core: Record, force_m_s2: Vector) -> None:
    """Set roll and pitch as if this force were gravity's, and keep yaw."""
    roll = math.atan2(-force_m_s2[1], -force_m_s2[2])
    pitch = math.atan2(force_m_s2[0], math.hypot(force_m_s2[1], force_m_s2[2]))
    yaw = euler_from_quaternion(load_quaternion(core.ins.attitude.quaternion))[2]
    integrator.set_attitude(core.ins.attitude, quaternion_from_euler((roll, pitch, yaw)))
    strapdown.refresh_attitude(core.ins)


@subkernel
def align_again(core: Record, force_m_s2: Vector, tilt_sigma_rad: float) -> None:
    """Level on one reading, and tell the filter that heading is to be found anew."""
    if is_like_gravity(force_m_s2):
        level(core, force_m_s2)
    restart(core, states.ATTITUDE, 2, 0.0, tilt_sigma_rad)
    restart(core, states.YAW, 1, 0.0, 0.0)
    core.heading_known = core.heading_confirmed = False
    core.attitude_resets += 1
