"""A test station: it opens the source, runs the plan and stores the run."""

import getpass
import platform
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import partial
from importlib import metadata
from pathlib import Path

import msgspec

from firmware_bridge import read_log
from firmware_bridge.errors import InputError
from firmware_bridge.logs import raw_recording
from firmware_bridge.logs.options import ReadOptions
from firmware_bridge.logs.source import open_log
from groundstation.acquisition.source import Source, SourceOptions, check_source, source_kind
from groundstation.bench.guide import Progress
from groundstation.bench.listening import open_board, pieces
from groundstation.bench.lot import Lot
from groundstation.bench.plan import Plan
from groundstation.bench.result import Result
from groundstation.bench.run import BenchRun


@dataclass(frozen=True)
class Job:
    source: str  # a link, the emulator or a log
    plan: Plan
    board: str = ""  # by default a log's name
    operator: str = ""  # by default whoever is logged in
    options: SourceOptions = field(default_factory=SourceOptions)


class StoreError(InputError):
    """The board was tested, but the run could not be kept."""

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message)
        self.result = result


def run_job(
    job: Job, lot: Lot, on_progress: Callable[[Progress], None] | None = None, cancel: threading.Event | None = None
) -> Result:
    """Test one board, and return the run as stored. One that is cancelled or unplugged is stored as unmeasured."""
    check_source(job.source, job.options)
    lot.prepare()
    started, on_progress, cancel = datetime.now(UTC), on_progress or (lambda _: None), cancel or threading.Event()
    if source_kind(job.source) == "log":
        log = Path(job.source)
        result = _test_log(job.plan, log, job.options.read_options, partial(_reading, log, on_progress, cancel))
        return _stored(lot, _labelled(result, job, started, log.name.partition(".")[0]), log)
    spool = lot.new_incoming(started)
    try:
        result = _test_link(job, spool, on_progress, cancel)
    except InputError:
        spool.unlink(missing_ok=True)
        raise
    result = _stored(lot, _labelled(result, job, started), spool)
    spool.unlink(missing_ok=True)
    return result


def _test_link(job: Job, spool: Path, on_progress: Callable[[Progress], None], cancel: threading.Event) -> Result:
    run, shown = BenchRun(job.plan), None
    with open_board(job.source, job.options, spool) as source:
        for piece in pieces(source, cancel):
            run.feed(*piece)
            if run.progress != shown:
                on_progress(shown := run.progress)
            if source.health().dropped_samples:
                run.stop("this computer could not keep up with the board: close other programs, and test it again")
            if run.done:
                break
        if cancel.is_set():
            run.stop("the run was cancelled")
        elif source.status.state in ("unplugged", "silent"):
            run.stop(f"the board was unplugged, or fell silent: {source.status.message}")
    result = run.result(source.health().counts)
    return msgspec.structs.replace(result, warnings=(*result.warnings, *source.warnings(), *_recorder_warnings(source)))


def _recorder_warnings(source: Source) -> list[str]:
    if source.recorder and (source.recorder.error or source.health().unrecorded_bytes):
        return [f"the raw recording is incomplete: {source.recorder.error or 'the disk was too slow'}"]
    return []


def _reading(log: Path, on_progress: Callable[[Progress], None], cancel: threading.Event, share: float) -> None:
    if cancel.is_set():
        raise InputError(f"reading {log} was cancelled, and no run was stored")
    if share < 1:
        on_progress(Progress(0, 1, f"Reading {log.name}", share))


def _test_log(plan: Plan, path: Path, options: ReadOptions, progress: Callable[[float], None]) -> Result:
    if options == ReadOptions() and _is_raw_recording(path):
        return _test_raw_recording(plan, path)
    recording = read_log(path, options, progress)
    if "imu_fast" in recording.other_sensors and not options.use:
        recording = recording.using("imu_fast")
    if recording.imu_processing == "raw" and "imu1" in recording.other_sensors:
        others = {name: rows for name, rows in recording.other_sensors.items() if not name.startswith("imu")}
        remark = "the log's raw IMU stream was tested, and its processed ones were left out"
        recording = replace(recording, other_sensors=others, warnings=[*recording.warnings, remark])
    run = BenchRun(plan, whole_log=True)
    run.feed(recording)
    return run.result()


def _is_raw_recording(path: Path) -> bool:
    if not path.is_file():  # a pipe can be read only once
        return False
    with open_log(path) as log:
        return raw_recording.recognises(log.head)


def _test_raw_recording(plan: Plan, path: Path) -> Result:
    """As it went live, with the link's counts and the times of arrival."""
    run, counts = BenchRun(plan), None
    for host_s, piece, counts in raw_recording.replay(path):  # noqa: B007 - the last counts are wanted
        if any(note.kind == "data_lost" and "unplugged" in note.text for note in piece.notes):
            run.stop("the board was unplugged")
        run.feed(piece, host_s)
        if run.done:
            break
    return run.result(counts)


def _labelled(result: Result, job: Job, started: datetime, default_board: str = "") -> Result:
    return msgspec.structs.replace(
        result,
        board=_storable(job.board.strip() or default_board),
        operator=_storable(job.operator.strip() or _login()),
        station=platform.node(),
        started=started.strftime("%Y-%m-%dT%H:%M:%SZ"),
        source=_storable(job.source),
        software=metadata.version("groundstation"),
    )


def _stored(lot: Lot, result: Result, recording: Path) -> Result:
    try:
        return lot.store(result, recording if recording.is_file() else None)
    except InputError as error:
        raise StoreError(f"the run is not saved: {error}; what was recorded is in {recording}", result) from error


def _storable(text: str) -> str:
    """A file name or an argument may hold bytes that are no text."""
    return text.encode(errors="replace").decode()


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError, ImportError):  # a user may have no name; on Windows that is an ImportError
        return "unknown"
