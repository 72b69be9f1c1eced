"""Network addresses as users type them."""

from dataclasses import dataclass
from urllib.parse import urlsplit

from firmware_bridge.errors import InputError

LOOPBACK = "127.0.0.1"
_SCHEMES = ("udp", "tcp")
_OTHER_TOOLS_PREFIXES = ("udp:", "tcp:", "udpin:", "udpout:", "tcpin:")


@dataclass(frozen=True)
class Address:
    scheme: str
    host: str
    port: int

    def __str__(self) -> str:
        return f"{self.scheme}://{f'[{self.host}]' if ':' in self.host else self.host}:{self.port}"


def is_address(text: str) -> bool:
    """Whether `text` is meant as a network address, well formed or not, and not as a device or a file."""
    return "://" in text or text.lower().startswith(_OTHER_TOOLS_PREFIXES)


def parse_address(text: str) -> Address:
    """`udp://HOST:PORT` or `tcp://HOST:PORT`. With no HOST it is this machine alone."""
    try:
        parts = urlsplit(text)
        if parts.scheme in _SCHEMES and parts.port is not None and not parts.path.strip("/") and not parts.username:
            return Address(parts.scheme, parts.hostname or LOOPBACK, parts.port)
    except ValueError:
        pass
    raise InputError(
        f"{text!r} is not an address: write udp://HOST:PORT or tcp://HOST:PORT, as in udp://{LOOPBACK}:14550"
    )
