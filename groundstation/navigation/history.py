"""The last second of accelerations, so that a late measurement can be compared with the state at its own time.

Increments are kept, not states: the past is worked back from the present, and so has every correction made since.
"""

from firmware_bridge.compiled import subkernel
from groundstation.navigation.records import FLOAT, INT, VECTOR, Record, layout
from groundstation.navigation.vectors import ZERO, Vector, accumulate, add_scaled, load, scale, store, subtract

LENGTH = 64
HISTORY = layout(
    steps=(layout(dt_s=FLOAT, accel_ned_m_s2=VECTOR), LENGTH),
    newest=INT,
    gained_ned_m_s=VECTOR,  # the integral of all accelerations so far
)


@subkernel
def append(history: Record, accel_ned_m_s2: Vector, dt_s: float) -> None:
    history.newest = (history.newest + 1) % LENGTH
    step = history.steps[history.newest]
    step.dt_s = dt_s
    store(step.accel_ned_m_s2, accel_ned_m_s2)
    accumulate(history.gained_ned_m_s, accel_ned_m_s2, dt_s)


@subkernel
def look_back(history: Record, age_s: float) -> tuple[Vector, Vector]:
    """(gained, bend), such that `age_s` ago velocity was v - gained, and position was p - v age_s + bend.

    A negative age looks ahead, on the latest acceleration.
    """
    gained, bend, left_s = ZERO, ZERO, age_s
    for back in range(LENGTH):
        step = history.steps[(history.newest + LENGTH - back) % LENGTH]
        dt_s = min(step.dt_s, left_s)
        bend = add_scaled(add_scaled(bend, gained, dt_s), load(step.accel_ned_m_s2), 0.5 * dt_s * dt_s)
        gained = add_scaled(gained, load(step.accel_ned_m_s2), dt_s)
        left_s -= dt_s
        if left_s <= 0.0:
            break
    return gained, add_scaled(bend, gained, left_s)


@subkernel
def accel_around(history: Record, age_s: float) -> Vector:
    """The acceleration `age_s` ago, averaged over enough time to be rid of vibration."""
    span_s = 0.2
    newer_s = max(age_s - span_s / 2.0, 0.0)
    return scale(subtract(look_back(history, newer_s + span_s)[0], look_back(history, newer_s)[0]), 1.0 / span_s)
