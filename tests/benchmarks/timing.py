"""What the benchmarks share. Each `bench_*.py` beside this file has `figures()`, which yields `Figure`s."""

import time
from dataclasses import dataclass


@dataclass
class Figure:
    name: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    def __str__(self):
        if self.at_least is not None:
            verdict = f"target >= {self.at_least:g}: {'met' if self.value >= self.at_least else 'MISSED'}"
        elif self.at_most is not None:
            verdict = f"target <= {self.at_most:g}: {'met' if self.value <= self.at_most else 'MISSED'}"
        else:
            verdict = ""
        return f"{self.name:<66} {self.value:>10.4g} {self.unit:<12} {verdict}".rstrip()


def best_s(work, repeats=3):
    """The shortest of several runs; the first one also compiles."""
    times_s = []
    for _ in range(repeats):
        start_s = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - start_s)
    return min(times_s)
