"""The solution table of a live run, written as it is made."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from firmware_bridge.errors import InputError
from firmware_bridge.tables import open_table
from groundstation.acquisition.backlog import Backlog
from groundstation.acquisition.outlet import Outlet
from groundstation.navigation.solution import Solution

_UNWRITTEN_ROWS = 240_000
_LONGEST_ROW_BYTES = 1 << 14


def table_outlet(path: Path, columns: Sequence[str]) -> Outlet[Solution]:
    return Outlet(path, lambda: _growing_table(path, columns), Backlog(_UNWRITTEN_ROWS, least_weight=20))


@contextmanager
def _growing_table(path: Path, columns: Sequence[str]) -> Iterator[Callable[[list[Solution]], None]]:
    try:
        with open_table(path, columns, growing=True) as table:

            def write(solutions: list[Solution]) -> None:
                table.write(Solution.concatenate(solutions))
                table.flush()

            yield write
    except InputError:
        if path.is_file() and path.suffix.lower() != ".gz":
            _drop_cut_row(path)
        raise


def _drop_cut_row(path: Path) -> None:
    """A full disk cuts a row anywhere, and half a number reads as another number."""
    with suppress(OSError), path.open("rb+") as file:
        start = file.seek(max(0, file.seek(0, os.SEEK_END) - _LONGEST_ROW_BYTES))
        file.truncate(start + file.read().rfind(b"\n") + 1)
