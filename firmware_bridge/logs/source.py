"""A log's bytes, read once from start to end in bounded pieces, whether or not they are gzipped."""

import gzip
import io
import stat
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from firmware_bridge.errors import InputError
from firmware_bridge.logs.options import ReadOptions

Progress = Callable[[float], None]  # hears the share read so far, 0 to 1; whatever it raises cancels the read

HEAD_BYTES = 1 << 16
PIECE_BYTES = 1 << 23
MAX_LOG_BYTES = 1 << 36
# Real logs shrink 2 to 20 times, and a bomb about 1000 times.
MAX_GZIP_RATIO, ANY_RATIO_BYTES = 200, 1 << 24


class LogSource:
    """What a format's reader is given. `head` is a preview: reading still starts at the first byte."""

    def __init__(
        self, path: Path, file: io.BufferedReader, size_bytes: int, options: ReadOptions, progress: Progress | None
    ) -> None:
        self.path = path
        self.options = options
        self.warnings: list[str] = []  # about the file itself; `read_log` passes them on
        self._file, self._size_bytes, self._progress = file, size_bytes, progress
        self._packed = gzip.GzipFile(fileobj=file) if file.peek(3)[:3] == b"\x1f\x8b\x08" else None
        self._fetched_bytes = 0
        self._ended = False
        preview = memoryview(bytearray(HEAD_BYTES))
        self.head = self._unread = bytes(preview[: self._fetch(preview)])

    def read(self, count: int = PIECE_BYTES) -> bytes:
        """The next `count` bytes, or fewer only at the end."""
        room = np.empty(count, np.uint8).data
        return bytes(room[: self.read_into(room)])

    def read_into(self, room: memoryview) -> int:
        """Fill `room`, or less of it only at the end, and return the number of bytes."""
        previewed, self._unread = self._unread[: len(room)], self._unread[len(room) :]
        room[: len(previewed)] = previewed
        count = len(previewed) + self._fetch(room[len(previewed) :])
        if self._progress and self._size_bytes:
            self._progress(min(1.0, self._file.tell() / self._size_bytes))
        return count

    def pieces(self) -> Iterator[bytes]:
        """All that is left, a few megabytes at a time."""
        return iter(self.read, b"")

    def _fetch(self, room: memoryview) -> int:
        try:
            count = self._unpack(self._packed, room) if self._packed else self._file.readinto(room)
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror or error}; check the disk") from error
        self._fetched_bytes += count
        if max(self._fetched_bytes, self._size_bytes) > MAX_LOG_BYTES:
            raise InputError(f"{self.path} is larger than {MAX_LOG_BYTES >> 30} GiB, the limit for a log: split it")
        packed_bytes = self._file.tell() if self._size_bytes else MAX_LOG_BYTES  # a pipe has no size
        if self._fetched_bytes > max(ANY_RATIO_BYTES, MAX_GZIP_RATIO * packed_bytes):
            raise InputError(
                f"{self.path} unpacks to over {MAX_GZIP_RATIO} times its size, as no real log does: "
                "if you trust it, unpack it first"
            )
        return count

    def _unpack(self, packed: gzip.GzipFile, room: memoryview) -> int:
        # In small steps, since the step that meets damage gives nothing.
        count = 0
        try:
            while not self._ended and count < len(room):
                step = packed.readinto1(room[count : count + HEAD_BYTES])
                self._ended = step == 0
                count += step
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            self._ended = True
            cause = (
                "is cut short" if isinstance(error, EOFError) else "is damaged, so values near the damage may be wrong"
            )
            self.warnings.append(f"the gzip file {cause}: {self._fetched_bytes + count:,} bytes were unpacked")
        return count


@contextmanager
def open_log(path: Path, options: ReadOptions | None = None, progress: Progress | None = None) -> Iterator[LogSource]:
    """Open a file or a pipe for one pass."""
    try:
        status = path.stat()
        if not (stat.S_ISREG(status.st_mode) or stat.S_ISFIFO(status.st_mode)):
            raise InputError(f"{path} is a {'folder' if path.is_dir() else 'device'}, not a log: name a log file")
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the name") from error
    with file:
        yield LogSource(
            path, file, status.st_size if stat.S_ISREG(status.st_mode) else 0, options or ReadOptions(), progress
        )
