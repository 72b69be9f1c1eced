"""What the autopilots' log formats share: records of many kinds, interleaved, of which we want a few.

A format's compiled scan lists where each record of a window starts and which kind it is. The wanted ones are then
copied out, kind by kind, so memory follows the streams that are needed and not the size of the file.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from firmware_bridge.compiled import kernel
from firmware_bridge.logs.source import LogSource

WINDOW_BYTES = 1 << 20  # small enough to stay in the processor's cache from the scan to the copy
LOST = 0  # the key of bytes that belong to no record
# Sensor-rate records can be most of a huge log, so only this much of each kind is kept unless it is asked for.
SPARE_KIND_BYTES = 1 << 24


@dataclass(frozen=True)
class Records:
    """All the records of one kind, in the order of the file."""

    name: str = ""
    rows: np.ndarray = field(default_factory=lambda: np.zeros(0, []))
    position: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))  # of each, in the file
    divisors: Mapping[str, float] = field(default_factory=dict)  # for fields stored as scaled integers
    t_s: np.ndarray = field(default_factory=lambda: np.zeros(0))  # once placed on the time line

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, name: str) -> bool:
        return name in (self.rows.dtype.fields or ())

    def get(self, *names: str, default: float = np.nan) -> np.ndarray:
        """The number that goes by the first of `names` that this firmware uses, or else `default` for each record."""
        fields: Mapping[str, Any] = self.rows.dtype.fields or {}
        for name in names:
            if name in fields and fields[name][0].kind in "biuf":
                values = self.rows[name].astype(np.float64)
                return values / self.divisors[name] if name in self.divisors else values
        return np.zeros(len(self.rows)) + default

    def vector(self, *names: str) -> np.ndarray:
        """Several numbers, side by side."""
        values = np.empty((len(names), len(self.rows)))
        for column, name in zip(values, names, strict=True):
            plain = self.has(name) and self.rows.dtype[name].kind == "f"
            column[:] = self.rows[name] if plain else self.get(name)
        return values.T

    def array(self, name: str, width: int) -> np.ndarray:
        """An array of numbers, cut or filled with NaN to `width`."""
        values = np.empty((width, len(self.rows)))  # column by column, which numpy copies far faster than short rows
        stored = self.rows[name].T[:width] if self.has(name) else values[:0]
        count = len(stored) if stored.ndim == 2 and stored.dtype.kind in "iuf" else 0
        for column in range(width):
            values[column] = stored[column] if column < count else np.nan
        return values.T

    def text(self, name: str) -> list[str]:
        if not (self.has(name) and self.rows.dtype[name].kind == "S"):
            return [""] * len(self)
        return [cell.partition(b"\0")[0].decode("utf-8", "replace") for cell in self.rows[name].tolist()]

    def inside(self, name: str) -> "Records":
        """The message that each record holds under this name, or else the records themselves."""
        if not (self.has(name) and self.rows.dtype[name].names):
            return self
        return Records(self.name, self.rows[name], self.position, self.divisors, self.t_s)

    def timed(self, t_s: np.ndarray) -> "Records":
        """The records with their times, less those whose time is NaN."""
        return Records(self.name, self.rows, self.position, self.divisors, t_s).where(np.isfinite(t_s))

    def where(self, wanted: np.ndarray) -> "Records":
        (chosen,) = wanted.nonzero()
        if len(chosen) == len(wanted):
            return self
        t_s = self.t_s.take(chosen) if len(self.t_s) else self.t_s
        # `take` copies whole rows, where indexing would go field by field.
        return Records(self.name, self.rows.take(chosen), self.position.take(chosen), self.divisors, t_s)


NO_RECORDS = Records()


@dataclass
class Loss:
    """A stretch of the file that could not be read."""

    position: int
    byte_count: int


@dataclass
class Pile:
    """The records of one kind, as they are gathered."""

    name: str
    dtype: np.dtype
    divisors: Mapping[str, float] = field(default_factory=dict)
    cut: bool = False  # takes no more
    _packed: bytearray = field(default_factory=bytearray)
    _positions: bytearray = field(default_factory=bytearray)

    @property
    def byte_count(self) -> int:
        return len(self._packed)

    def add(self, packed: np.ndarray, positions: np.ndarray) -> None:
        if not self.cut:
            self._packed += packed.data
            self._positions += positions.data

    def records(self) -> Records:
        rows, position = np.frombuffer(self._packed, self.dtype), np.frombuffer(self._positions, np.int64)
        return Records(self.name, rows, position, self.divisors)


def cut_spare(piles: Collection[Pile], spare: Collection[str], usual_imu: str) -> None:
    """Stop the spare kinds that have had their share, unless they are the only IMU that the log has."""
    if any(pile.name == usual_imu and pile.byte_count for pile in piles):
        for pile in piles:
            pile.cut = pile.name in spare and pile.byte_count >= SPARE_KIND_BYTES


class Window:
    """The piece of a file that is being read, and the index of it that a scan fills. Its buffers are used again."""

    def __init__(self, position: int) -> None:
        self._room = np.empty(WINDOW_BYTES, np.uint8)
        most = WINDOW_BYTES // 2 + 2  # a 3-byte record and a lost byte in turn
        self._starts, self._keys = np.empty(most, np.int32), np.empty(most, np.int32)
        self.position = position  # of the first byte, in the file
        self.final = False  # no record runs on past the end
        self.data = self._room[:0]
        self.starts = np.zeros(1, np.int32)  # the one start more is where the last record ends
        self.keys = self._keys[:0]

    def advance(self, source: LogSource, limit: float) -> bool:
        """Move on to what was not indexed, and read more, up to a position. Returns whether the file goes on."""
        rest = self.data[self.starts[-1] :]
        self.position += int(self.starts[-1])
        self._room[: len(rest)] = rest
        wanted = int(min(WINDOW_BYTES, limit - self.position))
        self.data = self._room[: len(rest) + source.read_into(self._room[len(rest) : wanted].data)]
        self.final = len(self.data) < wanted or self.position + wanted == limit
        return len(self.data) == wanted

    def index(self, scan: Callable[..., int], *state: Any) -> None:
        """Run a compiled `scan(bytes, final, starts, keys, *state)`, which returns how many entries it made."""
        count = scan(self.data, self.final, self._starts, self._keys, *state)
        self.starts, self.keys = self._starts[: count + 1], self._keys[:count]

    def spans(self, wanted: np.ndarray) -> Iterable[tuple[int, int, int]]:
        """The key, start and end of each wanted entry."""
        chosen = np.flatnonzero(wanted)
        return zip(
            self.keys[chosen].tolist(), self.starts[chosen].tolist(), self.starts[chosen + 1].tolist(), strict=True
        )

    def gather(self, piles: Mapping[int, Pile], header_bytes: int) -> None:
        """Add each record whose key has a pile to that pile."""
        distinct = list({id(pile): pile for pile in piles.values()}.values())
        numbers = {id(pile): number for number, pile in enumerate(distinct)}
        pile_of_key = np.full(max(piles, default=0) + 1, -1, np.int64)
        pile_of_key[list(piles)] = [numbers[id(pile)] for pile in piles.values()]
        widths = np.array([pile.dtype.itemsize for pile in distinct], np.int64)
        packed, starts, byte_ends, row_ends = _sort(
            self.data, self.starts, self.keys, header_bytes, pile_of_key, widths
        )
        positions = starts + self.position
        byte, row = 0, 0
        for pile, byte_end, row_end in zip(distinct, byte_ends.tolist(), row_ends.tolist(), strict=True):
            if row_end > row:
                pile.add(packed[byte:byte_end], positions[row:row_end])
            byte, row = byte_end, row_end


def scan_file(
    source: LogSource, take: Callable[[Window], None], start: int = 0, breaks: Iterable[int] = ()
) -> list[Loss]:
    """Pass the rest of the file, from `start`, to `take`, which indexes each window. Records never span `breaks`."""
    losses: list[Loss] = []
    window, goes_on = Window(start), True
    for limit in [*sorted(position for position in breaks if position > start), np.inf]:
        while goes_on:
            goes_on = window.advance(source, limit)
            take(window)
            for _, first, end in window.spans(window.keys == LOST):
                add_loss(losses, window.position + first, end - first)
            if window.final:
                break
    return losses


def add_loss(losses: list[Loss], position: int, byte_count: int) -> None:
    if losses and losses[-1].position + losses[-1].byte_count == position:
        losses[-1].byte_count += byte_count
    else:
        losses.append(Loss(position, byte_count))


@kernel
def _sort(
    data: np.ndarray,
    starts: np.ndarray,
    keys: np.ndarray,
    header_bytes: int,
    pile_of_key: np.ndarray,
    widths: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """A counting sort of record bodies by pile. A record too short for its pile's type is left out."""
    pile_of = np.empty(len(keys), np.int32)
    next_row = np.zeros(len(widths), np.int64)
    for index in range(len(keys)):
        pile = pile_of_key[keys[index]] if keys[index] < len(pile_of_key) else -1
        if pile >= 0 and starts[index + 1] - starts[index] - header_bytes < widths[pile]:
            pile = -1
        pile_of[index] = pile
        if pile >= 0:
            next_row[pile] += 1

    next_byte = np.zeros(len(widths), np.int64)
    row_count = byte_count = 0
    for pile in range(len(widths)):
        rows, next_row[pile], next_byte[pile] = next_row[pile], row_count, byte_count
        row_count += rows
        byte_count += rows * widths[pile]

    packed, record_starts = np.empty(byte_count, np.uint8), np.empty(row_count, np.int64)
    for index in range(len(keys)):
        pile = pile_of[index]
        if pile >= 0:
            # Unsigned indices spare numba's test for negative ones, which would keep the copy from vectorising.
            origin, target = np.uint64(starts[index] + header_bytes), np.uint64(next_byte[pile])
            for byte in range(np.uint64(widths[pile])):
                packed[target + byte] = data[origin + byte]
            record_starts[next_row[pile]] = starts[index]
            next_row[pile] += 1
            next_byte[pile] += widths[pile]
    return packed, record_starts, next_byte, next_row
