"""A clock for a board that sends none: an even beat, fitted to when its samples arrive."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

WARM_UP_S = 1.0  # samples are held this long, until there is a rate to give them
BUCKET_S = 0.1  # of the reads in each such span, only the least delayed is kept
WINDOW_BUCKETS = 600
RECENT_S = 1.0  # the least delay over this span places the beat
STEERING_S = 2.0  # the time constant with which stamps are drawn to that place
MOST_STEERING = 0.05  # as a share of the period
LATE_S, LATE_PERIODS = 0.04, 3  # a read later than both is a backlog or a gap
PATIENCE_S = 0.3  # a backlog has caught up by then; a gap never does


class Read(NamedTuple):
    number: float  # of the newest sample in it
    host_s: float


class FittedClock:
    """Gives each sample a time from its number in the count, starting at zero.

    A link only ever delays, so the newest samples of the least delayed reads show where the board's beat lies, however
    the rest are bunched. Only past reads are used: a recording of them gives the same times again.
    """

    def __init__(self) -> None:
        self.period_s = math.nan
        self._reads: deque[Read] = deque(maxlen=WINDOW_BUCKETS)
        self._late_reads: list[Read] = []
        self._given: Read | None = None  # the last sample given a time, and that time on the host's clock
        self._origin_s = 0.0
        self._step_s = 0.0
        self._missed = 0  # samples that gaps have swallowed, added to every later number

    @property
    def started(self) -> bool:
        return self._given is not None

    def stamps(self, numbers: np.ndarray, host_s: float, final: bool = False) -> np.ndarray | None:
        """Times for the waiting samples, of which the last was read at `host_s`; or None to ask again with more."""
        read = Read(float(numbers[-1]) + self._missed, host_s)
        if self._given is None:
            self._given = self._start(float(numbers[0]), read, final)
        elif not self._accept(read, final):
            return None
        if self._given is None:
            return None
        times_s = self._given.host_s + (numbers + self._missed - self._given.number) * self._step_s
        self._given = Read(float(numbers[-1]) + self._missed, float(times_s[-1]))
        steering = -self._delay_s(self._given) / STEERING_S
        self._step_s = self.period_s * (1 + max(-MOST_STEERING, min(MOST_STEERING, steering)))
        return times_s - self._origin_s

    def _start(self, first_number: float, read: Read, final: bool) -> Read | None:
        self._keep(read)
        warm = read.host_s - self._reads[0].host_s >= WARM_UP_S and len(self._reads) >= 4
        if not (warm or (final and len(self._reads) >= 2)):
            return None
        self._fit_period()
        self._step_s = self.period_s
        self._origin_s = self._beat_s(first_number)
        return Read(first_number, self._origin_s)

    def _accept(self, read: Read, final: bool) -> bool:
        """Hold a late read until it is known to be a backlog, or a gap that the count must step over."""
        if self._delay_s(read) > max(LATE_S, LATE_PERIODS * self.period_s) and not final:
            self._late_reads.append(read)
            if read.host_s - self._late_reads[0].host_s < PATIENCE_S:
                return False
            missed = round(min(map(self._delay_s, self._late_reads)) / self.period_s)
            self._missed += missed
            for late in self._late_reads:
                self._keep(Read(late.number + missed, late.host_s))
        elif not final:
            self._keep(read)
        self._late_reads.clear()
        return True

    def _delay_s(self, read: Read) -> float:
        return read.host_s - self._beat_s(read.number)

    def _beat_s(self, number: float) -> float:
        """When the sample of this number would arrive with the least recent delay."""
        earliest_s, newest_s = math.inf, self._reads[-1].host_s
        for read in reversed(self._reads):
            earliest_s = min(earliest_s, read.host_s + (number - read.number) * self.period_s)
            if newest_s - read.host_s > RECENT_S:
                break
        return earliest_s

    def _keep(self, read: Read) -> None:
        if not self._reads or read.host_s // BUCKET_S != self._reads[-1].host_s // BUCKET_S:
            if self.started:
                self._fit_period()
            self._reads.append(read)
        # Until there is a period, the last read of a bucket is the best guess at the end of a burst.
        elif not read.host_s - self._reads[-1].host_s > (read.number - self._reads[-1].number) * self.period_s:
            self._reads[-1] = read

    def _fit_period(self) -> None:
        """The median slope between reads a third of the window apart, which a few late reads cannot move."""
        reads = np.array([*zip(*self._reads, strict=True)])
        apart = max(1, len(self._reads) // 3)
        counts, spans_s = reads[:, apart:] - reads[:, :-apart]
        self.period_s = float(np.median(spans_s / np.maximum(counts, 1)))
