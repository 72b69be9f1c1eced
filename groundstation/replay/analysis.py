"""One log through the navigator and the detectors."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from firmware_bridge.calibration import Calibration
from firmware_bridge.errors import InputError
from firmware_bridge.logs.formats import read_log
from firmware_bridge.logs.options import ReadOptions
from firmware_bridge.recording import Recording
from groundstation.batch import navigate
from groundstation.findings.diagnosis import diagnose
from groundstation.findings.finding import Finding
from groundstation.navigation.settings import NavigatorSettings
from groundstation.navigation.solution import Solution
from groundstation.replay.track import track

Progress = Callable[[float], None]


@dataclass(frozen=True)
class Analysis:
    recording: Recording
    solution: Solution  # smoothed only if that was asked for
    reference: Solution  # what the autopilot was judged by: smoothed, if the log has an autopilot's estimate
    findings: list[Finding]
    warnings: list[str]


def analyse_log(
    path: Path,
    settings: NavigatorSettings | None = None,
    smooth: bool = False,
    progress: Progress | None = None,
    *,
    read_options: ReadOptions | None = None,
    calibration: Calibration | None = None,
) -> Analysis:
    """Read a log and analyse it. `progress` hears the share done, from 0 to 1, and cancels by raising."""
    recording = read_log(path, read_options, _part_of(progress, 0.0, 0.5))
    if calibration:
        recording = replace(recording, sensors=calibration.apply(recording.sensors))
    try:
        return analyse(recording, settings, smooth, _part_of(progress, 0.5, 1.0))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def analyse(
    recording: Recording,
    settings: NavigatorSettings | None = None,
    smooth: bool = False,
    progress: Progress | None = None,
) -> Analysis:
    """Navigate a recording and say what went wrong in it."""
    settings = settings or NavigatorSettings()
    if not len(recording.imu):
        solution = reference = track(recording, settings)
    elif smooth or not (len(recording.onboard.attitude) or len(recording.onboard.position)):
        solution = reference = navigate(recording, smooth, settings, progress=_part_of(progress, 0.0, 0.9))
    else:
        solution = navigate(recording, False, settings, progress=_part_of(progress, 0.0, 0.3))
        reference = navigate(recording, True, settings, progress=_part_of(progress, 0.3, 0.9))
    findings = diagnose(recording, reference)
    return Analysis(recording, solution, reference, findings, [*recording.warnings, *solution.warnings])


def _part_of(progress: Progress | None, start: float, end: float) -> Progress | None:
    return (lambda share: progress(start + share * (end - start))) if progress else None
