"""What PX4's and ArduPilot's numbers and parameters mean, in a log or on a link."""

import math
from collections.abc import Mapping

from firmware_bridge.recording import VehicleKind

Parameters = Mapping[str, float]

_MAV_TYPES: dict[VehicleKind, tuple[int, ...]] = {
    "multicopter": (2, 13, 14, 15, 29, 35, 43),
    "helicopter": (3, 4),
    "plane": (1,),
    "vtol": (19, 20, 21, 22, 23, 24, 25),
    "rover": (10, 11),
    "submarine": (12,),
}
# Mode names in the order of their numbers; "-" stands for a number that is not in use.
_COPTER_MODES = """STABILIZE ACRO ALT_HOLD AUTO GUIDED LOITER RTL CIRCLE POSITION LAND OF_LOITER DRIFT - SPORT FLIP
    AUTOTUNE POSHOLD BRAKE THROW AVOID_ADSB GUIDED_NOGPS SMART_RTL FLOWHOLD FOLLOW ZIGZAG SYSTEMID AUTOROTATE AUTO_RTL
    TURTLE"""
_PLANE_MODES = """MANUAL CIRCLE STABILIZE TRAINING ACRO FBWA FBWB CRUISE AUTOTUNE - AUTO RTL LOITER TAKEOFF AVOID_ADSB
    GUIDED INITIALISING QSTABILIZE QHOVER QLOITER QLAND QRTL QAUTOTUNE QACRO THERMAL LOITERALTQLAND AUTOLAND"""
_ARDUPILOT_MODES: dict[VehicleKind, str] = {
    "multicopter": _COPTER_MODES,
    "helicopter": _COPTER_MODES,
    "plane": _PLANE_MODES,
    "vtol": _PLANE_MODES,
    "rover": "MANUAL ACRO LEARNING STEERING HOLD LOITER FOLLOW SIMPLE DOCK CIRCLE AUTO RTL SMART_RTL - - GUIDED",
    "submarine": "STABILIZE ACRO ALT_HOLD AUTO GUIDED - - CIRCLE - SURFACE - - - - - - POSHOLD - - MANUAL",
}
_PX4_NAVIGATION_STATES = """MANUAL ALTCTL POSCTL MISSION LOITER RTL POSITION_SLOW - - - ACRO - DESCEND TERMINATION
    OFFBOARD STABILIZED RATTITUDE TAKEOFF LAND FOLLOW_TARGET PRECLAND ORBIT VTOL_TAKEOFF"""

# ArduPilot's SERVOn_FUNCTION numbers.
_MOTORS = {*range(33, 41), *range(82, 86), *range(160, 180)}
_THROTTLES = {70, 73, 74}
# In these FRAME_CLASSes some of the outputs called motors are servos: helicopters, tricopter, single and coaxial.
_SERVOS_AMONG_MOTORS = {6: _MOTORS, 11: _MOTORS, 13: _MOTORS, 7: {39}, 8: {33, 34, 35, 36}, 9: {33, 34, 35, 36}}


def vehicle_of_mav_type(mav_type: float) -> VehicleKind:
    return next((kind for kind, numbers in _MAV_TYPES.items() if mav_type in numbers), "unknown")


def ardupilot_mode(vehicle: VehicleKind, number: int) -> str:
    return _named(_ARDUPILOT_MODES.get(vehicle, ""), number)


def px4_mode(navigation_state: int) -> str:
    return _named(_PX4_NAVIGATION_STATES, navigation_state)


def ardupilot_motor_outputs(parameters: Parameters) -> list[int]:
    """The outputs, counted from 1, that the parameters give to propulsion."""
    frame_class = parameters.get("FRAME_CLASS", parameters.get("Q_FRAME_CLASS"))
    servos = next((functions for number, functions in _SERVOS_AMONG_MOTORS.items() if number == frame_class), set())
    propulsion = (_MOTORS | _THROTTLES) - servos
    return [output for output in range(1, 33) if parameters.get(f"SERVO{output}_FUNCTION") in propulsion]


def gnss_delay_s(parameters: Parameters) -> float | None:
    """How late the autopilot takes its first receiver's fixes to be. Zero leaves it to the driver, so is not known."""
    names = ("SENS_GNSS0_DELAY", "SENS_GPS0_DELAY", "EKF2_GPS_DELAY", "GPS1_DELAY_MS", "GPS_DELAY_MS", "EK2_GPS_DELAY")
    return next((parameters[name] / 1e3 for name in names if 0 < parameters.get(name, 0) <= 1000), None)


def gnss_antenna_m(parameters: Parameters) -> tuple[float, float, float] | None:
    """The first antenna's place from the first IMU, in body axes."""
    antenna = _vector(parameters, "SENS_GNSS0_OFF", "SENS_GPS0_OFF", "EKF2_GPS_POS_", "GPS1_POS_", "GPS_POS1_")
    if antenna is None:
        return None
    imu = _vector(parameters, "EKF2_IMU_POS_", "INS_POS1_") or [0.0] * 3
    return antenna[0] - imu[0], antenna[1] - imu[1], antenna[2] - imu[2]


def _vector(parameters: Parameters, *prefixes: str) -> list[float] | None:
    vectors = ([parameters.get(prefix + axis, math.nan) for axis in "XYZ"] for prefix in prefixes)
    return next((vector for vector in vectors if math.hypot(*vector) < 100), None)


def _named(names: str, number: int) -> str:
    name = dict(enumerate(names.split())).get(number, "-")
    return f"mode {number}" if name == "-" else name
