"""How a link is doing: its state, its streams' rates, and everything that was lost on the way."""

import statistics
import time
from collections import deque
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from firmware_bridge.protocols.decoder import LinkCounts
from firmware_bridge.samples import Sensors

State = Literal["compiling", "connecting", "live", "silent", "reconnecting", "unplugged", "ended", "failed"]

_BURST_S, _LEAST_BURSTS = 0.08, 5
_SPAN_S, _SPANS = 2.0, 5  # a rate is the median of this many spans', so that one gap does not move it


class Status(NamedTuple):
    state: State
    message: str = ""  # where something is wrong: the cause, then the cure


class StreamHealth(NamedTuple):
    samples: int
    rate_hz: float | None  # lately, by the source's own clock
    silent_s: float  # since its last sample was read


@dataclass(frozen=True)
class LinkHealth:
    counts: LinkCounts = field(default_factory=LinkCounts)
    streams: dict[str, StreamHealth] = field(default_factory=dict)  # those of `Sensors` that have been seen
    dropped_samples: int = 0  # IMU samples that were read, and that their reader was too slow to take
    unrecorded_bytes: int = 0
    reconnections: int = 0


class StreamMeters:
    """Counts and rates in constant memory. One thread adds; any may ask."""

    def __init__(self) -> None:
        self._meters: dict[str, _Meter] = {}

    def add(self, sensors: Sensors, read_s: float) -> None:
        for name, rows in vars(sensors).items():
            if len(rows):
                if name not in self._meters:
                    self._meters = self._meters | {name: _Meter(rows["t_s"][0], read_s)}
                self._meters[name].add(rows, read_s)

    def warnings(self) -> list[str]:
        if "imu" not in self._meters or not (burst_s := self._meters["imu"].burst_s()):
            return []
        return [f"the link delivers in bursts about {1e3 * burst_s:.0f} ms apart: the sensor is not at fault"]

    def streams(self) -> dict[str, StreamHealth]:
        now_s, meters = time.perf_counter(), self._meters
        return {name: meters[name].health(now_s) for name, _ in Sensors().items() if name in meters}


class _Meter:
    def __init__(self, first_s: float, read_s: float) -> None:
        self._count, self._last_s, self._read_s = 0, first_s, read_s
        self._span_start, self._first_read_s = (1, first_s), self._read_s
        self._bursts, self._held_back_s = 0, 0.0
        self._rates_hz: deque[float] = deque(maxlen=_SPANS)

    def add(self, rows: np.ndarray, read_s: float) -> None:
        waited_s = read_s - self._read_s
        if waited_s > _BURST_S and rows["t_s"][0] - self._last_s < waited_s / 4:  # the stamps show no such pause
            self._bursts, self._held_back_s = self._bursts + 1, self._held_back_s + waited_s
        self._count, self._last_s, self._read_s = self._count + len(rows), rows["t_s"][-1], read_s
        if self._last_s - self._span_start[1] >= _SPAN_S and (rate_hz := self._span_rate_hz()):
            self._rates_hz.append(rate_hz)
            self._span_start = self._count, self._last_s

    def health(self, now_s: float) -> StreamHealth:
        rate_hz = statistics.median_high(self._rates_hz.copy()) if self._rates_hz else self._span_rate_hz()
        return StreamHealth(self._count, rate_hz, now_s - self._read_s)

    def burst_s(self) -> float | None:
        """The usual wait between deliveries, if most of the time is spent in such waits."""
        mostly = self._bursts >= _LEAST_BURSTS and self._held_back_s > (self._read_s - self._first_read_s) / 2
        return self._held_back_s / self._bursts if mostly else None

    def _span_rate_hz(self) -> float | None:
        count, start_s = self._span_start
        return float((self._count - count) / (self._last_s - start_s)) if self._last_s > start_s else None
