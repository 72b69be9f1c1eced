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

_BLOCK_S = 300.0  # between reports of progress


def navigate(
    recording: Recording,
    smooth: bool = False,
    settings: NavigatorSettings | None = None,
    progress: Callable[[float], None] | None = None,
) -> Solution:
    """Navigate on a recording's sensors, and give one row for each IMU sample.

    Without `smooth`, a row depends on earlier data only. `progress` hears the share done, and cancels by raising.
    """
    sensors = recording.sensors
    if not len(sensors.imu):
        raise InputError("there are no IMU samples to navigate on: log the gyro and the accelerometer")
    navigator = Navigator(settings, recording.installation)
    if smooth:
        from groundstation.navigation.smoother import smoothed

        solution = smoothed(navigator, sensors, progress or (lambda _: None))
    elif progress:
        pieces, todo = [], blocks(sensors, _BLOCK_S)
        for block in todo:
            pieces.append(navigator.push(block))
            progress(len(pieces) / len(todo))
        solution = Solution.concatenate(pieces)
    else:
        solution = navigator.push(sensors)

    refusals = solution.events[solution.events["event"] == Event.ALIGNMENT_REFUSED]
    if len(refusals) and not navigator.state["started"][0]:
        raise InputError(why_not_gravity(refusals["size"][0]))
    slow = np.any(solution.events["event"] == Event.IMU_SLOW)
    too_slow = [
        "the IMU is too slow to navigate on: the solution follows GNSS and the barometer, and attitude is rough"
    ]
    return replace(solution, warnings=navigator.warnings + (too_slow if slow else []))
