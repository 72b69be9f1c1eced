"""Bytes to samples and back. Nothing above this package knows a message name or a vendor's unit."""

from typing import TYPE_CHECKING

from firmware_bridge.lazy import lazy_exports

if TYPE_CHECKING:
    from firmware_bridge.errors import InputError as InputError
    from firmware_bridge.logs.formats import read_log as read_log
    from firmware_bridge.logs.options import ReadOptions as ReadOptions
    from firmware_bridge.recording import Recording as Recording

__all__, __getattr__ = lazy_exports(
    __name__,
    InputError="firmware_bridge.errors",
    ReadOptions="firmware_bridge.logs.options",
    Recording="firmware_bridge.recording",
    read_log="firmware_bridge.logs.formats",
)
