"""A run of binary fields as a board file lists them, such as `["time:u32", "gx:i16be", "_spare:x4"]`."""

import math
import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from firmware_bridge.boards.fields import Reading

ByteOrder = Literal["little", "big"]

_FIELD = re.compile(r"\s*(\w+)\s*:\s*(?:([ui](?:8|16|24|32|64)|f32|f64)(le|be)?|x([1-9]\d{0,3}))\s*")
_STRUCT_CODES = {"u8": "B", "i8": "b", "u16": "H", "i16": "h", "u32": "I", "i32": "i", "u64": "Q", "i64": "q"}
_STRUCT_CODES |= {"f32": "f", "f64": "d"}
_ORDER_CODES = {"little": "<", "big": ">"}
_LARGEST_F32 = 3.4e38


@dataclass(frozen=True)
class Field:
    name: str
    kind: str  # u, i, f, or x for bytes that are passed over
    size: int
    order: ByteOrder

    @classmethod
    def from_text(cls, text: str, order: ByteOrder) -> "Field":
        if not (match := _FIELD.fullmatch(text)):
            raise ValueError(
                f"`{text}` is not a field: write name:type, such as gx:i16, where the type is u8 to u64, i8 to i64, "
                "f32 or f64 (with le or be after it for another byte order), or x4 for four unused bytes"
            )
        name, number, own_order, unused = match.groups()
        if unused:
            if not name.startswith("_"):
                raise ValueError(f"`{text}` names unused bytes: start its name with _")
            return cls(name, "x", int(unused), order)
        return cls(
            name, number[0], int(number[1:]) // 8, "big" if own_order == "be" else "little" if own_order else order
        )

    @property
    def code(self) -> str | None:
        """Its format character in `struct`, which has none for three bytes."""
        return f"{self.size}x" if self.kind == "x" else _STRUCT_CODES.get(f"{self.kind}{8 * self.size}")

    @property
    def wrap(self) -> int | None:
        return 256**self.size if self.kind in "ui" else None

    @property
    def highest(self) -> float:
        return math.inf if not self.wrap else (self.wrap // 2 if self.kind == "i" else self.wrap) - 1

    def decode(self, data: bytes) -> float:
        if self.kind == "f":
            return struct.unpack(f"{_ORDER_CODES[self.order]}{self.code}", data)[0]
        return int.from_bytes(data, self.order, signed=self.kind == "i")

    def encode(self, value: float) -> bytes:
        """As a board would: a time or a counter wraps, and a measurement stops at the end of its range."""
        if self.kind == "x":
            return bytes(self.size)
        if not self.wrap:
            bounded = min(max(value, -_LARGEST_F32), _LARGEST_F32)
            return struct.pack(f"{_ORDER_CODES[self.order]}{self.code}", bounded)
        if self.name not in ("time", "counter"):
            value = min(max(value, self.highest + 1 - self.wrap), self.highest)
        return ((round(value) if math.isfinite(value) else 0) % self.wrap).to_bytes(self.size, self.order)


class Layout:
    """Reads and writes the fields, with one call to `struct` for all that it can express."""

    def __init__(self, fields: Sequence[str], order: ByteOrder) -> None:
        self.fields = [Field.from_text(text, order) for text in fields]
        used = [field for field in self.fields if field.kind != "x"]
        self.names = [field.name for field in used]
        self._odd = {place: field for place, field in enumerate(used) if field.code is None or field.order != order}
        codes = [f"{field.size}s" if field in self._odd.values() else str(field.code) for field in self.fields]
        self._struct = struct.Struct(_ORDER_CODES[order] + "".join(codes))
        self.size = self._struct.size

    def unpack(self, data: bytes, offset: int) -> Reading:
        values = list(self._struct.unpack_from(data, offset))
        for place, field in self._odd.items():
            values[place] = field.decode(values[place])
        return dict(zip(self.names, values, strict=True))

    def pack(self, reading: Reading) -> bytes:
        return b"".join(field.encode(reading.get(field.name, 0)) for field in self.fields)
