"""Answers to what a ground station asks: parameters, the version, streams, the time, and an empty mission."""

import math
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from firmware_bridge.protocols.mavlink.layouts import dialect
from hil.autopilots.device import Boot
from hil.autopilots.schedule import OFF, Schedule
from hil.autopilots.telemetry import Fields, Firmware

Answers = Iterator[tuple[str, Fields]]

_OFFICIAL_RELEASE = 255


class Answerer:
    """It obeys no command that would move the vehicle: the scenario flies it."""

    def __init__(self, firmware: Firmware, boot: Boot, system_id: int, schedule: Schedule) -> None:
        self._firmware, self._boot, self._system_id, self._schedule = firmware, boot, system_id, schedule
        self._parameters = dict(firmware.parameters)

    def answers(self, request: Any, t_s: np.ndarray) -> Answers:
        """Each answer's name and fields. A request for another system or component has none."""
        if getattr(request, "target_system", 0) not in (0, self._system_id):
            return
        if getattr(request, "target_component", 0) not in (0, dialect.MAV_COMP_ID_AUTOPILOT1):
            return
        asker = {"target_system": request.get_srcSystem(), "target_component": request.get_srcComponent()}
        match request.get_type():
            case "COMMAND_LONG" | "COMMAND_INT":
                result, answers = self._obey(request.command, request.param1, request.param2)
                yield "COMMAND_ACK", {"command": request.command, "result": result, **asker}
                yield from answers
            case "PARAM_REQUEST_LIST":
                yield from map(self._parameter, self._parameters)
            case "PARAM_REQUEST_READ":
                name = dict(enumerate(self._parameters)).get(request.param_index, request.param_id)
                if name in self._parameters:
                    yield self._parameter(name)
            case "PARAM_SET" if request.param_id in self._parameters:
                self._set_parameter(request.param_id, request.param_value)
                yield self._parameter(request.param_id)
            case "AUTOPILOT_VERSION_REQUEST":
                yield self._version()
            case "REQUEST_DATA_STREAM":
                self._set_group(request.req_stream_id, request.req_message_rate if request.start_stop else 0)
            case "TIMESYNC" if request.tc1 == 0:
                yield "TIMESYNC", {"tc1": np.maximum((t_s - self._boot.zero_s) * 1e9, 1), "ts1": request.ts1}
            case "MISSION_REQUEST_LIST":
                yield "MISSION_COUNT", {"mission_type": request.mission_type, **asker}

    def _obey(self, command: int, first: float, second: float) -> tuple[int, list[tuple[str, Fields]]]:
        """A command's result, and what follows its acknowledgement."""
        accepted, failed = dialect.MAV_RESULT_ACCEPTED, dialect.MAV_RESULT_FAILED
        name = dialect.mavlink_map[first].msgname if first in dialect.mavlink_map else None
        streamed = name in self._schedule.interval_s
        match command:
            case dialect.MAV_CMD_REQUEST_AUTOPILOT_CAPABILITIES:
                return accepted, [self._version()]
            case dialect.MAV_CMD_REQUEST_MESSAGE if name == "AUTOPILOT_VERSION":
                return accepted, [self._version()]
            case dialect.MAV_CMD_REQUEST_MESSAGE if name and streamed:
                self._schedule.send_once(name)
                return accepted, []
            case dialect.MAV_CMD_SET_MESSAGE_INTERVAL if name and streamed and math.isfinite(second):
                self._set_interval(name, second / 1e6)
                return accepted, []
            case dialect.MAV_CMD_GET_MESSAGE_INTERVAL if name:
                interval_s = self._schedule.interval_s.get(name, 0)
                interval_us = -1 if interval_s == OFF else interval_s * 1e6
                return accepted, [("MESSAGE_INTERVAL", {"message_id": first, "interval_us": interval_us})]
            case dialect.MAV_CMD_REQUEST_MESSAGE | dialect.MAV_CMD_SET_MESSAGE_INTERVAL:
                return failed, []
        return dialect.MAV_RESULT_UNSUPPORTED, []

    def _set_interval(self, name: str, interval_s: float) -> None:
        if interval_s == 0:
            self._schedule.restore(name)
        else:
            self._schedule.interval_s[name] = OFF if interval_s < 0 else self._firmware.granted_s(interval_s)

    def _set_group(self, wanted: int, rate_hz: float) -> None:
        for group, names in self._firmware.stream_groups.items():
            for name in names if wanted in (group, dialect.MAV_DATA_STREAM_ALL) else ():
                self._set_interval(name, 1 / rate_hz if rate_hz else -1)

    def _parameter(self, name: str) -> tuple[str, Fields]:
        value = self._parameters[name]
        whole = isinstance(value, int)
        return "PARAM_VALUE", {
            "param_id": name.encode(),
            "param_value": np.int32(value).view(np.float32) if whole and self._firmware.integers_as_bytes else value,
            "param_type": dialect.MAV_PARAM_TYPE_INT32 if whole else dialect.MAV_PARAM_TYPE_REAL32,
            "param_count": len(self._parameters),
            "param_index": list(self._parameters).index(name),
        }

    def _set_parameter(self, name: str, value: float) -> None:
        """It is kept until the next boot, and changes nothing else."""
        if not isinstance(self._parameters[name], int):
            self._parameters[name] = value
        elif self._firmware.integers_as_bytes:
            self._parameters[name] = struct.unpack("<i", struct.pack("<f", value))[0]
        elif math.isfinite(value):
            self._parameters[name] = round(value)

    def _version(self) -> tuple[str, Fields]:
        encoding = "BYTEWISE" if self._firmware.integers_as_bytes else "C_CAST"
        return "AUTOPILOT_VERSION", {
            "capabilities": dialect.MAV_PROTOCOL_CAPABILITY_MAVLINK2
            | getattr(dialect, f"MAV_PROTOCOL_CAPABILITY_PARAM_ENCODE_{encoding}"),
            "flight_sw_version": int.from_bytes([*self._firmware.version, _OFFICIAL_RELEASE]),
            "uid": self._system_id,
        }
