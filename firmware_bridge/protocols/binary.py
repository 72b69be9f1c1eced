"""Any binary frame that a board file describes, the recommended one among them."""

import math
from typing import get_args

from firmware_bridge.boards.board_file import MAX_FRAME_BYTES, Binary, Board, FrameType, hex_bytes
from firmware_bridge.boards.fields import Reading, streams_in
from firmware_bridge.boards.layout import ByteOrder, Layout
from firmware_bridge.boards.scaling import si_per_count
from firmware_bridge.protocols.checksums import CHECKSUMS
from firmware_bridge.protocols.codec import Codec, Message, find_byte, more

_EMULATED_BATCH = 4  # where the frame itself says how many samples it holds
_CLEARLY_FASTER, _SLIGHTLY_SLOWER = 1.5, 1.1
_OF_THE_FRAME = ("counter", "overflow")  # these go with a batch's first sample alone


class Payload:
    """A frame type with its layouts built."""

    def __init__(self, frame: FrameType, binary: Binary) -> None:
        self.frame = frame
        self.fixed = Layout(frame.fields, binary.byte_order)
        self.batch = Layout(frame.batch, binary.byte_order)
        names = self.fixed.names + self.batch.names
        # The stream whose samples make a board send it. A lone accelerometer or time frame goes with the gyro's.
        self.stream = "imu" if "ax" in names else next(iter(streams_in(names)), "imu")
        self.last_batch = (math.nan, 1)  # its time, and how many samples it held
        self.waiting: list[Reading] = []  # as the board: the samples in its FIFO


class BinaryCodec(Codec):
    def __init__(self, board: Board) -> None:
        super().__init__(board)
        assert board.binary is not None
        binary = self._binary = board.binary
        self._sync, self._trailer = hex_bytes(binary.sync, "sync"), hex_bytes(binary.trailer, "trailer")
        self._header = Layout(binary.header, binary.byte_order)
        self._checksum = CHECKSUMS[binary.checksum]
        self._checked_from = len(self._sync) if binary.checksum_from is None else binary.checksum_from
        # The order of Fletcher's two sums does not follow that of a number's bytes.
        self._checksum_order = binary.checksum_order or (
            "little" if binary.checksum == "fletcher8" else binary.byte_order
        )
        self._head_size = len(self._sync) + self._header.size
        self._tail_size = self._checksum.size + len(self._trailer)
        self._payloads = [Payload(frame, binary) for frame in binary.frames]
        self._by_type: dict[float | None, Payload] = {
            kind: each for each in self._payloads for kind in each.frame.types or (None,)
        }
        self._sent = 0

        layouts = [self._header, *(layout for each in self._payloads for layout in (each.fixed, each.batch))]
        fields = {field.name: field for layout in layouts for field in layout.fields}
        self.weak, self.unchecked = self._checksum.size < 2, not self._checksum.size
        self.counter_wrap = fields["counter"].wrap if "counter" in fields else None
        self.time_wrap = fields["time"].wrap if "time" in fields else None
        self.full_scale = fields["ax"].highest if "ax" in fields else None
        self.streams = tuple(each for each in streams_in(fields) if each != "mag" or board.mag)
        if board.protocol == "groundstation":
            self.imu_processing = "raw"

    def find(self, buffer: bytes, start: int) -> int:
        return find_byte(buffer, self._sync[0], start)

    def measure(self, buffer: bytes, start: int) -> int:
        if not self._sync.startswith(buffer[start : start + len(self._sync)]):
            return 0
        if len(buffer) < start + self._head_size:
            return more(buffer)
        header = self._header.unpack(buffer, start + len(self._sync))
        payload = self._by_type.get(header.get("type"))
        if payload and payload.frame.batch and len(buffer) < start + self._head_size + payload.fixed.size:
            return more(buffer)
        payload_size = self._payload_size(payload, header, buffer, start + self._head_size)
        if payload_size is None or not 0 <= payload_size <= MAX_FRAME_BYTES:
            return 0
        size = self._head_size + payload_size + self._tail_size
        whole = start + size <= len(buffer)
        return 0 if whole and not buffer.endswith(self._trailer, start, start + size) else size

    def checksums(self, frame: bytes) -> tuple[bytes, bytes]:
        end = len(frame) - self._tail_size
        return self._checksum_of(frame[:end]), frame[end : end + self._checksum.size]

    def parse(self, frame: bytes) -> Message:
        reading = self._header.unpack(frame, len(self._sync))
        kind = reading.pop("type", None)
        reading.pop("length", None)
        if (payload := self._by_type.get(kind)) is None:
            return Message(f"type {kind}", [reading])
        name = payload.frame.name or ("frame" if kind is None else f"type {kind}")
        reading |= payload.fixed.unpack(frame, self._head_size)
        if not payload.frame.batch:
            return Message(name, [reading])
        offsets = range(self._head_size + payload.fixed.size, len(frame) - self._tail_size, payload.batch.size)
        samples = [payload.batch.unpack(frame, offset) for offset in offsets]
        return Message(name, self._spread(reading, samples, payload))

    def pack(self, stream: str, latest: Reading) -> list[bytes]:
        frames = []
        for payload in self._payloads:
            if payload.stream == stream and self._is_sent(payload):
                payload.waiting.append(dict(latest))
                if len(payload.waiting) == (payload.frame.batch_size or _EMULATED_BATCH if payload.frame.batch else 1):
                    frames.append(self._frame(payload))
        return frames

    def fitting_checksums(self, frames: list[bytes]) -> list[str]:
        """The settings under which all these frames would pass, as a board file spells them."""
        end, size = -self._tail_size, self._checksum.size
        return [
            f'checksum = "{name}", checksum_from = {start}, checksum_order = "{order}"'
            for name, checksum in CHECKSUMS.items()
            for start in range(self._head_size + 1)
            for order in get_args(ByteOrder)
            if checksum.size == size
            and all(checksum.compute(each[start:end]).to_bytes(size, order) == each[end:][:size] for each in frames)
        ]

    def _is_sent(self, payload: Payload) -> bool:
        """Whether an emulated board has anything to put in such a frame."""
        return any(not name.startswith("_") for name in payload.fixed.names + payload.batch.names)

    def _payload_size(self, payload: Payload | None, header: Reading, buffer: bytes, start: int) -> int | None:
        """None where the type is unknown and has no length, or where the length contradicts the type."""
        stated = int(header["length"]) - self._binary.length_extra if "length" in header else None
        if payload is None:
            return stated
        size = payload.fixed.size
        if payload.frame.batch:
            count = payload.frame.batch_size or (header | payload.fixed.unpack(buffer, start)).get("count")
            count = ((stated or 0) - size) // payload.batch.size if count is None else int(count)
            if count < 0:
                return None
            size += count * payload.batch.size
        return size if stated in (None, size) else None

    def _spread(self, shared: Reading, samples: list[Reading], payload: Payload) -> list[Reading]:
        """A reading for each sample of a batch, their times spaced back or on from the frame's."""
        shared.pop("count", None)
        first = {name: shared.pop(name) for name in _OF_THE_FRAME if name in shared}
        readings = [shared | sample for sample in samples] or [{}]
        if "time" in shared and samples:
            step = self._step(payload, shared["time"], len(samples))
            stamped = len(samples) - 1 if payload.frame.stamp == "last" else 0
            for number, reading in enumerate(readings):
                reading["time"] += (number - stamped) * step
        readings[0] |= first
        return readings

    def _step(self, payload: Payload, time: float, count: int) -> float:
        """The spacing of a batch, in counts: as the stamps of two batches show it, unless a loss has stretched that."""
        assert self.board.rate_hz is not None
        stated = 1 / self.board.rate_hz / si_per_count(self.board, "time")
        (last_time, last_count), payload.last_batch = payload.last_batch, (time, count)
        shown = (
            (time - last_time) % (self.time_wrap or math.inf) / (count if payload.frame.stamp == "last" else last_count)
        )
        if 0 < shown < stated / _CLEARLY_FASTER:
            self.warnings.add("the stamps of the batches show a higher rate than `rate_hz`: correct it")
        return shown if 0 < shown < stated * _SLIGHTLY_SLOWER else stated

    def _frame(self, payload: Payload) -> bytes:
        samples, payload.waiting = payload.waiting, []
        shared = samples[-1 if payload.frame.stamp == "last" else 0] | {"count": len(samples), "counter": self._sent}
        self._sent += 1
        body = payload.fixed.pack(shared) + b"".join(payload.batch.pack(sample) for sample in samples)
        shared |= {"type": (*payload.frame.types, 0)[0], "length": len(body) + self._binary.length_extra}
        content = self._sync + self._header.pack(shared) + body
        return content + self._checksum_of(content) + self._trailer

    def _checksum_of(self, content: bytes) -> bytes:
        value = self._checksum.compute(content[self._checked_from :])
        return value.to_bytes(self._checksum.size, self._checksum_order)
