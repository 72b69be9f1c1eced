"""Makes MAVLink 2 frames in bulk: numpy fills the payloads, and one compiled loop frames them."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from firmware_bridge.compiled import lean_kernel
from firmware_bridge.protocols.mavlink.framing import CHECKSUM_BYTES, V2_HEADER_BYTES, V2_MARK, crc_of, crc_step
from firmware_bridge.protocols.mavlink.layouts import dialect, payload_dtype


class Batch(NamedTuple):
    """Messages of one kind, one for each of `t_s`. A field is a column or one value for all; any other is zero."""

    name: str
    t_s: np.ndarray
    fields: dict[str, Any]


class MavlinkEncoder:
    """One sender. A float in a whole-number field is rounded and held within its range, and NaN there is zero."""

    def __init__(self, system_id: int, component_id: int) -> None:
        self._sender = system_id, component_id
        self._sent = 0

    def encode(self, batches: Sequence[Batch]) -> tuple[np.ndarray, list[bytes]]:
        """Every message's time and frame, in order of time, and at one time in the order of the batches."""
        t_s = np.concatenate([np.zeros(0), *(batch.t_s for batch in batches)])
        order = np.argsort(t_s, kind="stable")
        sequence = np.empty(len(order), np.int64)
        sequence[order] = np.arange(self._sent, self._sent + len(order))
        self._sent += len(order)
        frames: list[bytes] = []
        for batch in batches:
            frames += self._frames(batch, sequence[len(frames) : len(frames) + len(batch.t_s)])
        return t_s[order], [frames[index] for index in order.tolist()]

    def _frames(self, batch: Batch, sequence: np.ndarray) -> list[bytes]:
        message_id = getattr(dialect, f"MAVLINK_MSG_ID_{batch.name}")
        payloads, ranges = np.zeros(len(sequence), payload_dtype(message_id)), _integer_ranges(message_id)
        for name, values in batch.fields.items():
            if name in ranges and np.asarray(values).dtype.kind == "f":
                values = np.where(np.isnan(values), 0, np.rint(values)).clip(*ranges[name])
            payloads[name] = values
        wire = np.empty(len(payloads) * (V2_HEADER_BYTES + payloads.itemsize + CHECKSUM_BYTES), np.uint8)
        edges = np.zeros(len(payloads) + 1, np.int64)
        identity = (*self._sender, *message_id.to_bytes(3, "little"))
        rows = payloads.view(np.uint8).reshape(len(payloads), payloads.itemsize)
        _frame(rows, sequence, identity, dialect.mavlink_map[message_id].crc_extra, wire, edges)
        content = wire.tobytes()
        return [content[start:end] for start, end in pairwise(edges.tolist())]


@cache
def _integer_ranges(message_id: int) -> dict[str, tuple[float, float]]:
    layout = payload_dtype(message_id)
    limits = {name: np.iinfo(layout[name].base) for name in layout.names or () if layout[name].base.kind in "iu"}
    return {name: (float(limit.min), float(min(limit.max, 2**62))) for name, limit in limits.items()}


@lean_kernel
def _frame(
    payloads: np.ndarray,
    sequence: np.ndarray,
    identity: tuple[int, ...],
    crc_extra: int,
    wire: np.ndarray,
    edges: np.ndarray,
) -> None:
    """`identity` is the header's last five bytes: system, component and message id."""
    for row in range(len(payloads)):
        payload, frame = payloads[row], wire[edges[row] :]
        size = len(payload)
        while size > 1 and payload[size - 1] == 0:  # version 2 leaves trailing zeros out
            size -= 1
        frame[0], frame[1], frame[2], frame[3], frame[4] = V2_MARK, size, 0, 0, sequence[row] & 0xFF
        for index in range(len(identity)):
            frame[5 + index] = identity[index]
        for index in range(size):
            frame[V2_HEADER_BYTES + index] = payload[index]
        end = V2_HEADER_BYTES + size
        crc = crc_step(crc_of(frame, 1, end), crc_extra)
        frame[end], frame[end + 1] = crc & 0xFF, crc >> 8
        edges[row + 1] = edges[row] + end + CHECKSUM_BYTES
