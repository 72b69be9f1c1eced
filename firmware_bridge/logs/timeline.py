"""One time line for a whole file of interleaved streams.

The steadiest stream, usually the IMU, goes through the `Clock` and sets the line. Every other stream is placed on it
by its own stamps, and by where its records lie in the file.
"""

from collections import Counter

import numpy as np

from firmware_bridge.clock import MICROS_WRAP_S, Clock
from firmware_bridge.compiled import lean_kernel
from firmware_bridge.recording import Note

_LEADING = np.dtype([("t_s", "f8"), ("index", "i8")])
_LOOK_AHEAD = 8  # samples: the longest run of wild stamps that is recognised
_NEAR_S = 60.0
_OTHER_BASE_S = 30 * 86400.0


class Timeline:
    """Made from the leading stream's stamps and the rising positions of its records in the file."""

    def __init__(self, name: str, stamps_s: np.ndarray, position: np.ndarray) -> None:
        rows, clock = np.empty(len(stamps_s), _LEADING), Clock(MICROS_WRAP_S)
        rows["t_s"], rows["index"] = stamps_s, np.arange(len(stamps_s))
        placed = clock.place(rows, final=True)
        self.t_s, self._kept, self._count = placed["t_s"].copy(), placed["index"], len(stamps_s)
        self.notes: list[Note] = clock.take_notes()
        self._stamps_s, self._position = stamps_s[self._kept], position[self._kept]
        self._is_shifted = not np.array_equal(self.t_s, self._stamps_s)
        self._set_aside = Counter({name: len(stamps_s) - len(placed)})
        self._restamped: list[str] = []

    def leading_times(self) -> np.ndarray:
        """The leading stream's times, with NaN for a sample set aside."""
        t_s = np.full(self._count, np.nan)
        t_s[self._kept] = self.t_s
        return t_s

    def at(self, position: np.ndarray) -> np.ndarray:
        """When the log had reached these positions: the time of a record that has no stamp."""
        return np.interp(position, self._position, self.t_s) if len(position) else np.zeros(0)

    def reached(self, position: np.ndarray) -> np.ndarray:
        """The newest time on the line at each position, or -inf before the first."""
        return np.append(-np.inf, self.t_s)[np.searchsorted(self._position, position, "right")]

    def around(self, position: int) -> tuple[float, float]:
        """The last time on the line before a position, and the first after it."""
        after = int(np.searchsorted(self._position, position))
        return float(self.t_s[max(after - 1, 0)]), float(self.t_s[min(after, len(self.t_s) - 1)])

    def shifted(self, stamps_s: np.ndarray, position: np.ndarray) -> np.ndarray:
        """Stamps as times on the line. At a reset a stamp goes with whichever side it is closer to."""
        if not self._is_shifted:
            return stamps_s
        after = np.minimum(np.searchsorted(self._position, position), len(self._position) - 1)
        before = np.maximum(after - 1, 0)
        nearest = np.where(
            np.abs(stamps_s - self._stamps_s[before]) < np.abs(stamps_s - self._stamps_s[after]), before, after
        )
        return stamps_s - self._stamps_s[nearest] + self.t_s[nearest]

    def instants(self, stamps_s: np.ndarray, position: np.ndarray) -> np.ndarray:
        """The times of events, none of which may be lost: one with no stamp, or a wild one, is timed by its place."""
        t_s = self.shifted(stamps_s, position)
        unknown = ~((t_s >= self.t_s[0] - _NEAR_S) & (t_s <= self.t_s[-1] + _NEAR_S))
        return np.where(unknown, self.at(position), t_s) if unknown.any() else t_s

    def place(self, name: str, stamps_s: np.ndarray, position: np.ndarray, *, strict: bool = False) -> np.ndarray:
        """A stream's times, which never fall (and if `strict`, always rise), with NaN for a sample set aside."""
        t_s = np.array(self.shifted(stamps_s, position))
        if 2 * _blank_foreign(t_s, self.t_s[0], self.t_s[-1]) > len(t_s):
            self._restamped.append(name)
            t_s = np.where(np.isnan(t_s), self.at(position), t_s)
        self._set_aside[name] += _blank_out_of_order(t_s, strict)
        return t_s

    def warnings(self) -> list[str]:
        lines = []
        if self.notes:
            more = f" and {len(self.notes) - 1:,} more times" if len(self.notes) > 1 else ""
            lines.append(f"the clock restarted at {self.notes[0].t_s:.3f} s{more}: the times after that run on")
        if counts := ", ".join(f"{count:,} of {name}" for name, count in self._set_aside.items() if count):
            lines.append(f"samples set aside for a missing, repeated, wild or backward time stamp: {counts}")
        if self._restamped:
            lines.append(f"on another time base, so timed by their place in the file: {', '.join(self._restamped)}")
        return lines


@lean_kernel
def _blank_foreign(t_s: np.ndarray, first_s: float, last_s: float) -> int:
    """Put NaN for each time that is on another base than the line's. Returns how many were."""
    count = 0
    for index in range(len(t_s)):
        outside_s = max(first_s - t_s[index], t_s[index] - last_s)
        # A lone stamp at either end is in order, but would stretch the time axis.
        neighbour = 1 if index == 0 else index - 1 if index == len(t_s) - 1 else index
        lone = len(t_s) > 1 and abs(t_s[index] - t_s[neighbour]) > _NEAR_S
        count += not outside_s < _OTHER_BASE_S
        if not outside_s < (_NEAR_S if lone else _OTHER_BASE_S):
            t_s[index] = np.nan
    return count


@lean_kernel
def _blank_out_of_order(t_s: np.ndarray, strict: bool) -> int:
    """Put NaN for each time that is behind those before it or ahead of those after it. Returns the count of NaN."""
    last_s, count = -np.inf, 0
    for index in range(len(t_s)):
        in_order = t_s[index] > last_s or (t_s[index] == last_s and not strict)
        next_s, later_s = t_s[min(index + 1, len(t_s) - 1)], t_s[min(index + _LOOK_AHEAD, len(t_s) - 1)]
        # With nothing before it, it takes both witnesses to condemn a time.
        witnesses = (last_s < next_s < t_s[index]) + (last_s < later_s < t_s[index])
        if in_order and witnesses < (2 if last_s == -np.inf else 1):
            last_s = t_s[index]
        else:
            t_s[index] = np.nan
            count += 1
    return count
