"""The real-time loop: a source, through the navigator, to files and to whoever looks.

    ports ─ reader thread ─┬─ backlog ─ navigating thread ─┬─ backlog ─ `drain()`: the window or the terminal
                           └─ backlog ─ recorder thread    └─ backlog ─ table-writing thread

No thread waits for one to its right. Each backlog is bounded, and what it drops is counted.
"""

import math
import os
import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from firmware_bridge.calibration import Calibration
from firmware_bridge.errors import InputError
from firmware_bridge.files import check_outputs
from firmware_bridge.recording import Recording
from firmware_bridge.transports.serial_port import is_com_port
from groundstation.acquisition.backlog import Backlog
from groundstation.acquisition.health import LinkHealth, State, Status
from groundstation.acquisition.outlet import Outlet
from groundstation.acquisition.source import Piece, Source, SourceOptions, check_source, open_source
from groundstation.findings.finding import Finding
from groundstation.findings.sensors import sensor_findings
from groundstation.live.compiling import warm_up_all
from groundstation.live.latency import Latencies
from groundstation.live.promptness import prompt_interpreter
from groundstation.live.table import table_outlet
from groundstation.navigation.navigator import Navigator
from groundstation.navigation.settings import NavigatorSettings
from groundstation.navigation.solution import COLUMNS, Solution

if TYPE_CHECKING:
    from hil.paced import PacedEmulator

_UNDRAINED_SAMPLES = 40_000
_KEPT_FINDINGS, _KEPT_WARNINGS = 1000, 100


class Update(NamedTuple):
    recording: Recording
    solution: Solution  # a row for each of the recording's IMU samples
    findings: list[Finding]


@dataclass(frozen=True)
class Snapshot:
    state: State
    message: str
    health: LinkHealth
    latency_ms: dict[str, float | None]  # "p50" and "p99", from bytes read to solution ready
    warnings: list[str]
    recording_to: Path | None
    output_error: str | None  # a file is incomplete: the cause, then the cure


class LiveSession:
    """One run. Every method may be called from any thread."""

    def __init__(
        self,
        source: str,
        options: SourceOptions | None = None,
        settings: NavigatorSettings | None = None,
        calibration: Calibration | None = None,
        out: Path | None = None,
        record: Path | None = None,
        duration_s: float | None = None,
        columns: Sequence[str] = COLUMNS,
    ) -> None:
        self.source_name = source
        self.settings = settings or NavigatorSettings()
        self.duration_s = duration_s or math.inf
        self.findings: deque[Finding] = deque(maxlen=_KEPT_FINDINGS)
        self.error: Exception | None = None  # what ended the run, if it failed
        self._options, self._calibration = options or SourceOptions(), calibration
        self._out, self._record, self._columns = out, record, columns
        self._status: Status | None = Status("compiling", "preparing the navigator")  # None while the source's holds
        self._source: Source | None = None
        self._navigator: Navigator | None = None
        self._table: Outlet[Solution] | None = None
        self._updates: Backlog[Update] = Backlog(_UNDRAINED_SAMPLES, least_weight=20)
        self._latencies = Latencies()
        self._warnings: dict[str, None] = {}
        self._thread = threading.Thread(target=self._run, name="navigate", daemon=True)
        self._prepared = False
        self._opening = threading.Lock()
        self._stop_requests = [threading.Event()]
        self._ended = threading.Event()

    @property
    def ended(self) -> bool:
        """Whether the run is over and its files are complete."""
        return self._ended.is_set()

    @property
    def emulator(self) -> "PacedEmulator | None":
        return self._source.emulator if self._source else None

    @property
    def _stopping(self) -> bool:
        return any(map(threading.Event.is_set, self._stop_requests))

    def check(self) -> None:
        """Refuse at once what is plainly wrong. `start` does so too."""
        check_source(self.source_name, self._options)
        check_outputs([self._out, self._record], self._inputs())

    def prepare(self) -> None:
        """Compile or load the kernels. `start` does so too."""
        if not self._prepared:
            warm_up_all(self.source_name)
        self._prepared = True

    def start(self, stop: threading.Event | None = None) -> None:
        """Open the source and set off. It blocks meanwhile, and raises `InputError`. Setting `stop` ends the run."""
        self._stop_requests += [stop] if stop else []
        try:
            self.check()
            self.prepare()
            with self._opening:
                if self._stopping:
                    self._end(None)
                else:
                    self._open()
        except Exception as error:
            self._end(error)
            raise

    def stop(self) -> None:
        """End the run, or call off its start, and complete the files."""
        self._stop_requests[0].set()
        with self._opening:
            if self._thread.ident is None and not self.ended:
                self._end(None)
        self._ended.wait()

    def wait(self, timeout_s: float) -> bool:
        """Whether the run has ended, after waiting up to `timeout_s` for that."""
        return self._ended.wait(timeout_s)

    def drain(self) -> list[Update]:
        """What is new since the last call. If that was long ago, the oldest is gone."""
        return self._updates.take_all()

    def snapshot(self) -> Snapshot:
        source = self._source
        health = source.health() if source else LinkHealth()
        outlets = [self._table, source.recorder if source else None]
        errors = [outlet.error for outlet in outlets if outlet and outlet.error]
        recording_to = source.recording_to if source and source.recorder and not source.recorder.error else None
        return Snapshot(
            *(self._status or (source.status if source else Status("connecting"))),
            health=health,
            latency_ms={f"p{percent}": self._latencies.percentile_ms(percent) for percent in (50, 99)},
            warnings=[*self._warnings.copy()],
            recording_to=recording_to,
            output_error="; ".join(errors) or None,
        )

    def start_recording(self, path: Path) -> None:
        if not self._source or self.ended:
            raise InputError("there is nothing to record: connect first")
        check_outputs([self._out, path], self._inputs())
        self._source.start_recording(path)

    def stop_recording(self) -> None:
        if self._source:
            self._source.stop_recording()

    def _inputs(self) -> list[Path]:
        """The log, scenario file or ports that are read."""
        names = [self.source_name.removeprefix("emulator:"), self._options.gnss_port]
        return [Path(name) for name in names if name and not is_com_port(name) and os.path.lexists(name)]

    def _open(self) -> None:
        self._status = Status("connecting", f"opening {self.source_name}")
        Navigator(self.settings)  # refuses bad settings before anything is opened
        with ExitStack() as resources:
            if self._out:
                self._table = table_outlet(self._out, self._columns)
                resources.callback(self._table.close)
            self._source = resources.enter_context(open_source(self.source_name, self._options, self._record))
            resources.enter_context(prompt_interpreter())
            self._resources = resources.pop_all()
        self._status = None
        self._thread.start()

    def _run(self) -> None:
        assert self._source
        try:
            with self._resources:
                self._navigate(self._source)
        except Exception as error:  # kept for the thread that shows it
            self._end(error)
        else:
            self._end(None)

    def _navigate(self, source: Source) -> None:
        deadline_s = time.perf_counter() + self.duration_s
        while not (source.ended or self._stopping):
            if time.perf_counter() >= deadline_s:
                if why := source.why_useless():
                    raise InputError(why)
                break
            if piece := source.read(0.05):
                self._take(piece)
                for outlet in filter(None, [self._table, source.recorder]):
                    outlet.lull()
        source.close()
        while not source.ended:
            if piece := source.read():
                self._take(piece)
        if self._table:  # so that a run with no rows still leaves a table
            self._table.put(Solution.concatenate([]), 0)
        self._warn(_losses(source.health()) + source.warnings() + (self._navigator.warnings if self._navigator else []))

    def _take(self, piece: Piece) -> None:
        recording, sensors = piece.recording, piece.recording.sensors
        if self._navigator is None and any(len(rows) for _, rows in sensors.items()):
            self._navigator = Navigator(self.settings, recording.installation)
        if self._navigator is None:
            solution = Solution.concatenate([])
        else:
            solution = self._navigator.push(self._calibration.apply(sensors) if self._calibration else sensors)
        findings = sensor_findings(solution.events) if len(solution.events) else []
        if rows := len(solution):
            self._latencies.add(time.perf_counter() - piece.read_s, rows)
            if self._table:
                self._table.put(solution, rows)
        self.findings.extend(findings)
        self._warn(recording.warnings + [each.message for each in findings if each.kind == "alignment_refused"])
        self._updates.put(Update(recording, solution, findings), rows)

    def _warn(self, warnings: list[str]) -> None:
        for warning in warnings:
            if len(self._warnings) < _KEPT_WARNINGS:
                self._warnings[warning] = None

    def _end(self, error: Exception | None) -> None:
        self.error = error
        ended = self._source.status if self._source and self._source.status.state == "ended" else Status("ended")
        self._status = Status("failed", str(error)) if error else ended
        self._ended.set()


def _losses(health: LinkHealth) -> list[str]:
    counts = health.counts
    losses = {
        "packets lost on the link": counts.lost_frames,
        "packets with a bad checksum": counts.bad_checksums,
        "bytes that were part of no good packet": counts.skipped_bytes,
        "IMU samples dropped because the navigator fell behind": health.dropped_samples,
        "bytes left out of the recording because the disk fell behind": health.unrecorded_bytes,
        "times that the link was lost and found again": health.reconnections,
    }
    no_imu = ["no IMU samples came, so there is no solution"] * ("imu" not in health.streams)
    return [f"{what}: {count:,}" for what, count in losses.items() if count] + no_imu
