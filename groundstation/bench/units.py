"""Units that cannot be right, told from a faulty sensor by what gravity reads."""

import numpy as np

from firmware_bridge.units import STANDARD_GRAVITY_M_S2
from groundstation.bench.stillness import ACCEL

_POSSIBLE_G = (0.2, 3.0)  # a faulty part, or a range set one step wrong, is within this and fails the plan
_FEWEST_WINDOWS = 4
_GRAVITY_IN = {"g": 1.0, "mg": 1000.0}


def unit_problem(windows: np.ndarray) -> str | None:
    if len(windows) < _FEWEST_WINDOWS:
        return None
    gravity = float(np.median(np.linalg.norm(windows["level"][:, ACCEL], axis=1)))
    if _POSSIBLE_G[0] < gravity / STANDARD_GRAVITY_M_S2 < _POSSIBLE_G[1]:
        return None
    found = f"gravity reads {gravity:.5g} m/s², not 9.81"
    for name, size in _GRAVITY_IN.items():
        if abs(gravity / size - 1) < 0.1:
            return f"{found}: the accelerometer is in {name}; {_setting(name)}"
    if gravity > STANDARD_GRAVITY_M_S2:
        counts = 2 ** round(np.log2(gravity))
        return f"{found}: it looks like raw counts, {counts} to a g; {_setting(f'g/{counts}')}"
    if not windows["level_noise"][:, ACCEL].any(axis=0).all():
        return None  # a dead axis
    return f"{found}: the firmware seems to take gravity out; make it send the accelerometer's own readings"


def _setting(name: str) -> str:
    return f'set the accelerometer\'s `unit = "{name}"` in the board file, or give --csv-unit accel={name}'
