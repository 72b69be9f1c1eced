"""The one writer of CSV tables of numbers: sensors, solutions and truth.

Each number is written with the fewest digits that read back to exactly the same value, and NaN as an empty cell.
"""

import csv
import gzip
import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

import numpy as np
import pyarrow
import pyarrow.csv

from firmware_bridge.files import whole_file

_BLOCK_ROWS = 50_000  # bounds the memory that formatting takes


class Columns(Protocol):
    """Whatever gives a column by its name: a dict, a structured array, a solution."""

    def __getitem__(self, name: str, /) -> np.ndarray: ...


class TableWriter:
    """Appends rows to an open binary file, after a header of `names`."""

    def __init__(self, file: io.BufferedIOBase, names: Sequence[str]) -> None:
        self._file = file
        self._names = list(names)
        header = io.StringIO()
        csv.writer(header, lineterminator="\n").writerow(names)
        file.write(header.getvalue().encode())

    def write(self, columns: Columns) -> None:
        arrays = [columns[name] for name in self._names]
        for first in range(0, len(arrays[0]), _BLOCK_ROWS):
            block = [arrow_column(array[first : first + _BLOCK_ROWS]) for array in arrays]
            text = pyarrow.BufferOutputStream()
            options = pyarrow.csv.WriteOptions(include_header=False)
            pyarrow.csv.write_csv(pyarrow.RecordBatch.from_arrays(block, self._names), text, options)
            self._file.write(text.getvalue())

    def flush(self) -> None:
        self._file.flush()


@contextmanager
def open_table(path: Path, names: Sequence[str], *, growing: bool = False) -> Iterator[TableWriter]:
    """A table to write block by block, gzipped if its name ends in `.gz`.

    It takes its place when the `with` block ends well. A `growing` table is written in place instead, so that it can
    be read meanwhile and what was flushed outlives a crash.
    """
    with whole_file(path, in_place=growing) as scratch, scratch.open("wb") as file:
        if path.suffix.lower() == ".gz":
            # With no name or date inside, the same table is the same bytes.
            with gzip.GzipFile("", "wb", compresslevel=1, fileobj=file, mtime=0) as packed:
                yield TableWriter(packed, names)
        else:
            yield TableWriter(file, names)


def write_table(path: Path, names: Sequence[str], columns: Columns) -> None:
    """Write the named columns as one whole table."""
    with open_table(path, names) as table:
        table.write(columns)


def arrow_column(column: np.ndarray) -> pyarrow.Array:
    """The column for Arrow, with null for each value that is not finite."""
    # From buffers, because `pyarrow.array` imports pandas if it is installed, which takes half a second.
    values = np.ascontiguousarray(column, np.float32 if column.dtype == np.float32 else np.float64)
    buffers = [pyarrow.py_buffer(np.packbits(np.isfinite(values), bitorder="little")), pyarrow.py_buffer(values)]
    return pyarrow.Array.from_buffers(pyarrow.from_numpy_dtype(values.dtype), len(values), buffers)
