"""The contents of a ULog as they are stored: topics, parameters, information and text."""

import re
import struct
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from firmware_bridge.errors import InputError
from firmware_bridge.logs.records import LOST, Loss, Pile, Window, cut_spare, scan_file
from firmware_bridge.logs.source import LogSource
from firmware_bridge.logs.ulog.scan import (
    CHANNEL,
    DATA_HEADER_BYTES,
    FIRST_DATA_KEY,
    HEADER_BYTES,
    MAX_SUBSCRIPTIONS,
    scan,
)

MAGIC = b"ULog\x01\x12\x35"
MAX_NESTING = 16

_FILE_HEADER = struct.Struct("<8xQ")
_FLAGS = struct.Struct("<3x8xQ3Q")  # features that a reader must know, and where appended data starts
_APPENDED_DATA = 1
_TYPES = {"float": "f", "double": "d", "bool": "B", "char": "c"} | {
    f"{sign}int{bits}_t": code.upper() if sign else code
    for sign in ("", "u")
    for bits, code in ((8, "b"), (16, "h"), (32, "i"), (64, "q"))
}
_FIELD = re.compile(r"(\w+)(?:\[(\d{1,5})\])? (\w+)")


@dataclass(frozen=True)
class Text:
    position: int
    stamp_s: float
    level: int  # as in syslog: 3 is an error, 4 a warning
    message: str


@dataclass
class ULogFile:
    """Reads a whole file, keeping the `wanted` topics, and of the `spare` ones only the beginning."""

    wanted: Collection[str]
    spare: Collection[str] = ()
    start_s: float = 0.0
    topics: dict[tuple[str, int], Pile] = field(default_factory=dict)  # by name and instance
    parameters: dict[str, float] = field(default_factory=dict)
    information: dict[str, Any] = field(default_factory=dict)
    texts: list[Text] = field(default_factory=list)
    dropouts: list[tuple[int, float]] = field(default_factory=list)  # position, and seconds that the logger lost
    losses: list[Loss] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def read(self, source: LogSource) -> "ULogFile":
        self._formats: dict[str, str] = {}
        self._types: dict[str, np.dtype] = {}
        self._piles: dict[int, Pile] = {}
        self._subscription_count = self._orphan_count = 0
        self._state = np.zeros(1 << 16, CHANNEL), np.zeros(2, np.int64)
        (start_us,) = _FILE_HEADER.unpack(source.read(_FILE_HEADER.size).ljust(_FILE_HEADER.size, b"\0"))
        self.start_s = start_us / 1e6
        breaks = _appended_at(source)
        losses = scan_file(source, self._take, _FILE_HEADER.size, breaks)
        # The logger stops in mid-record when it appends a crash dump.
        self.losses = [
            loss for loss in losses if loss.position + loss.byte_count not in breaks or loss.byte_count > 999
        ]
        if self._orphan_count:
            self.warnings.append(f"{self._orphan_count:,} records were skipped because the name of their topic is lost")
        return self

    def _take(self, window: Window) -> None:
        window.index(scan, *self._state)
        keys, data = window.keys, window.data.data
        self._orphan_count += int(np.count_nonzero(keys == ord("D")))
        for key, start, end in window.spans((keys < FIRST_DATA_KEY) & (keys != LOST) & (keys != ord("D"))):
            kind, body = chr(key), bytes(data[start + HEADER_BYTES : end])
            if kind in "PI":
                self._value(kind, body)
            elif kind == "F":
                name, _, fields = body.decode(errors="replace").partition(":")
                self._formats[name] = fields
            elif kind == "A":
                self._subscribe(body[3:].decode(errors="replace"), instance=body[0])
            elif kind in "LC":
                stamp = 1 if kind == "L" else 3
                stamp_s = int.from_bytes(body[stamp : stamp + 8], "little") / 1e6
                message = body[stamp + 8 :].decode(errors="replace").strip()
                self.texts.append(Text(window.position + start, stamp_s, body[0] & 7, message))
            elif kind == "O" and len(body) >= 2:
                self.dropouts.append((window.position + start, int.from_bytes(body[:2], "little") / 1e3))
        cut_spare(self.topics.values(), self.spare, "sensor_combined")
        window.gather(self._piles, DATA_HEADER_BYTES)

    def _value(self, kind: str, body: bytes) -> None:
        type_name, _, name = body[1 : 1 + body[0]].decode(errors="replace").partition(" ")
        value, code = body[1 + body[0] :], _TYPES.get(type_name, "c")
        if code != "c" and len(value) == struct.calcsize(code):
            (self.parameters if kind == "P" else self.information)[name] = float(*struct.unpack(f"<{code}", value))
        elif kind == "I" and type_name.startswith("char"):
            self.information[name] = value.decode(errors="replace")

    def _subscribe(self, topic: str, instance: int) -> None:
        key = FIRST_DATA_KEY + self._subscription_count
        self._subscription_count += 1
        if topic not in self.wanted or self._subscription_count > MAX_SUBSCRIPTIONS:
            return
        try:
            pile = Pile(topic, _without_padding(self._type(topic, 0)))
        except ValueError as error:
            self.warnings.append(f"topic {topic} was skipped: {error}")
        else:
            self._piles[key] = self.topics.setdefault((topic, instance), pile)

    def _type(self, name: str, depth: int) -> np.dtype:
        if name in _TYPES:
            return np.dtype("S1" if name == "char" else f"<{_TYPES[name]}")
        if depth > MAX_NESTING:
            raise ValueError(f"its types nest more than {MAX_NESTING} deep")
        if name not in self._types:
            fields = [_FIELD.fullmatch(text) for text in self._formats.get(name, "?").split(";") if text]
            if not fields or None in fields:
                raise ValueError("its definition is damaged")
            layout = []
            for type_name, length, field_name in (each.groups() for each in fields if each):
                element = self._type(type_name, depth + 1)
                # Of a nested type only the size matters: we read no field inside one.
                element = np.dtype(f"S{element.itemsize}") if element.names else element
                layout.append((field_name, element, (int(length),) if length else ()))
            self._types[name] = np.dtype(layout)
            if self._types[name].itemsize > 0xFFFF:
                raise ValueError("its definition is larger than a record")
        return self._types[name]


def _without_padding(dtype: np.dtype) -> np.dtype:
    """The type as far as its last real field, since a record may leave out the padding after that."""
    names = list(dtype.names or ())
    while names and names[-1].startswith("_padding"):
        names.pop()
    if "timestamp" not in names or dtype["timestamp"].kind not in "iu":
        raise ValueError("it has no time stamp")
    return np.dtype([(name, dtype[name]) for name in names])


def _appended_at(source: LogSource) -> list[int]:
    flags = source.head[_FILE_HEADER.size :][: _FLAGS.size]
    if len(flags) < _FLAGS.size or flags[2:3] != b"B":
        return []
    required, *positions = _FLAGS.unpack(flags)
    if required & ~_APPENDED_DATA:
        raise InputError(f"{source.path} needs a ULog feature that this release lacks: upgrade groundstation")
    return sorted(set(positions)) if required else []
