"""A CSV file's cells as numbers. Clean blocks go through Arrow; a block that it refuses is read line by line."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping

import numpy as np
import pyarrow
import pyarrow.csv

from firmware_bridge.logs.csv.dialect import SPACES, Dialect, is_comment, split, typed_unit
from firmware_bridge.logs.text import decoded
from firmware_bridge.units import unit_named

_RETRY_BYTES = 1 << 17
_EMPTY = ("na", "n/a", "#n/a", "null", "none", "-")
_MOST_LINES_IN_A_CELL = 10


def number(cell: str, decimal_mark: str) -> float:
    """A cell as people and spreadsheets write numbers; NaN if it is empty, and ValueError if it is something else."""
    if decimal_mark == "." or "." not in cell:
        try:
            return float(cell.replace(decimal_mark, ".") or "nan")
        except ValueError:
            pass
    if cell.lower() in _EMPTY:
        return math.nan
    grouping = "'’ " + ("," if decimal_mark == "." else ".")
    cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    cell = re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", cell)  # as accountants write a negative number
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{grouping}]\d{{3}})+(\{decimal_mark}\d*)?", cell):
        cell = re.sub(f"[{grouping}]", "", cell)
    return float(cell.replace(decimal_mark, "."))


class CellReader:
    """Gathers some columns, a block of lines at a time. `parsers` read those that are not plain numbers.

    `columns` gives each one's dimension and unit, if it has them: a cell may have that unit, and no other, typed in it.
    """

    def __init__(
        self,
        dialect: Dialect,
        columns: Mapping[int, tuple[str, str] | None],
        parsers: Mapping[int, Callable[[str], float]],
    ) -> None:
        self.unreadable_count = 0
        self.first_unreadable = ""
        self._dialect, self._units, self._parsers = dialect, columns, parsers
        self._values = {column: bytearray() for column in columns}
        self._width = dialect.width
        self._least_width = 0 if dialect.is_ragged else max(columns) + 1
        self._most_width = max(len(dialect.labels), *map(len, dialect.sample)) if dialect.is_ragged else self._width
        self._line_number = dialect.first_row

    def add(self, block: bytes) -> None:
        if not self._add_with_arrow(block):
            for piece in _pieces(block):
                if len(piece) == len(block) or not self._add_with_arrow(piece):
                    self._add_line_by_line(piece)

    def columns(self) -> dict[int, np.ndarray]:
        return {column: np.frombuffer(values) for column, values in self._values.items()}

    def _add_with_arrow(self, block: bytes) -> bool:
        dialect, text = self._dialect, block
        if dialect.separator == SPACES:
            text = b"\n".join(b"\t".join(line.split()) for line in block.split(b"\n"))
        types = {str(column): "string" if column in self._parsers else "float64" for column in self._values}
        try:
            table = pyarrow.csv.read_csv(
                pyarrow.py_buffer(text),
                pyarrow.csv.ReadOptions(column_names=list(map(str, range(self._width))), use_threads=False),
                pyarrow.csv.ParseOptions(delimiter="\t" if dialect.separator == SPACES else dialect.separator),
                pyarrow.csv.ConvertOptions(
                    column_types=types, include_columns=list(types), decimal_point=dialect.decimal_mark
                ),
            )
            parsed = {
                column: list(map(parse, table[str(column)].to_pylist())) for column, parse in self._parsers.items()
            }
        except (pyarrow.ArrowException, ValueError):
            return False
        line_count = block.count(b"\n")
        if table.num_rows < line_count and b'"' in block:  # a stray quote may have swallowed rows
            return False
        for column, values in self._values.items():
            for part in (
                [np.array(parsed[column], float)] if column in parsed else map(_floats, table[str(column)].chunks)
            ):
                values += part.data
        self._line_number += line_count
        return True

    def _add_line_by_line(self, block: bytes) -> None:
        rows = []
        for offset, line in _joined_lines([decoded(line) for line in block.split(b"\n")]):
            cells = split(line, self._dialect.separator)
            if not any(cells) or is_comment(line) or tuple(cells) == self._dialect.labels:
                continue
            whole = len(cells) >= self._least_width and not any(cells[self._most_width :])
            row = [self._value(cells, column) if whole else None for column in self._values]
            rows.append(row)
            if None in row:
                self.unreadable_count += 1
                self.first_unreadable = self.first_unreadable or f"line {self._line_number + offset + 1}, {line[:40]!r}"
        table = np.array(rows, float).reshape(len(rows), len(self._values))
        for values, part in zip(self._values.values(), table.T, strict=True):
            values += part.tobytes()
        self._line_number += block.count(b"\n")

    def _value(self, cells: list[str], column: int) -> float | None:
        cell = cells[column] if column < len(cells) else ""
        try:
            if column in self._parsers:
                return self._parsers[column](cell)
            return number(self._without_unit(cell, column), self._dialect.decimal_mark)
        except ValueError:
            return None

    def _without_unit(self, cell: str, column: int) -> str:
        digits, typed = typed_unit(cell)
        if typed and (expected := self._units[column]):
            dimension, unit = expected
            return digits if unit_named(dimension, typed) == unit else cell
        return cell


def _pieces(block: bytes) -> Iterator[bytes]:
    start = 0
    while start < len(block):
        end = block.find(b"\n", start + _RETRY_BYTES) + 1 or len(block)
        yield block[start:end]
        start = end


def _joined_lines(lines: list[str]) -> Iterator[tuple[int, str]]:
    """Each row and the index of its first line. A quoted cell may run over a few lines."""
    first = 0
    while first < len(lines):
        last = first
        if lines[first].count('"') % 2:
            following = range(first + 1, min(first + _MOST_LINES_IN_A_CELL, len(lines)))
            last = next((index for index in following if lines[index].count('"') % 2), first)
        yield first, " ".join(lines[first : last + 1])
        first = last + 1


def _floats(chunk: pyarrow.Array) -> np.ndarray:
    # From the buffers, because `to_numpy` imports pandas if it is installed, which takes half a second.
    filled, data = chunk.buffers()
    values = np.frombuffer(data, np.float64, len(chunk))
    if not chunk.null_count:
        return values
    return np.where(np.unpackbits(np.frombuffer(filled, np.uint8), count=len(chunk), bitorder="little"), values, np.nan)
