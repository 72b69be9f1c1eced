"""Opens whatever a user can name as a source of samples: a port, an address, the emulator or a log."""

import os
from pathlib import Path

from firmware_bridge.errors import InputError
from firmware_bridge.protocols.mavlink.decoder import MavlinkDecoder
from firmware_bridge.protocols.mavlink.layouts import dialect
from groundstation.acquisition.base import Piece, Source
from groundstation.acquisition.emulated import open_emulator, scenario_of
from groundstation.acquisition.link_source import LinkSource
from groundstation.acquisition.log_player import LogPlayer
from groundstation.acquisition.options import SourceOptions, source_kind
from groundstation.acquisition.port import check_port

__all__ = ["Piece", "Source", "SourceOptions", "check_source", "open_source", "source_kind", "warm_up_source"]


def check_source(text: str, options: SourceOptions) -> None:
    """Refuse what is plainly wrong without opening anything, and so before any time is spent compiling."""
    kind = source_kind(text)
    if kind == "log" and not os.path.exists(text):  # noqa: PTH110 (Path.exists raises for a name that is too long)
        raise InputError(
            f"there is no file {text}: give a log, a port, udp://HOST:PORT, tcp://HOST:PORT, auto or emulator"
        )
    if kind == "log" and (options.forward or options.gnss_port):
        raise InputError(f"{text} is a log: --forward and --gnss are for a link")
    if kind == "emulator":
        scenario_of(text)
    for port in filter(None, [text if kind == "link" else None, options.gnss_port]):
        check_port(port)


def warm_up_source(text: str) -> None:
    """Compile or load the kernels that a link or the emulator needs, ahead of opening it."""
    if source_kind(text) != "log":
        _warm_up_decoders()
    if source_kind(text) == "emulator":
        open_emulator(text, SourceOptions())


def open_source(text: str, options: SourceOptions | None = None, record: Path | None = None) -> Source:
    """A running source, to be closed or used in a `with`. One that cannot be had raises `InputError`."""
    options = options or SourceOptions()
    check_source(text, options)
    if source_kind(text) == "log":
        return LogPlayer(Path(text), options, record)
    _warm_up_decoders()
    return LinkSource(text, options, record)


def _warm_up_decoders() -> None:
    heartbeat = dialect.MAVLink_heartbeat_message(0, 0, 0, 0, 0, 3).pack(dialect.MAVLink(None, 1, 1))
    MavlinkDecoder().feed(heartbeat, 0.0)
