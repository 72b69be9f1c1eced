"""Reads a raw recording by decoding its bytes again, cut and timed as they came."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec

from firmware_bridge.errors import InputError
from firmware_bridge.logs.raw_format import FILE_HEADER, MAGIC, VERSION, Kind, Record, unpack
from firmware_bridge.logs.source import LogSource, open_log
from firmware_bridge.protocols.decoder import LinkCounts
from firmware_bridge.recording import Note, Recording
from firmware_bridge.toml_files import convert

if TYPE_CHECKING:
    from firmware_bridge.protocols.port_set import PortDescription

_READS_DECODED_TOGETHER = 100
_PIECES_JOINED = 1000  # each piece is tiny, and costs more to keep than its samples do


def recognises(head: bytes) -> bool:
    return head.startswith(MAGIC)


def read(source: LogSource) -> Recording:
    joined, pieces = [], []
    for _, piece in _Replay(source, _READS_DECODED_TOGETHER):
        pieces.append(piece)
        if len(pieces) > _PIECES_JOINED:
            joined.append(Recording.concatenate(pieces))
            pieces = []
    recording = Recording.concatenate(joined + pieces)
    if not any(len(rows) for _, rows in recording.sensors.items()):
        cause = (
            "; ".join(recording.warnings) or "it may have been made at a wrong baud rate, or before any stream began"
        )
        raise InputError(f"{source.path} holds no samples: {cause}")
    return replace(recording, format=f"raw recording ({recording.format})")


def replay(path: Path) -> Iterator[tuple[float, Recording, LinkCounts]]:
    """Each piece as it was seen live, with the Unix time at which it was read and the link's counts by then."""
    with open_log(path) as source:
        if not recognises(source.head):
            raise InputError(f"{path} is not a raw recording: give a file made with --record")
        again = _Replay(source)
        for host_s, piece in again:
            yield host_s, piece, again.ports.counts


class _Replay:
    def __init__(self, source: LogSource, together: int = 1) -> None:
        from firmware_bridge.protocols.port_set import PortSet

        self.ports = PortSet()
        self._source, self._together = source, together
        self._newest_s = 0.0
        version = int.from_bytes(source.read(len(FILE_HEADER))[len(MAGIC) :], "little")
        if version > VERSION:
            raise InputError(f"{source.path} is a raw recording of version {version}: upgrade groundstation to read it")

    def __iter__(self) -> Iterator[tuple[float, Recording]]:
        host_s, skipped_bytes = 0.0, 0
        for number, record in enumerate(unpack(self._source.pieces())):
            if isinstance(record, int):
                skipped_bytes += record
                yield host_s, self._loss(f"{record:,} unreadable bytes", host_s)
                continue
            host_s = record.unix_us / 1e6
            if record.kind == Kind.DESCRIPTION or record.port not in self.ports.decoders:
                self.ports.begin(record.port, self._description(record))
            if record.kind == Kind.UNPLUGGED:
                yield host_s, self._loss("the link was unplugged", host_s)
            elif record.kind == Kind.DATA and not (number % self._together and self.ports.put_by(record.body, host_s)):
                yield host_s, self._fed(record.port, record.body, host_s)
        last = self.ports.flush()
        damage = [f"{skipped_bytes:,} bytes of the recording are damaged or cut short, and were skipped"]
        yield host_s, replace(last, warnings=last.warnings + damage * bool(skipped_bytes))

    def _fed(self, port: int, data: bytes, host_s: float) -> Recording:
        piece = self.ports.feed(port, data, host_s)
        self._newest_s = float(piece.imu["t_s"][-1]) if len(piece.imu) else self._newest_s
        return piece

    def _loss(self, what: str, host_s: float) -> Recording:
        """All that came before a loss, and a note of it."""
        piece = self._fed(min(self.ports.decoders), b"", host_s) if self.ports.put_by(b"", host_s) else Recording()
        note = Note(self._newest_s, "data_lost", f"{what} after {self._newest_s:.2f} s")
        return replace(piece, notes=[*piece.notes, note])

    def _description(self, record: Record) -> "PortDescription":
        """What the record says, or defaults if the port's description was lost; the user's choices win."""
        from firmware_bridge.protocols.port_set import PortDescription

        try:
            said = json.loads(record.body) if record.kind == Kind.DESCRIPTION else {}
        except (ValueError, RecursionError):
            said = {}
        chosen = {name: getattr(self._source.options, name) for name in ("vehicle", "raw_imu_scale")}
        description = convert(said, PortDescription, str(self._source.path))
        return msgspec.structs.replace(
            description, **{name: value for name, value in chosen.items() if value is not None}
        )
