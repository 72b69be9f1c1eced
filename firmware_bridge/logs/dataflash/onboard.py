"""What ArduPilot believed and did, from its records."""

from collections.abc import Iterable

import numpy as np

from firmware_bridge.autopilots import ardupilot_motor_outputs
from firmware_bridge.logs.assembly import between, changes, held, positive
from firmware_bridge.logs.dataflash.messages import Messages
from firmware_bridge.logs.records import NO_RECORDS, Records
from firmware_bridge.onboard import AIRSPEED, ATTITUDE, BATTERY, MAX_OUTPUTS, OUTPUTS, POSITION, VIBRATION, Onboard
from firmware_bridge.recording import VehicleKind
from firmware_bridge.rotations import quaternions_from_euler
from firmware_bridge.samples import stream

_ESTIMATES, _ESTIMATOR_STATUS = ("XKF1", "NKF1", "EKF1"), ("XKF4", "NKF4")
KINDS = ("ATT", "POS", *_ESTIMATES, *_ESTIMATOR_STATUS, "RCOU", "RCO2", "MOT", "RCIN", "BAT", "CURR", "ARSP", "VIBE")

_HEIGHT_RESET_EVENT, _YAW_RESET_EVENT, _LANE_SWITCH_ERROR = 60, 62, 24


def onboard_streams(messages: Messages, vehicle: VehicleKind) -> Onboard:
    attitude, rc, airspeed = messages.first("ATT"), messages.first("RCIN"), messages.first("ARSP")
    steered = attitude if attitude.has("DesRoll") else NO_RECORDS
    # In wing-borne flight no heading is demanded.
    demanded_yaw = "Yaw" if vehicle in ("plane", "vtol") else "DesYaw"
    return Onboard(
        attitude=stream(
            ATTITUDE,
            t_s=attitude.t_s,
            quaternion=quaternions_from_euler(*np.radians(attitude.vector("Roll", "Pitch", "Yaw")).T),
            reset_count=_reset_count(messages, attitude.t_s, _YAW_RESET_EVENT),
        ),
        position=_position(messages),
        demanded_attitude=stream(
            ATTITUDE,
            t_s=steered.t_s,
            quaternion=quaternions_from_euler(*np.radians(steered.vector("DesRoll", "DesPitch", demanded_yaw)).T),
        ),
        motors=_motors(messages, vehicle),
        rc=_channels(rc),
        battery=_battery(messages.first("BAT", "CURR")),
        airspeed=stream(AIRSPEED, t_s=airspeed.t_s, airspeed_m_s=airspeed.get("Airspeed")),
        vibration=_vibration(messages.first("VIBE")),
    )


def _position(messages: Messages) -> np.ndarray:
    position, estimate = messages.first("POS"), messages.first(*_ESTIMATES)
    if len(position):
        t_s, height_m = position.t_s, position.get("RelOriginAlt", "RelHomeAlt", "RelAlt")
    elif len(estimate):
        t_s, height_m = estimate.t_s, -estimate.get("PD")
    else:  # the oldest logs give their estimate of height in the receiver's record
        fixes = messages.first("GPS")
        fixes = fixes.where(np.isfinite(fixes.get("RelAlt", "RAlt")))
        t_s, height_m = fixes.t_s, fixes.get("RelAlt", "RAlt")
    place = position.vector("Lat", "Lng", "Alt") if len(position) else np.full((len(t_s), 3), np.nan)
    place[~place[:, :2].any(axis=1)] = np.nan
    status = messages.first(*_ESTIMATOR_STATUS)
    # These hold the size of the last position reset, so a new value is a new reset.
    moved = np.cumsum(changes(status.get("OFN", default=0)) | changes(status.get("OFE", "EFE", default=0))) - 1.0
    return stream(
        POSITION,
        t_s=t_s,
        lat_deg=place[:, 0],
        lon_deg=place[:, 1],
        alt_m=place[:, 2],
        height_m=height_m,
        velocity_ned_m_s=between(t_s, estimate.t_s, estimate.vector("VN", "VE", "VD")),
        reset_count=_reset_count(messages, t_s, _HEIGHT_RESET_EVENT) + held(t_s, status.t_s, moved, before=0),
    )


def _reset_count(messages: Messages, t_s: np.ndarray, event: int) -> np.ndarray:
    """How many such events and changes of estimator there have been; NaN for firmware too old to say."""
    if not any(name in messages.stored for name in _ESTIMATOR_STATUS):
        return np.full(len(t_s), np.nan)
    events, errors = messages.events("EV"), messages.events("ERR")
    resets_s = np.append(events.t_s[events.get("Id") == event], errors.t_s[errors.get("Subsys") == _LANE_SWITCH_ERROR])
    return np.searchsorted(np.sort(resets_s), t_s, "right").astype(float)


def _motors(messages: Messages, vehicle: VehicleKind) -> np.ndarray:
    motors = messages.first("MOT")
    if motors.has("Mot1"):
        return _channels(motors)
    outputs, more = messages.first("RCOU"), messages.first("RCO2")
    if "SERVO1_FUNCTION" in messages.parameters:
        propulsion = ardupilot_motor_outputs(messages.parameters)
    else:
        propulsion = _fixed_motor_outputs(messages, vehicle, outputs)
    rows = _channels(outputs if propulsion else NO_RECORDS, propulsion)
    for output in {15, 16}.intersection(propulsion):
        rows["pwm_us"][:, output - 1] = positive(held(outputs.t_s, more.t_s, more.get(f"C{output}")))
    return rows


def _fixed_motor_outputs(messages: Messages, vehicle: VehicleKind, outputs: Records) -> list[int]:
    """Before outputs could be assigned, a plane's throttle was the third, and a copter's motors came first."""
    if vehicle != "multicopter":
        return [3] if vehicle == "plane" else []
    free = [
        np.any(_pulses_us(outputs, number) > 0) and not messages.parameters.get(f"RC{number}_FUNCTION")
        for number in range(1, 9)
    ]
    count = [*free, False].index(False)
    return list(range(1, count + 1)) if count in (4, 6, 8) else []


def _channels(records: Records, numbers: Iterable[int] = range(1, MAX_OUTPUTS + 1)) -> np.ndarray:
    rows = stream(OUTPUTS, t_s=records.t_s)
    for number in numbers:
        if number <= MAX_OUTPUTS:
            rows["pwm_us"][:, number - 1] = positive(_pulses_us(records, number))
    return rows


def _pulses_us(records: Records, number: int) -> np.ndarray:
    return records.get(f"C{number}", f"Ch{number}", f"Chan{number}", f"Mot{number}")


def _battery(records: Records) -> np.ndarray:
    voltage, current = records.get("Volt"), records.get("Curr")
    per_unit = 100 if np.any(voltage > 250) and records.name == "CURR" else 1  # once in hundredths
    return stream(BATTERY, t_s=records.t_s, voltage_v=positive(voltage) / per_unit, current_a=current / per_unit)


def _vibration(records: Records) -> np.ndarray:
    level_m_s2 = records.vector("VibeX", "VibeY", "VibeZ").max(axis=1)
    return stream(VIBRATION, t_s=records.t_s, level_m_s2=level_m_s2, clip_count=records.get("Clip", "Clip0"))
