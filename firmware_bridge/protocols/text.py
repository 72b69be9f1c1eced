"""Lines of numbers, as Arduino sketches print them: bare, under a header, or as `label:value`."""

import math
import re
from collections.abc import Collection

from msgspec import structs

from firmware_bridge.boards.board_file import SCALE_TYPES, Board
from firmware_bridge.boards.fields import DIMENSIONS, QUANTITIES, STREAM_FIELDS, Reading, streams_in
from firmware_bridge.columns import meaning_of
from firmware_bridge.protocols.codec import Codec, Message, more
from firmware_bridge.units import UNITS

MAX_LINE_BYTES = 1024
PATIENCE_LINES = 30  # of numbers that give no IMU sample, before the user is asked what they are

_LINE = re.compile(rb"[^\r\n]{0,%d}(?:\r*\n|\r(?=[^\r\n]))" % MAX_LINE_BYTES)
_NUMBER = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|(?i:nan|inf|ovf))"
_IS_NUMBER = re.compile(_NUMBER, re.ASCII).fullmatch
_LABELLED = re.compile(rf"([^\s,;:=|][^,;:=|\t]*?)\s*[:=]\s*({_NUMBER})(?![^\s,;|])", re.ASCII)
_SEPARATORS = re.compile(r"[\s,;:=|]+")
_EMPTY_CELL = re.compile(r"([,;]) *(?=[,;])")
_DAMAGE = re.compile(r"[\x00-\x08\x0a-\x1f\x7f]")

_COUNTER_LABELS = ("counter", "count", "seq", "sequence")
_QUANTITY_OF = {name: quantity for quantity, names in QUANTITIES.items() for name in names}
_PLACE_FIELDS = {"latitude": "lat", "longitude": "lon"}
_EMULATED_UNITS = {quantity: next(iter(UNITS[dimension])) for quantity, dimension in DIMENSIONS.items()}
_EMULATED_UNITS["time"] = "us"
_EMULATED_LINES = {
    "imu": ("time", "gx", "gy", "gz", "ax", "ay", "az", "temperature"),
    "mag": ("time", "mx", "my", "mz"),
    "baro": ("time", "pressure"),
    "range": ("time", "range"),
    "gnss": ("time", "lat", "lon", "alt", "vn", "ve", "vd"),
}


class TextCodec(Codec):
    filler = b"\r\n"
    counter_wrap = time_wrap = 2**32  # an `unsigned long`, such as `micros()`

    def __init__(self, board: Board) -> None:
        super().__init__(board)
        self._columns = list(board.columns)
        self._names_by_labels: dict[tuple[str, ...], list[str]] = {}
        self._at_line_start = False  # the first bytes heard may be the end of a line
        self._count = 0  # of the numbers in the last line
        self._understood = False
        self._seen: set[str] = set()  # fields, until then
        self._fruitless_lines = 0
        self._sent = 0
        self.streams = streams_in(board.columns) if board.columns else tuple(STREAM_FIELDS)

    def find(self, buffer: bytes, start: int) -> int:
        return start

    def measure(self, buffer: bytes, start: int) -> int:
        if line := _LINE.match(buffer, start, start + MAX_LINE_BYTES + 2):
            return line.end() - start
        return more(buffer) if len(buffer) < start + MAX_LINE_BYTES + 2 else MAX_LINE_BYTES

    def checksums(self, frame: bytes) -> tuple[bytes, bytes]:
        return b"", b""

    def parse(self, frame: bytes) -> Message | None:
        began, self._at_line_start = self._at_line_start, frame.endswith((b"\n", b"\r"))
        line = frame.decode(errors="replace").strip("\ufeff \r\n\t")
        if not self._at_line_start or _DAMAGE.search(line) or (cells := _numbers(line)) is None:
            return None
        if not cells:
            return self._header(line)
        if not began:
            return None
        if len(cells) == len(self._columns) - 1 and line.endswith((",", ";")):
            cells.append("nan")
        named = {name: cell for name, cell in zip(self._names(line, len(cells)), cells, strict=False) if name != "_"}
        steady, self._count = len(cells) == self._count >= 3, len(cells)
        if not self._understood and (named or steady):
            self._judge(named, line)
        if named and not self._unitless(named):
            return Message("line", [{name: _value(cell) for name, cell in named.items()}])
        return Message("line", []) if (named or steady) and not self._understood else None

    def become_board(self) -> None:
        if not self.board.columns:
            for quantity, unit in _EMULATED_UNITS.items():
                self._learn_unit(quantity, unit)

    def pack(self, stream: str, latest: Reading) -> list[bytes]:
        """Bare columns, with the latest of every sensor; or, if the board has none, a labelled line for each sample."""
        if self._columns and stream != self.streams[0]:
            return []
        latest = latest | {"counter": self._sent, "time": self._wrapped(latest["time"])}
        self._sent += 1
        if self._columns:
            cells = [self._cell(name, latest.get(name, 0)) for name in self._columns]
        else:
            cells = [f"{self._label(name)}:{self._cell(name, latest[name])}" for name in _EMULATED_LINES[stream]]
        return [f"{','.join(cells)}\r\n".encode()]

    def _names(self, line: str, count: int) -> list[str]:
        """The field of each number in the line; none if it is not a line of samples."""
        if self._columns:
            return self._columns if count == len(self._columns) else []
        labels = tuple(label for label, _ in _LABELLED.findall(line))
        if len(labels) != count:
            return []
        if labels not in self._names_by_labels:
            if len(self._names_by_labels) > 100:  # noise makes new labels without end
                self._names_by_labels.clear()
            self._names_by_labels[labels] = self._read_labels(labels)
        return self._names_by_labels[labels]

    def _header(self, line: str) -> Message | None:
        if self.board.columns:
            return None
        labels = re.split(r"[,;\t]" if re.search(r"[,;\t]", line) else r" +(?![(\[])", line.strip("#,; "))
        names = self._read_labels(tuple(label.strip(' "') for label in labels))
        if "gx" not in names or "ax" not in names:
            return None
        self._columns = names
        self.preamble = f"\n{line}\n\0".encode()  # the last byte spoils the part of a line that may come next
        return Message("header", [])

    def _read_labels(self, labels: tuple[str, ...]) -> list[str]:
        """Their fields, with `_` for one that is unknown, repeated, or part of a vector that is not all there."""
        names: list[str] = []
        units: dict[str, str | None] = {}
        for label in labels:
            name = "counter" if label.lower() in _COUNTER_LABELS else "_"
            meaning = meaning_of(label)
            if meaning and (meaning.quantity in QUANTITIES or meaning.quantity in _PLACE_FIELDS):
                name = _PLACE_FIELDS.get(meaning.quantity) or QUANTITIES[meaning.quantity][meaning.axis]
                units.setdefault(name, meaning.unit)
            names.append("_" if name in names else name)
        for quantity, fields in QUANTITIES.items():
            if not set(fields) <= set(names):
                names = ["_" if name in fields else name for name in names]
            elif len(stated := {units[name] for name in fields} - {None}) == 1:
                self._learn_unit(quantity, str(stated.pop()))
        return names

    def _learn_unit(self, quantity: str, unit: str) -> None:
        """What the board file says stands."""
        if getattr(self.board, quantity) is None:
            self.board = structs.replace(self.board, **{quantity: SCALE_TYPES[quantity](unit)})

    def _unitless(self, names: Collection[str]) -> bool:
        return ("gx" in names and not self.board.gyro) or ("ax" in names and not self.board.accel)

    def _judge(self, cells: dict[str, str], line: str) -> None:
        """Wait for the lines to yield a sample, and say what is missing if they keep failing to."""
        self._seen.update(cells)
        self._fruitless_lines += 1
        whole = bool(cells) if self.board.columns else {"gx", "ax"} <= self._seen
        self._understood = whole and not self._unitless(self._seen)
        if not self._understood and self._fruitless_lines >= PATIENCE_LINES and not self.refusal:
            self.refusal = f"the board prints lines such as {line[:100]!r}, {self._what_is_missing()}"
        if "gx" in cells and self.board.gyro and self.board.gyro.unit == "rad/s" and _has_two_decimals(cells):
            self.warnings.add("two decimals of rad/s are steps of 0.6 °/s: print more, as in Serial.print(x, 5)")

    def _what_is_missing(self) -> str:
        cure = 'give --board-file a file with protocol = "text"'
        if self.board.columns:
            return f"with {self._count} numbers, but `columns` names {len(self._columns)}: mend the board file"
        if {"gx", "ax"} <= self._seen:
            return f'with no units: {cure}, gyro.unit = "deg/s" or "rad/s", and accel.unit = "g" or "m/s2"'
        return (
            f"with no {'accelerometer' if 'gx' in self._seen else 'gyro'} named in them: {cure}, the {self._count} "
            'names in order, as in columns = ["time", "gx", "gy", "gz", "ax", "ay", "az"], and their units'
        )

    def _label(self, name: str) -> str:
        return f"{name}_{getattr(self.board, _QUANTITY_OF[name]).unit.replace('/', '_')}"

    def _wrapped(self, time: float) -> float:
        scale = self.board.time
        return round(time) % 2 ** (scale.bits or 32) if scale and scale.unit in ("ms", "us") else time

    def _cell(self, name: str, value: float) -> str:
        return f"{value:.12g}" if name in ("time", "counter", "lat", "lon") else f"{value:.7g}"


def _numbers(line: str) -> list[str] | None:
    """The numbers among a line's words, or None if one of them is garbled. An empty cell is not a number."""
    words = _SEPARATORS.split(_EMPTY_CELL.sub(r"\1nan", line))
    numbers = [word for word in words if _IS_NUMBER(word)]
    garbled = len(numbers) < len(words) and any(word[:1].isdigit() and not _IS_NUMBER(word) for word in words)
    return None if garbled else numbers


def _value(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:  # ovf
        return math.nan


def _has_two_decimals(cells: dict[str, str]) -> bool:
    return all(cells[name][-3:-2] == "." for name in QUANTITIES["gyro"])
