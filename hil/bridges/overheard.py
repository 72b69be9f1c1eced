"""The firmware's telemetry, where it goes out on another link than its motor commands."""

import threading
from collections.abc import Sequence

import numpy as np

from firmware_bridge.errors import InputError
from firmware_bridge.protocols.mavlink.framing import FrameFinder
from firmware_bridge.samples import Sensors
from firmware_bridge.transports.address import parse_address
from firmware_bridge.transports.network import UdpListener
from hil.bridges.bridge import Bridge
from hil.bridges.reports import Reports
from hil.sources import Craft


class Overheard:
    """The same bridge, with the reports that come to a UDP address in place of its own. Nothing is sent there."""

    def __init__(self, bridge: Bridge, telemetry: str) -> None:
        if (address := parse_address(telemetry)).scheme != "udp":
            raise InputError(f"telemetry is listened for over UDP: give udp://HOST:PORT in place of {telemetry}")
        self.name, self.needs, self.reports = bridge.name, bridge.needs, Reports()
        self._bridge, self._socket, self._finder = bridge, UdpListener(address), FrameFinder()
        self._finder.messages(b"")  # compiles its kernel before anything is timed

    def connect(self, craft: Craft, stop: threading.Event) -> None:
        self._bridge.connect(craft, stop)

    def exchange(self, sensors: Sensors, truth: np.ndarray) -> Sequence[float]:
        throttles = self._bridge.exchange(sensors, truth)
        if data := self._socket.read():
            self.reports.take(self._finder.messages(data), truth["t_s"][-1])
        return throttles

    def close(self) -> None:
        """The bridge stays open."""
        self._socket.close()
