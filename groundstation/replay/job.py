"""One log from file to outputs: the unit of work that a process pool or a cluster is given."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from firmware_bridge.calibration import Calibration
from firmware_bridge.errors import InputError
from firmware_bridge.logs.options import ReadOptions
from groundstation.findings.finding import Finding
from groundstation.findings.story import worst
from groundstation.navigation.settings import NavigatorSettings
from groundstation.replay.analysis import Progress, analyse_log
from groundstation.replay.exports.formats import export


@dataclass(frozen=True)
class ReplayOptions:
    """What holds for every log of a run."""

    settings: NavigatorSettings = field(default_factory=NavigatorSettings)
    smooth: bool = False
    inner: bool = False
    read_options: ReadOptions | None = None
    calibration: Calibration | None = None


@dataclass(frozen=True)
class Job:
    log: Path
    options: ReplayOptions
    out: Path | None = None
    report: Path | None = None

    @property
    def inputs(self) -> list[Path]:
        """The files that the job reads: the log, and any terrain grid."""
        terrain = self.options.settings.terrain
        return [self.log, Path(terrain)] if terrain else [self.log]

    @property
    def outputs(self) -> list[Path]:
        return [path for path in (self.out, self.report) if path]


@dataclass(frozen=True)
class Outcome:
    """What is left to say of a log once its outputs are written."""

    findings: list[Finding] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    firmware: str = ""
    duration_s: float | None = None
    error: str | None = None  # why the log could not be replayed, or an output not written

    @property
    def worst(self) -> str:
        """One word for the log: `unusable`, `critical`, `warning` or `sound`."""
        return "unusable" if self.error else worst(self.findings)


def run_job(job: Job, progress: Progress | None = None) -> Outcome:
    """Replay one log and write its outputs. Raises `InputError` if it cannot."""
    options = job.options
    analysis = analyse_log(
        job.log,
        options.settings,
        options.smooth,
        progress,
        smooth_reference=bool(job.report),
        read_options=options.read_options,
        calibration=options.calibration,
    )
    if job.report:
        from groundstation.replay.report.page import write_report

        write_report(job.report, job.log.name, analysis)
    if job.out:
        export(job.out, analysis, options.inner)
    return Outcome(
        analysis.findings, analysis.warnings, analysis.recording.firmware, float(np.ptp(analysis.solution["t_s"]))
    )


def try_job(job: Job) -> Outcome:
    """As `run_job`, with any failure as the outcome, so that one log does not stop a fleet."""
    try:
        return run_job(job)
    except InputError as error:
        return Outcome(error=str(error))
    except Exception as error:
        return Outcome(error=f"{job.log} met a fault in groundstation ({error!r}): replay it alone for the details")
