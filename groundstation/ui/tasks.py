"""Long work, off the thread that draws."""

import math
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any

from numba.core import event

from firmware_bridge.errors import InputError


class CancelledError(BaseException):
    """Raised inside the work to end it. Like Ctrl-C, it is no error for the code in between to catch."""


class CompileWatch(event.Listener):
    """Tells whether kernels are being compiled, which takes long and reports no progress."""

    def __init__(self) -> None:
        self._depth, self._ended_s = 0, -math.inf

    @property
    def compiling(self) -> bool:
        return self._depth > 0 or time.monotonic() - self._ended_s < 1.0

    def on_start(self, _: event.Event) -> None:
        self._depth += 1
        if task := getattr(_this_thread, "interruptible", None):
            task.check()

    def on_end(self, _: event.Event) -> None:
        self._depth, self._ended_s = self._depth - 1, time.monotonic()


_this_thread = threading.local()
COMPILER = CompileWatch()
event.register("numba:compile", COMPILER)


class Task:
    """One piece of work on its own thread. It touches no widget: the window asks how it stands, once a frame."""

    def __init__(self, title: str, work: "Work", then: Callable[[Any], None] | None) -> None:
        self.title = title
        self.share: float | None = None  # None until the work can tell
        self.error = ""
        self.cancelled = threading.Event()
        self._result: Any = None
        self._succeeded = False
        self._then = then
        self._begun_s = time.monotonic()
        self._thread = threading.Thread(target=self._run, args=(work,), name="console task", daemon=True)
        self._thread.start()

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    @property
    def age_s(self) -> float:
        return time.monotonic() - self._begun_s

    def report(self, share: float) -> None:
        """For the work to call as it goes. It raises once the task has been cancelled."""
        self.check()
        self.share = share

    def check(self) -> None:
        if self.cancelled.is_set():
            raise CancelledError

    def interrupt_compiling(self) -> None:
        """For work that has nothing to finish: from here on a cancel also ends it between two kernels' compiles."""
        _this_thread.interruptible = self

    def deliver(self) -> None:
        """Hand over the result, if the work came to one."""
        if self._succeeded and self._then:
            self._then(self._result)
        self._result = None

    def abandon(self) -> None:
        """Cancel, and take no result even if one comes."""
        self._then = None
        self.cancelled.set()

    def wait(self) -> None:
        self._thread.join()

    def _run(self, work: "Work") -> None:
        try:
            self._result = work(self)
            self._succeeded = True
        except CancelledError:
            pass
        except Exception as error:
            self.error = explain(error)


Work = Callable[[Task], Any]


def explain(error: BaseException) -> str:
    """One line for the window. An error that is our fault also leaves its traceback on standard error."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "there is not enough memory for this: close other programs, or cut the log"
    traceback.print_exception(error)
    return f"internal error ({type(error).__name__}: {error}); please report it, with what the terminal shows"
