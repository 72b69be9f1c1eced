"""Serial ports: which are there, and opening one."""

import errno
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import serial
from serial.tools import list_ports as pyserial_ports

from firmware_bridge.errors import InputError
from firmware_bridge.transports.transport import LinkLost

COMMON_BAUDS = (115200, 57600, 921600, 9600, 460800, 230400, 38400, 500000, 1500000, 2000000, 19200)  # likeliest first

_MOST_READ_BYTES = 1 << 16
_WRITE_TIMEOUT_S = 0.05
_VENDORS = {  # by USB vendor id
    0x26AC: "autopilot",  # 3D Robotics
    0x2DAE: "autopilot",  # CubePilot
    0x3162: "autopilot",  # Holybro
    0x3163: "autopilot",  # CUAV
    0x3185: "autopilot",  # Auterion, ARK
    0x1546: "GNSS receiver",  # u-blox
}
_AUTOPILOT_NAME = re.compile("px4|ardupilot|pixhawk|fmu|betaflight|inav", re.IGNORECASE)
_KINDS = ("autopilot", "USB serial", "GNSS receiver", "built in")  # in the order in which `auto` tries them


@dataclass(frozen=True)
class PortInfo:
    device: str
    description: str
    kind: str
    usb_id: str | None  # vendor:product
    serial_number: str | None
    location: str | None  # the socket on the hub, and the interface

    def is_same_board(self, other: "PortInfo") -> bool:
        """Whether `other` is this board under whatever name. One without a serial number is known by its socket."""
        if self.usb_id is None or self.usb_id != other.usb_id or self.serial_number != other.serial_number:
            return False
        ours, theirs = self.location or "", other.location or ""
        return ours.partition(":")[2] == theirs.partition(":")[2] if self.serial_number else ours == theirs


def list_ports() -> list[PortInfo]:
    """The machine's serial ports, the likeliest to be an autopilot first."""
    ports = []
    for port in pyserial_ports.comports():
        description = "" if port.description == "n/a" else port.description
        kind, usb_id = "built in", None
        if port.vid is not None:
            named = _AUTOPILOT_NAME.search(f"{description} {port.manufacturer}")
            kind = "autopilot" if named else _VENDORS.get(port.vid, "USB serial")
            usb_id = f"{port.vid:04x}:{port.pid or 0:04x}"
        ports.append(PortInfo(port.device, description, kind, usb_id, port.serial_number, port.location))
    return sorted(ports, key=lambda port: (_KINDS.index(port.kind), port.device))


def port_info(device: str) -> PortInfo | None:
    """What the system knows of a device, named directly or through a link."""
    return next((port for port in list_ports() if port.device in (device, os.path.realpath(device))), None)


def is_com_port(text: str) -> bool:
    """Such a name must not be looked up as a file: on Windows that opens the port, which restarts many boards."""
    return bool(re.fullmatch(r"(\\\\\.\\)?COM\d+", text, re.IGNORECASE))


def is_serial_device(text: str) -> bool:
    """Whether `text` is meant as a serial port, plugged in or not."""
    if is_com_port(text):
        return True
    try:
        if Path(text).exists():
            return Path(text).is_char_device()
    except OSError:
        pass
    return text.startswith("/dev/")


def missing_port(device: str) -> InputError:
    return InputError(f"there is no port {device}: plug the board in, and see `groundstation ports`")


class SerialPort:
    """A port held for this program alone."""

    def __init__(self, device: str, baud: int = COMMON_BAUDS[0]) -> None:
        self.name = device
        try:
            self._port = serial.Serial(device, baud, timeout=0, write_timeout=_WRITE_TIMEOUT_S, exclusive=True)
        except (OSError, ValueError, OverflowError) as error:
            raise _explain(device, baud, error) from None
        # Each exists on one system only, and not for every driver.
        with suppress(AttributeError, ValueError, NotImplementedError, OSError):
            self._port.set_low_latency_mode(True)
        with suppress(AttributeError, OSError):
            self._port.set_buffer_size(rx_size=_MOST_READ_BYTES)  # type: ignore[attr-defined]

    @property
    def baud(self) -> int:
        return self._port.baudrate

    def set_baud(self, baud: int) -> None:
        """Change speed without closing, which would restart many boards. A speed that the port lacks is passed over."""
        with suppress(OSError, ValueError):
            self._port.baudrate = baud

    def read(self, timeout_s: float = 0.0) -> bytes:
        try:
            if self._port.timeout != timeout_s:  # setting it configures the whole port again
                self._port.timeout = timeout_s
            if timeout_s == 0:
                return self._port.read(_MOST_READ_BYTES)
            return (first := self._port.read(1)) and first + self._port.read(self._port.in_waiting)
        except OSError:
            raise LinkLost(f"{self.name} was unplugged") from None

    def write(self, data: bytes) -> None:
        with suppress(OSError):  # the next read tells an unplugged port
            self._port.write(data)

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()


def _explain(device: str, baud: int, error: Exception) -> InputError:
    number, text = getattr(error, "errno", None), str(error)  # on Windows pyserial keeps only the text
    if number in (errno.ENOENT, errno.ENXIO, errno.ENODEV) or "FileNotFoundError" in text:
        return missing_port(device)
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
        return InputError(f"{device} is busy: close the program that has it open, or have that one forward over UDP")
    if number in (errno.EACCES, errno.EPERM):
        return InputError(f"no permission to open {device}: `sudo usermod -aG dialout $USER`, then log in again")
    if not isinstance(error, OSError):
        return InputError(f"{device} cannot run at {baud} baud: give another --baud, or none to have it found")
    return InputError(f"{device} does not work as a serial port: choose one from `groundstation ports`")
