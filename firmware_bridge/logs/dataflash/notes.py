"""ArduPilot's messages, modes, arming and error codes, in words."""

import re

import numpy as np

from firmware_bridge.autopilots import ardupilot_mode
from firmware_bridge.logs.dataflash.messages import Messages
from firmware_bridge.recording import Note, VehicleKind

KINDS = ("MSG", "VER", "MODE", "EV", "ERR", "ARM", "PARM")

_FIRMWARE = re.compile(r"(?:Ardu|APM:)(Copter|Plane|Rover|Sub) V[\w.-]+")
_VEHICLES: dict[str, VehicleKind] = {"Copter": "multicopter", "Plane": "plane", "Rover": "rover", "Sub": "submarine"}
# For a log whose first lines are lost: a parameter that only this vehicle has.
_TELLTALES: dict[str, VehicleKind] = {
    "TECS_CLMB_MAX": "plane",
    "CRUISE_THROTTLE": "rover",
    "SURFACE_DEPTH": "submarine",
    "ANGLE_MAX": "multicopter",
}
_ARMED_EVENT, _DISARMED_EVENT = 10, 11
_SUBSYSTEMS = (
    *("main loop", "radio", "compass", "optical flow", "radio failsafe", "battery failsafe", "GPS failsafe"),
    *("ground station failsafe", "fence failsafe", "change of mode", "GPS", "crash check", "flip", "autotune"),
    *("parachute", "EKF check", "EKF failsafe", "barometer", "CPU", "ADS-B failsafe", "terrain", "navigation"),
    *("terrain failsafe", "EKF primary changed", "thrust loss check", "sensor failsafe", "leak failsafe"),
    *("pilot input", "vibration failsafe", "internal error", "dead reckoning failsafe"),
)
_CODE_IS_A_NUMBER = (10, 24)  # of a mode or of an estimator, so that zero does not mean "cleared"


def firmware_and_vehicle(messages: Messages) -> tuple[str, VehicleKind]:
    said = "\n".join(messages.events("VER").text("FWS") + messages.events("MSG").text("Message"))
    parameters, named = messages.parameters, _FIRMWARE.search(said)
    told: VehicleKind = next((vehicle for name, vehicle in _TELLTALES.items() if name in parameters), "unknown")
    vehicle = _VEHICLES[named[1]] if named else told
    if vehicle == "plane" and parameters.get("Q_ENABLE", 0) > 0:
        vehicle = "vtol"
    elif vehicle == "multicopter" and "H_COL_MAX" in parameters:
        vehicle = "helicopter"
    return named[0] if named else "ArduPilot", vehicle


def notes(messages: Messages, vehicle: VehicleKind) -> list[Note]:
    said, errors = messages.events("MSG"), messages.events("ERR")
    codes = np.nan_to_num(errors.vector("Subsys", "ECode")).clip(0, 255).astype(int).tolist()
    return [
        *(Note(t_s, "message", text) for t_s, text in zip(said.t_s.tolist(), said.text("Message"), strict=True)),
        *(Note(t_s, "message", _error(*code)) for t_s, code in zip(errors.t_s.tolist(), codes, strict=True)),
        *_without_repeats(_modes(messages, vehicle)),
        *_without_repeats(_armings(messages)),
    ]


def _error(subsystem: int, code: int) -> str:
    name = _SUBSYSTEMS[subsystem - 1] if 0 < subsystem <= len(_SUBSYSTEMS) else f"subsystem {subsystem}"
    return f"Error: {name} (code {code})" if code or subsystem in _CODE_IS_A_NUMBER else f"Cleared: {name}"


def _modes(messages: Messages, vehicle: VehicleKind) -> list[Note]:
    modes = messages.events("MODE")
    found = []
    for t_s, number, written in zip(modes.t_s.tolist(), modes.get("Mode", "ModeNum"), modes.text("Mode"), strict=True):
        number = int(written) if written.isdecimal() else number
        # Without a number there is only the name that the ground station wrote, such as AltHold.
        name = ardupilot_mode(vehicle, int(number)) if 0 <= number < 256 else written.upper().replace("ALTH", "ALT_H")
        found.append(Note(t_s, "mode", name))
    return found


def _armings(messages: Messages) -> list[Note]:
    events, states = messages.events("EV"), messages.events("ARM")
    events = events.where((events.get("Id") == _ARMED_EVENT) | (events.get("Id") == _DISARMED_EVENT))
    t_s = np.append(events.t_s, states.t_s).tolist()
    armed = np.append(events.get("Id") == _ARMED_EVENT, states.get("ArmState") > 0).tolist()
    found = [Note(when_s, "armed" if state else "disarmed") for when_s, state in sorted(zip(t_s, armed, strict=True))]
    if found and found[0].kind == "disarmed" and found[0].t_s > messages.timeline.t_s[0] + 1:
        found.insert(0, Note(float(messages.timeline.t_s[0]), "armed"))  # logging began when it was armed
    return found


def _without_repeats(found: list[Note]) -> list[Note]:
    states = [(note.kind, note.text) for note in found]
    return [note for index, note in enumerate(found) if index == 0 or states[index] != states[index - 1]]
