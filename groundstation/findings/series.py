"""What detectors do with time series: resample, average, and find the spans in which something holds."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

Span = tuple[float, float]


class Episode(NamedTuple):
    """A span in which a condition held."""

    rows: slice
    start_s: float
    end_s: float

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s


def runs(holds: np.ndarray) -> np.ndarray:
    """The first index and the end index of each unbroken run of True."""
    return np.flatnonzero(np.diff(holds, prepend=False, append=False)).reshape(-1, 2)


def episodes(t_s: np.ndarray, holds: np.ndarray, least_s: float = 0.0, bridge_s: float = 1.0) -> Iterator[Episode]:
    """Where `holds` lasts for `least_s` in all. Breaks up to `bridge_s` do not end an episode, nor count towards it."""
    rows = np.flatnonzero(holds)
    step_s = usual_step_s(t_s)
    for group in np.split(rows, np.flatnonzero(np.diff(t_s[rows]) > bridge_s + 1.5 * step_s) + 1):
        if len(group) and (len(group) - 1) * step_s >= least_s:
            yield Episode(slice(group[0], group[-1] + 1), float(t_s[group[0]]), float(t_s[group[-1]]))


def onset_s(t_s: np.ndarray, calm: np.ndarray, episode: Episode, back_s: float) -> float:
    """When an episode began to build up: the first sample after the last `calm` one, at most `back_s` before it."""
    first = int(np.searchsorted(t_s, episode.start_s - back_s))
    calm_rows = np.flatnonzero(calm[first : episode.rows.start])
    return float(t_s[first + (calm_rows[-1] + 1 if len(calm_rows) else 0)])


def usual_step_s(t_s: np.ndarray) -> float:
    steps_s = np.diff(t_s[:100_000])
    return float(np.median(steps_s[steps_s > 0])) if np.any(steps_s > 0) else 0.0


def evenly(t_s: np.ndarray, step_s: float) -> np.ndarray:
    """The indices of the first sample in each step of time."""
    return np.flatnonzero(np.diff(t_s // step_s, prepend=-np.inf) > 0)


def nearest_rows(when_s: np.ndarray, t_s: np.ndarray) -> np.ndarray:
    """For each time, the index of the closest sample of `t_s`, which must not be empty."""
    return np.searchsorted((t_s[1:] + t_s[:-1]) / 2, when_s)


def at(when_s: np.ndarray, t_s: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The closest sample to each time; NaN in a gap and beyond the ends."""
    if not len(t_s):
        return np.full((len(when_s), *values.shape[1:]), np.nan)
    rows = nearest_rows(when_s, t_s)
    found = values[rows].astype(float)
    found[np.abs(t_s[rows] - when_s) > max(1.5 * usual_step_s(t_s), 0.1)] = np.nan
    return found


def between(t_s: np.ndarray, values: np.ndarray, start_s: float, end_s: float) -> np.ndarray:
    """The known values from one time to another, both included."""
    chosen = values[np.searchsorted(t_s, start_s) : np.searchsorted(t_s, end_s, "right")]
    return chosen[np.isfinite(chosen)]


def mean_around(when_s: np.ndarray, t_s: np.ndarray, values: np.ndarray, width_s: float) -> np.ndarray:
    """The mean of the known values in a window centred on each time; NaN where there are none."""
    if values.ndim > 1:
        return np.column_stack([mean_around(when_s, t_s, column, width_s) for column in values.T])
    known = np.isfinite(values)
    sums = np.concatenate([[0.0], np.cumsum(values[known], dtype=float)])
    first, end = (
        np.searchsorted(t_s[known], when_s - width_s / 2),
        np.searchsorted(t_s[known], when_s + width_s / 2, "right"),
    )
    return np.where(end > first, (sums[end] - sums[first]) / np.maximum(end - first, 1), np.nan)


def median(values: np.ndarray) -> float:
    """Of the known values; NaN if there are none."""
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def peak(values: np.ndarray) -> float:
    """The greatest known value; NaN if there is none."""
    return float(np.fmax.reduce(values, initial=np.nan))


def length(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("...i,...i", vectors, vectors))


def angle_deg(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Between rows of vectors."""
    return np.degrees(np.arctan2(length(np.cross(a, b)), np.einsum("...i,...i", a, b)))


def within(when_s: np.ndarray | float, spans: Iterable[Span]) -> np.ndarray:
    inside = np.zeros(np.shape(when_s), bool)
    for start_s, end_s in spans:
        inside |= (when_s >= start_s) & (when_s <= end_s)
    return inside
