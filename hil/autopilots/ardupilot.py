"""ArduPilot, with its quirks: a scaled `RAW_IMU`, stamps taken at sending, and old readings sent again as if new."""

from functools import partial

import numpy as np

from hil.autopilots import telemetry
from hil.autopilots.device import Boot
from hil.autopilots.mavlink_device import MavlinkTable
from hil.autopilots.telemetry import COMMON_MESSAGES, EVERY_SAMPLE, FIX_LIFE_S, Fields, Firmware, Knowledge, Message

_AUTOPILOT = 3
_COPTER_AUTO, _PLANE_AUTO = 3, 10
_LOOP_RATE_HZ = 400
_SENDING_JITTER_S = 300e-6
_STREAM_GROUPS = {
    1: ("RAW_IMU", "SCALED_PRESSURE"),
    2: ("SYS_STATUS", "GPS_RAW_INT"),
    6: ("GLOBAL_POSITION_INT",),
    10: ("ATTITUDE",),
    12: ("SYSTEM_TIME", "DISTANCE_SENSOR", "VIBRATION"),
}


def _sent_at(knowledge: Knowledge, imu: np.ndarray) -> np.ndarray:
    return knowledge.boot.micros(imu["t_s"] + _SENDING_JITTER_S * knowledge.boot.rng.random(len(imu)))


def _raw_imu(knowledge: Knowledge, imu: np.ndarray) -> Fields:
    return telemetry.milli_units(knowledge, imu) | {"time_usec": _sent_at(knowledge, imu)}


def _highres_imu(knowledge: Knowledge, imu: np.ndarray) -> Fields:
    t_s = imu["t_s"]
    readings = telemetry.si_units(imu, knowledge.held("mag", t_s), knowledge.held("baro", t_s))
    return readings | {"time_usec": knowledge.boot.micros(t_s), "fields_updated": 0x1FFF}


def _newest_fix(knowledge: Knowledge, truth: np.ndarray) -> Fields:
    gnss = knowledge.held("gnss", truth["t_s"])
    return telemetry.gps_raw(gnss) | {
        "time_usec": 1000 * knowledge.boot.millis(np.maximum(gnss["t_s"], knowledge.boot.zero_s)),
        "fix_type": np.where(truth["t_s"] - gnss["t_s"] <= FIX_LIFE_S, 3, int("gnss" in knowledge.boot.craft.fitted)),
    }


def _granted_s(interval_s: float) -> float:
    return max(round(interval_s, 3), round(1 / (0.8 * _LOOP_RATE_HZ), 3))


class ArduPilot(MavlinkTable, frozen=True, tag="ardupilot"):
    @property
    def clock_can_wrap(self) -> bool:
        return True  # as in older firmware

    def firmware(self, boot: Boot) -> Firmware:
        mode = _PLANE_AUTO if boot.craft.fixed_wing else _COPTER_AUTO
        messages = {
            "HEARTBEAT": Message(partial(telemetry.heartbeat, autopilot=_AUTOPILOT, mode=mode), 1),
            "RAW_IMU": Message(_raw_imu, EVERY_SAMPLE, "imu"),
            "HIGHRES_IMU": Message(_highres_imu, driver="imu"),
            "GPS_RAW_INT": Message(_newest_fix, 20),
            "SCALED_PRESSURE": Message(telemetry.scaled_pressure, EVERY_SAMPLE, "baro"),
            **COMMON_MESSAGES,
        }
        antenna_m = boot.craft.installation.gnss_antenna_m or (0.0, 0.0, 0.0)
        parameters = {
            "SYSID_THISMAV": self.system_id,
            "SCHED_LOOP_RATE": _LOOP_RATE_HZ,
            "GPS1_DELAY_MS": round(1e3 * (boot.craft.installation.gnss_delay_s or 0.0)),
            **{f"GPS1_POS_{axis}": float(metres) for axis, metres in zip("XYZ", antenna_m, strict=True)},
        }
        return Firmware((4, 6, 0), messages, parameters, stream_groups=_STREAM_GROUPS, granted_s=_granted_s)
