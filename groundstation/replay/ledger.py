"""What earlier runs have done, so that a second run over a fleet skips it.

An entry is named by a hash of all that decides a job's outcome: the log, the options and this program's source. So
no entry is ever stale, and none is read by another release than the one that wrote it.
"""

import hashlib
import pickle
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import msgspec

from firmware_bridge.compiled import cache_folder
from firmware_bridge.errors import InputError
from firmware_bridge.files import whole_file
from groundstation.replay.job import Job, Outcome

Stamp = tuple[str, int, int]  # a file's full name, size and time of last change


@dataclass(frozen=True)
class _Entry:
    outputs: list[Stamp]
    outcome: Outcome


class Ledger:
    """One job's place in the ledger. It is fixed before the job runs, so a log that grows meanwhile is done again."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._path = None
        with suppress(OSError):
            identity = ([*map(_stamp, job.inputs)], [path.resolve() for path in job.outputs], _program_digest())
            digest = hashlib.sha256(ascii(identity).encode() + pickle.dumps(job.options)).hexdigest()
            self._path = cache_folder().with_name("replays") / f"{digest[:32]}.msgpack"

    def recall(self) -> Outcome | None:
        """The job's earlier outcome, if its outputs are still as they were written."""
        with suppress(OSError, msgspec.DecodeError):
            entry = msgspec.msgpack.decode(self._path.read_bytes(), type=_Entry) if self._path else None
            if entry and entry.outputs == [_stamp(path) for path in self._job.outputs]:
                return entry.outcome
        return None

    def record(self, outcome: Outcome) -> None:
        """Failing to record costs only time, so it is no error."""
        if self._path and not outcome.error:
            with suppress(OSError, InputError, UnicodeError):
                entry = _Entry([_stamp(path) for path in self._job.outputs], outcome)
                self._path.parent.mkdir(exist_ok=True)
                with whole_file(self._path) as scratch:
                    scratch.write_bytes(msgspec.msgpack.encode(entry))


def _stamp(path: Path) -> Stamp:
    status = path.stat()
    return ascii(str(path.resolve())), status.st_size, status.st_mtime_ns


@cache
def _program_digest() -> str:
    digest = hashlib.sha256()
    for package in ("firmware_bridge", "groundstation"):
        for path in sorted((Path(__file__).parents[2] / package).rglob("*")):
            if path.is_file() and path.suffix != ".pyc":
                digest.update(path.read_bytes())
    return digest.hexdigest()
