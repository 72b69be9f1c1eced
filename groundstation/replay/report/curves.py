"""What the report's plots share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from groundstation.reports.plot import Axis, Mark, Plot, Series
from groundstation.reports.signals import with_gaps


def curve(label: str, t_s: np.ndarray, values: np.ndarray, jump: float = np.inf, **style: Any) -> Series:
    return Series(label, *with_gaps(t_s, values, jump), **style)


def over_time(title: str, y: Axis, series: Sequence[Series], marks: Sequence[Mark] = (), caption: str = "") -> Plot:
    """A plot on the page's one time axis."""
    return Plot(title, Axis("Time", "s"), y, series, marks, linked=True, caption=caption)
