"""Columns that share their times: a whole log's, or a link's latest minutes."""

import math
from collections.abc import Mapping

import numpy as np

from groundstation.reports.thinning import peak_indices

# A link's history: so many seconds, but fewer of a fast stream and more of a slow one.
_HISTORY_S, _FEWEST_ROWS, _MOST_ROWS = 300.0, 18_000, 130_000
_SPARE = 1.25  # room beyond the history, so that old rows are moved out seldom
_COARSE_ABOVE_ROWS, _COARSE_SHARE = 200_000, 32
_STALE_S, _STALE_STEPS = 1.0, 4


class Table:
    """Columns by name, in order of `t_s`. The arrays that it starts from are not copied."""

    def __init__(self, t_s: np.ndarray | None = None, columns: Mapping[str, np.ndarray] | None = None) -> None:
        self._columns = {"t_s": np.zeros(0) if t_s is None else t_s, **(columns or {})}
        self._count = len(self._columns["t_s"])
        self._forgotten = 0
        self._step_s: float | None = None
        self._peaks: dict[str, np.ndarray] = {}

    def __len__(self) -> int:
        return self._count

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def __getitem__(self, name: str) -> np.ndarray:
        return self._columns[name][: self._count]

    @property
    def names(self) -> list[str]:
        return list(self._columns)[1:]

    @property
    def end_s(self) -> float:
        return float(self["t_s"][-1]) if self._count else -math.inf

    @property
    def step_s(self) -> float:
        """The usual time between rows."""
        if self._step_s is None:
            steps_s = np.sort(np.diff(self["t_s"][-64:]))
            self._step_s = float(steps_s[len(steps_s) // 2]) if len(steps_s) else 0.0
        return self._step_s

    @property
    def stale_after_s(self) -> float:
        return max(_STALE_S, _STALE_STEPS * self.step_s)

    def with_column(self, name: str, values: np.ndarray) -> "Table":
        return Table(self["t_s"], {each: self[each] for each in self.names} | {name: values})

    def append(self, more: "Table") -> None:
        """Add rows with the same columns, and forget the oldest when the history is full."""
        if self._count + len(more) > len(self._columns["t_s"]):
            self._make_room(len(more))
        for name, values in self._columns.items():
            values[self._count : self._count + len(more)] = more[name]
        self._count += len(more)
        self._step_s, self._peaks = None, {}

    def row_at(self, t_s: float) -> tuple[int, float]:
        """The newest row up to `t_s`, and its age: -1 and infinity if there is none."""
        index = int(np.searchsorted(self["t_s"], t_s, side="right")) - 1
        return index, t_s - float(self["t_s"][index]) if index >= 0 else math.inf

    def value_at(self, name: str, t_s: float) -> float:
        """NaN unless the value is fresh."""
        index, age_s = self.row_at(t_s)
        return float(self[name][index]) if name in self and age_s <= self.stale_after_s else math.nan

    def between(self, start_s: float, end_s: float) -> slice:
        return slice(self.row_at(np.nextafter(start_s, -math.inf))[0] + 1, self.row_at(end_s)[0] + 1)

    def thinned(self, name: str, start_s: float, end_s: float, points: int) -> tuple[np.ndarray, np.ndarray]:
        """The rows that draw a column over a span, peaks included, and whether each is joined to the next."""
        inside = self.between(start_s, end_s)
        rows = self._peak_rows(name, max(inside.start - 1, 0), min(inside.stop + 1, self._count), points)
        values = self[name][rows]
        with np.errstate(invalid="ignore"):
            jumps = np.abs(np.diff(values))
        # Not across a NaN, a silence, or an angle's wrap from 180 to -180.
        joined = np.isfinite(jumps) & (
            np.diff(self["t_s"][rows]) <= self.stale_after_s + 2 * self.step_s * np.diff(rows)
        )
        if name in ("roll_deg", "yaw_deg"):
            joined &= jumps < 300
        return rows, np.append(joined, False)[: len(rows)]

    def _peak_rows(self, name: str, first: int, last: int, points: int) -> np.ndarray:
        values = self[name]
        if last - first > _COARSE_ABOVE_ROWS:  # a long log: thin it once, and ever after thin only its peaks
            if name not in self._peaks:
                self._peaks[name] = peak_indices(values, self._count // _COARSE_SHARE)
            rows = self._peaks[name][slice(*np.searchsorted(self._peaks[name], (first, last)))]
            return rows[peak_indices(values[rows], points)]
        if last - first <= points:
            return np.arange(first, last)
        # Runs begin at the same samples wherever the span does, so that noise does not shimmer as it scrolls.
        run = 1 << math.ceil(math.log2(2 * (last - first) / points))
        first = max(first - (first + self._forgotten) % run, 0)
        runs = (last - first) // run
        cut = first + runs * run
        whole_runs = first + peak_indices(values[first:cut], 2 * runs + 2)
        return np.concatenate([whole_runs, cut + peak_indices(values[cut:last], 6)])

    def _make_room(self, rows: int) -> None:
        history = int(np.clip(_HISTORY_S / max(self.step_s, 1e-9), _FEWEST_ROWS, _MOST_ROWS))
        kept = min(self._count, history)
        room = max(int(min(4 * kept + 256, _SPARE * history)), kept + rows)
        for name in self._columns:
            newest, self._columns[name] = self[name][self._count - kept :], np.empty(room)
            self._columns[name][:kept] = newest
        self._forgotten += self._count - kept
        self._count = kept
