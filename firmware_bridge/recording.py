"""What a reader or a decoder gives: a whole log, or the latest piece of a link."""

from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np

from firmware_bridge.errors import InputError
from firmware_bridge.onboard import Onboard
from firmware_bridge.samples import Installation, Sensors, join

NoteKind = Literal["mode", "armed", "disarmed", "message", "clock_reset", "data_lost"]
VehicleKind = Literal["multicopter", "helicopter", "plane", "vtol", "rover", "submarine", "unknown"]


@dataclass(frozen=True)
class Note:
    """Something that happened at one instant. `text` may come from the vehicle: show it as plain text only."""

    t_s: float
    kind: NoteKind
    text: str = ""


@dataclass(frozen=True)
class Recording:
    """Samples on one time line, and what their source says about them."""

    sensors: Sensors = field(default_factory=Sensors)  # the first instance of each
    onboard: Onboard = field(default_factory=Onboard)
    other_sensors: dict[str, np.ndarray] = field(default_factory=dict)  # "imu2", "baro2", "imu_fast", ...
    notes: list[Note] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # what was skipped or assumed, a line each
    format: str = ""
    firmware: str = ""
    vehicle: VehicleKind = "unknown"
    installation: Installation = field(default_factory=Installation)
    parameters: dict[str, float] = field(default_factory=dict)
    # What was done to `sensors.imu` before it was sent or logged.
    imu_processing: Literal["raw", "filtered", "bias_removed", "unknown"] = "unknown"
    clock_fitted: bool = False  # the source has no clock: its times are an even beat, fitted to their arrival

    @property
    def imu(self) -> np.ndarray:
        return self.sensors.imu

    @property
    def imu_is_processed(self) -> bool:
        return self.imu_processing in ("filtered", "bias_removed")

    @property
    def duration_s(self) -> float:
        """From the first sensor sample to the last."""
        ends = [rows["t_s"][[0, -1]] for _, rows in self.sensors.items() if len(rows)]
        return float(np.ptp(ends)) if ends else 0.0

    def using(self, instance: str) -> Self:
        """The same recording with one of `other_sensors` and the first of its kind changing places."""
        if instance not in self.other_sensors:
            if any(instance in (name, f"{name}1") and len(rows) for name, rows in self.sensors.items()):
                return self
            held = ", ".join(self.other_sensors) or "only one of each sensor"
            raise InputError(f"there is no sensor {instance!r}: this source has {held}")
        if instance.endswith("_bursts"):
            raise InputError(f"{instance} comes in short bursts, which give spectra only: choose another sensor")
        kind, first = next((name, rows) for name, rows in self.sensors.items() if instance.startswith(name))
        others = self.other_sensors | {f"{kind}1": first}
        chosen = replace(self, sensors=replace(self.sensors, **{kind: others.pop(instance)}), other_sensors=others)
        if instance == "imu_fast":
            return replace(chosen, imu_processing="raw", installation=replace(self.installation, imu_integrated=False))
        if kind == "gnss":  # the antenna that was known is another one
            return replace(chosen, installation=replace(self.installation, gnss_antenna_m=None))
        return chosen

    @classmethod
    def concatenate(cls, pieces: "list[Recording]") -> "Recording":
        """Successive pieces of one source. The last one's description of the source stands."""
        if len(pieces) < 2:
            return pieces[0] if pieces else cls()
        others = dict.fromkeys(name for piece in pieces for name in piece.other_sensors)
        return replace(
            pieces[-1],
            sensors=Sensors.concatenate([piece.sensors for piece in pieces]),
            onboard=Onboard.concatenate([piece.onboard for piece in pieces]),
            other_sensors={
                name: join([piece.other_sensors[name] for piece in pieces if name in piece.other_sensors])
                for name in others
            },
            notes=[note for piece in pieces for note in piece.notes],
            warnings=list(dict.fromkeys(warning for piece in pieces for warning in piece.warnings)),
            parameters={name: value for piece in pieces for name, value in piece.parameters.items()},
        )
