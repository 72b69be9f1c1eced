"""Finds the records of a ULog: two bytes of size, one of type, and the body.

There are no checksums, so a record is believed when it looks right and so does the one after it.
"""

from typing import Any

import numpy as np

from firmware_bridge.compiled import inline_subkernel, lean_kernel, subkernel
from firmware_bridge.logs.records import LOST

HEADER_BYTES, DATA_HEADER_BYTES = 3, 5
# A record's key is its type letter; for data it is this plus the number of its subscription, in the order of the file.
FIRST_DATA_KEY = 256
MAX_SUBSCRIPTIONS = 1 << 16
# What is known of each message id.
CHANNEL = np.dtype([("key", "i4"), ("size", "i4")])
PROGRESS = np.dtype([("subscriptions", "i8"), ("out_of_step", "?")], align=True)

_KIND_AT = 2
_WRONG, _POSSIBLE, _RIGHT = 0, 1, 2
_LOOK_AHEAD_BYTES = 3 * (HEADER_BYTES + 0xFFFF)
_MAX_UNKNOWN_BYTES = 4096
_MAX_PADDING_BYTES = 7
_SYNC = (0x2F, 0x73, 0x13, 0x20, 0x25, 0x0C, 0xBB, 0x12)
_A, _C, _D, _F, _I, _L, _M, _P, _Q, _S, _Z = b"ACDFILMPQSZ"


@lean_kernel
def scan(
    data: np.ndarray, final: bool, starts: np.ndarray, keys: np.ndarray, channels: np.ndarray, progress_row: np.ndarray
) -> int:
    """Index a window."""
    progress = progress_row[0]
    stop = len(data) if final else len(data) - _LOOK_AHEAD_BYTES
    at = count = 0
    while at < stop:
        if _believed(data, at, channels, progress.out_of_step):
            starts[count], keys[count] = at, _take(data, at, channels, progress)
            count += 1
            at = _end(data, at)
            progress.out_of_step = False
        else:
            if count == 0 or keys[count - 1] != LOST:
                starts[count], keys[count] = at, LOST
                count += 1
            at += 1
            progress.out_of_step = True
    starts[count] = at
    return count


@inline_subkernel
def _believed(data: np.ndarray, at: int, channels: np.ndarray, out_of_step: bool) -> bool:
    if at + HEADER_BYTES > len(data):
        return False
    look, end = _look(data, at, channels), _end(data, at)
    if look == _WRONG or end > len(data):
        return False
    if out_of_step:
        return look == _RIGHT and _look(data, end, channels) == _RIGHT
    # Damage that spoils the next header may have begun inside this record. Only a definition is worth that risk.
    return data[at + _KIND_AT] == _A or data[at + _KIND_AT] == _F or _look(data, end, channels) != _WRONG


@inline_subkernel
def _take(data: np.ndarray, at: int, channels: np.ndarray, progress: Any) -> int:
    """A believed record's key, and what it teaches about its channel."""
    kind = int(np.int64(data[at + _KIND_AT]))
    if kind == _D:
        channel = channels[_uint16(data, at + HEADER_BYTES)]
        if channel.key == 0:
            return kind
        channel.size = _uint16(data, at)
        return int(np.int64(channel.key))
    if kind == _A and progress.subscriptions < MAX_SUBSCRIPTIONS:
        channel = channels[_uint16(data, at + HEADER_BYTES + 1)]  # after its instance
        channel.key, channel.size = FIRST_DATA_KEY + progress.subscriptions, 0
        progress.subscriptions += 1
    return kind


@subkernel
def _look(data: np.ndarray, at: int, channels: np.ndarray) -> int:
    """How much the bytes here look like the start of a record. The end of the file counts as one."""
    if at + DATA_HEADER_BYTES > len(data):
        return _RIGHT if at + HEADER_BYTES > len(data) else _WRONG if _end(data, at) <= len(data) else _POSSIBLE
    size, kind, body = _uint16(data, at), data[at + _KIND_AT], at + HEADER_BYTES
    if kind == _D:
        channel = channels[_uint16(data, body)]
        if size < 2:
            return _WRONG
        if channel.key == 0:
            return _POSSIBLE if size <= _MAX_UNKNOWN_BYTES else _WRONG
        if size == channel.size or channel.size == 0:
            return _RIGHT
        return _POSSIBLE if abs(size - channel.size) <= _MAX_PADDING_BYTES else _WRONG
    if not _A <= kind <= _Z:
        return _WRONG
    if body + size > len(data):
        return _POSSIBLE
    return _look_inside(data, kind, body, size)


@subkernel
def _look_inside(data: np.ndarray, kind: int, body: int, size: int) -> int:
    if kind == _A:
        right = size > 3 and _is_text(data, body + 3, body + size)
    elif kind == _F:
        right = size > 3 and _is_text(data, body, body + size)
    elif kind in (_I, _P, _M, _Q):
        key = body + (1 if kind in (_I, _P) else 2)
        right = size > 4 and 3 < data[key - 1] <= body + size - key and _is_text(data, key, key + data[key - 1])
    elif kind in (_L, _C):
        right = 9 <= size <= _MAX_UNKNOWN_BYTES and data[body] & 0xCF < 8  # the level: a digit, or a small number
    elif kind == _S:
        right = size == len(_SYNC)
        for index in range(size if right else 0):
            right &= data[body + index] == _SYNC[index]
    else:  # nothing to check inside, or a type newer than this reader
        return _POSSIBLE if size <= _MAX_UNKNOWN_BYTES else _WRONG
    return _RIGHT if right else _WRONG


@inline_subkernel
def _is_text(data: np.ndarray, start: int, end: int) -> bool:
    """By its first bytes only, which keeps the search for a record linear in time."""
    printable = True
    for at in range(start, min(end, start + 8)):
        printable &= 0x20 <= data[at] < 0x7F
    return printable


@inline_subkernel
def _end(data: np.ndarray, at: int) -> int:
    return at + HEADER_BYTES + _uint16(data, at)


@inline_subkernel
def _uint16(data: np.ndarray, at: int) -> int:
    return int(np.int64(data[at]) | np.int64(data[at + 1]) << 8)
