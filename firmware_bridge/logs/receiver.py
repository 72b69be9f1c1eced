"""Captures of a GNSS receiver's port: UBX, NMEA, or both."""

import math
from dataclasses import replace

import numpy as np

from firmware_bridge.boards.board_file import Board
from firmware_bridge.errors import InputError
from firmware_bridge.logs.source import LogSource
from firmware_bridge.protocols.decoder import LinkCounts
from firmware_bridge.protocols.framing import Framer
from firmware_bridge.protocols.table import make_codec
from firmware_bridge.recording import Recording
from firmware_bridge.samples import rate_hz

_BOARD = Board("ubx")
_PIECE_BYTES = 1 << 18
_SURE_FRAMES = 5
_MOST_SPANS = 5


def recognises(head: bytes) -> bool:
    """A few good frames, or fewer that make up most of a small file."""
    counts = LinkCounts()
    good = sum(frame.good for frame in Framer(make_codec(_BOARD), counts).feed(head, last=True))
    return good >= _SURE_FRAMES or 2 * counts.skipped_bytes < len(head)


def read(source: LogSource) -> Recording:
    from firmware_bridge.boards.decoder import BoardDecoder  # its clock is compiled, which sniffing does not need

    decoder = BoardDecoder(_BOARD)
    pieces = [decoder.feed(data, math.nan) for data in iter(lambda: source.read(_PIECE_BYTES), b"")]
    recording = Recording.concatenate([*pieces, decoder.flush()])
    if not (len(recording.imu) or len(recording.sensors.gnss)):
        raise InputError(
            f"{source.path} holds {decoder.counts.frames} {recording.format.upper()} messages but no 3-D fix and no "
            "inertial sample: capture NAV-PVT, GGA or ESF, with the sky in view"
        )
    return replace(recording, warnings=_damage(decoder.counts, recording) + recording.warnings)


def _damage(counts: LinkCounts, recording: Recording) -> list[str]:
    if not counts.skipped_bytes:
        return []
    skipped = f"skipped {counts.skipped_bytes:,} bytes that are damaged, or neither UBX nor NMEA"
    rows = recording.imu if len(recording.imu) else recording.sensors.gnss
    holes = (np.diff(rows["t_s"]) > 1.5 / (rate_hz(rows) or 1.0)).nonzero()[0]
    spans = [f"{rows['t_s'][hole]:.2f} to {rows['t_s'][hole + 1]:.2f} s" for hole in holes[:_MOST_SPANS]]
    spans += [f"and {len(holes) - _MOST_SPANS} more"] * (len(holes) > _MOST_SPANS)
    return [f"{skipped}; samples are missing from {', '.join(spans)}" if spans else skipped]
