"""A log's bytes, read once from start to end in bounded pieces, whether or not they are gzipped."""

import gzip
import io
import stat
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from firmware_bridge.errors import InputError
from firmware_bridge.logs.options import ReadOptions

Progress = Callable[[float], None]  # hears the share read so far, 0 to 1; whatever it raises cancels the read

HEAD_BYTES = 1 << 16
PIECE_BYTES = 1 << 23
MAX_LOG_BYTES = 1 << 36
# Real logs shrink 2 to 20 times, and a bomb about 1000 times.
MAX_GZIP_RATIO, ANY_RATIO_BYTES = 200, 1 << 26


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
        self.head = self._unread = self._fetch(HEAD_BYTES)

    def read(self, count: int = PIECE_BYTES) -> bytes:
        """The next `count` bytes, or fewer only at the end."""
        piece, self._unread = self._unread[:count], self._unread[count:]
        piece += self._fetch(count - len(piece))
        if self._progress and self._size_bytes:
            self._progress(min(1.0, self._file.tell() / self._size_bytes))
        return piece

    def pieces(self) -> Iterator[bytes]:
        """All that is left, a few megabytes at a time."""
        return iter(self.read, b"")

    def _fetch(self, count: int) -> bytes:
        try:
            piece = self._unpack(self._packed, count) if self._packed else self._file.read(count)
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror or error}; check the disk") from error
        self._fetched_bytes += len(piece)
        if max(self._fetched_bytes, self._size_bytes) > MAX_LOG_BYTES:
            raise InputError(f"{self.path} is larger than {MAX_LOG_BYTES >> 30} GiB, the limit for a log: split it")
        packed_bytes = self._size_bytes or MAX_LOG_BYTES  # a pipe has no size
        if self._fetched_bytes > max(ANY_RATIO_BYTES, MAX_GZIP_RATIO * packed_bytes):
            raise InputError(
                f"{self.path} unpacks to over {MAX_GZIP_RATIO} times its size, as no real log does: "
                "if you trust it, unpack it first"
            )
        return piece

    def _unpack(self, packed: gzip.GzipFile, count: int) -> bytes:
        # In small steps, since the step that meets damage gives nothing.
        piece = bytearray()
        try:
            while not self._ended and len(piece) < count:
                step = packed.read1(min(count - len(piece), HEAD_BYTES))
                self._ended = not step
                piece += step
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            self._ended = True
            cause = (
                "is cut short" if isinstance(error, EOFError) else "is damaged, so values near the damage may be wrong"
            )
            self.warnings.append(f"the gzip file {cause}: {self._fetched_bytes + len(piece):,} bytes were unpacked")
        return bytes(piece)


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
