"""DataFlash as text, as ground stations save it: a line a record, under the same FMT definitions as in binary."""

import re
from collections import defaultdict

import numpy as np

from firmware_bridge.logs.dataflash.layout import ARRAY_LENGTH, DataFlashFile, Layout
from firmware_bridge.logs.dataflash.reader import new_file, recording_of
from firmware_bridge.logs.records import Loss, Pile, add_loss
from firmware_bridge.logs.source import LogSource
from firmware_bridge.logs.text import line_blocks, utf8_head
from firmware_bridge.recording import Recording

_LINE = re.compile(rb"[^\n]+\n*")  # with the empty lines after it
_DEFINITION = re.compile(rb"FMT, ?\d+, ?\d+, ?(\w+), ?(\w+), ?(.*)")


def recognises(head: bytes) -> bool:
    return _DEFINITION.search(utf8_head(head)) is not None


def read(source: LogSource) -> Recording:
    return recording_of(read_file(source, new_file(source)), source, "dataflash_text")


def read_file(source: LogSource, file: DataFlashFile) -> DataFlashFile:
    """Fill `file` with the records that it wants."""
    layouts: dict[bytes, Layout | None] = {}  # None for a kind that is not wanted
    unreadable: list[Loss] = []
    position = 0
    for block in line_blocks(source):
        lines_of: dict[Layout, list[tuple[int, bytes]]] = defaultdict(list)
        for line in _LINE.findall(block):
            name = line.partition(b",")[0]
            if name == b"FMT" and (definition := _DEFINITION.match(line)):
                kind, codes, labels = (part.decode(errors="replace") for part in definition.groups())
                layout = Layout(kind, codes, tuple(re.findall(r"[^,\s]+", labels)))
                layouts[definition[1]] = layout if file.pile_for(layout, written=True) else None
            elif name not in layouts:
                if layouts and line.strip():  # a banner may come first
                    add_loss(unreadable, position, len(line))
            elif known := layouts[name]:
                lines_of[known].append((position, line))
            position += len(line)
        file.cut_spare()
        for layout, lines in lines_of.items():
            unreadable += _add_lines(file.piles[layout], lines)
    for loss in sorted(unreadable, key=lambda loss: loss.position):
        add_loss(file.losses, loss.position, loss.byte_count)
    return file


def _add_lines(pile: Pile, lines: list[tuple[int, bytes]]) -> list[Loss]:
    """Add what can be read of one kind's lines to its pile, and return the rest as losses."""
    types = [pile.dtype[name] for name in pile.dtype.names or ()]
    numeric = all(each.base.kind == "f" for each in types)
    rows, positions, losses = [], [], []
    for position, line in lines:
        try:
            if not line.endswith(b"\n"):
                raise ValueError("cut short, perhaps in the middle of a number")
            rows.append(_numbers(line, pile.dtype.itemsize // 8) if numeric else _cells(line, types))
            positions.append(position)
        except ValueError:
            losses.append(Loss(position, len(line)))
    packed = np.array(rows, np.float64 if numeric else pile.dtype)
    pile.add(packed.reshape(-1).view(np.uint8), np.array(positions, np.int64))
    return losses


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
