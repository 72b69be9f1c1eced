"""Bytes to samples and back. Nothing above this package knows a message name or a vendor's unit."""

from typing import TYPE_CHECKING

from firmware_bridge.lazy import lazy_exports

if TYPE_CHECKING:
    from firmware_bridge.errors import InputError as InputError
    from firmware_bridge.recording import Recording as Recording

__all__, __getattr__ = lazy_exports(
    __name__,
    InputError="firmware_bridge.errors",
    Recording="firmware_bridge.recording",
)
