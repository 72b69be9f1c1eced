"""All that we ever say to an autopilot: a heartbeat, and requests for streams, which are undone on leaving."""

import math
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from firmware_bridge.protocols.mavlink import messages as ids
from firmware_bridge.protocols.mavlink.layouts import dialect
from firmware_bridge.protocols.mavlink.sensor_rows import ARDUPILOT, PX4
from firmware_bridge.protocols.mavlink.vehicle import Vehicle
from firmware_bridge.recording import Recording
from firmware_bridge.samples import pick

_COMPONENT = 190
_GET_INTERVAL, _SET_INTERVAL = 510, 511
_DEFAULT_INTERVAL, _OFF = 0, -1
_ANSWERS = frozenset([ids.COMMAND_ACK, ids.MESSAGE_INTERVAL])
_ANSWER_S, _TRIES = 0.5, 3
_WATCH_S = 3.0  # the IMU's rate is judged over this long

_AIDING_HZ = {
    ids.GPS_RAW_INT: 5.0,
    ids.SCALED_PRESSURE: 10.0,
    ids.DISTANCE_SENSOR: 10.0,
    ids.ATTITUDE: 10.0,
    ids.GLOBAL_POSITION_INT: 5.0,
}
_AIDING_BYTES_S, _IMU_FRAME_BYTES, _USABLE_SHARE = 1731, 75, 0.8
_USUAL_IMU_HZ, _LEAST_IMU_HZ = 200.0, 5.0
# The legacy request's groups, each with one message that is in it.
_LEGACY_GROUPS = {1: ids.RAW_IMU, 2: ids.GPS_RAW_INT, 6: ids.GLOBAL_POSITION_INT, 10: ids.ATTITUDE}


@dataclass(frozen=True)
class Conduct:
    system_id: int = 250
    imu_rate_hz: float | None = None  # by default 200, or what the link can carry; a faster stream is not slowed
    rawest: bool = False  # every IMU, with the least done to it
    legacy_streams: bool = False  # REQUEST_DATA_STREAM as well, which ArduPlane saves in its parameters
    link_bytes_s: float = math.inf


@dataclass
class _Request:
    message_id: int
    interval_us: float
    tries_left: int = _TRIES


class Guest:
    def __init__(self, conduct: Conduct) -> None:
        self._conduct = conduct
        self._codec = dialect.MAVLink(None, conduct.system_id, _COMPONENT)
        self._vehicle: Vehicle | None = None
        self._version = 2
        self._heartbeat_due_s = -math.inf
        self._requests: deque[_Request] = deque()
        self._unanswered: _Request | None = None
        self._answer_due_s = -math.inf
        self._found_us: dict[int, int] = {}  # each message's interval before we came
        self._queried: set[int] | None = None  # those that we have yet to hear about
        self._touched: set[int] = set()
        self._lacks_highres = False
        self._must_ask = True
        self._watch_due_s = math.inf
        self._imu_samples = self._most_imu_samples = 0
        self._census: np.ndarray | None = np.zeros(256, int) if conduct.legacy_streams else None
        self._legacy_found_hz: dict[int, int] = {}

    def ask_again(self) -> None:
        """Requests live in the autopilot's memory, so they are repeated after a reboot or a reconnection."""
        self._must_ask = True

    def hear(self, vehicle: Vehicle, messages: np.ndarray) -> None:
        """Take in answers."""
        self._vehicle = vehicle
        if not (self._must_ask or self._census is not None or _ANSWERS.intersection(messages["id"].tolist())):
            return
        theirs = pick(messages, (messages["sender"] == vehicle.sender).nonzero()[0])
        kinds = theirs["id"]
        self._version = int(theirs["version"].max()) if len(theirs) else self._version
        if self._census is not None:
            self._census += np.bincount(kinds, minlength=256)
        for interval_us, message_id in theirs["message_interval"][kinds == ids.MESSAGE_INTERVAL].tolist():
            if self._queried and message_id in self._queried:
                self._queried.remove(message_id)
                self._found_us[message_id] = interval_us
        for command, result, _, _, system, _ in theirs["command_ack"][kinds == ids.COMMAND_ACK].tolist():
            if command == _SET_INTERVAL and system in (0, self._conduct.system_id) and self._unanswered:
                if result != dialect.MAV_RESULT_ACCEPTED and self._unanswered.message_id == ids.HIGHRES_IMU:
                    self._do_without_highres()
                self._unanswered = None

    def see(self, piece: Recording) -> None:
        """Take in what the requests brought."""
        self._imu_samples += len(piece.imu)
        if any(note.kind == "clock_reset" for note in piece.notes):
            self.ask_again()

    def outgoing(self, host_s: float) -> bytes:
        said = b""
        if host_s >= self._heartbeat_due_s:
            self._heartbeat_due_s = host_s + 1.0
            # Always in MAVLink 2: hearing it is what makes an autopilot send the extension fields.
            heartbeat = self._codec.heartbeat_encode(
                dialect.MAV_TYPE_GCS, dialect.MAV_AUTOPILOT_INVALID, 0, 0, dialect.MAV_STATE_ACTIVE
            )
            said += self._pack(heartbeat, 2)
        if self._vehicle:
            said += self._legacy_requests(host_s) + self._next_request(host_s)
        return said

    def farewell(self) -> bytes:
        found_us = {each: self._found_us.get(each, _DEFAULT_INTERVAL) for each in sorted(self._touched)}
        intervals = [self._command(_SET_INTERVAL, *found) for found in found_us.items()]
        return b"".join(intervals + [self._legacy(*found) for found in self._legacy_found_hz.items()])

    def _next_request(self, host_s: float) -> bytes:
        """One at a time, because an acknowledgement does not say which message it is about."""
        if self._census is not None:
            return b""
        if self._queried is None:
            self._queried, self._answer_due_s = {*self._wishes(), self._counted_imu()}, host_s + _ANSWER_S
            return b"".join(self._command(_GET_INTERVAL, each, 0) for each in sorted(self._queried))
        if self._queried and host_s < self._answer_due_s:
            return b""
        self._queried.clear()  # a later answer might tell of our own change
        if host_s >= self._watch_due_s:
            self._watch(host_s)
        if self._must_ask:
            self._must_ask, self._unanswered = False, None
            self._requests = deque(_Request(*wish) for wish in self._wishes().items())
            self._watch_due_s, self._imu_samples, self._most_imu_samples = host_s + _WATCH_S, 0, 0
        if self._unanswered and host_s >= self._answer_due_s:
            if self._unanswered.tries_left:
                self._requests.append(self._unanswered)
            self._unanswered = None
        if self._unanswered or not self._requests:
            return b""
        request = self._unanswered = self._requests.popleft()
        request.tries_left -= 1
        self._answer_due_s = host_s + _ANSWER_S
        self._touched.add(request.message_id)
        found_us = self._found_us.get(request.message_id, _OFF)
        insisted = self._conduct.imu_rate_hz and request.message_id not in _AIDING_HZ
        interval_us = min(request.interval_us, found_us) if found_us > 0 and not insisted else request.interval_us
        return self._command(_SET_INTERVAL, request.message_id, interval_us)

    def _watch(self, host_s: float) -> None:
        """Ask again if the IMU has stopped or slowed: another station may have changed the rates."""
        samples, self._imu_samples = self._imu_samples, 0
        self._watch_due_s = host_s + _WATCH_S
        never_came = self._most_imu_samples == 0 and samples < 0.1 * _WATCH_S * self._imu_rate_hz()
        if never_came and not self._lacks_highres:
            self._do_without_highres()
        elif not self._requests and (samples == 0 or samples < self._most_imu_samples / 2):
            self.ask_again()
        self._most_imu_samples = max(self._most_imu_samples, samples)

    def _do_without_highres(self) -> None:
        if not self._lacks_highres:
            self._lacks_highres = True
            self._requests.appendleft(_Request(self._counted_imu(), round(1e6 / self._imu_rate_hz())))

    def _counted_imu(self) -> int:
        return ids.RAW_IMU if self._vehicle and self._vehicle.autopilot == ARDUPILOT else ids.SCALED_IMU

    def _imu_rate_hz(self) -> float:
        room_hz = (_USABLE_SHARE * self._conduct.link_bytes_s - _AIDING_BYTES_S) / _IMU_FRAME_BYTES
        return self._conduct.imu_rate_hz or min(_USUAL_IMU_HZ, max(_LEAST_IMU_HZ, room_hz))

    def _wishes(self) -> dict[int, float]:
        """The interval that we want for each message, the most needed first."""
        imu_us = round(1e6 / self._imu_rate_hz())
        wishes: dict[int, float] = {ids.HIGHRES_IMU: imu_us}
        if self._lacks_highres:  # both are asked for: it may only have been slow to start
            wishes[self._counted_imu()] = imu_us
        if self._conduct.rawest:
            if self._vehicle and self._vehicle.autopilot == PX4:  # its HIGHRES_IMU has the biases taken out
                wishes = {ids.HIGHRES_IMU: _OFF, ids.SCALED_IMU: imu_us}
            wishes |= {ids.SCALED_IMU2: imu_us, ids.SCALED_IMU3: imu_us}
        return wishes | {message_id: round(1e6 / rate_hz) for message_id, rate_hz in _AIDING_HZ.items()}

    def _legacy_requests(self, host_s: float) -> bytes:
        """These cannot be queried, so the rates to put back are first measured."""
        if not self._conduct.legacy_streams:
            return b""
        if self._census is not None:
            self._watch_due_s = min(self._watch_due_s, host_s + _WATCH_S)
            if host_s < self._watch_due_s:
                return b""
            self._legacy_found_hz = {
                group: round(self._census[each] / _WATCH_S) for group, each in _LEGACY_GROUPS.items()
            }
            self._census, self._watch_due_s = None, math.inf
        if host_s >= self._watch_due_s:
            self._watch(host_s)
        if not self._must_ask:
            return b""
        rates_hz = {group: _AIDING_HZ.get(each, self._imu_rate_hz()) for group, each in _LEGACY_GROUPS.items()}
        return b"".join(self._legacy(group, min(round(rate_hz), 65535)) for group, rate_hz in rates_hz.items())

    def _legacy(self, group: int, rate_hz: int) -> bytes:
        return self._pack(self._codec.request_data_stream_encode(*self._target(), group, rate_hz, int(rate_hz > 0)))

    def _command(self, command: int, message_id: int, interval_us: float) -> bytes:
        return self._pack(
            self._codec.command_long_encode(*self._target(), command, 0, message_id, interval_us, *[0] * 5)
        )

    def _target(self) -> tuple[int, int]:
        return divmod(self._vehicle.sender if self._vehicle else 0, 256)

    def _pack(self, message: Any, version: int | None = None) -> bytes:
        frame = message.pack(self._codec, force_mavlink1=(version or self._version) == 1)
        self._codec.seq = (self._codec.seq + 1) % 256
        return frame
