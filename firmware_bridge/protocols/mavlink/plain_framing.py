"""MAVLink's frames one at a time, damaged ones too, for `monitor`. The fast `FrameFinder` only counts those."""

import re

from firmware_bridge.protocols.checksums import CHECKSUMS
from firmware_bridge.protocols.codec import Framing, more
from firmware_bridge.protocols.mavlink.framing import (
    CHECKSUM_BYTES,
    SIGNATURE_BYTES,
    V1_HEADER_BYTES,
    V1_MARK,
    V2_HEADER_BYTES,
    V2_MARK,
)
from firmware_bridge.protocols.mavlink.layouts import dialect

_MARK = re.compile(b"[%c%c]" % (V1_MARK, V2_MARK))


class MavlinkFraming(Framing):
    """Only messages of our dialect are frames: another's checksum cannot be worked out."""

    def find(self, buffer: bytes, start: int) -> int:
        return found.start() if (found := _MARK.search(buffer, start)) else len(buffer)

    def measure(self, buffer: bytes, start: int) -> int:
        head = buffer[start : start + V2_HEADER_BYTES]
        if len(head) < _header_bytes(head):
            return more(buffer)
        mark, payload_bytes, flags = head[:3]
        is_signed = mark == V2_MARK and flags & dialect.MAVLINK_IFLAG_SIGNED
        size = _header_bytes(head) + payload_bytes + CHECKSUM_BYTES + (SIGNATURE_BYTES if is_signed else 0)
        return size if _message_id(head) in dialect.mavlink_map else 0

    def checksums(self, frame: bytes) -> tuple[bytes, bytes]:
        end = _header_bytes(frame) + frame[1]
        content = frame[1:end] + bytes([dialect.mavlink_map[_message_id(frame)].crc_extra])
        expected = CHECKSUMS["crc16-mcrf4xx"].compute(content)
        return expected.to_bytes(CHECKSUM_BYTES, "little"), frame[end : end + CHECKSUM_BYTES]


def _header_bytes(frame: bytes) -> int:
    return V2_HEADER_BYTES if frame[0] == V2_MARK else V1_HEADER_BYTES


def _message_id(frame: bytes) -> int:
    """It ends the header, and has three bytes in version 2."""
    end = _header_bytes(frame)
    return int.from_bytes(frame[end - (3 if frame[0] == V2_MARK else 1) : end], "little")
