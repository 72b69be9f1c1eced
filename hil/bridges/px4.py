"""PX4: its simulator build over TCP in lockstep, or a real board over a cable in real time."""

import threading
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from firmware_bridge.errors import InputError
from firmware_bridge.protocols.mavlink.layouts import dialect
from firmware_bridge.samples import Sensors
from firmware_bridge.transports.address import parse_address
from firmware_bridge.transports.network import TcpServer
from hil.bridges.bridge import MOTORS_OFF, POLL_S, Needs, Patience, PeerLost, polls
from hil.bridges.hil_link import HilLink, open_board
from hil.bridges.reports import Reports
from hil.sources import Craft

_LOCKSTEP = 1
_TICKS_PER_TRUE_STATE = 5


class _Controls:
    """The newest `HIL_ACTUATOR_CONTROLS`, and a watch on their stopping."""

    def __init__(self, patience: Patience) -> None:
        self.throttles: Sequence[float] = MOTORS_OFF
        self.lockstep = False
        self._patience = patience
        self._booted, self._heard_s = False, time.monotonic()

    def take(self, messages: list[Any]) -> bool:
        """Whether there were new ones among these."""
        controls = [each for each in messages if each.get_type() == "HIL_ACTUATOR_CONTROLS"]
        if controls:
            newest = controls[-1]
            self.throttles = newest.controls[:4] if newest.mode & dialect.MAV_MODE_FLAG_SAFETY_ARMED else MOTORS_OFF
            self.lockstep = bool(newest.flags & _LOCKSTEP)
            self._booted, self._heard_s = True, time.monotonic()
        limit_s = self._patience.stall_s if self._booted else self._patience.start_s
        if time.monotonic() - self._heard_s > limit_s:
            what = "stalled: it sent no more" if self._booted else "sent no"
            raise PeerLost(f"PX4 {what} actuator controls for {limit_s:g} s: look at its console")
        return bool(controls)


class Px4Sitl:
    """Time runs free while PX4 boots. Once its controls carry the lockstep flag, each tick waits for one."""

    needs = Needs(imu_rate_hz=250, gnss_delay_s=0.01)

    def __init__(self, port: str | None, baud: int, patience: Patience) -> None:
        address = parse_address(port or "tcp://127.0.0.1:4560")
        if address.scheme != "tcp":
            raise InputError(f"PX4 SITL connects over TCP: give tcp://HOST:PORT in place of {port}")
        self._server, self._patience, self._ticks = TcpServer(address), patience, 0
        self.name, self.reports = self._server.name, Reports()

    def connect(self, craft: Craft, stop: threading.Event) -> None:
        self._link = HilLink(self._server, craft)
        if not any(self._server.has_client(poll_s) for poll_s in polls(self._patience.start_s, stop)):
            raise PeerLost(f"PX4 did not connect to {self.name}: start it with `make px4_sitl none_iris`")
        self._controls = _Controls(self._patience)

    def exchange(self, sensors: Sensors, truth: np.ndarray) -> Sequence[float]:
        self._link.feed(sensors, None if self._ticks % _TICKS_PER_TRUE_STATE else truth)
        self._ticks += 1
        while True:
            answered = self._controls.take(self._link.read(POLL_S if self._controls.lockstep else 0))
            if not self._server.has_client():
                raise PeerLost("PX4 closed the connection, and does not reconnect: start both again")
            if answered or not self._controls.lockstep:
                return self._controls.throttles

    def close(self) -> None:
        self._server.close()


class Px4Hitl:
    """The board stamps samples as they come, so nothing waits. It is never sent the truth, which it would believe."""

    needs = Needs(imu_rate_hz=250)

    def __init__(self, port: str | None, baud: int, patience: Patience) -> None:
        if not port:
            raise InputError("px4-hitl needs the board's port: give --port DEVICE; `groundstation ports` lists them")
        self._transport, self._patience = open_board(port, baud), patience
        self.name, self.reports = self._transport.name, Reports()

    def connect(self, craft: Craft, stop: threading.Event) -> None:
        self._link = HilLink(self._transport, craft)
        self._link.await_hil_board(self._patience.start_s, stop)
        self._controls = _Controls(self._patience)

    def exchange(self, sensors: Sensors, truth: np.ndarray) -> Sequence[float]:
        self._link.feed(sensors)
        self._controls.take(messages := self._link.read())
        self.reports.take(messages, truth["t_s"][-1])
        self._link.require_heartbeats(self._patience.stall_s)
        return self._controls.throttles

    def close(self) -> None:
        self._transport.close()
