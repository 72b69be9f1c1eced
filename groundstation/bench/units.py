"""Units that cannot be right, told from a faulty sensor by what gravity reads."""

from collections.abc import Iterable

import numpy as np

from firmware_bridge.units import STANDARD_GRAVITY_M_S2
from groundstation.bench.stillness import ACCEL

_POSSIBLE_G = (0.2, 3.0)  # a faulty part, or a range set one step wrong, is within this and fails the plan
_FOUND = "gravity reads"
_FEWEST_WINDOWS = 4
_GRAVITY_IN = {"g": 1.0, "mg": 1000.0}


def unit_problem(windows: np.ndarray, warnings: Iterable[str] = ()) -> str | None:
    """A board's decoder knows its settings, so its word among `warnings` is preferred; ours is for a CSV file."""
    if len(windows) < _FEWEST_WINDOWS:
        return None
    gravity = float(np.median(np.linalg.norm(windows["level"][:, ACCEL], axis=1)))
    if _POSSIBLE_G[0] < gravity / STANDARD_GRAVITY_M_S2 < _POSSIBLE_G[1]:
        return None
    if gravity < 0.9 and not windows["level_noise"][:, ACCEL].any(axis=0).all():
        return None  # too little even for a board in g, and an axis is dead: a fault, for the plan to name
    return next(
        (each for each in warnings if each.startswith(_FOUND)),
        f"{_FOUND} {gravity:.5g} m/s², not 9.81: {_cure(gravity)}",
    )


def _cure(gravity: float) -> str:
    for name, size in _GRAVITY_IN.items():
        if abs(gravity / size - 1) < 0.1:
            return f"the accelerometer is in {name}; give --csv-unit accel={name}, and check the gyro's unit too"
    if gravity < STANDARD_GRAVITY_M_S2:
        return "the firmware seems to take gravity out; make it send the accelerometer's own readings"
    counts = 2 ** round(np.log2(gravity))
    setting = f'accel = {{ unit = "g", scale = {1 / counts:.8g} }}'
    return f"it looks like raw counts, {counts} to a g; set `{setting}` in the file given to --csv-map"
