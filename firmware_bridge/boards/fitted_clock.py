"""A clock for a board that sends none: an even beat, fitted to when its samples arrive."""

import math
from collections import deque
from itertools import takewhile
from typing import NamedTuple

import numpy as np

WARM_UP_S = 1.0  # samples are held this long, until there is a rate to give them
BUCKET_S = 0.1  # of the reads in each such span, only the least delayed is kept
WINDOW_BUCKETS = 150
RECENT_S = 1.0  # the least delay over this span places the beat
STEERING_S = 2.0  # the time constant with which stamps are drawn to that place
MOST_STEERED_S = 0.1  # an error beyond this, left by a change of rate, is let stand
LATE_S, LATE_PERIODS = 0.04, 1.5  # a read later than both is a backlog or a gap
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
        self._held_reads: list[Read] = []  # during the warm-up, or while they are late
        self._last_gap_s = -math.inf  # reads from before it no longer place the beat
        self._given: Read | None = None  # the last sample given a time, and that time on the host's clock
        self._origin_s = 0.0
        self._step_s = 0.0

    @property
    def started(self) -> bool:
        return self._given is not None

    def stamps(self, numbers: np.ndarray, host_s: float, final: bool = False) -> np.ndarray | None:
        """Times for the waiting samples, of which the last was read at `host_s`; or None to ask again with more."""
        read = Read(float(numbers[-1]), host_s)
        if self._given is None:
            self._given = self._start(float(numbers[0]), read, final)
            gap_s = None if self._given is None else 0.0
        else:
            gap_s = 0.0 if final else self._gap_before(read)
        if gap_s is None or self._given is None:
            return None
        times_s = self._given.host_s + gap_s + (numbers - self._given.number) * self._step_s
        stamps_s = times_s - self._origin_s
        self._steer(Read(read.number, float(times_s[-1])))
        return stamps_s

    def _start(self, first_number: float, read: Read, final: bool) -> Read | None:
        self._keep(read)
        self._held_reads.append(read)
        warm = read.host_s - self._reads[0].host_s >= WARM_UP_S and len(self._reads) >= 4
        if not (warm or (final and len(self._reads) >= 2)):
            return None
        self._fit_period()
        self._reads.clear()  # only with a period can it be told which reads were the least delayed
        for early in self._held_reads:
            self._keep(early)
        self._held_reads.clear()
        self._step_s = self.period_s
        self._origin_s = self._beat_s(first_number)
        return Read(first_number, self._origin_s)

    def _gap_before(self, read: Read) -> float | None:
        """How much time is missing before the waiting samples; None while a late read may yet prove a backlog."""
        if self._delay_s(read) <= _late_s(self.period_s):
            self._held_reads.clear()
            self._keep(read)
            return 0.0
        self._held_reads.append(read)
        if read.host_s - self._held_reads[0].host_s < PATIENCE_S:
            return None
        late_reads, self._held_reads = self._held_reads, []
        gap_s = min(map(self._delay_s, late_reads))
        self._last_gap_s = late_reads[0].host_s
        for late in late_reads:
            self._keep(late)
        return gap_s

    def _steer(self, given: Read) -> None:
        error_s = self._delay_s(given)
        steered_s = max(-MOST_STEERED_S, min(MOST_STEERED_S, error_s))
        self._origin_s -= error_s - steered_s
        self._given = Read(given.number, given.host_s - (error_s - steered_s))
        self._step_s = self.period_s * (1 - steered_s / STEERING_S)

    def _delay_s(self, read: Read) -> float:
        return read.host_s - self._beat_s(read.number)

    def _beat_s(self, number: float) -> float:
        """When the sample of this number would arrive with the least recent delay."""
        since_s = max(self._reads[-1].host_s - RECENT_S, self._last_gap_s)
        recent = takewhile(lambda read: read.host_s >= since_s, reversed(self._reads))
        return min(read.host_s + (number - read.number) * self.period_s for read in recent)

    def _keep(self, read: Read) -> None:
        if not self._reads or read.host_s // BUCKET_S != self._reads[-1].host_s // BUCKET_S:
            if len(self._reads) >= 2 and not math.isnan(self.period_s):
                self._fit_period()
            self._reads.append(read)
            return
        kept = self._reads[-1]
        # Until there is a period this is never so: the last read of a bucket is the best guess at a burst's end.
        more_delayed = read.host_s - kept.host_s > (read.number - kept.number) * self.period_s
        if not more_delayed or kept.host_s < self._last_gap_s:
            self._reads[-1] = read

    def _fit_period(self) -> None:
        """Time over count, summed between successive reads so that their delays cancel, leaving out gaps and stalls."""
        counts, spans_s = np.diff([*zip(*self._reads, strict=True)])
        rough_s = np.quantile(spans_s / np.maximum(counts, 1), 0.5, method="lower")
        usual = np.abs(spans_s - rough_s * np.maximum(counts, 1)) <= _late_s(rough_s)
        self.period_s = float(spans_s[usual].sum() / max(counts[usual].sum(), 1))


def _late_s(period_s: float) -> float:
    return max(LATE_S, LATE_PERIODS * period_s)
