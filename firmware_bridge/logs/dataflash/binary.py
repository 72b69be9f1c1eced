"""Binary DataFlash: each record is `A3 95`, a type byte, and as many bytes as an earlier FMT record gave that type.

There are no checksums, so a record is believed when the next one starts where it ends.
"""

import re
import struct

import numpy as np

from firmware_bridge.compiled import inline_subkernel, lean_kernel
from firmware_bridge.logs.dataflash.layout import DataFlashFile, Layout
from firmware_bridge.logs.dataflash.reader import new_file, recording_of
from firmware_bridge.logs.records import LOST, Pile, Window, scan_file
from firmware_bridge.logs.source import LogSource
from firmware_bridge.recording import Recording

_MARK = (0xA3, 0x95)
_HEADER_BYTES = 3
_FMT = struct.Struct("<3xBB4s16s64s")
_FMT_TYPE, _FMT_BYTES = 128, _FMT.size
_LOOK_AHEAD_BYTES = 1024
# A type may be defined anew, so a record's key is the number of its definition in the file, counted from here.
_FMT_KEY, _FIRST_DATA_KEY = 1, 2
_MAX_DEFINITIONS = 1 << 20
_TYPE = np.dtype([("key", "i4"), ("length", "i4")])
_PROGRESS = np.dtype([("definitions", "i8")])
_TYPE_AT, _DEFINED_TYPE_AT, _DEFINED_LENGTH_AT, _DEFINED_TEXT_AT = 2, 3, 4, 5  # in a record, and in an FMT
_NAME_AND_CODES_BYTES = 4 + 16


def recognises(head: bytes) -> bool:
    """By three definitions in a row if not by the first, since the head of a log can be damaged too."""
    mark = bytes([*_MARK, _FMT_TYPE])
    return head.startswith(mark) or re.search(b"(?s)%s(?:.{%d}%s){2}" % (mark, _FMT_BYTES - 3, mark), head) is not None


def read(source: LogSource) -> Recording:
    return recording_of(read_file(source, new_file(source)), source, "dataflash")


def read_file(source: LogSource, file: DataFlashFile) -> DataFlashFile:
    """Fill `file` with the records that it wants."""
    types, progress = np.zeros(256, _TYPE), np.zeros(1, _PROGRESS)
    piles: dict[int, Pile] = {}
    wanted = {name.encode() for name in file.wanted}

    def take(window: Window) -> None:
        first_key = _FIRST_DATA_KEY + int(progress["definitions"][0])
        window.index(_scan, types, progress)
        for key, (_, start, _) in enumerate(window.spans(window.keys == _FMT_KEY), first_key):
            _, length, name, codes, labels = _FMT.unpack_from(window.data.data, start)
            if name.rstrip(b"\0") in wanted:
                layout = Layout(_text(name), _text(codes), tuple(_text(labels).replace(" ", "").split(",")))
                pile = file.pile_for(layout, written=False)
                if pile and pile.dtype.itemsize + _HEADER_BYTES <= length:
                    piles[key] = pile
                elif pile:
                    file.warnings.append(f"{layout.name} records were skipped: they are shorter than their fields")
        file.cut_spare()
        window.gather(piles, _HEADER_BYTES)

    file.losses = scan_file(source, take)
    return file


def _text(padded: bytes) -> str:
    return padded.partition(b"\0")[0].decode(errors="replace")


@lean_kernel
def _scan(
    data: np.ndarray, final: bool, starts: np.ndarray, keys: np.ndarray, types: np.ndarray, progress_row: np.ndarray
) -> int:
    """Index a window."""
    progress = progress_row[0]
    stop = len(data) if final else len(data) - _LOOK_AHEAD_BYTES
    at = count = 0
    while at < stop:
        key, length = LOST, 1
        if at + _HEADER_BYTES <= len(data) and _is_marked(data, at):
            kind = types[data[at + _TYPE_AT]]
            if data[at + _TYPE_AT] == _FMT_TYPE:
                if _is_definition(data, at) and progress.definitions < _MAX_DEFINITIONS:
                    key, length = _FMT_KEY, _FMT_BYTES
                    defined = types[data[at + _DEFINED_TYPE_AT]]
                    defined.key, defined.length = _FIRST_DATA_KEY + progress.definitions, data[at + _DEFINED_LENGTH_AT]
                    progress.definitions += 1
            elif kind.length > 0 and at + kind.length <= len(data) and _is_marked(data, at + kind.length):
                key, length = kind.key, kind.length
        if key != LOST or count == 0 or keys[count - 1] != LOST:
            starts[count], keys[count] = at, key
            count += 1
        at += length
    starts[count] = at
    return count


@inline_subkernel
def _is_marked(data: np.ndarray, at: int) -> bool:
    """Whether a record starts here, as far as the data goes."""
    return (at >= len(data) or data[at] == _MARK[0]) and (at + 1 >= len(data) or data[at + 1] == _MARK[1])


@inline_subkernel
def _is_definition(data: np.ndarray, at: int) -> bool:
    """A length that holds a header, and then nothing but text."""
    if at + _FMT_BYTES > len(data) or data[at + _DEFINED_LENGTH_AT] < _HEADER_BYTES or data[at + _DEFINED_TEXT_AT] == 0:
        return False
    text = True
    for byte in range(at + _DEFINED_TEXT_AT, at + _DEFINED_TEXT_AT + _NAME_AND_CODES_BYTES):
        text &= data[byte] == 0 or 0x20 <= data[byte] < 0x7F
    return text
