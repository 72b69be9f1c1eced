"""A signal is a column of a table. Its name gives its label and its unit."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

_UNITS = {  # longer endings before those that they end in
    "_m_s2": "m/s²",
    "_m_s": "m/s",
    "_rad_s": "rad/s",
    "_deg": "°",
    "_ut": "µT",
    "_us": "µs",
    "_pa": "Pa",
    "_m": "m",
    "_s": "s",
    "_c": "°C",
    "_v": "V",
    "_a": "A",
}
_PLACES = {"lat_deg": "° north", "lon_deg": "° east"}
_CAPITALS = {"imu": "IMU", "gnss": "GNSS", "rc": "RC"}
_WORDS = {"vn": "velocity north", "ve": "velocity east", "vd": "velocity down", "lat": "latitude", "lon": "longitude"}


@dataclass(frozen=True)
class Signal:
    table: str
    column: str
    from_start: bool = False  # a height, moved from its own datum to ours

    @property
    def unit(self) -> str:
        return _PLACES.get(self.column) or _UNITS.get(self._ending, "")

    @property
    def label(self) -> str:
        name = self.column.removesuffix(self._ending)
        return _WORDS.get(name) or spoken(name)

    @property
    def _ending(self) -> str:
        return next((ending for ending in _UNITS if self.column.endswith(ending)), "")


def spoken(name: str) -> str:
    """The name of a table, a column or a kind of finding, as people write it."""
    return re.sub("[a-z]+", lambda word: _CAPITALS.get(word[0], word[0]), re.sub("[_/]", " ", name))


class Trace(NamedTuple):
    """The points that draw a signal."""

    t_s: np.ndarray
    values: np.ndarray
    joined: np.ndarray  # whether a line runs from each point to the next
    sigmas: np.ndarray  # empty unless asked for
