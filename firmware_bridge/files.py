"""Writing outputs so that no input is overwritten and no half-written file is left."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from firmware_bridge.errors import InputError


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None] = ()) -> None:
    """Refuse, before any work is done, outputs that cannot be written or would overwrite an input or each other."""
    taken = {_identity(path): "an input" for path in inputs if path is not None}
    for path in filter(None, outputs):
        if path.is_dir():
            raise InputError(f"{path} is a folder: name a file to write")
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}; create it or name another place")
        if role := taken.get(_identity(path)):
            raise InputError(f"{path} is also {role}: give this output another name")
        taken[_identity(path)] = "another output"


def _identity(path: Path) -> object:
    """The same for every name of one file, links included."""
    status = path.stat() if path.exists() else None
    return (status.st_dev, status.st_ino) if status and status.st_ino else path.resolve()


@contextmanager
def whole_file(path: Path, *, in_place: bool = False) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place only if the block ends well.

    With `in_place`, and for a pipe or a device, which cannot be replaced, it yields `path` itself.
    """
    target = path.resolve()
    scratch = target.with_name(f".{os.getpid()}.part.{target.name}")
    try:
        if in_place or (path.exists() and not path.is_file()):
            yield path
            return
        try:
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        locked = os.name == "nt" and isinstance(error, PermissionError)  # there, an open file cannot be replaced
        cure = "close it in any program that has it open" if locked else "check the folder and its free space"
        raise InputError(f"cannot write {path}: {error.strerror or error}; {cure}") from error
