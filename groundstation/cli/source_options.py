"""The flags that say how to open a link: they all become one `SourceOptions`."""

import functools
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import click

from firmware_bridge.boards.board_file import load_board
from groundstation.acquisition.options import SourceOptions

_USUAL = SourceOptions()
_BAUD = click.IntRange(50, 100_000_000)


class Positive(click.ParamType):
    """A number above zero. `click.FloatRange` lets NaN through."""

    name = "number"

    def __init__(self, at_most: float = float("inf")) -> None:
        self._at_most = at_most

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = click.FloatRange(0, self._at_most, min_open=True).convert(value, param, ctx)
        return number if number > 0 else self.fail(f"{value} is not a number.", param, ctx)


# Each flag's destination is the name of the option that it sets.
_OPTIONS = [
    click.option("--baud", type=_BAUD, metavar="N", help="The serial port's speed.  [default: found by listening]"),
    click.option("--board-file", "board", metavar="FILE", help="A bare board's TOML file, or a built-in board's name."),
    click.option("--gnss", "gnss_port", metavar="PORT", help="A GNSS receiver on a port of its own."),
    click.option("--gnss-baud", type=_BAUD, metavar="N", help="That port's speed.  [default: found by listening]"),
    click.option(
        "--wait",
        "wait_s",
        type=Positive(),
        metavar="S",
        default=_USUAL.wait_s,
        show_default=True,
        help="How long a link may stay silent at the start.",
    ),
    click.option(
        "--imu-rate",
        "imu_rate_hz",
        type=Positive(100_000),
        metavar="HZ",
        help="The IMU rate to ask an autopilot for.  [default: 200, or what the link carries]",
    ),
    click.option("--listen-only", is_flag=True, help="Send nothing at all."),
    click.option(
        "--system-id",
        type=click.IntRange(1, 255),
        metavar="ID",
        default=_USUAL.system_id,
        show_default=True,
        help="Our own MAVLink system id.",
    ),
    click.option("--legacy-streams", is_flag=True, help="Ask as old firmware needs. ArduPlane saves these rates."),
    click.option("--forward", metavar="udp://HOST:PORT", multiple=True, help="Share the link with another station."),
    click.option(
        "--speed", type=Positive(1e6), metavar="X", default=1.0, help="Play a log or the emulator X times as fast."
    ),
    click.option("--seed", type=click.IntRange(0), metavar="N", help="The emulator's seed."),
]


def source_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command the link's flags, and call it with `options` in their place. It goes below `log_options`."""

    @functools.wraps(command)
    def with_options(**arguments: Any) -> Any:
        arguments["board"] = load_board(arguments["board"]) if arguments["board"] else None
        given = {each.name: arguments.pop(each.name) for each in fields(SourceOptions) if each.name in arguments}
        return command(options=SourceOptions(**given), **arguments)

    for option in reversed(_OPTIONS):
        with_options = option(with_options)
    return with_options
