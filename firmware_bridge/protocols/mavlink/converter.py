"""One vehicle's messages to samples on the time line. A link and its tlog both come this way, and so agree."""

import math
from typing import Any

import numpy as np

from firmware_bridge.autopilots import gnss_antenna_m, gnss_delay_s
from firmware_bridge.clock import MICROS_WRAP_S, Clock
from firmware_bridge.compiled import lean_kernel, subkernel
from firmware_bridge.onboard import Onboard
from firmware_bridge.protocols.mavlink import messages as ids
from firmware_bridge.protocols.mavlink import onboard_rows, sensor_rows
from firmware_bridge.protocols.mavlink.baro_choice import BaroChoice
from firmware_bridge.protocols.mavlink.slots import (
    CONTEXT,
    MOST_ROWS_A_MESSAGE,
    ROW,
    SLOT,
    SLOTS,
    Sink,
    holds,
    streams,
)
from firmware_bridge.protocols.mavlink.vehicle import Vehicle
from firmware_bridge.recording import Note, Recording
from firmware_bridge.samples import Installation, Sensors, blank, pick

RawScale = tuple[float, float, float]  # m/s², rad/s and µT for each count of RAW_IMU

_IMU_SILENCE_S = 3.0  # after this, another message keeps the time
_GROUPS = [{name for name, _ in group.items()} for group in (Sensors(), Onboard())]
_HOLE_BYTES = 300  # more than any one frame


class Converter:
    def __init__(self, vehicle: Vehicle, raw_scale: RawScale | None) -> None:
        self._vehicle = vehicle
        self._raw_scale = raw_scale
        self._clock = Clock(MICROS_WRAP_S)
        self._baro_choice = BaroChoice()
        self._slots = np.zeros(len(SLOTS), SLOT)
        self._slots["last_s"], self._slots["last_reading"] = -math.inf, math.nan
        self._context = np.zeros(1, CONTEXT)
        self._context["sender"], self._context["mode_and_arming"] = vehicle.sender, -1
        self._context["imu_s"] = -math.inf
        self._context["unix_minus_line_s"] = self._context["host_s"] = math.nan
        self._installation = Installation()
        self._early_parameters: dict[str, float] | None = {}  # None once a sensor has spoken
        self.learn_vehicle()

    def learn_vehicle(self) -> None:
        """Take in what the vehicle's heartbeat has told of it."""
        ardupilot = self._vehicle.autopilot == sensor_rows.ARDUPILOT
        self._context["autopilot"] = self._vehicle.autopilot
        self._context["demands_in_nav_output"] = ardupilot and self._vehicle.kind in ("multicopter", "helicopter")
        self._context["raw_scale"] = self._raw_scale or (sensor_rows.MILLI_SCALE if ardupilot else math.nan)

    def convert(self, messages: np.ndarray, final: bool = False) -> Recording:
        """The samples in `messages`, which are used up. A few may wait for the next call, unless this is `final`."""
        messages = messages[: _select(messages, self._context)]
        if self._early_parameters is not None:
            self._learn_installation(messages, self._early_parameters)
        messages = self._clock.place(messages, messages["host_s"], final)
        rows, worded = blank(ROW, MOST_ROWS_A_MESSAGE * len(messages)), np.empty(len(messages), np.int64)
        row_count, worded_count = _convert(messages, rows, self._slots, self._context, worded)

        others = streams(rows[:row_count], self._slots)
        end_s = float(self._context["imu_s"][0]) if final else None
        self._baro_choice.arrange(others, self._vehicle.autopilot == sensor_rows.PX4, end_s)
        sensors, onboard = ({name: others.pop(name) for name in names & others.keys()} for names in _GROUPS)
        notes = self._clock.take_notes()
        parameters: dict[str, float] = {}
        if worded_count:
            words = pick(messages, worded[:worded_count])
            told, parameters = self._vehicle.notes(words), self._vehicle.parameters(words)
            notes = sorted(notes + told + self._holes(messages, worded[:worded_count]), key=lambda note: note.t_s)
        return Recording(
            Sensors(**sensors),
            Onboard(**onboard),
            others,
            notes,
            self._warnings(final),
            "MAVLink",
            firmware=self._vehicle.firmware,
            vehicle=self._vehicle.kind,
            installation=self._installation,
            parameters=parameters,
            imu_processing=self._imu_processing(),
        )

    def _learn_installation(self, messages: np.ndarray, parameters: dict[str, float]) -> None:
        """From what came before the first sample alone: a live navigator knew no more, and a replay must agree."""
        sampled = np.isin(messages["id"], ids.SENSORS).nonzero()[0]
        parameters |= self._vehicle.parameters(messages[: sampled[0]] if len(sampled) else messages)
        integrated = True if self._vehicle.autopilot == sensor_rows.PX4 else None
        self._installation = Installation(gnss_delay_s(parameters), gnss_antenna_m(parameters), integrated)
        self._early_parameters = None if len(sampled) else parameters

    def _holes(self, messages: np.ndarray, rows: np.ndarray) -> list[Note]:
        notes = []
        for row in rows[messages["skipped_bytes"][rows] >= _HOLE_BYTES].tolist():
            t_s, lost_bytes = messages["t_s"][[max(row - 1, 0), row]].tolist(), messages["skipped_bytes"][row]
            text = f"{lost_bytes:,} unreadable bytes between {min(t_s):.2f} and {max(t_s):.2f} s"
            notes.append(Note(min(t_s), "data_lost", text))
        return notes

    def _imu_processing(self) -> Any:
        source = self._context["imu_claim"]["holder"].item() & 0xFF
        if self._vehicle.autopilot == sensor_rows.PX4 and source == ids.HIGHRES_IMU:
            return "bias_removed"
        return "filtered" if self._vehicle.autopilot in (sensor_rows.PX4, sensor_rows.ARDUPILOT) else "unknown"

    def _warnings(self, final: bool) -> list[str]:
        context, warnings = self._context[0], self._clock.warnings() if final else []
        if context["unscaled_samples"]:
            warnings.append(
                "RAW_IMU was left out, since only ArduPilot's scale is known: give --raw-imu-scale ACCEL,GYRO,MAG "
                "in m/s², rad/s and µT for each count"
            )
        if context["pressure_in_pa"]:
            warnings.append("pressure came in Pa in a field defined as hPa, and was read as Pa")
        if context["field_not_in_gauss"]:
            warnings.append("HIGHRES_IMU's magnetic field is far too strong for gauss, and was scaled to the Earth's")
        return warnings


@lean_kernel
def _select(messages: np.ndarray, context_row: np.ndarray) -> int:
    """Move the vehicle's messages to the front, and mark those that keep the time. Returns how many there are."""
    context = context_row[0]
    count = 0
    for index in range(len(messages)):
        message = messages[index]
        if message.sender != context.sender:
            continue
        if message.host_s > context.host_s:  # a silent link is not yet a silent IMU
            context.without_imu_s += min(message.host_s - context.host_s, 1.0)
        context.host_s = message.host_s
        source = _imu_source(message, context)
        if source & 0xFF == context.imu_claim.holder & 0xFF:  # of one message's instances, the lowest comes first
            context.imu_claim.holder = min(source, context.imu_claim.holder)
        if source and holds(context.imu_claim, source):
            message.leads = message.first_imu = True
            context.without_imu_s = 0.0
        elif context.without_imu_s > _IMU_SILENCE_S and _can_keep_time(message):
            message.leads = holds(context.clock_claim, message.id)
        messages[count] = message
        count += 1
    return count


@subkernel
def _imu_source(message: Any, context: Any) -> int:
    """A number for the message and instance that could be the first IMU; 0 for any other."""
    if message.id == ids.HIGHRES_IMU:
        instance = message.highres_imu.id
    elif message.id == ids.RAW_IMU and not math.isnan(context.raw_scale[0]):
        instance = message.raw_imu.id
    elif message.id == ids.SCALED_IMU:
        instance = 0
    else:
        return 0
    return message.id + 256 * instance if sensor_rows.has_inertial(message) else 0


@subkernel
def _can_keep_time(message: Any) -> bool:
    estimate = message.id in (ids.ATTITUDE, ids.ATTITUDE_QUATERNION, ids.GLOBAL_POSITION_INT)
    return message.t_s > 0 and (estimate or message.id in (ids.SCALED_PRESSURE, ids.GPS_RAW_INT))


@lean_kernel
def _convert(
    messages: np.ndarray, rows: np.ndarray, slots: np.ndarray, context_row: np.ndarray, worded: np.ndarray
) -> tuple[int, int]:
    """Fill `rows`, and list in `worded` the messages that call for words. Returns how many there are of each."""
    context = context_row[0]
    sink = Sink(rows, slots, context)
    context.row_count = worded_count = 0
    for index in range(len(messages)):
        message = messages[index]
        _convert_one(sink, message)
        # From here on the field tells what was skipped just before the message.
        message.skipped_bytes, context.skipped_bytes = (
            message.skipped_bytes - context.skipped_bytes,
            message.skipped_bytes,
        )
        if _is_news(message, context) or message.skipped_bytes >= _HOLE_BYTES:
            worded[worded_count] = index
            worded_count += 1
    return context.row_count, worded_count


@subkernel
def _is_news(message: Any, context: Any) -> bool:
    if message.id != ids.HEARTBEAT:
        return message.id in (ids.STATUSTEXT, ids.PARAM_VALUE)
    before = context.mode_and_arming
    context.mode_and_arming = np.int64(message.heartbeat.custom_mode) * 256 + message.heartbeat.base_mode
    return context.mode_and_arming != before


@subkernel
def _convert_one(sink: Sink, message: Any) -> None:
    kind = message.id
    if kind == ids.HIGHRES_IMU:
        sensor_rows.highres_imu(sink, message)
    elif kind == ids.RAW_IMU:
        sensor_rows.counted_imu(sink, message, message.raw_imu, 0 if message.first_imu else message.raw_imu.id)
    elif kind in (ids.SCALED_IMU, ids.SCALED_IMU2, ids.SCALED_IMU3):
        sensor_rows.counted_imu(
            sink, message, message.scaled_imu, (kind >= ids.SCALED_IMU2) + (kind >= ids.SCALED_IMU3)
        )
    elif kind in (ids.SCALED_PRESSURE, ids.SCALED_PRESSURE2, ids.SCALED_PRESSURE3):
        sensor_rows.scaled_pressure(sink, message, (kind >= ids.SCALED_PRESSURE2) + (kind >= ids.SCALED_PRESSURE3))
    elif kind == ids.GPS_RAW_INT:
        sensor_rows.gps(sink, message, message.gps_raw_int)
    elif kind == ids.GPS2_RAW:
        sensor_rows.gps(sink, message, message.gps2_raw)
    elif kind == ids.DISTANCE_SENSOR:
        sensor_rows.distance_sensor(sink, message)
    elif kind == ids.RANGEFINDER:
        sensor_rows.rangefinder(sink, message)
    elif kind == ids.SYSTEM_TIME:
        sensor_rows.system_time(sink, message)
    elif kind == ids.ATTITUDE:
        onboard_rows.attitude(sink, message)
    elif kind == ids.ATTITUDE_QUATERNION:
        onboard_rows.attitude_quaternion(sink, message)
    elif kind == ids.ATTITUDE_TARGET:
        onboard_rows.attitude_target(sink, message)
    elif kind == ids.NAV_CONTROLLER_OUTPUT:
        onboard_rows.nav_controller_output(sink, message)
    elif kind == ids.GLOBAL_POSITION_INT:
        onboard_rows.global_position(sink, message)
    elif kind in (ids.SERVO_OUTPUT_RAW, ids.RC_CHANNELS, ids.RC_CHANNELS_RAW):
        onboard_rows.channels(sink, message)
    elif kind == ids.SYS_STATUS:
        onboard_rows.battery(sink, message)
    elif kind == ids.VFR_HUD:
        onboard_rows.airspeed(sink, message)
    elif kind == ids.VIBRATION:
        onboard_rows.vibration(sink, message)
