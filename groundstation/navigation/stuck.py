"""Telling a frozen sensor from a sound one that repeats itself because its steps are coarse."""

import math

from firmware_bridge.compiled import subkernel
from groundstation.navigation.events import Event, Source
from groundstation.navigation.journal import note_end, note_event
from groundstation.navigation.records import FLAG, FLOAT, INT, Record, layout
from groundstation.navigation.running import follow

REPEATS = layout(
    value=FLOAT,
    since_s=FLOAT,
    change=FLOAT,  # the last one
    changes=INT,
    run=INT,  # repeats since
    usual_run=FLOAT,
    quantum=FLOAT,  # the smallest change yet
    dither=FLOAT,  # how many quanta it goes back and forth, on average: noise does that, and motion does not
    stuck=FLAG,
)

# Minus the logarithm of a run's chance. A sound sensor makes an impossible one less than once in a million seconds.
_DOUBTFUL, _IMPOSSIBLE = 8.0, 14.0
_LEAST_RUN, _LEAST_S = 6, 1.0


@subkernel
def watch(repeats: Record, journal: Record, source: Source, value: float, t_s: float, contradicted: bool) -> bool:
    """Take a reading, and say whether to leave it out.

    A sensor is stuck when it repeats for longer than its own noise allows. So is any sensor that others show should
    have changed: the caller says so with `contradicted`.
    """
    if value != repeats.value:
        if repeats.stuck:
            note_end(journal, Event.STUCK, source, t_s)
        else:
            _learn(repeats, value - repeats.value)
        repeats.value, repeats.since_s, repeats.run, repeats.stuck = value, t_s, 0, False
        return False

    repeats.run += 1
    # A source that sends each reading several times has not measured anew in between.
    readings = repeats.run / (1.0 + repeats.usual_run)
    rarity = readings * math.log(1.0 + 5.0 * repeats.dither) if repeats.changes > 20 else 0.0
    rate_hz = readings / max(t_s - repeats.since_s, 1e-3)
    proven = (rarity > _IMPOSSIBLE + math.log(rate_hz) and readings >= _LEAST_RUN) or (
        contradicted and repeats.run >= 3
    )
    if proven and not repeats.stuck and t_s - repeats.since_s >= _LEAST_S:
        repeats.stuck = True
        note_event(journal, Event.STUCK, source, repeats.since_s, value, float(repeats.run + 1))
    return repeats.stuck or rarity > _DOUBTFUL


@subkernel
def _learn(repeats: Record, change: float) -> None:
    if repeats.changes == 1 or abs(change) < repeats.quantum:
        repeats.quantum = abs(change)
    if repeats.changes > 1:
        swing = min(abs(change), abs(repeats.change)) / repeats.quantum if change * repeats.change < 0.0 else 0.0
        # Flipping between two neighbouring levels is what a coarse sensor does at an edge, and proves nothing.
        repeats.dither = follow(repeats.dither, min(max(swing - 1.0, 0.0), 100.0), 1.0, 15.0)
        repeats.usual_run = follow(repeats.usual_run, float(repeats.run), 1.0, 15.0)
    repeats.change = change
    repeats.changes += 1
