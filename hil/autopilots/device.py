"""What every imitated device looks like from above, and what it is told when it boots."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np

from firmware_bridge.samples import Sensors
from firmware_bridge.toml_files import Table
from hil.sources import Craft

if TYPE_CHECKING:
    from firmware_bridge.boards.board_file import Board


@dataclass(frozen=True)
class Boot:
    """The circumstances of one power-up."""

    zero_s: float  # the scenario time at which the device's clock read zero
    wraps: bool  # its microseconds are counted in 32 bits
    craft: Craft
    rng: np.random.Generator

    def micros(self, t_s: np.ndarray) -> np.ndarray:
        micros = np.rint((t_s - self.zero_s) * 1e6)
        return micros % 2**32 if self.wraps else micros

    def millis(self, t_s: np.ndarray) -> np.ndarray:
        return np.floor((t_s - self.zero_s) * 1e3 + 1e-6)


class Device(Protocol):
    carries: frozenset[str]  # the sensors whose samples it sends

    def frames(self, sensors: Sensors, truth: np.ndarray) -> np.ndarray:
        """The `FRAME`s for the next block of samples, with the answers to all that it has heard."""

    def hear(self, data: bytes) -> None:
        """Take bytes from the host."""

    def may_send(self) -> bool:
        """Whether the packet that is now due goes out. A device that only answers polls uses one up."""


class DeviceTable(Table, frozen=True, tag_field="kind"):
    """A scenario's `[autopilot]`."""

    @property
    def board(self) -> "Board | None":
        """How to decode what it sends, unless that is MAVLink."""
        return None

    @property
    def clock_can_wrap(self) -> bool:
        return False

    @property
    def integrates_imu(self) -> bool:
        return False

    def build(self, boot: Boot) -> Device:
        raise NotImplementedError
