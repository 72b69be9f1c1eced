"""The compiled part of reading a text DataFlash log: where its lines are, and the numbers on the plain ones."""

import numpy as np

from firmware_bridge.compiled import inline_subkernel, kernel

_LINE_FEED, _SPACE, _COMMA, _MINUS, _POINT, _ZERO = b"\n ,-.0"
_NAME_BYTES = 7
# Both the digits and the power of ten are then exact as floats, so one division rounds correctly.
_MOST_DIGITS = 15
_POWERS_OF_TEN = 10.0 ** np.arange(23)


def name_key(name: bytes) -> int:
    return int.from_bytes(name, "big")


@kernel
def index_lines(data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each line that is not empty starts, and the last one ends; and the `name_key` of each, or 0."""
    starts, keys = np.empty(len(data) // 2 + 2, np.int64), np.empty(len(data) // 2 + 1, np.int64)
    at = count = 0
    while at < len(data):
        if data[at] > _SPACE:
            starts[count], key = at, 0
            while at < len(data) and at - starts[count] < _NAME_BYTES and data[at] > _COMMA:
                key = key << 8 | data[at]
                at += 1
            keys[count] = key if at < len(data) and data[at] == _COMMA else 0
            count += 1
            while at < len(data) and data[at] != _LINE_FEED:
                at += 1
        elif data[at] not in (_LINE_FEED, _SPACE) and (count == 0 or keys[count - 1] != 0):  # such as a run of zeros
            starts[count], keys[count] = at, 0
            count += 1
        at += 1
    starts[count] = len(data)
    return starts[: count + 1], keys[:count]


@kernel
def plain_numbers(data: np.ndarray, starts: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """For each line, its `width` numbers, and whether it was just that many plain decimals and a line feed."""
    rows, plain = np.empty((len(starts), width)), np.empty(len(starts), np.bool_)
    for row in range(len(starts)):
        at = starts[row]
        while at < len(data) and data[at] != _COMMA:
            at += 1
        for column in range(width):
            if at < len(data) and data[at] == _COMMA:
                rows[row, column], at = _decimal(data, at + 1)
            else:
                at = len(data)
        plain[row] = at < len(data) and data[at] == _LINE_FEED
    return rows, plain


@inline_subkernel
def _decimal(data: np.ndarray, at: int) -> tuple[float, int]:
    """The number here and where it ends, which is the end of the data if it cannot be read exactly."""
    at += at < len(data) and data[at] == _SPACE
    negative = at < len(data) and data[at] == _MINUS
    at += negative
    first, point, digits = at, -1, 0
    while at < len(data) and digits < 10**_MOST_DIGITS:
        if _ZERO <= data[at] <= _ZERO + 9:
            digits = 10 * digits + (data[at] - _ZERO)
        elif data[at] == _POINT and point < 0:
            point = at
        else:
            break
        at += 1
    decimals = at - point - 1 if point >= 0 else 0
    if at - first == (point >= 0) or digits >= 10**_MOST_DIGITS or decimals >= len(_POWERS_OF_TEN):
        return 0.0, len(data)
    return (-digits if negative else digits) / _POWERS_OF_TEN[decimals], at
