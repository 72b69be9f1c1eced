"""A file written by a thread of its own, so that a slow, full or stalled disk holds nothing else up."""

import os
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import Generic

from firmware_bridge.errors import InputError
from firmware_bridge.files import check_outputs
from groundstation.acquisition.backlog import Backlog, Item

_PERIOD_S = 0.4  # the most that a crash can cost
_PATIENCE_S = 10.0


class Outlet(Generic[Item]):
    """`opener` yields a function that writes a list of items through to the file.

    It is entered when the first item comes, so a run that hears nothing leaves an earlier file of that name as it was.
    """

    def __init__(
        self,
        path: Path,
        opener: Callable[[], AbstractContextManager[Callable[[list[Item]], None]]],
        backlog: Backlog[Item],
    ) -> None:
        check_outputs([path])
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InputError(f"cannot write {path}: no permission; name another place")
        self.path = path
        self.backlog = backlog
        self.error: str | None = None  # why the file is incomplete, with the cure
        self._opener = opener
        self._closing = False
        self._wake, self._woken_s = threading.Event(), time.perf_counter()
        self._thread = threading.Thread(target=self._run, name=f"write {path.name}", daemon=True)
        self._thread.start()

    def put(self, item: Item, weight: int) -> None:
        if not self.error:
            self.backlog.put(item, weight)

    def lull(self) -> None:
        """Say that nothing urgent is about to run: a write that is nearly due starts now, and not in its way."""
        if time.perf_counter() > self._woken_s + 0.8 * _PERIOD_S:
            self._wake.set()

    def close(self) -> None:
        """Write all that waits."""
        self._closing = True
        self._wake.set()
        self._thread.join(_PATIENCE_S)
        if self._thread.is_alive():
            self.error = (
                f"{self.path} is incomplete: writing it stalled for {_PATIENCE_S:g} s; check its disk or reader"
            )
        elif self.backlog.dropped and not self.error:
            self.error = f"{self.path} has gaps: it was written too slowly; use a faster disk"

    def _run(self) -> None:
        try:
            with ExitStack() as stack:
                write, closing = None, False
                while not closing:
                    self._wake.wait(_PERIOD_S)
                    self._woken_s = time.perf_counter()
                    self._wake.clear()
                    closing = self._closing
                    if items := self.backlog.take_all():
                        write = write or stack.enter_context(self._opener())
                        write(items)
        except InputError as error:
            self.error = f"{error}. What was written before is kept"
