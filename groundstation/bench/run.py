"""One board's run through a plan, fed piece by piece."""

import numpy as np

from firmware_bridge.errors import InputError
from firmware_bridge.protocols.decoder import LinkCounts
from firmware_bridge.recording import Recording
from groundstation.bench import guide
from groundstation.bench.measurements import measure
from groundstation.bench.measurements.evidence import Evidence
from groundstation.bench.plan import Plan, Step
from groundstation.bench.result import Result, graded
from groundstation.bench.stillness import Windows
from groundstation.bench.units import unit_problem

_NO_IMU_S, _IMU_SILENT_S = 15.0, 5.0
_TRACE_ROWS = 300
_PIECES_KEPT_APART = 500


class BenchRun:
    """Feed it until it is `done`, showing its `progress`, then take its `result`."""

    def __init__(self, plan: Plan, whole_log: bool = False) -> None:
        self._plan, self._whole_log = plan, whole_log
        self._blocks: list[Recording] = []
        self._pieces: list[Recording] = []
        self._windows = Windows()
        self._arrivals_s: list[tuple[float, float]] = []
        self._first_host_s: float | None = None
        self._elapsed_s = 0.0
        self._first_fix_s: float | None = None
        self._stopped = ""
        self._course = guide.Course()
        self.progress = guide.progress(plan, self._course, self._windows.rows)

    @property
    def done(self) -> bool:
        return bool(self._stopped or self._course.problem) or self._course.steps_done == len(self._plan.steps)

    def feed(self, piece: Recording, host_s: float | None = None) -> None:
        """`host_s` is when a link's piece was read. Raises `InputError` if the units cannot be right."""
        if self.done:
            return
        if piece.imu_is_processed and host_s is not None and self._has_sped_up():
            self._windows = Windows()
        self._pieces.append(piece)
        if len(self._pieces) == _PIECES_KEPT_APART:  # a piece of one sample is many times the sample's size
            self._blocks.append(Recording.concatenate(self._pieces))
            self._pieces = []
        self._keep_time(piece, host_s)
        if self._imu_silent_s(piece, host_s) > _IMU_SILENT_S:
            self.stop(
                "the IMU fell silent while the board went on sending: test it again, and reject it if that recurs"
            )
        if self._windows.add(piece.imu) or not len(self._windows.rows):
            self._follow()

    def stop(self, reason: str) -> None:
        """End a run that is not done. It is unmeasured, for this reason."""
        if not self.done:
            self._stopped = reason

    def result(self, counts: LinkCounts | None = None) -> Result:
        """Measure and judge what was fed. `counts` are those of the link that it came over."""
        recording, course = Recording.concatenate(self._blocks + self._pieces), self._course
        arrivals_s = np.reshape(self._arrivals_s, (-1, 2))
        evidence = Evidence(
            recording, self._plan.gravity_m_s2, course.rest_s, course.poses, counts, arrivals_s, self._first_fix_s
        )
        duration_s = recording.duration_s or self._elapsed_s
        ungraded = Result(
            firmware=recording.firmware,
            duration_s=duration_s,
            rest_s=float(np.ptp(course.rest_s or 0.0)),
            problem=self._problem(duration_s),
            warnings=tuple(recording.warnings),
            readings=tuple(measure(evidence)),
            trace=self._trace(),
        )
        return graded(ungraded, self._plan)

    def _has_sped_up(self) -> bool:
        """An autopilot takes a while to grant the rate that was asked for, and the steps then begin again."""
        lengths_s = [row["end_s"] - row["start_s"] for row in (*self._windows.rows[:2], *self._windows.rows[2:][-4:])]
        return len(lengths_s) == 6 and max(lengths_s[2:]) < 0.7 * min(lengths_s[:2])

    def _keep_time(self, piece: Recording, host_s: float | None) -> None:
        if host_s is None:
            self._elapsed_s += piece.duration_s
        else:
            self._first_host_s = host_s if self._first_host_s is None else self._first_host_s
            self._elapsed_s = host_s - self._first_host_s
            if len(piece.imu):
                self._arrivals_s.append((host_s, piece.imu["t_s"][-1]))
        if self._first_fix_s is None and len(fixes := piece.sensors.gnss):
            newest_s = max(rows["t_s"][-1] for _, rows in piece.sensors.items() if len(rows))
            self._first_fix_s = max(self._elapsed_s - (newest_s - fixes["t_s"][0]), 0.0)

    def _imu_silent_s(self, piece: Recording, host_s: float | None) -> float:
        if host_s is not None:
            return host_s - self._arrivals_s[-1][0] if self._arrivals_s else 0.0
        others_s = [rows["t_s"][-1] for rows in (piece.sensors.baro, piece.sensors.mag) if len(rows)]
        return min(others_s) - piece.imu["t_s"][-1] if others_s and len(piece.imu) else 0.0

    def _follow(self) -> None:
        windows = self._windows.rows
        if problem := unit_problem(windows, (each for piece in self._blocks + self._pieces for each in piece.warnings)):
            raise InputError(problem)
        self._course = guide.follow(self._plan, windows, self._elapsed_s, self._whole_log)
        self.progress = guide.progress(self._plan, self._course, windows)
        if not len(windows) and self._elapsed_s > _NO_IMU_S and self._step.kind != "listen":
            self.stop("no IMU samples came: check the board file, or for a receiver alone use --plan gnss")

    @property
    def _step(self) -> Step:
        return self._plan.steps[self.progress.step]

    def _problem(self, duration_s: float) -> str:
        step = self._step
        if self.done:
            return self._stopped or self._course.problem
        if step.kind == "pose":
            return f"the run ended before step {self.progress.step + 1}: {self.progress.instruction.lower()}"
        needed_s = step.duration_s + (guide.SETTLE_S + 1 if step.kind == "rest" else 0)
        if duration_s > needed_s and step.kind == "rest":
            return f"the board lay still for less than the {step.duration_s:g} s needed: leave it alone for longer"
        return f"the run is too short: it lasted {duration_s:.0f} s, and the {step.kind} needs {needed_s:g} s"

    def _trace(self) -> tuple[tuple[float, ...], ...]:
        windows = self._windows.rows
        rows = np.column_stack([windows["start_s"] - windows["start_s"][:1], windows["level"]])
        parts = np.array_split(rows, min(len(rows), _TRACE_ROWS)) if len(rows) else []
        return tuple(tuple(part.mean(axis=0).round(6).tolist()) for part in parts)
