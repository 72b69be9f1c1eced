"""A test station: it opens the source, runs the plan and stores the run."""

import getpass
import platform
import threading
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path

from msgspec.structs import replace

from firmware_bridge import read_log
from firmware_bridge.errors import InputError
from firmware_bridge.logs.options import ReadOptions
from groundstation.bench.guide import Progress
from groundstation.bench.lot import Lot
from groundstation.bench.plan import Plan
from groundstation.bench.result import Result
from groundstation.bench.run import BenchRun


@dataclass(frozen=True)
class Job:
    source: str  # a link, the emulator or a log
    plan: Plan
    board: str = ""
    operator: str = ""  # by default, whoever is logged in
    baud: int | None = None
    board_file: str | Path | None = None
    read_options: ReadOptions | None = None


class StoreError(InputError):
    """The board was tested, but the run could not be kept."""

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message)
        self.result = result


def run_job(
    job: Job, lot: Lot, on_progress: Callable[[Progress], None] | None = None, cancel: threading.Event | None = None
) -> Result:
    lot.prepare()
    started = datetime.now(UTC)
    run = BenchRun(job.plan, whole_log=True)
    run.feed(read_log(job.source, job.read_options))
    result, recording = run.result(), Path(job.source)
    result = replace(
        result,
        board=job.board or recording.name.partition(".")[0],
        operator=job.operator or _login(),
        station=platform.node(),
        started=started.strftime("%Y-%m-%dT%H:%M:%SZ"),
        source=job.source,
        software=metadata.version("groundstation"),
    )
    return lot.store(result, recording)


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"
