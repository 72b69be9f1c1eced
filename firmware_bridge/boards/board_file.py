"""The board file: a board's protocol, units and axes, and the layout of its frames if they are its own."""

from functools import cache
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, structs

from firmware_bridge.axes import body_from_board
from firmware_bridge.boards.fields import DIMENSIONS, QUANTITIES, check_names, quantities_in
from firmware_bridge.boards.layout import ByteOrder, Layout
from firmware_bridge.errors import InputError
from firmware_bridge.protocols.checksums import CHECKSUMS
from firmware_bridge.toml_files import Table, read_toml
from firmware_bridge.units import UNITS, conversion, unit_named

VERSION = 1
MAX_FRAME_BYTES = 8192
_BUILT_IN = Path(__file__).with_name("builtin")

Positive = Annotated[float, Meta(gt=0, le=1e15)]
ProtocolName = Literal["binary", "groundstation", "msp", "nmea", "text", "ubx", "witmotion"]


class Scale(Table, frozen=True, omit_defaults=True):
    """A value in `unit` is the number sent × `scale` / `counts_per_unit` + `offset`: data sheets give either factor."""

    unit: str
    scale: Positive = 1.0
    counts_per_unit: Positive = 1.0
    offset: Annotated[float, Meta(ge=-1e15, le=1e15)] = 0.0


class VectorScale(Scale, frozen=True):
    axes: str | None = None  # where they differ from the board's

    def __post_init__(self) -> None:
        _check_axes(self.axes, allow_mirrored=True)


class TimeScale(Scale, frozen=True):
    bits: Annotated[int, Meta(ge=8, le=64)] | None = None  # where the clock wraps sooner than its field does


SCALE_TYPES: dict[str, type[Scale]] = dict.fromkeys(QUANTITIES, Scale) | {"time": TimeScale}
SCALE_TYPES |= dict.fromkeys(("gyro", "accel", "mag"), VectorScale)


class FrameType(Table, frozen=True, omit_defaults=True):
    """One kind of binary frame: its fields once, then those of `batch` once for each sample."""

    name: str = ""
    type: int | tuple[int, ...] = ()  # the value, or values, of the header's `type` field
    fields: tuple[str, ...] = ()
    batch: tuple[str, ...] = ()
    batch_size: Annotated[int, Meta(ge=1, le=1024)] | None = None  # else by a `count` field, else by `length`
    stamp: Literal["first", "last"] = "last"  # the sample of a batch to which the frame's `time` belongs

    @property
    def types(self) -> tuple[int, ...]:
        return (self.type,) if isinstance(self.type, int) else self.type


class Binary(Table, frozen=True, omit_defaults=True):
    """A frame is `sync`, `header`, the payload of its type, the checksum, and `trailer`."""

    sync: str
    checksum: str
    frames: Annotated[tuple[FrameType, ...], Meta(min_length=1)]
    byte_order: ByteOrder = "little"
    header: tuple[str, ...] = ()
    length_extra: Annotated[int, Meta(ge=-64, le=64)] = 0  # what `length` counts besides the payload
    checksum_from: Annotated[int, Meta(ge=0, le=64)] | None = None  # the first byte covered; else the one after `sync`
    checksum_order: ByteOrder | None = None
    trailer: str = ""

    def __post_init__(self) -> None:
        if not hex_bytes(self.sync, "sync"):
            raise ValueError('`sync` is empty: give the bytes that start a frame, such as "AA 55"')
        hex_bytes(self.trailer, "trailer")
        if self.checksum not in CHECKSUMS:
            raise ValueError(f"`checksum` is {self.checksum!r}: give one of {', '.join(CHECKSUMS)}")
        for number, frame in enumerate(self.frames):
            try:
                self._check(frame)
            except ValueError as error:
                raise ValueError(f"`frames[{number}]`: {error}") from None
        types = [each for frame in self.frames for each in frame.types]
        if len(set(types)) < len(types):
            raise ValueError("two frames have the same `type`: give each its own")

    def names(self, fields: tuple[str, ...]) -> list[str]:
        return Layout(fields, self.byte_order).names

    def _check(self, frame: FrameType) -> None:
        header, fixed = self.names(self.header), Layout(self.header + frame.fields, self.byte_order)
        check_names(fixed.names + self.names(frame.batch), also=("type", "length", "count"))
        if {"type", "length"} & set(self.names(frame.fields + frame.batch)):
            raise ValueError("`type` and `length` belong in `header`: move them there")
        if any(field.kind == "f" for field in fixed.fields if field.name in ("type", "length", "count")):
            raise ValueError("`type`, `length` and `count` are whole numbers: give them a type such as u8")
        if ("type" in header) != bool(frame.types) or (len(self.frames) > 1 and not frame.types):
            raise ValueError('frames are told apart by "type:u8" in `header` and a `type` for each: give both')
        for field in fixed.fields:
            if field.name == "type" and not all(0 <= each <= field.highest for each in frame.types):
                raise ValueError(f"its `type` does not fit the header's field: give 0 to {field.highest}")
        if frame.batch and not (frame.batch_size or "count" in fixed.names or "length" in header):
            raise ValueError("`batch` has no size: give `batch_size`, or a field named count or length")
        if fixed.size + Layout(frame.batch, self.byte_order).size * (frame.batch_size or 1) > MAX_FRAME_BYTES:
            raise ValueError(f"it is longer than {MAX_FRAME_BYTES} bytes: check its fields and `batch_size`")


class Board(Table, frozen=True, omit_defaults=True):
    """A board file. What it leaves out comes from the built-in file of its protocol."""

    protocol: ProtocolName
    version: int = VERSION
    axes: str | None = None  # where x, y and z point on the board: forward, back, right, left, down, up
    rate_hz: Annotated[float, Meta(ge=0.01, le=1e6)] | None = None  # of the IMU's samples
    gnss_delay_s: Annotated[float, Meta(ge=0, le=2)] | None = None
    columns: tuple[str, ...] = ()  # of a text line
    binary: Binary | None = None
    time: TimeScale | None = None
    gyro: VectorScale | None = None
    accel: VectorScale | None = None
    mag: VectorScale | None = None
    temperature: Scale | None = None
    pressure: Scale | None = None
    range: Scale | None = None
    position: Scale | None = None
    altitude: Scale | None = None
    velocity: Scale | None = None

    def __post_init__(self) -> None:
        _check_axes(self.axes, allow_mirrored=False)
        for quantity in QUANTITIES:
            if scale := getattr(self, quantity):
                unit_conversion(quantity, scale.unit)
        if self.columns and self.protocol != "text":
            raise ValueError('`columns` describes text lines: remove it, or set protocol = "text"')
        if self.protocol == "binary" and not self.binary:
            raise ValueError('protocol = "binary" needs a [binary] table that describes the frames: add one')
        if self.binary and self.protocol not in ("binary", "groundstation", "witmotion"):
            raise ValueError('[binary] describes frames of your own: remove it, or set protocol = "binary"')
        try:
            check_names(list(self.columns))
        except ValueError as error:
            raise ValueError(f"`columns`: {error}") from None
        self._check_fields()

    def field_names(self) -> set[str]:
        """Every field that the file says the board sends."""
        if not (binary := self.binary):
            return set(self.columns)
        return {name for frame in binary.frames for name in binary.names(binary.header + frame.fields + frame.batch)}

    def _check_fields(self) -> None:
        names = self.field_names()
        if ("gx" in names) != ("ax" in names):
            raise ValueError("an IMU needs both gx, gy, gz and ax, ay, az: add the other three, or start these with _")
        needed = {"text": quantities_in(names), "binary": quantities_in(names), "msp": ["gyro", "accel"]}
        for quantity in needed.get(self.protocol, ()):
            if getattr(self, quantity) is None:
                raise ValueError(f"the unit of {', '.join(QUANTITIES[quantity])} is not given: add `{quantity}.unit`")
        if (binary := self.binary) and not self.rate_hz:
            for frame in binary.frames:
                if frame.batch and "time" in binary.names(binary.header + frame.fields):
                    raise ValueError("the samples of a `batch` share one `time`: add `rate_hz`, which spaces them")


def load_board(name_or_path: str | Path) -> Board:
    """A board file, or one of `built_in_boards()` by name."""
    name, path = str(name_or_path), Path(name_or_path)
    if path.is_file() or path.suffix or len(path.parts) > 1:
        return read_toml(path, Board, VERSION)
    if name.lower() not in built_in_boards():
        raise InputError(f"there is no board file {name!r}: name a file, or one of {', '.join(built_in_boards())}")
    return _built_in(name.lower())


def built_in_boards() -> list[str]:
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def with_defaults(board: Board) -> Board:
    """The board, with whatever it leaves out taken from the built-in file of its protocol."""
    if board.protocol not in built_in_boards():
        return board
    given = {key: value for key, value in structs.asdict(board).items() if value is not None}
    return structs.replace(_built_in(board.protocol), **given)


def unit_conversion(quantity: str, unit: str) -> tuple[float, float]:
    """The factor, and then the term to add, that bring a value in this unit into that of our samples."""
    dimension = DIMENSIONS[quantity]
    if (known := unit_named(dimension, unit)) is None:
        raise ValueError(f"`{quantity}.unit` is {unit!r}: give one of {', '.join(UNITS[dimension])}")
    return conversion(dimension, known)


def hex_bytes(text: str, key: str) -> bytes:
    try:
        return bytes.fromhex(text.lower().replace("0x", "").replace(",", " "))
    except ValueError:
        raise ValueError(f'`{key}` is not hexadecimal: give two digits for each byte, such as "AA 55"') from None


@cache
def _built_in(name: str) -> Board:
    return read_toml(_BUILT_IN / f"{name}.toml", Board, VERSION)


def _check_axes(letters: str | None, allow_mirrored: bool) -> None:
    try:
        body_from_board("frd" if letters is None else letters, allow_mirrored=allow_mirrored)
    except InputError as error:
        raise ValueError(f"`axes`: {error}") from None
