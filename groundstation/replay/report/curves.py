"""What the report's plots share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from groundstation.findings.flight import Flight
from groundstation.findings.series import episodes
from groundstation.reports.plot import Axis, Mark, Plot, Series
from groundstation.reports.signals import with_gaps


def curve(label: str, t_s: np.ndarray, values: np.ndarray, jump: float = np.inf, **style: Any) -> Series:
    return Series(label, *with_gaps(t_s, values, jump), **style)


def unjudged(flight: Flight) -> list[Mark]:
    """Shading for the spans in which our solution is too rough to judge by."""
    return [Mark("x", each.start_s, each.end_s) for each in episodes(flight.t_s, ~flight.judgeable(flight.t_s), 0.5)]


def over_time(title: str, y: Axis, series: Sequence[Series], marks: Sequence[Mark] = (), caption: str = "") -> Plot:
    """A plot on the page's one time axis."""
    return Plot(title, Axis("Time", "s"), y, series, marks, linked=True, caption=caption)
