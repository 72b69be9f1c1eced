"""What all faults share: a span of time, and a record of whether they did anything."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np
from msgspec import Meta

from firmware_bridge.samples import Sensors
from firmware_bridge.toml_files import Table

Share = Annotated[float, Meta(gt=0, le=1)]
Size = Annotated[float, Meta(ge=-1e6, le=1e6)]

_STREAM_OF_SENSOR = {"gyro": "imu", "accel": "imu"}


class Fault(Table, frozen=True, kw_only=True, tag_field="kind"):
    """One of a scenario's `[[faults]]`."""

    at_s: Annotated[float, Meta(ge=0, le=1e9)] = 0.0
    duration_s: Annotated[float, Meta(gt=0)] = math.inf

    @property
    def kind(self) -> str:
        return str(self.__struct_config__.tag)

    @property
    def label(self) -> str:
        return f"{self.kind} on {self.sensor}" if hasattr(self, "sensor") else self.kind

    @property
    def end_s(self) -> float:
        return self.at_s + self.duration_s

    def covers(self, t_s: np.ndarray) -> np.ndarray:
        return (t_s >= self.at_s) & (t_s < self.end_s)


@dataclass
class Injection:
    """A fault at work in one run."""

    fault: Fault
    rng: np.random.Generator
    hits: int = 0  # how many samples or packets it really changed
    first_s: float | None = None
    memory: Any = None  # whatever the fault carries from one block to the next

    @property
    def fired(self) -> bool:
        return self.hits > 0

    def summary(self) -> dict[str, Any]:
        fault = {"kind": self.fault.kind, "sensor": getattr(self.fault, "sensor", None), "at_s": self.fault.at_s}
        return fault | {"fired": self.fired, "first_s": self.first_s, "hits": self.hits}

    def count(self, t_s: np.ndarray) -> None:
        """Record that the samples or packets at these times were changed."""
        if len(t_s) and not self.fired:
            self.first_s = float(t_s[0])
        self.hits += len(t_s)


class SensorFault(Fault, frozen=True, kw_only=True):
    """Acts on one sensor's samples before they are encoded."""

    only_sensor: ClassVar[str] = ""  # of a kind that has no `sensor` key

    @property
    def target(self) -> str:
        return getattr(self, "sensor", self.only_sensor)

    @property
    def stream(self) -> str:
        """The field of `Sensors` that holds the target."""
        return _STREAM_OF_SENSOR.get(self.target, self.target)

    def spoil(self, rows: np.ndarray, truth: np.ndarray, injection: Injection) -> np.ndarray:
        """The stream's next rows as the fault leaves them. They are the fault's own to change in place."""
        raise NotImplementedError

    def apply(self, sensors: Sensors, truth: np.ndarray, injection: Injection) -> Sensors:
        rows = self.spoil(getattr(sensors, self.stream).copy(), truth, injection)
        return Sensors(**dict(sensors.items()) | {self.stream: rows})


class LinkFault(Fault, frozen=True, kw_only=True):
    """Acts on packets on their way out."""

    def spoil(self, frames: np.ndarray, injection: Injection) -> np.ndarray:
        """The next frames as the fault leaves them: changed in place, dropped, or put off to a later `t_s`."""
        raise NotImplementedError
