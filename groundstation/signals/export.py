"""Signals as one CSV table, at their full rate."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from groundstation.signals.flight import Flight
from groundstation.signals.signal import Signal

Excerpt = dict[Signal, tuple[np.ndarray, np.ndarray]]


def excerpt(flight: Flight, signals: Sequence[Signal], span_s: tuple[float, float]) -> Excerpt:
    """Each signal's times and values in a span. A table never rewrites a row, so another thread may keep these."""
    spans = {signal: flight[signal.table].between(*span_s) for signal in signals if flight.has(signal)}
    return {
        each: (flight[each.table]["t_s"][rows], flight[each.table][each.column][rows]) for each, rows in spans.items()
    }


def write_excerpt(path: Path, signals: Excerpt) -> None:
    """A row for each instant at which any signal has a sample. The others' cells are empty, never interpolated."""
    from firmware_bridge.tables import write_table

    columns = {"t_s": np.unique(np.concatenate([t_s for t_s, _ in signals.values()]))}
    for signal, (t_s, values) in signals.items():
        name = f"{signal.table}.{signal.column}".replace("/", ".").replace(" ", "_")
        columns[name] = np.full(len(columns["t_s"]), np.nan)
        columns[name][np.searchsorted(columns["t_s"], t_s)] = values
    write_table(path, list(columns), columns)
