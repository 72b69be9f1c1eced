"""One port of a link: finding it, finding its baud rate, and finding it again after an unplug."""

import math
import sys
from pathlib import Path

from firmware_bridge.errors import InputError
from firmware_bridge.transports.address import is_address, parse_address
from firmware_bridge.transports.network import connect, listen
from firmware_bridge.transports.serial_port import (
    COMMON_BAUDS,
    PortInfo,
    SerialPort,
    is_serial_device,
    list_ports,
    missing_port,
    port_info,
)
from firmware_bridge.transports.transport import Transport
from groundstation.acquisition.baud_hunt import BaudHunt

_RETRY_S = 0.25


def check_port(text: str) -> None:
    """Refuse a malformed address or a missing device."""
    if is_address(text):
        parse_address(text)
    elif text == "auto":
        _plugged_in()
    elif sys.platform != "win32" and not (Path(text).exists() and is_serial_device(text)):
        raise missing_port(text)


class Port:
    def __init__(self, text: str, baud: int | None, transport: Transport | None = None) -> None:
        self.transport = transport  # None while it is unplugged
        self.baud: int | None = None
        self.heard_bytes = 0
        self._text, self._given_baud = text, baud
        self._hunt: BaudHunt | None = None
        self._usb: PortInfo | None = None
        self._others: list[str] = []  # the devices that `auto` has yet to try
        self._retry_s = -math.inf
        if transport is None and is_address(text):
            self.transport = self._open_network()
        elif transport is None:
            self._others = _plugged_in() if text == "auto" else [text]
            self._open_next_device()
        self.name = self.transport.name if self.transport else text

    @property
    def bytes_s(self) -> float:
        """What the link can carry. An autopilot's own USB, a pty and a network have no baud rate to speak of."""
        return self.baud / 10 if self.baud and self._usb and self._usb.kind != "autopilot" else math.inf

    @property
    def hunting(self) -> bool:
        """Whether bytes are coming, and there are baud rates yet to try on them."""
        return bool(self._hunt and self._hunt.under_way)

    def hunt(self, noise: bytes, host_s: float) -> bool:
        """Take in bytes that mean nothing so far. Returns whether the baud rate was changed."""
        self.heard_bytes += len(noise)
        if not (self._hunt and isinstance(self.transport, SerialPort) and self._hunt.moves_on(noise, host_s)):
            return False
        self.baud = self._hunt.baud
        self.transport.set_baud(self.baud)
        return True

    def try_another_device(self) -> bool:
        if not self._others:
            return False
        self.close()
        self._open_next_device()
        return True

    def why_useless(self, waited_s: float, has_board_file: bool) -> str:
        """The cause and the cure, when nothing has been understood."""
        describe = "describe it with --board-file"
        if has_board_file:
            describe = "mend the board file: `groundstation monitor` with it shows the bytes and any bad checksums"
        if self.heard_bytes and self.baud:
            tried = f"at {self.baud} baud" if self._given_baud else "at any baud rate tried"
            cure = "leave out --baud to have it found" if self._given_baud else "give --baud"
            return f"{self.name} sends nothing that is understood {tried}: {cure}, or {describe}"
        if self.heard_bytes:
            return f"{self.name} sends nothing that is understood: check the sender, or {describe}"
        cure = "check its power and wiring (an MSP flight controller needs --board-file inav or betaflight)"
        if self.name.startswith("udp"):
            cure = "have the vehicle send to this port; if it is another machine, listen on udp://0.0.0.0:PORT"
        elif not self.baud:
            cure = "check that the other end is running"
        return f"{self.name} was silent for {waited_s:.0f} s: {cure}, or --wait longer"

    def reconnect(self, host_s: float) -> bool:
        """Try, if it is time to. Returns whether the port is open again."""
        if host_s < self._retry_s:
            return False
        self._retry_s = host_s + _RETRY_S
        try:
            self.transport = self._reopen_serial(self.baud) if self.baud else self._open_network()
        except InputError:
            return False
        self.name = self.transport.name
        return True

    def close(self) -> None:
        if self.transport:
            self.transport.close()
        self.transport = None

    def _open_network(self) -> Transport:
        address = parse_address(self._text)
        return listen(address) if address.scheme == "udp" else connect(address)

    def _open_next_device(self) -> None:
        self.heard_bytes = 0
        self._hunt = None if self._given_baud else BaudHunt()
        self.baud = self._given_baud or COMMON_BAUDS[0]
        while not self.transport:
            self.name = self._others.pop(0)
            try:
                self.transport = SerialPort(self.name, self.baud)
            except InputError:
                if not self._others:
                    raise
        self._usb = port_info(self.name)

    def _reopen_serial(self, baud: int) -> SerialPort:
        """A USB board may come back under another name, and another board under its old one."""
        if self._usb is None or self._usb.usb_id is None:
            return SerialPort(self.name, baud)
        for port in list_ports():
            if self._usb.is_same_board(port):
                return SerialPort(port.device, baud)
        raise missing_port(self.name)


def _plugged_in() -> list[str]:
    devices = [port.device for port in list_ports() if port.usb_id]
    if not devices:
        raise InputError("no USB serial board is plugged in: plug one in, name a port, or try `live emulator`")
    return devices
