"""One log through the navigator and the detectors."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from firmware_bridge.calibration import Calibration
from firmware_bridge.errors import InputError
from firmware_bridge.logs.formats import read_log
from firmware_bridge.logs.options import ReadOptions
from firmware_bridge.recording import Recording
from groundstation.findings.finding import Finding
from groundstation.navigation.settings import NavigatorSettings

Progress = Callable[[float], None]


@dataclass(frozen=True)
class Analysis:
    recording: Recording
    solution: "Solution"  # type: ignore[name-defined]  # noqa: F821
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
    import groundstation
    from groundstation.findings.sensors import sensor_findings

    solution = groundstation.navigate(recording, smooth=smooth, settings=settings)
    return Analysis(recording, solution, sensor_findings(solution.events), [*recording.warnings, *solution.warnings])


def _part_of(progress: Progress | None, start: float, end: float) -> Progress | None:
    return (lambda share: progress(start + share * (end - start))) if progress else None
