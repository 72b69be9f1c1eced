"""Percentiles of a delay over a run of any length, in constant memory."""

import bisect
import itertools
import math

_LEAST_S, _RATIO, _BINS = 1e-6, 1.02, 1100  # from a microsecond to most of an hour, in steps of 2 %


class Latencies:
    def __init__(self) -> None:
        self._counts = [0] * _BINS

    def add(self, latency_s: float, samples: int) -> None:
        steps = math.log(max(latency_s, _LEAST_S) / _LEAST_S, _RATIO)
        self._counts[min(math.ceil(steps), _BINS - 1)] += samples

    def percentile_ms(self, percent: float) -> float | None:
        """The delay that this share of the samples did not exceed, rounded up; None before the first."""
        running = list(itertools.accumulate(self._counts))
        if not running[-1]:
            return None
        return round(1e3 * _LEAST_S * _RATIO ** bisect.bisect_left(running, running[-1] * percent / 100), 3)
