"""What every port and socket looks like from above."""

from typing import Protocol


class LinkLost(Exception):
    """An open transport has gone: unplugged, or closed by the other end. Close it, and open another."""


class Transport(Protocol):
    """An open two-way byte stream. Opening one that cannot be had raises `InputError`."""

    name: str

    def read(self, timeout_s: float = 0.0) -> bytes:
        """All that has arrived, after waiting up to `timeout_s` for the first byte. May raise `LinkLost`."""

    def write(self, data: bytes) -> None:
        """Send without waiting long. What a missing or stalled peer does not take is lost, as on a wire."""

    def close(self) -> None: ...
