"""Shares a MAVLink link with another ground station, over UDP and in both directions."""

from firmware_bridge.errors import InputError
from firmware_bridge.protocols.mavlink.framing import FrameFinder
from firmware_bridge.transports.address import parse_address
from firmware_bridge.transports.network import connect

_FRAMES_A_DATAGRAM = 5  # at most 1400 bytes, which no network splits


class Forwarder:
    """Passes whole frames only, so that neither side sees noise, nor our frames in the middle of the other's."""

    def __init__(self, text: str) -> None:
        address = parse_address(text)
        if address.scheme != "udp":
            raise InputError(f"cannot forward to {address}: give the udp://HOST:PORT where the other station listens")
        self._transport = connect(address)
        self._from_vehicle, self._from_station = FrameFinder(), FrameFinder()

    def send(self, data: bytes) -> None:
        frames = self._from_vehicle.whole_frames(data)
        for first in range(0, len(frames), _FRAMES_A_DATAGRAM):
            self._transport.write(b"".join(frames[first : first + _FRAMES_A_DATAGRAM]))

    def replies(self) -> bytes:
        data = self._transport.read()
        return data and b"".join(self._from_station.whole_frames(data))

    def close(self) -> None:
        self._transport.close()
