"""A pseudo-terminal that other programs open as a serial port. Windows has none."""

import os
import select
import sys
import time
from contextlib import suppress
from pathlib import Path

from firmware_bridge.errors import InputError

_WRITE_TIMEOUT_S = 0.05
_POLL_S = 0.01
_SETTLING_S = 0.1  # a program that opens a port empties it first


class PtyPort:
    """A `Transport`. With a `link`, it is also reached by that path, which the next such port may take over."""

    def __init__(self, link: Path | None = None) -> None:
        if sys.platform == "win32":
            raise InputError("Windows has no pty: use udp://127.0.0.1:14550 or tcp://127.0.0.1:5760")
        import tty

        self._master, slave = os.openpty()
        tty.setraw(slave)
        self.name, self._link = os.ttyname(slave), link
        os.close(slave)  # so that it shows whether anyone else has it open
        os.set_blocking(self._master, False)
        self._heard = b""
        self._stalled = False
        if link:
            link.symlink_to(self.name)
            self.name = str(link)

    def has_client(self, timeout_s: float = 0.0) -> bool:
        """Whether a program has the port open, after waiting up to `timeout_s` for one to be ready."""
        deadline_s = time.monotonic() + timeout_s
        while not self._is_open():
            if time.monotonic() >= deadline_s:
                return False
            time.sleep(_POLL_S)
        time.sleep(min(timeout_s, _SETTLING_S))
        return True

    def read(self, timeout_s: float = 0.0) -> bytes:
        if not self._heard and timeout_s > 0:
            select.select([self._master] if self._is_open() else [], [], [], timeout_s)
        self._is_open()
        heard, self._heard = self._heard, b""
        return heard

    def write(self, data: bytes) -> None:
        """A reader that is a little behind is waited for; one that has stopped is not."""
        while data and self._is_open():
            self._stalled = not select.select([], [self._master], [], 0 if self._stalled else _WRITE_TIMEOUT_S)[1]
            if self._stalled:
                return
            with suppress(OSError):
                data = data[os.write(self._master, data) :]

    def close(self) -> None:
        if self._is_open():
            time.sleep(_SETTLING_S)  # closing throws away what the reader has not yet taken
        os.close(self._master)
        if self._link:
            self._link.unlink(missing_ok=True)

    def _is_open(self) -> bool:
        """Reading is the one portable way to tell; what it brings is kept."""
        try:
            data = os.read(self._master, 4096)
        except BlockingIOError:
            return True
        except OSError:
            return False
        self._heard += data
        return bool(data)
