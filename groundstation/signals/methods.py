"""The three attitude methods against each other: the same navigator three times, but for its integrator."""

from collections.abc import Callable

import numpy as np
from msgspec.structs import replace

from firmware_bridge.recording import Recording
from firmware_bridge.samples import Installation, Sensors
from groundstation.navigation.navigator import Navigator, blocks
from groundstation.navigation.settings import NavigatorSettings
from groundstation.signals.table import Table

_PAIRS = (("poisson", "quaternion"), ("euler", "quaternion"), ("euler", "poisson"))
METHOD_COLUMNS = tuple(f"{one}_to_{other}_deg" for one, other in _PAIRS)
_BLOCK_S = 60.0


class AttitudeMethods:
    def __init__(self, settings: NavigatorSettings, installation: Installation) -> None:
        methods = ("quaternion", "poisson", "euler")
        self._navigators = {each: Navigator(replace(settings, attitude=each), installation) for each in methods}

    def push(self, sensors: Sensors) -> Table:
        """The angle between each pair's attitudes."""
        solutions = {method: navigator.push(sensors) for method, navigator in self._navigators.items()}
        angles = [_angle_deg(solutions[one].quaternions, solutions[other].quaternions) for one, other in _PAIRS]
        return Table(solutions["quaternion"]["t_s"].copy(), dict(zip(METHOD_COLUMNS, angles, strict=True)))


def compare_methods(recording: Recording, settings: NavigatorSettings, progress: Callable[[float], None]) -> Table:
    """A whole log, a block at a time."""
    methods = AttitudeMethods(settings, recording.installation)
    pieces, tables = blocks(recording.sensors, _BLOCK_S), []
    for index, sensors in enumerate(pieces):
        progress(index / len(pieces))
        tables.append(methods.push(sensors))
    t_s, *angles_deg = (np.concatenate([table[name] for table in tables]) for name in ("t_s", *METHOD_COLUMNS))
    return Table(t_s, dict(zip(METHOD_COLUMNS, angles_deg, strict=True)))


def _angle_deg(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """By the chord between the unit quaternions, which keeps the small angles that an arc cosine rounds away."""
    one, other = (each / np.linalg.norm(each, axis=1, keepdims=True) for each in (one, other))
    chord = np.minimum(np.linalg.norm(one - other, axis=1), np.linalg.norm(one + other, axis=1))
    return np.degrees(4 * np.arcsin(chord / 2))
