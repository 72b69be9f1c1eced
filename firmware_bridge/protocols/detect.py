"""Telling a port's protocol by listening. Nothing is probed: a stray byte can put a board into its bootloader."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from firmware_bridge.boards.board_file import Board
from firmware_bridge.boards.decoder import BoardDecoder
from firmware_bridge.protocols.decoder import Decoder, LinkCounts
from firmware_bridge.protocols.table import HEARD_AFTER_FRAMES
from firmware_bridge.recording import Recording

SILENCE_S = 1.0
_HOPELESS_BYTES = 8192
_BETAFLIGHT_KEYS = frozenset(b"#R")  # outside a frame, these open its command line and its bootloader


@dataclass
class _Candidate:
    decoder: Decoder
    frames_needed: int
    pieces: list[Recording] = field(default_factory=list)


class DetectingDecoder:
    """Feeds every decoder until one has enough good frames, and is that one from then on. No sample is lost."""

    def __init__(self, board: Board | None, mavlink: Callable[[], Decoder]) -> None:
        self._mavlink = mavlink
        self._heard = LinkCounts()
        self._quiet_since_s = math.nan
        self.decoder: Decoder | None = BoardDecoder(board) if board else None
        self._candidates: list[_Candidate] = []
        if not board:
            self._candidates.append(_Candidate(mavlink(), 1))
            self._candidates += [_Candidate(BoardDecoder(Board(name)), n) for name, n in HEARD_AFTER_FRAMES.items()]

    @property
    def protocol(self) -> str | None:
        if isinstance(self.decoder, BoardDecoder):
            return self.decoder.codec.name
        return "mavlink" if self.decoder else None

    @property
    def counts(self) -> LinkCounts:
        return self.decoder.counts if self.decoder else self._heard

    def feed(self, data: bytes, host_s: float) -> Recording:
        if self.decoder:
            return self.decoder.feed(data, host_s)
        if not data:
            return Recording()
        self._quiet_since_s = host_s
        for candidate in self._candidates:
            piece = candidate.decoder.feed(data, host_s)
            if candidate.decoder.counts.frames:
                candidate.pieces.append(piece)
        heard = [each for each in self._candidates if each.decoder.counts.frames >= each.frames_needed]
        return self._choose(heard) if heard else self._nothing_yet(len(data))

    def flush(self) -> Recording:
        return self.decoder.flush() if self.decoder else Recording()

    def outgoing(self, host_s: float) -> bytes:
        """Some autopilots stay silent until they hear a heartbeat, so a silent port gets that and nothing else."""
        if self.decoder:
            return self.decoder.outgoing(host_s)
        if math.isnan(self._quiet_since_s):
            self._quiet_since_s = host_s
        if host_s - self._quiet_since_s < SILENCE_S:
            return b""
        self._quiet_since_s = host_s
        heartbeat = self._mavlink().outgoing(host_s)  # always the first, whose bytes never change
        return heartbeat if _BETAFLIGHT_KEYS.isdisjoint(heartbeat) else b""

    def farewell(self) -> bytes:
        return self.decoder.farewell() if self.decoder else b""

    def _choose(self, heard: list[_Candidate]) -> Recording:
        chosen = min(heard, key=lambda candidate: candidate.decoder.counts.skipped_bytes)
        self.decoder, self._candidates = chosen.decoder, []
        return Recording.concatenate(chosen.pieces)

    def _nothing_yet(self, count: int) -> Recording:
        before, self._heard.skipped_bytes = self._heard.skipped_bytes, self._heard.skipped_bytes + count
        if not before <= _HOPELESS_BYTES < self._heard.skipped_bytes:
            return Recording()
        cure = "check the baud rate, or describe the frames with --board-file; `groundstation monitor` shows the bytes"
        return Recording(warnings=[f"what arrives fits no known protocol: {cure}"])
