"""MSP version 1, as Betaflight and INAV speak it. The board only answers, and its answers carry no time."""

import math

from firmware_bridge.boards.board_file import Board
from firmware_bridge.boards.fields import Reading
from firmware_bridge.boards.layout import Layout
from firmware_bridge.protocols.checksums import xor8
from firmware_bridge.protocols.codec import Codec, Message, find_byte, more

RAW_IMU = 102
# These firmwares answer one request at each turn of their serial task. With a few always waiting, the answers come at
# that task's even pace, whatever the host is doing; this many fit the smallest receive buffer.
POLLS_WAITING = 8
POLL_TIMEOUT_S = 0.25

_REQUEST, _REPLY, _REFUSAL = b"$M<", b"$M>", b"$M!"
_HEAD_SIZE = 5
_RAW_IMU = Layout([f"{name}:i16" for name in ("ax", "ay", "az", "gx", "gy", "gz", "mx", "my", "mz")], "little")


def _frame(direction: bytes, command: int, payload: bytes = b"") -> bytes:
    content = bytes((len(payload), command)) + payload
    return direction + content + bytes((xor8(content),))


POLL = _frame(_REQUEST, RAW_IMU)


class MspCodec(Codec):
    full_scale = 32767
    imu_processing = "filtered"

    def __init__(self, board: Board) -> None:
        super().__init__(board)
        self._unanswered = 0  # polls, on either side of the link
        self._polled_s = -math.inf
        self._heard = b""
        self.streams = ("imu", "mag") if board.mag else ("imu",)

    def find(self, buffer: bytes, start: int) -> int:
        return find_byte(buffer, _REPLY[0], start)

    def measure(self, buffer: bytes, start: int) -> int:
        if len(buffer) < start + _HEAD_SIZE:
            return more(buffer)
        return _HEAD_SIZE + buffer[start + 3] + 1 if buffer.startswith((_REPLY, _REFUSAL), start) else 0

    def checksums(self, frame: bytes) -> tuple[bytes, bytes]:
        return bytes((xor8(frame[3:-1]),)), frame[-1:]

    def parse(self, frame: bytes) -> Message:
        command = frame[4]
        if frame.startswith(_REFUSAL):
            self.warnings.add("the board refuses an MSP command: check that its firmware has MSP_RAW_IMU")
            return Message("refusal", [])
        if command != RAW_IMU or frame[3] < _RAW_IMU.size:
            return Message(f"command {command}", [])
        self._unanswered = max(0, self._unanswered - 1)
        reading = _RAW_IMU.unpack(frame, _HEAD_SIZE)
        if not (reading["mx"] or reading["my"] or reading["mz"]):  # it has no magnetometer
            del reading["mx"], reading["my"], reading["mz"]
        return Message("RAW_IMU", [reading])

    def pack(self, stream: str, latest: Reading) -> list[bytes]:
        return [_frame(_REPLY, RAW_IMU, _RAW_IMU.pack(latest))] if stream == "imu" else []

    def outgoing(self, host_s: float) -> bytes:
        if host_s - self._polled_s > POLL_TIMEOUT_S:
            self._unanswered = 0
        due, self._unanswered = POLLS_WAITING - self._unanswered, POLLS_WAITING
        if due:
            self._polled_s = host_s
        return POLL * due

    def hear(self, data: bytes) -> None:
        *polls, rest = (self._heard + data).split(POLL)
        self._unanswered += len(polls)
        self._heard = rest[-len(POLL) :]

    def may_send(self) -> bool:
        polled = self._unanswered > 0
        self._unanswered -= polled
        return polled
