"""One log through the navigator and the detectors."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from firmware_bridge.calibration import Calibration
from firmware_bridge.errors import InputError
from firmware_bridge.logs.formats import read_log
from firmware_bridge.logs.options import ReadOptions
from firmware_bridge.recording import Recording
from groundstation.batch import navigate, smoothed
from groundstation.findings.diagnosis import diagnose, is_in_doubt
from groundstation.findings.finding import Finding
from groundstation.navigation.settings import NavigatorSettings
from groundstation.navigation.solution import Solution
from groundstation.replay.track import track

Progress = Callable[[float], None]


@dataclass(frozen=True)
class Analysis:
    recording: Recording
    solution: Solution  # smoothed only if that was asked for
    reference: Solution  # the best that was made: smoothed if that was asked for in either way, or was needed
    findings: list[Finding]
    warnings: list[str]


def analyse_log(
    path: Path,
    settings: NavigatorSettings | None = None,
    smooth: bool = False,
    progress: Progress | None = None,
    *,
    smooth_reference: bool = False,
    read_options: ReadOptions | None = None,
    calibration: Calibration | None = None,
) -> Analysis:
    """Read a log and analyse it. `progress` hears the share done, from 0 to 1, and cancels by raising."""
    recording = read_log(path, read_options, _part_of(progress, 0.0, 0.3))
    if calibration:
        recording = replace(recording, sensors=calibration.apply(recording.sensors))
    try:
        return analyse(recording, settings, smooth, _part_of(progress, 0.3, 1.0), smooth_reference=smooth_reference)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def analyse(
    recording: Recording,
    settings: NavigatorSettings | None = None,
    smooth: bool = False,
    progress: Progress | None = None,
    *,
    smooth_reference: bool = False,
) -> Analysis:
    """Navigate a recording and say what went wrong in it. The findings are the same whatever is smoothed."""
    settings = settings or NavigatorSettings()
    if not len(recording.imu):
        fixes = track(recording, settings)
        return Analysis(recording, fixes, fixes, diagnose(recording, fixes), [*recording.warnings, *fixes.warnings])
    solution = reference = navigate(recording, False, settings, _part_of(progress, 0.0, 0.2))
    findings = diagnose(recording, solution)
    # Smoothing takes several times as long, and would change no verdict where the two estimates agree anyway.
    in_doubt = is_in_doubt(recording, solution, findings)
    if in_doubt or (smooth_reference and not smooth):
        # The forward run's sigmas are kept: they are the wider, so they blame the autopilot less readily.
        reference = smoothed(recording, settings, _part_of(progress, 0.2, 0.5 if smooth else 1.0), sigmas=False)
    if in_doubt:
        findings = diagnose(recording, reference)
    if smooth:
        solution = reference = navigate(recording, True, settings, _part_of(progress, 0.5, 1.0))
    return Analysis(recording, solution, reference, findings, [*recording.warnings, *solution.warnings])


def _part_of(progress: Progress | None, start: float, end: float) -> Progress | None:
    return (lambda share: progress(start + share * (end - start))) if progress else None
