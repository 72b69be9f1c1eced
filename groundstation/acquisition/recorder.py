"""Keeps what arrives: every byte in a raw recording, or to a name ending in `.tlog` the valid MAVLink frames."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from firmware_bridge.files import whole_file
from firmware_bridge.logs import raw_format, tlog
from firmware_bridge.logs.raw_format import Kind, Record
from firmware_bridge.protocols.mavlink.framing import FrameFinder
from firmware_bridge.protocols.port_set import MAIN_PORT
from groundstation.acquisition.backlog import Backlog
from groundstation.acquisition.outlet import Outlet

_BACKLOG_BYTES = 64 << 20


class Recorder(Outlet[Record]):
    """Records are taken from the first that holds data; descriptions that come earlier wait for it."""

    def __init__(self, path: Path) -> None:
        self.is_tlog = path.suffix.lower() == ".tlog"
        self._descriptions: dict[int, Record] | None = {}
        super().__init__(path, self._open, Backlog(_BACKLOG_BYTES, least_weight=256))

    def record(self, record: Record) -> None:
        if self._descriptions is not None:
            if record.kind != Kind.DATA:
                self._descriptions |= {record.port: record} if record.kind == Kind.DESCRIPTION else {}
                return
            for description in self._descriptions.values():
                self.put(description, 0)
            self._descriptions = None
        self.put(record, len(record.body))

    @contextmanager
    def _open(self) -> Iterator[Callable[[list[Record]], None]]:
        with _durable_file(self.path) as save:
            if self.is_tlog:
                framer = _TlogFramer()
                yield lambda records: save(framer.records(records))
                save(framer.rest())
            else:
                save(raw_format.FILE_HEADER)
                yield lambda records: save(b"".join(map(raw_format.pack, records)))


@contextmanager
def _durable_file(path: Path) -> Iterator[Callable[[bytes], None]]:
    """Bytes go to the system at once, against a crash, and from there to the disk, against a power cut.

    The second step can take seconds, so it runs beside the first.
    """
    with whole_file(path, in_place=True), path.open("wb") as file, ThreadPoolExecutor(1) as pool:
        to_disk = partial(os.fsync, file.fileno()) if path.is_file() else bool  # a pipe has no disk
        pending = pool.submit(to_disk)

        def save(content: bytes) -> None:
            nonlocal pending
            file.write(content)
            file.flush()
            if pending.done():
                pending.result()
                pending = pool.submit(to_disk)

        yield save
        pending.result()
        to_disk()


class _TlogFramer:
    """Stamps each frame with the time of the read that completed it, as the live decoder does."""

    def __init__(self) -> None:
        self._finder = FrameFinder()
        self._unix_us = 0

    def records(self, reads: list[Record]) -> bytes:
        content = []
        for read in reads:
            if read.kind == Kind.DATA and read.port == MAIN_PORT:
                self._unix_us = read.unix_us
                content += [tlog.record(read.unix_us, frame) for frame in self._finder.whole_frames(read.body)]
        return b"".join(content)

    def rest(self) -> bytes:
        return b"".join(tlog.record(self._unix_us, frame) for frame in self._finder.whole_frames(b"", final=True))
