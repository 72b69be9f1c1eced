"""PX4 logs its raw sensor topics before calibration and in the board's axes; its parameters hold both corrections."""

import numpy as np

from firmware_bridge.autopilots import Parameters
from firmware_bridge.rotations import quaternions_from_euler, rotate

# Roll, pitch and yaw in degrees for each number of MAV_SENSOR_ORIENTATION.
_ROTATIONS_DEG = dict(
    enumerate(
        [
            *((roll, 0, yaw) for roll in (0, 180) for yaw in range(0, 360, 45)),
            *((roll, 0, yaw) for roll in (90, 270) for yaw in range(0, 180, 45)),
            *((0, 90, 0), (0, 270, 0), (0, 180, 90), (0, 180, 270)),
            *((90, 90, 0), (180, 90, 0), (270, 90, 0), (90, 180, 0), (270, 180, 0)),
            *((90, 270, 0), (180, 270, 0), (270, 270, 0), (90, 180, 90), (90, 0, 270)),
            *((90, 68, 293), (0, 315, 0), (90, 315, 0)),
        ]
    )
)
_CUSTOM_ROTATION = 100


def calibrated(parameters: Parameters, kind: str, device: float, raw: np.ndarray) -> np.ndarray:
    """A device's readings less its offsets, scaled, in body axes. `kind` is "GYRO", "ACC" or "MAG"."""
    slots = (f"CAL_{kind}{slot}_" for slot in range(4))
    prefix = next((slot for slot in slots if device and parameters.get(f"{slot}ID", 0) % 2**32 == device), "none")
    # While the magnetometers' drivers did the scaling themselves, each had an `EN` parameter.
    corrected = raw if kind == "MAG" and f"{prefix}EN" in parameters else _scaled(parameters, prefix, raw)
    rotation = parameters.get(f"{prefix}ROT", -1)
    if rotation == _CUSTOM_ROTATION:
        return _turn([parameters.get(prefix + angle, 0.0) for angle in ("ROLL", "PITCH", "YAW")], corrected)
    if rotation >= 0:  # an external device
        return _turn(_angles_deg(rotation), corrected)
    level_trim_deg = [parameters.get(f"SENS_BOARD_{axis}_OFF", 0.0) for axis in "XYZ"]
    return _turn(level_trim_deg, _turn(_angles_deg(parameters.get("SENS_BOARD_ROT", 0)), corrected))


def _scaled(parameters: Parameters, prefix: str, raw: np.ndarray) -> np.ndarray:
    offset = [parameters.get(f"{prefix}{axis}OFF", 0.0) for axis in "XYZ"]
    xx, yy, zz = (parameters.get(f"{prefix}{axis}SCALE", 1.0) for axis in "XYZ")
    xy, xz, yz = (parameters.get(f"{prefix}{axis}ODIAG", 0.0) for axis in "XYZ")
    return (raw - offset) @ np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])


def _angles_deg(rotation: float) -> list[float]:
    return list(next((angles for number, angles in _ROTATIONS_DEG.items() if number == rotation), (0, 0, 0)))


def _turn(angles_deg: list[float], vectors: np.ndarray) -> np.ndarray:
    return rotate(quaternions_from_euler(*np.radians(angles_deg)), vectors) if any(angles_deg) else vectors
