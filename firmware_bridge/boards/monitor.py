"""What a firmware author needs to see of a port: bytes, fields, checksums and rates, as lines of text."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from firmware_bridge.boards.board_file import Board
from firmware_bridge.boards.decoder import BoardDecoder
from firmware_bridge.errors import InputError
from firmware_bridge.protocols.binary import BinaryCodec
from firmware_bridge.protocols.decoder import LinkCounts
from firmware_bridge.protocols.detect import DetectingDecoder
from firmware_bridge.protocols.framing import Frame, Framer
from firmware_bridge.protocols.mavlink.decoder import MavlinkDecoder
from firmware_bridge.protocols.mavlink.layouts import dialect
from firmware_bridge.protocols.mavlink.plain_framing import MavlinkFraming
from firmware_bridge.protocols.table import make_codec

PERIOD_S = 1.0  # each kind of frame is shown once in this time, and then the rates
_MOST_SHOWN_BYTES = 64
_MOST_HELD_BYTES = 1 << 16
_ROW_BYTES = 16
_TEXT = re.compile(rb"[\t\r\n -~]+")
_FRAMES_TO_DIAGNOSE = 5


class Seen(NamedTuple):
    kind: str
    data: bytes
    details: list[str]


class Monitor:
    """Sends nothing, except the polls of a board whose file names a protocol that needs them."""

    def __init__(self, board: Board | None, show_all: bool = False) -> None:
        self._board = board
        self._show_all = show_all
        self._decoder = DetectingDecoder(board, MavlinkDecoder)
        self._view: _BoardView | _MavlinkView | None = None
        self._recent = b""  # bytes, to be looked at again once the protocol is known
        self._start_s = self._period_start_s = math.nan
        self._kinds: Counter[str] = Counter()  # in this period, as are the bytes
        self._bytes = 0
        self._imu: np.void | None = None  # the period's last sample
        self._warnings: dict[str, None] = {}

    def totals(self) -> str:
        counts = self._decoder.counts
        return (
            f"in all {counts.frames} frames, {counts.lost_frames} lost, {counts.bad_checksums} bad checksums, "
            f"{counts.skipped_bytes} bytes skipped"
        )

    def outgoing(self, host_s: float) -> bytes:
        return self._decoder.outgoing(host_s) if self._board else b""

    def feed(self, data: bytes, host_s: float) -> Iterator[str]:
        """The lines to show for a read, which may be empty."""
        if math.isnan(self._start_s):
            self._start_s = self._period_start_s = host_s
        self._bytes += len(data)
        warnings = self._decode(data, host_s) if data else []
        for seen in self._frames(data):
            self._kinds[seen.kind] += 1
            if self._show_all or self._kinds[seen.kind] == 1:
                yield f"{host_s - self._start_s:8.3f}  {seen.kind}"
                yield from (f"{'':10}{line}" for line in (*_content(seen.data), *seen.details))
        yield from self._fresh(warnings)
        if host_s - self._period_start_s >= PERIOD_S:
            yield from self._end_period(host_s)

    def _decode(self, data: bytes, host_s: float) -> list[str]:
        try:
            piece = self._decoder.feed(data, host_s)
        except InputError as error:  # here the bytes are still worth seeing
            return [str(error)]
        self._imu = piece.imu[-1] if len(piece.imu) else self._imu
        return piece.warnings

    def _frames(self, data: bytes) -> list[Seen]:
        self._recent = (self._recent + data)[-_MOST_HELD_BYTES:]
        if self._view is None:
            data = self._recent
            if (decoder := self._decoder.decoder) is None:
                return []
            self._view = _BoardView(decoder.codec.board) if isinstance(decoder, BoardDecoder) else _MavlinkView()
        return self._view.feed(data)

    def _end_period(self, host_s: float) -> Iterator[str]:
        span_s, counts = host_s - self._period_start_s, self._decoder.counts
        if self._bytes and not self._kinds:
            yield from (f"{'':10}{row}" for row in _hex_rows(self._recent[-min(self._bytes, _MOST_SHOWN_BYTES) :]))
        rates = [f"{kind} {count / span_s:.1f} Hz" for kind, count in sorted(self._kinds.items())]
        flow = ", ".join([f"{self._bytes / span_s:.0f} B/s", *rates])
        yield f"{host_s - self._start_s:8.3f}  == {self._decoder.protocol or 'protocol unknown'}: {flow}"
        yield f"{'':10}== {self.totals()}"
        if self._imu is not None:
            yield f"{'':10}== forward, right, down: {_imu_text(self._imu)}"
        if not self._bytes and not counts.frames and host_s - self._start_s > 2.5 * PERIOD_S:
            yield from self._fresh(
                ["nothing arrives: check the wiring; an MSP board needs --board-file inav or betaflight"]
            )
        self._period_start_s, self._bytes, self._imu = host_s, 0, None
        self._kinds.clear()

    def _fresh(self, warnings: list[str]) -> Iterator[str]:
        for warning in warnings:
            if warning not in self._warnings:
                self._warnings[warning] = None
                yield f"warning: {warning}"


class _BoardView:
    def __init__(self, board: Board) -> None:
        self._codec = make_codec(board)
        self._framer = Framer(self._codec, LinkCounts())
        self._bad: list[bytes] = []  # since the last good one

    def feed(self, data: bytes) -> list[Seen]:
        return [self._good(frame) if frame.good else self._damaged(frame) for frame in self._framer.feed(data)]

    def _good(self, frame: Frame) -> Seen:
        self._bad.clear()
        message = self._codec.parse(frame.data)
        details = [_fields(reading) for reading in (message.readings if message else ()) if reading]
        return Seen(message.kind if message else "skipped", frame.data, details + _checksums(frame))

    def _damaged(self, frame: Frame) -> Seen:
        self._bad = [*self._bad, frame.data][-_FRAMES_TO_DIAGNOSE:]
        details = _checksums(frame)
        if isinstance(self._codec, BinaryCodec) and len(self._bad) == _FRAMES_TO_DIAGNOSE:
            details += [
                f"the last frames would pass with {each}" for each in self._codec.fitting_checksums(self._bad)[:1]
            ]
        return Seen("bad checksum", frame.data, details)


class _MavlinkView:
    def __init__(self) -> None:
        self._framer = Framer(MavlinkFraming(), LinkCounts())
        self._mavlink = dialect.MAVLink(None)

    def feed(self, data: bytes) -> list[Seen]:
        return [self._seen(frame) for frame in self._framer.feed(data)]

    def _seen(self, frame: Frame) -> Seen:
        if not frame.good:
            return Seen("bad checksum", frame.data, _checksums(frame))
        try:
            message = self._mavlink.decode(bytearray(frame.data))
        except dialect.MAVError:
            return Seen("skipped", frame.data, _checksums(frame))
        return Seen(message.get_type(), frame.data, [_fields(message.to_dict()), *_checksums(frame)])


def _content(frame: bytes) -> Iterable[str]:
    """A frame that is all text is easier to read as text."""
    return [repr(frame.decode())] if _TEXT.fullmatch(frame) else _hex_rows(frame)


def _hex_rows(data: bytes) -> Iterator[str]:
    for start in range(0, min(len(data), _MOST_SHOWN_BYTES), _ROW_BYTES):
        row = data[start : start + _ROW_BYTES]
        yield f"{row.hex(' '):{3 * _ROW_BYTES}} {''.join(chr(byte) if 32 <= byte < 127 else '.' for byte in row)}"
    if len(data) > _MOST_SHOWN_BYTES:
        yield f"and {len(data) - _MOST_SHOWN_BYTES} more bytes"


def _fields(values: dict[str, Any]) -> str:
    return "  ".join(
        f"{name}={value:.10g}" if isinstance(value, float) else f"{name}={value!r}"
        for name, value in values.items()
        if name != "mavpackettype"
    )


def _checksums(frame: Frame) -> list[str]:
    return (
        [f"checksum expected {frame.expected.hex(' ')}, received {frame.received.hex(' ')}"] if frame.expected else []
    )


def _imu_text(sample: np.void) -> str:
    gyro = " ".join(f"{value:.2f}" for value in np.degrees(sample["gyro_rad_s"]))
    accel = " ".join(f"{value:.2f}" for value in sample["accel_m_s2"])
    return f"gyro {gyro} °/s, accel {accel} m/s² (size {math.hypot(*sample['accel_m_s2']):.2f})"
