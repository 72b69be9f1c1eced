"""Playing an emulator to another program, over a pty, UDP or TCP."""

import tempfile
import threading
from pathlib import Path

from firmware_bridge.transports import network
from firmware_bridge.transports.address import parse_address
from firmware_bridge.transports.transport import LinkLost, Transport
from hil.emulator import Emulator, Step
from hil.paced import PacedEmulator
from hil.pty_port import PtyPort

PTY = "pty"

_POLL_S = 0.02
_DATAGRAM_BYTES = 1200  # fits any network, and the smallest buffers that ground stations read into


class PlayedPort:
    """The emulator's end of a link: `pty`, `udp://HOST:PORT` to send to, or `tcp://HOST:PORT` to listen at.

    It comes back under the same `name` after an unplug. For that a pty must be `repluggable`, and is then named by a
    link, as real ports are in /dev/serial/by-id.
    """

    def __init__(self, target: str, *, repluggable: bool = False) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="groundstation-") if repluggable and target == PTY else None
        self._target = target
        self._transport: Transport | None = self._open()
        self.name = self._transport.name
        if target != PTY:
            self._target = self.name  # which holds the port that the system chose

    def wait_for_client(self, stop: threading.Event) -> None:
        """Until the pty is opened or a TCP client connects. UDP has nobody to wait for."""
        while isinstance(self._transport, PtyPort | network.TcpServer) and not stop.is_set():
            if self._transport.has_client(5 * _POLL_S):
                return

    def play(self, paced: PacedEmulator, stop: threading.Event) -> None:
        """Until the scenario ends or `stop` is set."""
        while not stop.is_set():
            try:
                packets = paced.packets(_POLL_S)
            except LinkLost:
                return
            self._send(packets, paced.emulator.is_plugged(paced.now_s))
            paced.write(self._receive())

    def relay(self, emulator: Emulator, step: Step) -> None:
        """Pass on a step that someone else has paced."""
        self._send(step.frames["data"].tolist())
        emulator.hear(self._receive())

    def close(self) -> None:
        self._unplug()
        if self._folder:
            self._folder.cleanup()

    def _send(self, packets: list[bytes], plugged: bool = True) -> None:
        """Write whole packets, and then pull the plug if it should be out."""
        if plugged and not self._transport:
            self._transport = self._open()
        if self._transport:
            for piece in _pieces(packets):
                self._transport.write(piece)
        if not plugged:
            self._unplug()

    def _receive(self) -> bytes:
        return self._transport.read() if self._transport else b""

    def _open(self) -> Transport:
        if self._target == PTY:
            return PtyPort(Path(self._folder.name) / "tty" if self._folder else None)
        address = parse_address(self._target)
        return network.connect(address) if address.scheme == "udp" else network.listen(address)

    def _unplug(self) -> None:
        if self._transport:
            self._transport.close()
            self._transport = None


def _pieces(packets: list[bytes]) -> list[bytes]:
    pieces: list[bytes] = []
    for packet in packets:
        if pieces and len(pieces[-1]) + len(packet) <= _DATAGRAM_BYTES:
            pieces[-1] += packet
        else:
            pieces.append(packet)
    return pieces
