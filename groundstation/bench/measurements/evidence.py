"""What a measurement is given, and what it gives back."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import msgspec
import numpy as np

from firmware_bridge.protocols.decoder import LinkCounts
from firmware_bridge.recording import Recording
from firmware_bridge.units import STANDARD_GRAVITY_M_S2
from groundstation.bench.faces import Face

FEWEST_SAMPLES = 20  # of a stream, for any statistic of it


class Quantity(NamedTuple):
    unit: str
    meaning: str
    step: Literal["rest", "pose"] | None = "rest"  # in which it is measured; None for any
    per_axis: bool = False
    optional: bool = False  # a board may lack the sensor, or a log the link: the limit is then not applied


class Reading(msgspec.Struct, frozen=True, omit_defaults=True):
    """One figure. When the evidence is too weak to pass it or to fail it, `note` says why."""

    quantity: str
    value: float | None
    axis: str = ""
    sensor: str = ""  # the instance, if not the first
    note: str = ""
    can_pass: bool = True
    can_fail: bool = True

    @property
    def name(self) -> str:
        return ".".join(filter(None, (self.quantity, self.sensor, self.axis)))


def reading(quantity: str, value: Any, **details: Any) -> Reading:
    """A reading of plain Python values, which can be stored."""
    return Reading(quantity, float(value) if value is not None and math.isfinite(value) else None, **details)


def per_axis(quantity: str, values: Iterable[Any], **details: Any) -> list[Reading]:
    return [reading(quantity, value, axis=axis, **details) for axis, value in zip("xyz", values, strict=True)]


class Pose(NamedTuple):
    wanted: Face
    seen: Face
    start_s: float
    end_s: float


@dataclass(frozen=True)
class Evidence:
    """One run of one board."""

    recording: Recording
    gravity_m_s2: float = STANDARD_GRAVITY_M_S2
    rest_s: tuple[float, float] | None = None
    poses: list[Pose] = field(default_factory=list)
    counts: LinkCounts | None = None  # None for a log that kept no bytes
    arrivals_s: np.ndarray = field(default_factory=lambda: np.zeros((0, 2)))  # host's time, newest IMU stamp
    first_fix_s: float | None = None  # after the start of the run

    @property
    def span_s(self) -> tuple[float, float]:
        """The part of the run that counts: what a board does as its port opens is not held against it."""
        ends_s = [*(self.rest_s or ()), *(t_s for pose in self.poses for t_s in (pose.start_s, pose.end_s))]
        if not ends_s:  # the plan only listens, or no step was begun
            ends_s = [t_s for _, rows in self.recording.sensors.items() if len(rows) for t_s in rows["t_s"][[0, -1]]]
        return (min(ends_s), max(ends_s)) if ends_s else (0.0, 0.0)

    def instances(self, kind: str, span_s: tuple[float, float] | None) -> Iterator[tuple[str, np.ndarray]]:
        """The name and the samples within a span of each sensor of one kind that sent anything. The first's is ""."""
        others = {
            name: rows for name, rows in self.recording.other_sensors.items() if re.fullmatch(rf"{kind}\d+", name)
        }
        for name, rows in ({"": getattr(self.recording.sensors, kind)} | others).items():
            if len(rows) and span_s:
                yield name, within(rows, *span_s)


def within(rows: np.ndarray, start_s: float, end_s: float) -> np.ndarray:
    return rows[(rows["t_s"] >= start_s) & (rows["t_s"] <= end_s)]


def too_few(quantities: Iterable[str], sensor: str) -> list[Reading]:
    note = f"fewer than {FEWEST_SAMPLES} samples came during the rest: lengthen it, or raise the sensor's rate"
    return [reading(quantity, None, sensor=sensor, note=note) for quantity in quantities]
