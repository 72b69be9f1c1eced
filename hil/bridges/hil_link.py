"""MAVLink's hardware-in-the-loop messages, over any transport."""

import math
import threading
import time
from typing import Any

import numpy as np

from firmware_bridge.errors import InputError
from firmware_bridge.protocols.mavlink.encoder import Batch, MavlinkEncoder
from firmware_bridge.protocols.mavlink.framing import FrameFinder
from firmware_bridge.protocols.mavlink.layouts import dialect
from firmware_bridge.samples import Sensors
from firmware_bridge.transports import network
from firmware_bridge.transports.address import is_address, parse_address
from firmware_bridge.transports.serial_port import SerialPort
from firmware_bridge.transports.transport import LinkLost, Transport
from hil.autopilots import telemetry
from hil.autopilots.device import Boot
from hil.autopilots.px4 import flagged_sensors
from hil.autopilots.telemetry import Fields, Knowledge
from hil.bridges.bridge import PeerLost, polls
from hil.sources import Craft
from hil.truth import QUATERNION, VELOCITY
from hil.world.earth import STANDARD_GRAVITY_M_S2

PROPELLERS_OFF = "TAKE THE PROPELLERS OFF: the board will believe that it is flying."

_SYSTEM_ID = 250
_HEARTBEAT_S = 1.0
_CLOCK_START_S = 0.004  # PX4 takes a time of zero for no time at all
_FULL_SCALE = {"gyro_rad_s": math.radians(1999), "accel_m_s2": 15.99 * STANDARD_GRAVITY_M_S2}  # PX4 keeps 16 bits


class HilLink:
    def __init__(self, transport: Transport, craft: Craft) -> None:
        self._transport = transport
        self._encoder, self._finder = MavlinkEncoder(_SYSTEM_ID, dialect.MAV_COMP_ID_PERIPHERAL), FrameFinder()
        self._knowledge = Knowledge(Boot(-_CLOCK_START_S, False, craft, np.random.default_rng(0)))
        self._heartbeat_due_s = -math.inf
        self._guarded: tuple[int, int] | None = None  # the board whose HIL flag we watch
        self._heard_s = time.monotonic()
        self._encode([Batch("HEARTBEAT", np.zeros(1), {})])  # compiles both kernels before anything is timed
        self._finder.messages(b"")

    def require_heartbeats(self, limit_s: float) -> None:
        if time.monotonic() - self._heard_s > limit_s + _HEARTBEAT_S:
            raise PeerLost(f"the board's heartbeat stopped for {limit_s:g} s, so it is fed no more: check the board")

    def await_hil_board(self, limit_s: float, stop: threading.Event | None = None) -> None:
        """Send only heartbeats until a board says that it is in HIL mode. From then on it must keep saying so."""
        for poll_s in polls(limit_s, stop):
            self.send([])
            for message in self.read(poll_s):
                if message.get_type() == "HEARTBEAT" and message.autopilot != dialect.MAV_AUTOPILOT_INVALID:
                    if not message.base_mode & dialect.MAV_MODE_FLAG_HIL_ENABLED:
                        raise InputError(
                            f"the board on {self._transport.name} is not in HIL mode, so it was sent no sensors: "
                            "on PX4, set SYS_HITL to 1, choose a HIL airframe, and reboot"
                        )
                    self._guarded, self._heard_s = _sender(message), time.monotonic()
                    return
        raise PeerLost(f"no heartbeat came from {self._transport.name}: check the port, the baud rate and the board")

    def ask_for(self, name: str, rate_hz: float) -> None:
        system, component = self._guarded or (0, 0)
        command = {"command": dialect.MAV_CMD_SET_MESSAGE_INTERVAL, "param2": 1e6 / rate_hz if rate_hz else 0}
        target = {"target_system": system, "target_component": component}
        message = {"param1": getattr(dialect, f"MAVLINK_MSG_ID_{name}")}
        self.send([Batch("COMMAND_LONG", np.zeros(1), command | target | message)])

    def feed(self, sensors: Sensors, truth: np.ndarray | None = None) -> None:
        """The IMU's message goes last, because it is the one that makes the firmware step."""
        knowledge = self._knowledge
        knowledge.learn(sensors)
        imu = sensors.imu.copy()
        for column, limit in _FULL_SCALE.items():
            imu[column] = imu[column].clip(-limit, limit)
        messages = (
            ("HIL_GPS", sensors.gnss, _fix),
            ("DISTANCE_SENSOR", sensors.range, telemetry.distance_sensor),
            ("HIL_STATE_QUATERNION", imu[:0] if truth is None else truth, _true_state),
            ("HIL_SENSOR", imu, flagged_sensors),
        )
        self.send([Batch(name, rows["t_s"], fill(knowledge, rows)) for name, rows, fill in messages if len(rows)])

    def send(self, batches: list[Batch]) -> None:
        if time.monotonic() >= self._heartbeat_due_s:
            self._heartbeat_due_s = time.monotonic() + _HEARTBEAT_S
            heartbeat = {"autopilot": dialect.MAV_AUTOPILOT_INVALID, "mavlink_version": 3}
            batches = [Batch("HEARTBEAT", np.array([-np.inf]), heartbeat), *batches]
        if batches:
            self._transport.write(self._encode(batches))

    def read(self, timeout_s: float = 0.0) -> list[Any]:
        """What came, as pymavlink's messages; from the guarded board alone, if there is one."""
        try:
            data = self._transport.read(timeout_s)
        except LinkLost as lost:
            raise PeerLost(f"{lost}: start the firmware again, and then this") from None
        messages = [each for each in self._finder.messages(data) if self._guarded in (None, _sender(each))]
        for message in messages if self._guarded else ():
            if message.get_type() == "HEARTBEAT":
                self._heard_s = time.monotonic()
                if not message.base_mode & dialect.MAV_MODE_FLAG_HIL_ENABLED:
                    raise PeerLost("the board left HIL mode, so it is fed no more: check SYS_HITL")
        return messages

    def _encode(self, batches: list[Batch]) -> bytes:
        return b"".join(self._encoder.encode(batches)[1])


def open_board(port: str, baud: int) -> Transport:
    """A serial device, or an address read as `live` reads it: UDP listens, and TCP connects."""
    if not is_address(port):
        return SerialPort(port, baud)
    address = parse_address(port)
    return network.listen(address) if address.scheme == "udp" else network.connect(address)


def _sender(message: Any) -> tuple[int, int]:
    return message.get_srcSystem(), message.get_srcComponent()


def _fix(knowledge: Knowledge, gnss: np.ndarray) -> Fields:
    """PX4 reads `eph` and `epv` as centimetres, whatever the definition says."""
    return {
        "time_usec": (knowledge.boot.craft.start_unix_s + gnss["t_s"]) * 1e6,
        "fix_type": 3,
        **telemetry.place(gnss),
        **telemetry.ground_track(gnss),
        "eph": telemetry.or_else(gnss["horizontal_accuracy_m"] * 100, telemetry.UNKNOWN),
        "epv": telemetry.or_else(gnss["vertical_accuracy_m"] * 100, telemetry.UNKNOWN),
        **dict(zip(("vn", "ve", "vd"), gnss["velocity_ned_m_s"].T * 100, strict=True)),
    }


def _true_state(knowledge: Knowledge, truth: np.ndarray) -> Fields:
    return {
        "time_usec": knowledge.boot.micros(truth["t_s"]),
        "attitude_quaternion": np.column_stack([truth[name] for name in QUATERNION]),
        **dict(zip(("rollspeed", "pitchspeed", "yawspeed"), truth["rate_body_rad_s"].T, strict=True)),
        **telemetry.place(truth),
        **{f"v{axis}": truth[name] * 100 for axis, name in zip("xyz", VELOCITY, strict=True)},
    }
