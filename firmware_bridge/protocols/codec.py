"""What a bare board's protocol must know: where its frames lie, how they are checked, and what they hold."""

from abc import ABC, abstractmethod
from typing import Literal, NamedTuple

from firmware_bridge.boards.board_file import Board
from firmware_bridge.boards.fields import Reading


class Message(NamedTuple):
    """What one frame holds. A frame of no interest has a kind and no readings."""

    kind: str
    readings: list[Reading]


class Warnings:
    """Lines for the user, each passed on once however often its cause recurs."""

    def __init__(self) -> None:
        self._lines: dict[str, None] = {}
        self._taken = 0

    def add(self, *lines: str) -> None:
        self._lines |= dict.fromkeys(lines)

    def take(self) -> list[str]:
        fresh, self._taken = list(self._lines)[self._taken :], len(self._lines)
        return fresh


class Framing(ABC):
    """Where a protocol's frames lie in a stream of bytes, and how they are checked."""

    weak = False  # the checksum is too short to tell one frame from noise
    unchecked = False  # there is none: only the start of the next frame shows that one is whole
    filler = b""  # bytes that may rightly follow a frame

    @abstractmethod
    def find(self, buffer: bytes, start: int) -> int:
        """The first place from `start` where a frame may begin, or the buffer's length."""

    @abstractmethod
    def measure(self, buffer: bytes, start: int) -> int:
        """The size of the frame at `start`: 0 if there is none, or past the buffer's end if more must come first."""

    @abstractmethod
    def checksums(self, frame: bytes) -> tuple[bytes, bytes]:
        """The checksum that the frame's content calls for, and the one that it carries."""


class Codec(Framing):
    """One protocol in both directions, in the board's own units and axes. An instance serves one stream of bytes."""

    streams: tuple[str, ...]  # the fields of `Sensors` that it can carry; the first sets the pace
    preamble = b""  # what was said once, and must be put before a recording that starts later
    counter_wrap: float | None = None  # in counts, as are the two below
    time_wrap: float | None = None
    full_scale: float | None = None  # of the gyro's and the accelerometer's fields

    imu_processing: Literal["raw", "filtered", "unknown"] = "unknown"

    def __init__(self, board: Board) -> None:
        self.board = board  # a codec replaces it when the stream itself tells more
        self.name: str = board.protocol
        self.refusal: str | None = None  # why the stream cannot be read without more from the user
        self.warnings = Warnings()

    @abstractmethod
    def parse(self, frame: bytes) -> Message | None:
        """What a frame holds, or None if it turns out to be no frame."""

    @abstractmethod
    def pack(self, stream: str, latest: Reading) -> list[bytes]:
        """The frames that a board sends for a new sample of `stream`, given the latest value of every field."""

    def finish(self) -> list[Reading]:
        """What was still waiting for a later frame, now that none will come."""
        return []

    def outgoing(self, host_s: float) -> bytes:
        """What the host must send by now to keep the board talking."""
        return b""

    def become_board(self) -> None:
        """Before `pack`: settle whatever a listener would learn from the stream."""

    def hear(self, data: bytes) -> None:
        """As the board: take in what the host sent."""

    def may_send(self) -> bool:
        """As the board: whether the frame that is now due goes out."""
        return True


def find_byte(buffer: bytes, byte: int, start: int) -> int:
    return found if (found := buffer.find(byte, start)) >= 0 else len(buffer)


def more(buffer: bytes) -> int:
    """What `measure` answers while the frame's size is not yet known."""
    return len(buffer) + 1
