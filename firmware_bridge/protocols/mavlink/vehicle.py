"""Which sender is the vehicle, and what it says in words: modes, arming, messages and parameters."""

import re
from dataclasses import dataclass

import numpy as np

from firmware_bridge.autopilots import ardupilot_mode, vehicle_of_mav_type
from firmware_bridge.protocols.mavlink import messages as ids
from firmware_bridge.protocols.mavlink.sensor_rows import ARDUPILOT, PX4
from firmware_bridge.recording import Note, VehicleKind

_NO_AUTOPILOT = 8
_IS_VEHICLE = ~np.isin(
    range(256), (6, 18, 26, 27)
)  # by MAV_TYPE: no ground station, companion computer, gimbal, ADS-B receiver
_ARMED = 128
_FIRMWARES = {ARDUPILOT: "ArduPilot", PX4: "PX4"}
_BANNER = re.compile(r"(?:Ardu|APM:)\w+ V\d\S*")
_PX4_MODES = {1: "MANUAL", 2: "ALTCTL", 3: "POSCTL", 5: "ACRO", 6: "OFFBOARD", 7: "STABILIZED", 8: "RATTITUDE"}
_PX4_AUTO = 4
_PX4_AUTO_MODES = {
    1: "READY",
    2: "TAKEOFF",
    3: "LOITER",
    4: "MISSION",
    5: "RTL",
    6: "LAND",
    8: "FOLLOW_TARGET",
    9: "PRECLAND",
}
_FLOAT_PARAMETER = 9


@dataclass
class Vehicle:
    sender: int  # system id * 256 + component id
    autopilot: int = 0  # MAV_AUTOPILOT; 0 is "generic"
    kind: VehicleKind = "unknown"
    firmware: str = ""
    _mode: str | None = None
    _armed: bool | None = None

    @property
    def system(self) -> int:
        return self.sender >> 8

    def introduce(self, autopilot: int, mav_type: int) -> None:
        """Take in its first heartbeat."""
        self.autopilot, self.firmware = autopilot, _FIRMWARES.get(autopilot, "")
        self.kind = vehicle_of_mav_type(mav_type)

    def notes(self, messages: np.ndarray) -> list[Note]:
        """What is new in its next messages."""
        notes = []
        for t_s, (custom_mode, _, _, base_mode, *_) in _of_kind(messages, ids.HEARTBEAT, "heartbeat"):
            mode, armed = self._mode_name(custom_mode), bool(base_mode & _ARMED)
            if mode and mode != self._mode:
                notes.append(Note(t_s, "mode", mode))
            if armed != self._armed:
                notes.append(Note(t_s, "armed" if armed else "disarmed"))
            self._mode, self._armed = mode, armed
        for t_s, (_, text, *_) in _of_kind(messages, ids.STATUSTEXT, "statustext"):
            notes.append(Note(t_s, "message", _text(text)))
            if banner := _BANNER.match(notes[-1].text):
                self.firmware = banner[0]
        return notes

    def parameters(self, messages: np.ndarray) -> dict[str, float]:
        sent = messages["param_value"][messages["id"] == ids.PARAM_VALUE]
        values = sent["param_value"].copy()
        # PX4 puts an integer's bytes into the float field; ArduPilot puts its value.
        as_bytes = (sent["param_type"] != _FLOAT_PARAMETER) & (self.autopilot == PX4)
        with np.errstate(invalid="ignore"):
            numbers = np.where(as_bytes, values.view(np.int32), values)
        return dict(zip(map(_text, sent["param_id"].tolist()), numbers.tolist(), strict=True))

    def _mode_name(self, custom_mode: int) -> str:
        if self.autopilot == PX4:
            main, sub = custom_mode >> 16 & 0xFF, custom_mode >> 24
            if main == _PX4_AUTO:
                return _PX4_AUTO_MODES.get(sub, "AUTO")
            return _PX4_MODES.get(main, f"mode {main}")
        return ardupilot_mode(self.kind, custom_mode) if self.autopilot == ARDUPILOT else ""


def vehicle_heartbeats(messages: np.ndarray) -> np.ndarray:
    """The rows of the messages that are heartbeats of vehicles, as against ground stations, gimbals and the like."""
    rows = (messages["id"] == ids.HEARTBEAT).nonzero()[0]
    if not len(rows):
        return rows
    beats = messages["heartbeat"]
    return rows[(beats["autopilot"][rows] != _NO_AUTOPILOT) & _IS_VEHICLE[beats["type"][rows]]]


def _of_kind(messages: np.ndarray, message_id: int, layout: str) -> list[tuple[float, tuple]]:
    chosen = messages["id"] == message_id
    return list(zip(messages["t_s"][chosen].tolist(), messages[layout][chosen].tolist(), strict=True))


def _text(sent: bytes) -> str:
    return sent.partition(b"\0")[0].decode(errors="replace").strip()
