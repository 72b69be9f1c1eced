"""Finding whole frames in a stream of bytes, for any protocol that can size and check one."""

from typing import NamedTuple

from firmware_bridge.protocols.codec import Framing
from firmware_bridge.protocols.decoder import LinkCounts

# A checksum of one byte lets one false start in 256 through, so the first frame is believed only in a run this long.
RUN_TO_LOCK = 3


class Frame(NamedTuple):
    data: bytes
    expected: bytes  # the checksum that its content calls for
    received: bytes
    after_damage: bool  # bytes were skipped between the last good frame and this one

    @property
    def good(self) -> bool:
        return self.expected == self.received


class _Incomplete(Exception):
    """More bytes must come before anything can be decided."""


class Framer:
    """Cuts a stream into frames, whatever the pieces in which it comes.

    After a failure it moves on by one byte, never by the length claimed, so damage costs only the frames it touched.
    """

    def __init__(self, framing: Framing, counts: LinkCounts) -> None:
        self._framing = framing
        self._counts = counts
        self._buffer = b""
        self._in_step = False  # the buffer starts where a good frame ended
        self._reported_until = 0  # a false start within a bad frame is not another bad frame

    def feed(self, data: bytes, *, last: bool = False) -> list[Frame]:
        """The frames that `data` completes, bad ones too. With `last`, nothing is left waiting for more."""
        self._buffer += data
        frames: list[Frame] = []
        position = 0
        while True:
            while self._in_step and position < len(self._buffer) and self._buffer[position] in self._framing.filler:
                position += 1
            start = self._framing.find(self._buffer, position)
            self._skip(start - position)
            position = start
            if start == len(self._buffer):
                break
            try:
                position += self._take(start, frames, last)
            except _Incomplete:
                break
        self._buffer = self._buffer[position:]
        self._reported_until -= position
        return frames

    def _take(self, start: int, frames: list[Frame], last: bool) -> int:
        """Decide on the candidate at `start`, and say how many bytes that settles."""
        frame = self._frame_at(start, last)
        if frame and frame.good and self._confirmed(start + len(frame.data), last):
            frames.append(frame)
            self._in_step, self._reported_until = True, 0
            return len(frame.data)
        if frame and not frame.good and start >= self._reported_until:
            frames.append(frame)
            self._counts.bad_checksums += 1
            self._reported_until = start + len(frame.data)
        self._skip(1)
        return 1

    def _frame_at(self, start: int, last: bool) -> Frame | None:
        size = self._framing.measure(self._buffer, start)
        if start + size > len(self._buffer):
            if last:
                return None
            raise _Incomplete
        if not size:
            return None
        data = self._buffer[start : start + size]
        return Frame(data, *self._framing.checksums(data), after_damage=not self._in_step)

    def _confirmed(self, end: int, last: bool) -> bool:
        """Whether enough good frames follow the one that ends here to make up for a weak checksum."""
        needed = RUN_TO_LOCK - 1 if self._framing.weak and not self._in_step else int(self._framing.unchecked)
        for _ in range(needed):
            if last and end == len(self._buffer):
                break
            following = self._frame_at(end, last)
            if not (following and following.good):
                return False
            end += len(following.data)
        return True

    def _skip(self, count: int) -> None:
        if count:
            self._counts.skipped_bytes += count
            self._in_step = False
