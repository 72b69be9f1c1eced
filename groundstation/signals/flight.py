"""All that is known of one flight: a whole log, or a link's recent past."""

import itertools
from collections.abc import Iterable

import numpy as np

from firmware_bridge.recording import Note, Recording
from groundstation.findings.finding import Finding
from groundstation.navigation.solution import Solution
from groundstation.signals.heights import ABOVE_OURS, HEIGHT_SOURCES, above_ours_m, datum_m
from groundstation.signals.signal import Signal, Trace
from groundstation.signals.table import Table
from groundstation.signals.tabulate import SOLUTION, TRACK, recording_tables, solution_tables, track_table

_MOST_REMARKS = 2000  # findings, or notes of one kind, kept from a link
_counter = itertools.count()


class Flight:
    """Tables by name, with the findings and notes that go with them. A table that is absent reads as empty."""

    def __init__(self) -> None:
        self.tables: dict[str, Table] = {}
        self.findings: list[Finding] = []
        self.modes: list[Note] = []
        self.messages: list[Note] = []
        self.warnings: list[str] = []
        self.datums_m: dict[str, float] = {}  # what each source of height reads where ours is zero
        self.edition = self.revision = next(_counter)  # one differs between flights, the other after each change too
        self._known: set[Signal] = set()

    def __getitem__(self, name: str) -> Table:
        return self.tables.get(name) or Table()

    @property
    def span_s(self) -> tuple[float, float]:
        """The solution's, or failing that the sensors', or failing that anything's."""
        for prefix in (SOLUTION, "sensors/", ""):
            if tables := [table for name, table in self.tables.items() if name.startswith(prefix)]:
                return min(float(table["t_s"][0]) for table in tables), max(table.end_s for table in tables)
        return 0.0, 0.0

    @property
    def signal_count(self) -> int:
        return len(self._known)

    def signals(self) -> list[Signal]:
        """Those that have held a value."""
        every = (Signal(name, column) for name, table in self.tables.items() if name != TRACK for column in table.names)
        return [signal for signal in every if signal in self._known]

    def has(self, signal: Signal) -> bool:
        return Signal(signal.table, signal.column) in self._known

    def value_at(self, signal: Signal, t_s: float) -> float:
        return self[signal.table].value_at(signal.column, t_s) - self._datum_m(signal)

    def trace(self, signal: Signal, span_s: tuple[float, float], points: int, sigma: str = "") -> Trace:
        table = self[signal.table]
        rows, joined = table.thinned(signal.column, *span_s, points)
        values = table[signal.column][rows].astype(float) - self._datum_m(signal)
        return Trace(table["t_s"][rows], values, joined, table[sigma][rows] if sigma else np.zeros(0))

    def extend(self, recording: Recording, solution: Solution, findings: Iterable[Finding] = ()) -> None:
        """Take a whole log, or the next piece of a link."""
        for name, table in solution_tables(solution):
            self.add(name, table)
            if name == SOLUTION:
                self.add(TRACK, track_table(table, self[TRACK].end_s))
        for name, table in recording_tables(recording):
            self.add(name, table)
        for note in recording.notes:
            (self.modes if note.kind == "mode" else self.messages).append(note)
        self.findings += findings
        del self.findings[:-_MOST_REMARKS], self.modes[:-_MOST_REMARKS], self.messages[:-_MOST_REMARKS]
        self.revision = next(_counter)

    def add(self, name: str, more: Table) -> None:
        if not len(more):
            return
        if source := HEIGHT_SOURCES.get(name):
            more = more.with_column(ABOVE_OURS, above_ours_m(more, source, self[SOLUTION]))
        if name in self.tables:
            self.tables[name].append(more)
        else:
            self.tables[name] = more
        if source and (datum := datum_m(self[name], settled=name in self.datums_m)) is not None:
            self.datums_m[name] = datum
        for signal in {Signal(name, column) for column in more.names} - self._known:
            if not np.isnan(more[signal.column]).all():
                self._known.add(signal)
        self.revision = next(_counter)

    def _datum_m(self, signal: Signal) -> float:
        return self.datums_m.get(signal.table, 0.0) if signal.from_start else 0.0
