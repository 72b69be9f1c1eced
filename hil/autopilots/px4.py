"""PX4, with its quirks: an averaged IMU, flags on fresh readings, fixes stamped in UTC, and two more on request."""

from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from hil.autopilots import telemetry
from hil.autopilots.device import Boot
from hil.autopilots.learnt_biases import LearntBiases
from hil.autopilots.mavlink_device import MavlinkTable
from hil.autopilots.telemetry import COMMON_MESSAGES, EVERY_SAMPLE, FIX_LIFE_S, Fields, Firmware, Knowledge, Message
from hil.records import Positive

_AUTOPILOT = 12
_MISSION_MODE = 4 << 16 | 4 << 24
_UTC_KNOWN_AFTER_S = 10.0
_IMU_BITS, _MAG_BITS, _BARO_BITS = 0x3F, 0x1C0, 0x1A00


def flagged_sensors(knowledge: Knowledge, imu: np.ndarray, pressure_unit_pa: float = telemetry.PA_PER_HPA) -> Fields:
    """Old readings of the slower sensors are repeated, and only new ones are flagged."""
    t_s = imu["t_s"]
    mag, baro = knowledge.held("mag", t_s), knowledge.held("baro", t_s)
    since_s = np.concatenate([[knowledge.flagged_until_s], t_s[:-1]]) + 1e-9
    knowledge.flagged_until_s = t_s[-1]
    return telemetry.si_units(imu, mag, baro, pressure_unit_pa) | {
        "time_usec": knowledge.boot.micros(t_s),
        "fields_updated": _IMU_BITS + _MAG_BITS * (mag["t_s"] > since_s) + _BARO_BITS * (baro["t_s"] > since_s),
    }


def _fix(knowledge: Knowledge, gnss: np.ndarray) -> Fields:
    t_s = gnss["t_s"]
    stamp = np.where(
        _knows_utc(knowledge, gnss), (knowledge.boot.craft.start_unix_s + t_s) * 1e6, knowledge.boot.micros(t_s)
    )
    return telemetry.gps_raw(gnss) | {"time_usec": stamp, "fix_type": 3}


def _no_fix(knowledge: Knowledge, truth: np.ndarray) -> Fields:
    return {"eph": telemetry.UNKNOWN, "epv": telemetry.UNKNOWN}  # time and kind of fix are zero


def _receiver_silent(knowledge: Knowledge, truth: np.ndarray) -> np.ndarray:
    newest_s = np.maximum(knowledge.held("gnss", truth["t_s"])["t_s"], knowledge.boot.zero_s)
    return (truth["t_s"] - newest_s > FIX_LIFE_S) & ("gnss" in knowledge.boot.craft.fitted)


def _knows_utc(knowledge: Knowledge, rows: np.ndarray) -> np.ndarray:
    return (rows["t_s"] - knowledge.boot.zero_s >= _UTC_KNOWN_AFTER_S) & ("gnss" in knowledge.boot.craft.fitted)


class Px4(MavlinkTable, frozen=True, tag="px4"):
    pressure_unit: Literal["hPa", "Pa"] = "hPa"  # in `HIGHRES_IMU`: the first is as defined, the second as recent PX4
    bias_time_s: Positive | None = None  # if given, `HIGHRES_IMU` loses its biases with this time constant

    @property
    def integrates_imu(self) -> bool:
        return True

    def firmware(self, boot: Boot) -> Firmware:
        biases = LearntBiases(self.bias_time_s, boot.zero_s) if self.bias_time_s else None

        def highres_imu(knowledge: Knowledge, imu: np.ndarray) -> Fields:
            imu = biases.taken_out(imu, knowledge.held("truth", imu["t_s"])) if biases else imu
            return flagged_sensors(knowledge, imu, 1.0 if self.pressure_unit == "Pa" else telemetry.PA_PER_HPA)

        messages = {
            "HEARTBEAT": Message(partial(telemetry.heartbeat, autopilot=_AUTOPILOT, mode=_MISSION_MODE), 1),
            "HIGHRES_IMU": Message(highres_imu, EVERY_SAMPLE, "imu"),
            "GPS_RAW_INT": Message(_fix, EVERY_SAMPLE, "gnss"),
            "GPS_RAW_INT without a fix": Message(_no_fix, 1, only=_receiver_silent, sent_as="GPS_RAW_INT"),
            "SCALED_PRESSURE": Message(telemetry.scaled_pressure, driver="baro"),
            **COMMON_MESSAGES,
            "SYSTEM_TIME": replace(COMMON_MESSAGES["SYSTEM_TIME"], only=_knows_utc),
        }
        antenna_m = boot.craft.installation.gnss_antenna_m or (0.0, 0.0, 0.0)
        parameters = {
            "MAV_SYS_ID": self.system_id,
            "SYS_AUTOSTART": 2100 if boot.craft.fixed_wing else 4001,
            "SYS_HITL": 0,
            **{f"CAL_{sensor}0_ID": 1 for sensor in ("GYRO", "ACC", "MAG")},
            "EKF2_GPS_DELAY": 1e3 * (boot.craft.installation.gnss_delay_s or 0.0),
            **{f"EKF2_GPS_POS_{axis}": float(metres) for axis, metres in zip("XYZ", antenna_m, strict=True)},
        }
        return Firmware((1, 15, 0), messages, parameters, integers_as_bytes=True)
