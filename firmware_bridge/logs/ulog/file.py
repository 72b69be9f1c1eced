"""The contents of a ULog as they are stored: topics, parameters, information and text."""

import re
import struct
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from firmware_bridge.errors import InputError
from firmware_bridge.logs.records import Loss, Pile, Window, cut_spare, scan_file
from firmware_bridge.logs.source import LogSource
from firmware_bridge.logs.ulog.scan import (
    CHANNEL,
    DATA_HEADER_BYTES,
    FIRST_DATA_KEY,
    HEADER_BYTES,
    MAX_SUBSCRIPTIONS,
    PROGRESS,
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
_NUMBERS = {name: struct.Struct(f"<{code}") for name, code in _TYPES.items() if name != "char"}
_IS_PARSED = np.isin(np.arange(FIRST_DATA_KEY + 1), list(b"PIFALCO"))  # by key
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
        self._state = np.zeros(1 << 16, CHANNEL), np.zeros(1, PROGRESS)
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
        for key, start, end in window.spans(_IS_PARSED.take(keys, mode="clip")):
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
        end = 1 + body[0]
        type_name, _, name = body[1:end].decode("utf-8", "replace").partition(" ")
        value, number = body[end:], _NUMBERS.get(type_name)
        if number and len(value) == number.size:
            (self.parameters if kind == "P" else self.information)[name] = float(number.unpack(value)[0])
        elif kind == "I" and type_name.startswith("char"):
            self.information[name] = value.decode(errors="replace")

    def _subscribe(self, topic: str, instance: int) -> None:
        key = FIRST_DATA_KEY + self._subscription_count
        self._subscription_count += 1
        if topic not in self.wanted or self._subscription_count > MAX_SUBSCRIPTIONS:
            return
        try:
            pile = Pile(topic, _without_padding(self._topic_type(topic)))
        except ValueError as error:
            self.warnings.append(f"topic {topic} was skipped: {error}")
        else:
            self._piles[key] = self.topics.setdefault((topic, instance), pile)

    def _topic_type(self, topic: str) -> np.dtype:
        """Its type, with the fields of a message that is nested directly in it."""
        dtype = self._type(topic)
        fields = _fields(self._formats[topic])
        nested = {name: self._type(kind) for kind, length, name in fields if kind not in _TYPES and not length}
        return np.dtype([(name, nested.get(name, dtype[name])) for *_, name in fields]) if nested else dtype

    def _type(self, name: str, depth: int = 0) -> np.dtype:
        if depth > MAX_NESTING:
            raise ValueError(f"its types nest more than {MAX_NESTING} deep")
        if name not in self._types:
            fields = _fields(self._formats.get(name, ""))
            nested = {type_name for type_name, _, _ in fields} - _TYPES.keys()
            sizes = frozenset((type_name, self._type(type_name, depth + 1).itemsize) for type_name in nested)
            self._types[name] = _record_type(fields, sizes)
        return self._types[name]


# These three are cached because a fleet's logs share their definitions.
@lru_cache(maxsize=256)
def _fields(definition: str) -> tuple[tuple[str, ...], ...]:
    """Each field's type, array length (or "") and name."""
    fields = [_FIELD.fullmatch(text) for text in definition.split(";") if text]
    if not fields or None in fields:
        raise ValueError("its definition is damaged")
    return tuple(each.groups("") for each in fields if each)


@lru_cache(maxsize=256)
def _record_type(fields: tuple[tuple[str, ...], ...], nested_sizes: frozenset[tuple[str, int]]) -> np.dtype:
    # Here a nested type is only a size, so that no definition can unfold into a huge one.
    codes = {name: f"<{code}" for name, code in _TYPES.items()} | {name: f"S{size}" for name, size in nested_sizes}
    dtype = np.dtype([(name, codes[type_name], (int(length),) if length else ()) for type_name, length, name in fields])
    if dtype.itemsize > 0xFFFF:
        raise ValueError("its definition is larger than a record")
    return dtype


@lru_cache(maxsize=256)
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
