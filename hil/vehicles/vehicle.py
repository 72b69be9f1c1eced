"""What every vehicle looks like from above."""

from typing import Protocol

import numpy as np

from firmware_bridge.toml_files import Table
from hil.world.wind import Wind


class Vehicle(Protocol):
    def advance(self, count: int) -> np.ndarray:
        """The next `count` rows of `MOTION`; the very first is at time zero. How they are cut changes nothing."""


class VehicleTable(Table, frozen=True, tag_field="kind"):
    """A scenario's `[vehicle]`. Each kind of vehicle has a subclass, whose tag is its `kind`."""

    @property
    def duration_s(self) -> float:
        """How long the whole route takes."""
        raise NotImplementedError

    @property
    def endless(self) -> bool:
        """Whether the vehicle can go on past the end of its route, for as long as someone watches."""
        return False

    def build(self, step_s: float, wind: Wind, rng: np.random.Generator) -> Vehicle:
        """The vehicle at its start, ready to give a row every `step_s`."""
        raise NotImplementedError
