"""Finds whole, verified frames in a link's bytes or a tlog's, and counts what was lost.

After a failure the search moves on by one byte, never by the length that a damaged header claims, so damage costs
only the frames that it touches.
"""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from firmware_bridge.compiled import inline_subkernel, lean_kernel, subkernel
from firmware_bridge.protocols.decoder import LinkCounts
from firmware_bridge.protocols.mavlink.layouts import dialect

V1_MARK, V2_MARK = 0xFE, 0xFD
V1_HEADER_BYTES, V2_HEADER_BYTES, CHECKSUM_BYTES, SIGNATURE_BYTES = 6, 10, 2, 13
TLOG_STAMP_BYTES = 8

FRAME = np.dtype(
    [
        ("host_s", "f8"),  # when it was read; in a tlog, from the first record
        ("skipped_bytes", "i8"),  # all that were skipped before it
        ("start", "i4"),
        ("end", "i4"),
        ("payload_start", "i4"),
        ("payload_end", "i4"),
        ("id", "i4"),
        ("sender", "i4"),  # system id * 256 + component id
    ]
)

_SIGNED = 1
_NEW_FIELDS_BYTES = 16  # by how much a message may have grown since our dialect
_LATE_FRAMES = 8  # a sequence number this little behind is a repeat or a late packet, not 250 frames lost
_RADIO = 51 << 8 | 68  # SiK radios at both ends share this name, and not a counter
_RECORD_STEPS_US = (-1_000_000, 86_400_000_000)  # beyond these, a tlog's stamp is damaged or its clock was set
_NOT_A_FRAME, _BAD_CHECKSUM, _INCOMPLETE = 0, -1, -2

_SENDER = np.dtype([("lost_frames", "i4"), ("next_sequence", "u1"), ("heard", "?")], align=True)
_TOTALS = np.dtype(
    [(name, "i8") for name in ("frames", "lost_frames", "bad_checksums", "skipped_bytes", "stamp_us", "elapsed_us")]
)


def _definitions() -> np.ndarray:
    """By message id: the byte that its definition adds to the checksum, and its length; -1 where there is none."""
    table = np.full(max(dialect.mavlink_map) + 2, -1, [("crc_extra", "i2"), ("payload_bytes", "i2")])
    for message_id, message in dialect.mavlink_map.items():
        table[message_id] = message.crc_extra, message.unpacker.size
    return table


def _crc_tables() -> np.ndarray:
    """Row k is the effect on CRC-16/MCRF4XX of a byte with k more behind it."""
    tables = np.zeros((8, 256), np.uint16)
    tables[0] = np.arange(256)
    for _ in range(8):
        tables[0] = (tables[0] >> 1) ^ (tables[0] & 1) * 0x8408
    for row in range(1, 8):
        tables[row] = (tables[row - 1] >> 8) ^ tables[0, tables[row - 1] & 0xFF]
    return tables


_DEFINITIONS, _CRC = _definitions(), _crc_tables()


class FrameFinder:
    """Feed it bytes, cut anywhere. With `tlog`, each frame is expected behind a record's stamp."""

    def __init__(self, tlog: bool = False) -> None:
        self._lead_bytes = TLOG_STAMP_BYTES if tlog else 0
        self._unread = b""
        self._senders = np.zeros(1 << 16, _SENDER)
        self._totals = np.zeros(1, _TOTALS)

    def find(self, data: bytes, host_s: float = math.nan, final: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The frames that `data` completes, and the bytes that they point into. With `final`, no more will come."""
        data = self._unread + data
        buffer = np.frombuffer(data, np.uint8)
        frames = np.empty(len(data) // (self._lead_bytes + V1_HEADER_BYTES + CHECKSUM_BYTES) + 1, FRAME)
        count, used = _scan(
            buffer, float(host_s), self._lead_bytes, final, _DEFINITIONS, self._senders, self._totals, frames
        )
        self._unread = data[used:]
        return frames[:count], buffer

    def whole_frames(self, data: bytes, final: bool = False) -> list[bytes]:
        """The bytes of each frame that `data` completes."""
        frames, buffer = self.find(data, final=final)
        content = buffer.tobytes()
        return [content[start:end] for start, end in zip(frames["start"].tolist(), frames["end"].tolist(), strict=True)]

    def messages(self, data: bytes) -> list[Any]:
        """The messages that `data` completes, as pymavlink's objects: handy, and slow."""
        codec, messages = dialect.MAVLink(None), []
        for frame in self.whole_frames(data):
            with suppress(dialect.MAVError):
                messages.append(codec.decode(bytearray(frame)))
        return messages

    def counts(self, sender: int | None = None) -> LinkCounts:
        """The totals so far. Lost frames are those of one sender, or of all."""
        frames, lost_frames, bad_checksums, skipped_bytes, *_ = self._totals.item()
        if sender is not None:
            lost_frames = int(self._senders["lost_frames"][sender])
        return LinkCounts(frames, lost_frames, bad_checksums, skipped_bytes)


@inline_subkernel
def crc_step(crc: Any, byte: int) -> Any:
    return (crc >> 8) ^ np.int64(_CRC[0, (crc ^ byte) & 0xFF])


@inline_subkernel
def crc_of(data: np.ndarray, start: int, end: int) -> Any:
    """CRC-16/MCRF4XX of `data[start:end]`, eight bytes a step. A frame's is one `crc_step` more, with its extra."""
    crc = np.int64(0xFFFF)
    rest = data[start:end]
    while len(rest) >= 8:
        crc = np.int64(
            _CRC[7, (crc ^ rest[0]) & 0xFF]
            ^ _CRC[6, ((crc >> 8) ^ rest[1]) & 0xFF]
            ^ (_CRC[5, rest[2]] ^ _CRC[4, rest[3]] ^ _CRC[3, rest[4]])
            ^ (_CRC[2, rest[5]] ^ _CRC[1, rest[6]] ^ _CRC[0, rest[7]])
        )
        rest = rest[8:]
    for index in range(len(rest)):
        crc = crc_step(crc, rest[index])
    return crc


@lean_kernel
def _scan(
    data: np.ndarray,
    host_s: float,
    lead_bytes: int,
    final: bool,
    definitions: np.ndarray,
    senders: np.ndarray,
    totals_row: np.ndarray,
    frames: np.ndarray,
) -> tuple[int, int]:
    """Fill `frames`. Returns how many there are, and how many bytes are done with."""
    totals = totals_row[0]
    count = used = 0
    start = lead_bytes
    while start < len(data):
        frame = frames[count]
        size = _read_frame(data, start, definitions, senders, frame)
        if size == _INCOMPLETE and not final:
            break
        if size <= 0:
            totals.bad_checksums += size == _BAD_CHECKSUM and senders[frame.sender].heard
            start += 1
            continue
        totals.skipped_bytes += start - lead_bytes - used
        frame.skipped_bytes = totals.skipped_bytes
        frame.host_s = _record_time_s(data, start, totals) if lead_bytes else host_s
        sequence = data[start + (4 if data[start] == V2_MARK else 2)]
        totals.lost_frames += _count_loss(senders[frame.sender], sequence) if frame.sender != _RADIO else 0
        count += 1
        used = start + size
        start = used + lead_bytes
    done = len(data) if final else start - lead_bytes
    totals.skipped_bytes += done - used
    totals.frames += count
    return count, done


@inline_subkernel
def _read_frame(data: np.ndarray, start: int, definitions: np.ndarray, senders: np.ndarray, frame: Any) -> int:
    """The size of the frame at `start`, with its header put into `frame`; or why there is none."""
    head = data[start:]
    if head[0] != V1_MARK and head[0] != V2_MARK:
        return _NOT_A_FRAME
    header_bytes = V2_HEADER_BYTES if head[0] == V2_MARK else V1_HEADER_BYTES
    if len(head) < header_bytes:
        return _INCOMPLETE
    payload_end = header_bytes + head[1]
    size = payload_end + CHECKSUM_BYTES
    if head[0] == V2_MARK:
        if head[2] > _SIGNED:
            return _NOT_A_FRAME
        size += SIGNATURE_BYTES * head[2]
        frame.sender, frame.id = head[5] * 256 + head[6], head[7] + head[8] * 256 + head[9] * 65536
    else:
        frame.sender, frame.id = head[3] * 256 + head[4], head[5]

    definition = definitions[min(frame.id, len(definitions) - 1)]
    heard = senders[frame.sender].heard
    # Noise passes a 16-bit checksum once in 65536 tries, so a stranger must also give a length that can be right.
    if not heard and (definition.crc_extra < 0 or not 0 < head[1] <= definition.payload_bytes + _NEW_FIELDS_BYTES):
        return _NOT_A_FRAME
    if len(head) < size:
        return _INCOMPLETE
    crc, sent = crc_of(head, 1, payload_end), head[payload_end] + head[payload_end + 1] * 256
    if not (crc_step(crc, definition.crc_extra) == sent if definition.crc_extra >= 0 else _some_extra_fits(crc, sent)):
        return _BAD_CHECKSUM
    frame.start, frame.end = start, start + size
    frame.payload_start, frame.payload_end = start + header_bytes, start + payload_end
    return size


@subkernel
def _some_extra_fits(crc: int, sent: int) -> bool:
    """Half a check, for a message newer than our dialect: it still takes a sequence number, and is recorded."""
    fits = False
    for extra in range(256):
        fits |= crc_step(crc, extra) == sent
    return fits


@inline_subkernel
def _count_loss(sender: Any, sequence: int) -> int:
    """How many more of this sender's frames are now missing."""
    missing: Any = (np.int64(sequence) - np.int64(sender.next_sequence)) & 0xFF if sender.heard else 0
    sender.heard = True
    if missing >= 256 - _LATE_FRAMES:
        missing = -1 if missing < 255 and sender.lost_frames > 0 else 0
    else:
        sender.next_sequence = sequence + 1
        if sequence == 0 and missing > _LATE_FRAMES:  # the sender has restarted
            missing = 0
    sender.lost_frames += missing
    return missing


@inline_subkernel
def _record_time_s(data: np.ndarray, start: int, totals: Any) -> float:
    stamp_us = np.int64(0)
    for index in range(start - TLOG_STAMP_BYTES, start):
        stamp_us = stamp_us << 8 | np.int64(data[index])
    if totals.stamp_us and _RECORD_STEPS_US[0] < stamp_us - totals.stamp_us < _RECORD_STEPS_US[1]:
        totals.elapsed_us += stamp_us - totals.stamp_us
    totals.stamp_us = stamp_us
    return totals.elapsed_us / 1e6
