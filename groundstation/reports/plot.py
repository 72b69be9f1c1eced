"""What a plot on a page is made of. The page's script, `assets/plots.js`, draws it."""

import base64
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from groundstation.reports.thinning import peak_indices

Tone = Literal["plain", "good", "warning", "bad", "muted"]

_MOST_POINTS = 8000  # of a line: enough to zoom in on, while a page stays a few megabytes


@dataclass(frozen=True)
class Axis:
    label: str
    unit: str = ""
    log: bool = False
    limits: tuple[float, float] | None = None  # None fits the data in view
    names: Sequence[str] = ()  # of the places 0, 1, 2 ... on an axis of categories


@dataclass(frozen=True)
class Series:
    """A line or a cloud of points, with a gap at each NaN. Long lines are thinned, keeping their peaks."""

    label: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "dashed", "points"] = "line"
    band: tuple[ArrayLike, ArrayLike] | None = None  # lower and upper y, shaded
    colour: int | None = None  # a place in the palette, for series that belong together; by default the next
    t_s: ArrayLike | None = None  # on a track, each point's time: the part in the page's time window stands out


@dataclass(frozen=True)
class Mark:
    """A line across the plot at one value of an axis, such as a limit or an event; with `to`, a shaded span."""

    axis: Literal["x", "y"]
    at: float
    to: float | None = None
    label: str = ""
    tone: Tone = "muted"


@dataclass(frozen=True)
class Plot:
    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    marks: Sequence[Mark] = ()
    linked: bool = False  # x is the page's one time axis: all such plots zoom together
    equal_scales: bool = False  # for a track
    caption: str = ""

    def as_data(self) -> dict[str, Any]:
        """The plot as the page's script reads it."""
        return {
            "x": asdict(self.x),
            "y": asdict(self.y),
            "series": [self._series_data(series) for series in self.series],
            "marks": [asdict(mark) for mark in self.marks],
            "linked": self.linked,
            "equal_scales": self.equal_scales,
        }

    def _series_data(self, series: Series) -> dict[str, Any]:
        low, high = series.band or (None, None)
        given = {"x": series.x, "y": series.y, "low": low, "high": high, "t_s": series.t_s}
        columns = {name: np.asarray(values, dtype=float) for name, values in given.items() if values is not None}
        if len({values.shape for values in columns.values()}) > 1:
            raise ValueError(f"the columns of series {series.label!r} differ in length")
        kept = peak_indices(columns["y"], _MOST_POINTS)
        if self.equal_scales:
            kept = np.union1d(kept, peak_indices(columns["x"], _MOST_POINTS))
        if self.x.log:  # the first points are spread over most of the axis
            kept = np.union1d(kept, np.arange(min(len(columns["x"]), _MOST_POINTS // 4)))
        packed = {name: _pack(values[kept]) for name, values in columns.items()}
        return {"label": series.label, "style": series.style, "colour": series.colour, "columns": packed}


def _pack(values: np.ndarray) -> dict[str, Any]:
    """Single precision from the value nearest zero, which keeps the detail of Unix times and of tiny figures alike."""
    finite = values[np.isfinite(values)]
    origin = float(finite[np.abs(finite).argmin()]) if len(finite) else 0.0
    with np.errstate(over="ignore"):
        offsets = (values - origin).astype("<f4")
    return {"origin": origin, "offsets": base64.b64encode(offsets.tobytes()).decode()}
