"""DataFlash as text, as ground stations save it: a line a record, under the same FMT definitions as in binary."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from firmware_bridge.logs.dataflash.layout import ARRAY_LENGTH, DataFlashFile, Layout
from firmware_bridge.logs.dataflash.reader import new_file, recording_of
from firmware_bridge.logs.dataflash.text_scan import index_lines, name_key, plain_numbers
from firmware_bridge.logs.records import Pile, add_loss
from firmware_bridge.logs.source import LogSource
from firmware_bridge.logs.text import line_blocks, utf8_head
from firmware_bridge.recording import Recording

_DEFINITION = re.compile(rb"FMT, ?\d+, ?\d+, ?(\w{1,7}), ?(\w*), ?(.*)")


def recognises(head: bytes) -> bool:
    return _DEFINITION.search(utf8_head(head)) is not None


def read(source: LogSource) -> Recording:
    return recording_of(read_file(source, new_file(source)), source, "dataflash_text")


def read_file(source: LogSource, file: DataFlashFile) -> DataFlashFile:
    """Fill `file` with the records that it wants."""
    piles: dict[int, Pile | None] = {}  # by the key of each defined name; None for a kind that is not wanted
    position = 0
    for block in line_blocks(source):
        lines = _Lines(block, position)
        definitions = np.flatnonzero(lines.keys == name_key(b"FMT")).tolist()
        lines.understood[: 0 if piles else next(iter(definitions), None)] = True  # a banner may come first
        since = 0
        for index in definitions:
            if definition := _DEFINITION.match(lines.text(index)):
                name, codes, labels = (part.decode(errors="replace") for part in definition.groups())
                pile = file.pile_for(Layout(name, codes, tuple(re.findall(r"[^,\s]+", labels))), written=True)
                if piles.get(key := name_key(definition[1]), pile) is not pile:  # defined anew
                    lines.add_to(piles, since, index)
                    since = index
                piles[key], lines.understood[index] = pile, True
        file.cut_spare()
        lines.add_to(piles, since, len(lines.keys))
        for first, end in np.flatnonzero(np.diff(lines.understood, prepend=True, append=True)).reshape(-1, 2):
            add_loss(file.losses, position + int(lines.starts[first]), int(lines.starts[end] - lines.starts[first]))
        position += len(block)
    return file


class _Lines:
    """A block of lines, and which of them have been understood."""

    def __init__(self, block: bytes, position: int) -> None:
        self._block, self._position = block, position
        self.starts, self.keys = index_lines(np.frombuffer(block, np.uint8))
        self.understood = np.zeros(len(self.keys), bool)

    def text(self, index: int) -> bytes:
        return self._block[self.starts[index] : self.starts[index + 1]]

    def add_to(self, piles: dict[int, Pile | None], first: int, end: int) -> None:
        """Add some of the lines to the piles of their kinds."""
        keys = self.keys[first:end]
        for key in piles.keys() & set(np.unique(keys).tolist()) - {name_key(b"FMT")}:
            indices = first + np.flatnonzero(keys == key)
            if pile := piles[key]:
                rows, read = self._rows(pile.dtype, indices)
                indices = indices[read]
                pile.add(rows[read].reshape(-1).view(np.uint8), self._position + self.starts[indices])
            self.understood[indices] = True

    def _rows(self, dtype: np.dtype, indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The lines as records, and which could be read. What the compiled code leaves is tried in Python."""
        types = [dtype[name] for name in dtype.names or ()]
        parse: Callable[[bytes], Sequence[bytes | float]]
        if all(each.base.kind == "f" for each in types):
            rows, read = plain_numbers(np.frombuffer(self._block, np.uint8), self.starts[indices], dtype.itemsize // 8)
            parse = partial(_numbers, count=rows.shape[1])
        else:
            rows, read = np.zeros(len(indices), dtype), np.zeros(len(indices), bool)
            parse = partial(_cells, types=types)
        for row in np.flatnonzero(~read).tolist():
            line, ended, _ = self.text(indices[row]).partition(b"\n")
            with suppress(ValueError):
                rows[row] = parse(line)
                read[row] = bool(ended)  # or it may be cut in the middle of a number
        return rows, read


def _numbers(line: bytes, count: int) -> list[float]:
    cells = line.translate(None, b"[]").rstrip(b", \r\n").split(b",")[1:]
    if len(cells) < count:  # an array's numbers may be parted by spaces
        cells = b" ".join(cells).split() if count > ARRAY_LENGTH else cells
    if len(cells) != count:
        raise ValueError("a wrong number of cells")
    try:
        return list(map(float, cells))
    except ValueError:
        return list(map(_number, cells))


def _cells(line: bytes, types: list[np.dtype]) -> tuple[bytes | float, ...]:
    # Only a last field of text may hold commas. Some exporters add cells after the last.
    cells = line.split(b",", len(types) if types[-1].kind == "S" else -1)[1 : len(types) + 1]
    return tuple(cell.strip() if kind.kind == "S" else _number(cell) for cell, kind in zip(cells, types, strict=True))


def _number(cell: bytes) -> float:
    return np.nan if b"nan" in cell.lower() else float(cell)  # also "qnan" and "-nan(ind)"
