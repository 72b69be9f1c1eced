"""The MAVLink messages that PX4 and ArduPilot fill alike. Their estimate is the truth: no estimator is imitated."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from firmware_bridge.samples import Sensors, join, stream
from hil.autopilots.device import Boot
from hil.truth import AIRBORNE_M, QUATERNION, TRUTH, VELOCITY
from hil.world.atmosphere import pressure_height_m
from hil.world.earth import STANDARD_GRAVITY_M_S2

Fields = dict[str, Any]

EVERY_SAMPLE = float("inf")
UNKNOWN = 65535
GAUSS_PER_UT = 0.01
PA_PER_HPA = 100.0
FIX_LIFE_S = 1.0  # after this long without a fix, the receiver is reported as having none

_ARMED, _CUSTOM_MODE = 128, 1
_STANDBY, _ACTIVE = 3, 4
_FIXED_WING, _QUADROTOR = 1, 2
_SENSOR_BITS = {"imu": 0b11, "mag": 1 << 2, "baro": 1 << 3, "gnss": 1 << 5, "range": 1 << 8}
_DOWNWARD = 25
_NO_TRUTH = np.zeros(0, TRUTH)


class Knowledge:
    """What an autopilot has to hand: the present block of samples, and the newest of each sensor before it."""

    def __init__(self, boot: Boot) -> None:
        self.boot = boot
        self.flagged_until_s = -np.inf  # readings up to this time have been sent as fresh
        self._block = dict(Sensors().items(), truth=_NO_TRUTH)
        self._before = {name: stream(rows.dtype, t_s=[-np.inf]) for name, rows in self._block.items()}
        self._clipped_before = 0

    def learn(self, sensors: Sensors, truth: np.ndarray = _NO_TRUTH) -> None:
        self._before |= {name: rows[-1:] for name, rows in self._block.items() if len(rows)}
        self._clipped_before += int(np.count_nonzero(self._block["imu"]["clipped"]))
        self._block = dict(sensors.items(), truth=truth)

    def held(self, sensor: str, t_s: np.ndarray) -> np.ndarray:
        """The newest row of a sensor, or of "truth", at each time; before the first, NaN from the endless past."""
        rows = join([self._before[sensor], self._block[sensor]])
        return rows.take(np.searchsorted(rows["t_s"], t_s + 1e-9) - 1)

    def clipped_count(self, t_s: np.ndarray) -> np.ndarray:
        imu = self._block["imu"]
        return self._clipped_before + np.searchsorted(imu["t_s"][imu["clipped"]], t_s + 1e-9)


@dataclass(frozen=True)
class Message:
    """A message that is streamed."""

    fill: Callable[[Knowledge, np.ndarray], Fields]  # the fields, for these rows of what drives it
    rate_hz: float = 0.0  # until something else is asked for
    driver: str = "truth"  # it goes out with a sample of this sensor, or with a tick of the autopilot's loop
    only: Callable[[Knowledge, np.ndarray], np.ndarray] | None = None  # the rows for which there is anything to say
    sent_as: str | None = None  # its name on the wire, if it is listed under another


@dataclass(frozen=True)
class Firmware:
    """What tells one autopilot from another."""

    version: tuple[int, int, int]
    messages: dict[str, Message]  # of those due at one instant, the earlier here goes first
    parameters: dict[str, float]
    integers_as_bytes: bool = False  # a whole-number parameter's bytes are sent as they are, in the place of a float
    stream_groups: dict[int, tuple[str, ...]] = field(default_factory=dict)  # for the legacy stream request
    granted_s: Callable[[float], float] = float  # the interval that it gives for the one asked


def or_else(values: np.ndarray, stand_in: float = 0.0) -> np.ndarray:
    """With what the message says in place of a value that is not known."""
    return np.where(np.isnan(values), stand_in, values)


def axes(suffix: str, vectors: np.ndarray) -> Fields:
    return {f"{axis}{suffix}": vectors[:, index] for index, axis in enumerate("xyz")}


def heartbeat(knowledge: Knowledge, truth: np.ndarray, autopilot: int, mode: int) -> Fields:
    flying = truth["clearance_m"] > AIRBORNE_M
    return {
        "type": _FIXED_WING if knowledge.boot.craft.fixed_wing else _QUADROTOR,
        "autopilot": autopilot,
        "base_mode": _CUSTOM_MODE + _ARMED * flying,
        "custom_mode": mode,
        "system_status": np.where(flying, _ACTIVE, _STANDBY),
        "mavlink_version": 3,
    }


def sys_status(knowledge: Knowledge, truth: np.ndarray) -> Fields:
    fitted = sum(_SENSOR_BITS[name] for name in knowledge.boot.craft.fitted)
    sensors = {f"onboard_control_sensors_{what}": fitted for what in ("present", "enabled", "health")}
    return sensors | {"voltage_battery": UNKNOWN, "current_battery": -1, "battery_remaining": -1}


def system_time(knowledge: Knowledge, truth: np.ndarray) -> Fields:
    return {
        "time_unix_usec": (knowledge.boot.craft.start_unix_s + truth["t_s"]) * 1e6,
        "time_boot_ms": knowledge.boot.millis(truth["t_s"]),
    }


def attitude(knowledge: Knowledge, truth: np.ndarray) -> Fields:
    return _rates(knowledge, truth) | {name: np.radians(truth[f"{name}_deg"]) for name in ("roll", "pitch", "yaw")}


def attitude_quaternion(knowledge: Knowledge, truth: np.ndarray) -> Fields:
    return _rates(knowledge, truth) | {f"q{number}": truth[name] for number, name in enumerate(QUATERNION, 1)}


def global_position(knowledge: Knowledge, truth: np.ndarray) -> Fields:
    return {
        "time_boot_ms": knowledge.boot.millis(truth["t_s"]),
        **place(truth),
        "relative_alt": truth["height_m"] * 1e3,
        **{f"v{axis}": truth[name] * 100 for axis, name in zip("xyz", VELOCITY, strict=True)},
        "hdg": np.floor(truth["yaw_deg"] % 360 * 100) % 36000,
    }


def scaled_imu(knowledge: Knowledge, imu: np.ndarray) -> Fields:
    return {"time_boot_ms": knowledge.boot.millis(imu["t_s"]), **milli_units(knowledge, imu)}


def milli_units(knowledge: Knowledge, imu: np.ndarray) -> Fields:
    """Nine axes in mG, mrad/s and mgauss. A missing magnetometer reads zero."""
    return {
        **axes("acc", imu["accel_m_s2"] * (1e3 / STANDARD_GRAVITY_M_S2)),
        **axes("gyro", imu["gyro_rad_s"] * 1e3),
        **axes("mag", knowledge.held("mag", imu["t_s"])["field_ut"] * (GAUSS_PER_UT * 1e3)),
        "temperature": imu["temperature_c"] * 100,
    }


def si_units(imu: np.ndarray, mag: np.ndarray, baro: np.ndarray, pressure_unit_pa: float = PA_PER_HPA) -> Fields:
    """What `HIGHRES_IMU` and `HIL_SENSOR` have in common, from one row of each sensor for each message."""
    return {
        **axes("acc", imu["accel_m_s2"]),
        **axes("gyro", imu["gyro_rad_s"]),
        **axes("mag", or_else(mag["field_ut"]) * GAUSS_PER_UT),
        "abs_pressure": or_else(baro["pressure_pa"]) / pressure_unit_pa,
        "pressure_alt": or_else(np.asarray(pressure_height_m(np.abs(baro["pressure_pa"])))),
        "temperature": or_else(imu["temperature_c"]),
    }


def scaled_pressure(knowledge: Knowledge, baro: np.ndarray) -> Fields:
    return {
        "time_boot_ms": knowledge.boot.millis(baro["t_s"]),
        "press_abs": baro["pressure_pa"] / PA_PER_HPA,
        "temperature": baro["temperature_c"] * 100,
    }


def place(rows: np.ndarray) -> Fields:
    return {"lat": rows["lat_deg"] * 1e7, "lon": rows["lon_deg"] * 1e7, "alt": rows["alt_m"] * 1e3}


def ground_track(gnss: np.ndarray) -> Fields:
    north_m_s, east_m_s, _ = gnss["velocity_ned_m_s"].T
    return {
        "vel": or_else(np.hypot(north_m_s, east_m_s) * 100, UNKNOWN),
        "cog": or_else(np.rint(np.degrees(np.arctan2(east_m_s, north_m_s)) * 100) % 36000, UNKNOWN),
        "satellites_visible": or_else(gnss["satellites"], 255),
    }


def gps_raw(gnss: np.ndarray) -> Fields:
    """All but the stamp and the kind of fix. The message has no place for vertical velocity."""
    return {
        **place(gnss),
        **ground_track(gnss),
        "eph": UNKNOWN,
        "epv": UNKNOWN,
        "h_acc": gnss["horizontal_accuracy_m"] * 1e3,
        "v_acc": gnss["vertical_accuracy_m"] * 1e3,
        "vel_acc": gnss["speed_accuracy_m_s"] * 1e3,
    }


def distance_sensor(knowledge: Knowledge, ranges: np.ndarray) -> Fields:
    return {
        "time_boot_ms": knowledge.boot.millis(ranges["t_s"]),
        "max_distance": UNKNOWN - 1,
        "current_distance": ranges["range_m"] * 100,
        "orientation": _DOWNWARD,
    }


def vibration(knowledge: Knowledge, truth: np.ndarray) -> Fields:
    """The count of clipped samples; the levels are not imitated."""
    levels = {f"vibration_{axis}": np.nan for axis in "xyz"}
    t_s = truth["t_s"]
    return levels | {"time_usec": knowledge.boot.micros(t_s), "clipping_0": knowledge.clipped_count(t_s)}


def _rates(knowledge: Knowledge, truth: np.ndarray) -> Fields:
    rates = zip(("rollspeed", "pitchspeed", "yawspeed"), truth["rate_body_rad_s"].T, strict=True)
    return {"time_boot_ms": knowledge.boot.millis(truth["t_s"]), **dict(rates)}


def _attitude_known(knowledge: Knowledge, truth: np.ndarray) -> np.ndarray:
    return np.isfinite(truth["qw"])


def _position_known(knowledge: Knowledge, truth: np.ndarray) -> np.ndarray:
    return np.isfinite(truth["lat_deg"])


COMMON_MESSAGES = {
    "SCALED_IMU": Message(scaled_imu, driver="imu"),
    "DISTANCE_SENSOR": Message(distance_sensor, EVERY_SAMPLE, "range"),
    "SYS_STATUS": Message(sys_status, 1),
    "SYSTEM_TIME": Message(system_time, 1),
    "VIBRATION": Message(vibration, 1),
    "ATTITUDE": Message(attitude, 25, only=_attitude_known),
    "ATTITUDE_QUATERNION": Message(attitude_quaternion, only=_attitude_known),
    "GLOBAL_POSITION_INT": Message(global_position, 10, only=_position_known),
}
