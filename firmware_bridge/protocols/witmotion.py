"""WitMotion's modules: the frames of their built-in board file, and a clock that is sent as the time of day."""

from firmware_bridge.boards.board_file import Board
from firmware_bridge.boards.fields import Reading
from firmware_bridge.protocols.binary import BinaryCodec, Payload
from firmware_bridge.protocols.codec import Message

_DAY_MS = 86_400_000
_CLOCK_FIELDS_MS = {"_hour": 3_600_000, "_minute": 60_000, "_second": 1000, "_millisecond": 1}


class WitMotionCodec(BinaryCodec):
    def __init__(self, board: Board) -> None:
        super().__init__(board)
        self.time_wrap = _DAY_MS

    def parse(self, frame: bytes) -> Message:
        message = super().parse(frame)
        if message.readings[0].keys() >= _CLOCK_FIELDS_MS.keys():
            return Message(
                "time", [{"time": sum(message.readings[0][name] * ms for name, ms in _CLOCK_FIELDS_MS.items())}]
            )
        return message

    def pack(self, stream: str, latest: Reading) -> list[bytes]:
        clock: Reading = {}
        left_ms: float = round(latest["time"]) % _DAY_MS
        for name, ms in _CLOCK_FIELDS_MS.items():
            clock[name], left_ms = divmod(left_ms, ms)
        return super().pack(stream, latest | clock)

    def _is_sent(self, payload: Payload) -> bool:
        return "_millisecond" in payload.fixed.names or super()._is_sent(payload)
