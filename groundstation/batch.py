"""A whole recording through the navigator."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from firmware_bridge.errors import InputError
from firmware_bridge.recording import Recording
from groundstation.findings.sensors import why_not_gravity
from groundstation.navigation.events import Event
from groundstation.navigation.navigator import Navigator, blocks
from groundstation.navigation.settings import NavigatorSettings
from groundstation.navigation.solution import Solution

Progress = Callable[[float], None]

_BLOCK_S = 300.0  # between reports of progress
_TOO_SLOW = "the IMU is too slow to navigate on: the solution follows GNSS and the barometer, and attitude is rough"


def navigate(
    recording: Recording,
    smooth: bool = False,
    settings: NavigatorSettings | None = None,
    progress: Progress | None = None,
) -> Solution:
    """Navigate on a recording's sensors, and give one row for each IMU sample.

    Without `smooth`, a row depends on earlier data only. `progress` hears the share done, and cancels by raising.
    """
    if smooth:
        return smoothed(recording, settings, progress, sigmas=True)
    navigator = _navigator_for(recording, settings)
    if progress is None:
        return _checked(navigator.push(recording.sensors), navigator)
    pieces, todo = [], blocks(recording.sensors, _BLOCK_S)
    for block in todo:
        pieces.append(navigator.push(block))
        progress(len(pieces) / len(todo))
    return _checked(Solution.concatenate(pieces), navigator)


def smoothed(
    recording: Recording, settings: NavigatorSettings | None, progress: Progress | None, sigmas: bool
) -> Solution:
    """The smoothed solution. Without `sigmas` it keeps the forward run's, and comes several times sooner."""
    from groundstation.navigation import smoother

    navigator = _navigator_for(recording, settings)
    return _checked(smoother.smoothed(navigator, recording.sensors, progress or (lambda _: None), sigmas), navigator)


def _navigator_for(recording: Recording, settings: NavigatorSettings | None) -> Navigator:
    if not len(recording.imu):
        raise InputError("there are no IMU samples to navigate on: log the gyro and the accelerometer")
    return Navigator(settings, recording.installation)


def _checked(solution: Solution, navigator: Navigator) -> Solution:
    """The solution with its warnings, unless the navigator never got started."""
    events = solution.events
    refusals = events[events["event"] == Event.ALIGNMENT_REFUSED]
    if len(refusals) and not navigator.state["started"][0]:
        raise InputError(why_not_gravity(refusals["size"][0]))
    if not navigator.state["inertial"]["samples"][0]:
        raise InputError("every IMU sample lacks a value: the navigator needs all three axes of gyro and accelerometer")
    warnings = navigator.warnings
    if np.any(events["event"] == Event.IMU_SLOW):
        warnings.append(_TOO_SLOW)
    chosen = navigator.settings.vertical
    if chosen in ("baro", "gnss") and np.isnan(solution.statuses[f"height_{chosen}_m"]).all():
        warnings.append(
            f"there is no height, because the `{chosen}` filter was chosen and had no source: leave out `--vertical`"
        )
    return replace(solution, warnings=warnings)
