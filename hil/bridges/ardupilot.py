"""ArduPilot SITL through its JSON interface: a datagram of servo outputs in, a line of state out."""

import json
import struct
import threading
from collections.abc import Sequence

import numpy as np

from firmware_bridge.errors import InputError
from firmware_bridge.samples import Sensors
from firmware_bridge.transports.address import parse_address
from firmware_bridge.transports.network import UdpListener
from hil.bridges.bridge import MOTORS_OFF, Needs, Patience, PeerLost, polls
from hil.bridges.reports import Reports
from hil.sources import Craft
from hil.truth import VELOCITY

_SERVO_PACKETS = {18458: struct.Struct("<HHI16H"), 29569: struct.Struct("<HHI32H")}  # by their first word
_LOWEST_PWM_US, _PWM_SPAN_US = 1000, 1000


class ArduPilotSitl:
    """Each new frame number is one tick. SITL makes its own GNSS, barometer and compass from the true state."""

    needs = Needs(imu_rate_hz=1000, streams=("imu", "range"))

    def __init__(self, port: str | None, baud: int, patience: Patience) -> None:
        address = parse_address(port or "udp://127.0.0.1:9002")
        if address.scheme != "udp":
            raise InputError(f"ArduPilot SITL sends over UDP: give udp://HOST:PORT in place of {port}")
        self._socket, self._patience = UdpListener(address), patience
        self.name, self.reports = self._socket.name, Reports()
        self._frame = -1
        self._reply = b""
        self._range_m: float | None = None
        self._throttles: Sequence[float] = MOTORS_OFF

    def connect(self, craft: Craft, stop: threading.Event) -> None:
        if not any(self._next_frame(poll_s) for poll_s in polls(self._patience.start_s, stop)):
            raise PeerLost(f"nothing came from ArduPilot to {self.name}: start it with `--model JSON:127.0.0.1`")

    def exchange(self, sensors: Sensors, truth: np.ndarray) -> Sequence[float]:
        self._reply = self._state(sensors, truth[-1])
        self._socket.write(self._reply)
        if not any(self._next_frame(poll_s) for poll_s in polls(self._patience.stall_s)):
            raise PeerLost(
                f"ArduPilot stalled or ended: no new frame for {self._patience.stall_s:g} s; see its console"
            )
        return self._throttles

    def close(self) -> None:
        self._socket.close()

    def _next_frame(self, timeout_s: float) -> bool:
        """Whether a new frame came. One that is sent again is answered again, with no step."""
        data, fresh = self._socket.read(timeout_s), False
        while (layout := _SERVO_PACKETS.get(int.from_bytes(data[:2], "little"))) and len(data) >= layout.size:
            _, _, frame, *pwm_us = layout.unpack_from(data)
            data = data[layout.size :]
            if frame < self._frame and self._reply:
                raise PeerLost("ArduPilot restarted, and its flight cannot be joined to this one: start this again")
            if frame == self._frame and not fresh and self._reply:
                self._socket.write(self._reply)
            elif frame != self._frame:
                self._frame, fresh = frame, True
                self._throttles = [(each - _LOWEST_PWM_US) / _PWM_SPAN_US for each in pwm_us[:4]]
        return fresh

    def _state(self, sensors: Sensors, truth: np.void) -> bytes:
        """SITL searches the text for its keys, so there are no spaces, and no keys but these."""
        imu = sensors.imu[-1]
        state = {
            "timestamp": round(truth["t_s"] + 1 / self.needs.imu_rate_hz, 6),
            "imu": {"gyro": imu["gyro_rad_s"].tolist(), "accel_body": imu["accel_m_s2"].tolist()},
            "position": truth["position_ned_m"].tolist(),
            "attitude": np.radians([truth["roll_deg"], truth["pitch_deg"], truth["yaw_deg"]]).tolist(),
            "velocity": [truth[name] for name in VELOCITY],
        }
        if len(sensors.range):
            self._range_m = sensors.range["range_m"][-1]
        if self._range_m is not None:
            state["rng_1"] = self._range_m
        return f"\n{json.dumps(state, separators=(',', ':'))}\n".encode()
