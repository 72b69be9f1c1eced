"""What can be said about a source, and what kind of source a name means."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from firmware_bridge.logs.options import ReadOptions
from firmware_bridge.transports.address import is_address
from firmware_bridge.transports.serial_port import is_serial_device

if TYPE_CHECKING:
    from firmware_bridge.boards.board_file import Board


@dataclass(frozen=True)
class SourceOptions:
    baud: int | None = None  # by default it is found
    board: "Board | None" = None  # by default the protocol is told by listening
    gnss_port: str | None = None  # a receiver on a port of its own
    gnss_baud: int | None = None
    wait_s: float = 10.0  # for the first thing that can be understood
    reconnect: bool = True
    forward: tuple[str, ...] = ()

    listen_only: bool = False
    system_id: int = 250  # not 255: a vehicle's failsafe watches that one, and we must neither trip nor mask it
    imu_rate_hz: float | None = None  # by default 200 or more, as far as the link can carry it
    rawest: bool = False  # ask for every IMU, with the least done to it
    legacy_streams: bool = False

    speed: float = 1.0  # of a log or the emulator
    seed: int | None = None  # of the emulator
    read_options: ReadOptions = field(default_factory=ReadOptions)


def source_kind(text: str) -> Literal["emulator", "link", "log"]:
    if text.partition(":")[0] == "emulator":
        return "emulator"
    return "link" if text == "auto" or is_address(text) or is_serial_device(text) else "log"
