"""The bytes of a raw recording: every read from every port, with its time, before anything decoded it.

    file     89 47 53 52 0D 0A 1A 0A, version (u16), then records
    record   A5 47 52 5A, CRC-32 of the rest (u32), kind (u8), port (u8), Unix microseconds (i64), length (u32), body

All is little-endian. Each record stands alone, so damage or a cut costs only the records that it touches.
"""

import struct
import zlib
from collections.abc import Iterable, Iterator
from enum import IntEnum
from typing import NamedTuple

MAGIC, VERSION = b"\x89GSR\r\n\x1a\n", 1
FILE_HEADER = MAGIC + struct.pack("<H", VERSION)

_SYNC = b"\xa5GRZ"
_CHECKED = struct.Struct("<BBqI")
_HEADER_BYTES = len(_SYNC) + 4 + _CHECKED.size
_MOST_BODY_BYTES = 1 << 20


class Kind(IntEnum):
    DESCRIPTION = 0  # a port's description as JSON: its decoding starts, or starts afresh
    DATA = 1
    UNPLUGGED = 2


class Record(NamedTuple):
    kind: int
    port: int
    unix_us: int  # from one reading of the wall clock, then run on by the steady clock
    body: bytes = b""


def pack(record: Record) -> bytes:
    checked = _CHECKED.pack(record.kind, record.port, record.unix_us, len(record.body)) + record.body
    return _SYNC + struct.pack("<I", zlib.crc32(checked)) + checked


def unpack(pieces: Iterable[bytes]) -> Iterator[Record | int]:
    """Each sound record after the file's header; and in place of each stretch that is none, its length."""
    pieces = iter(pieces)
    data, start, skipped_bytes, ended = b"", 0, 0, False
    while start < len(data) or not ended:
        if not ended and len(data) - start < _HEADER_BYTES + _MOST_BODY_BYTES:
            piece = next(pieces, b"")
            data, start, ended = data[start:] + piece, 0, not piece
        elif record := _record_at(data, start):
            if skipped_bytes:
                yield skipped_bytes
            yield record
            start, skipped_bytes = start + _HEADER_BYTES + len(record.body), 0
        else:
            found = data.find(_SYNC, start + 1)
            resume = found if found >= 0 else max(start + 1, len(data) - len(_SYNC))
            start, skipped_bytes = resume, skipped_bytes + resume - start
    if skipped_bytes:
        yield skipped_bytes


def _record_at(data: bytes, start: int) -> Record | None:
    body = start + _HEADER_BYTES
    if body > len(data) or not data.startswith(_SYNC, start):
        return None
    kind, port, unix_us, length = _CHECKED.unpack_from(data, body - _CHECKED.size)
    (crc,) = struct.unpack_from("<I", data, start + len(_SYNC))
    if length > min(_MOST_BODY_BYTES, len(data) - body):
        return None
    sound = zlib.crc32(memoryview(data)[body - _CHECKED.size : body + length]) == crc
    return Record(kind, port, unix_us, data[body : body + length]) if sound else None
