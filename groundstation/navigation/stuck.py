"""Telling a frozen sensor from a sound one that repeats itself because its steps are coarse."""

from firmware_bridge.compiled import subkernel
from groundstation.navigation.events import Event, Source
from groundstation.navigation.journal import note_end, note_event
from groundstation.navigation.records import FLAG, FLOAT, INT, Record, layout

REPEATS = layout(value=FLOAT, since_s=FLOAT, run=INT, changes=INT, quantum=FLOAT, usual_change=FLOAT, stuck=FLAG)

_LIVELY_QUANTA = 2.5  # a sensor that usually moves by this many steps repeats less than one reading in five
_LEAST_RUN, _LEAST_S = 8, 1.0


@subkernel
def watch(repeats: Record, journal: Record, source: Source, value: float, t_s: float, contradicted: bool) -> bool:
    """Take a reading, and say whether to leave it out.

    A lively sensor is stuck when it repeats for long. Any sensor is, if others show that it should have changed:
    the caller says so with `contradicted`.
    """
    change = abs(value - repeats.value)
    if change > 0.0:
        if repeats.stuck:
            note_end(journal, Event.STUCK, source, t_s)
        if repeats.changes == 1 or change < repeats.quantum:
            repeats.quantum = change
        if repeats.changes > 0 and not repeats.stuck:  # the smaller of two changes, so that a steady climb ends quickly
            weight = 0.1 if change > repeats.usual_change else 0.3
            repeats.usual_change += weight * (
                min(change / (repeats.run + 1), 20.0 * repeats.quantum) - repeats.usual_change
            )
        repeats.value, repeats.since_s, repeats.run, repeats.stuck = value, t_s, 0, False
        repeats.changes += 1
        return False

    repeats.run += 1
    lively = repeats.changes > 20 and repeats.usual_change > _LIVELY_QUANTA * repeats.quantum
    if (
        not repeats.stuck
        and (lively or contradicted)
        and repeats.run >= _LEAST_RUN // (1 + contradicted)
        and t_s - repeats.since_s >= _LEAST_S
    ):
        repeats.stuck = True
        note_event(journal, Event.STUCK, source, repeats.since_s, value, float(repeats.run + 1))
    return repeats.stuck or (lively and repeats.run >= 2)
