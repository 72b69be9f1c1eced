"""What the navigator notes as it goes: an innovation for every measurement, and an event for all that is unusual."""

from firmware_bridge.compiled import subkernel
from groundstation.navigation.events import EVENT, INNOVATION, Event, Source
from groundstation.navigation.records import FLOAT, INT, Record, layout

ROOM = 48  # more than one filter step can fill; the loop empties the journal after each
JOURNAL = layout(
    now_s=FLOAT, innovations=(INNOVATION, ROOM), innovation_count=INT, events=(EVENT, ROOM), event_count=INT
)


@subkernel
def note_innovation(journal: Record, source: Source, axis: int, innovation: float, sigma: float, used: bool) -> None:
    if journal.innovation_count < ROOM:
        entry = journal.innovations[journal.innovation_count]
        entry.t_s, entry.innovation, entry.sigma = journal.now_s, innovation, sigma
        entry.source, entry.axis, entry.used = source.value, axis, used
        journal.innovation_count += 1


@subkernel
def note_event(journal: Record, event: Event, source: Source, began_s: float, size: float, evidence: float) -> None:
    if journal.event_count < ROOM:
        entry = journal.events[journal.event_count]
        entry.t_s, entry.detected_s, entry.size, entry.evidence = began_s, journal.now_s, size, evidence
        entry.event, entry.source, entry.ended = event.value, source.value, False
        journal.event_count += 1


@subkernel
def note_end(journal: Record, event: Event, source: Source, ended_s: float) -> None:
    """The condition that the last such event began is over."""
    note_event(journal, event, source, ended_s, 0.0, 0.0)
    journal.events[journal.event_count - 1].ended = True
