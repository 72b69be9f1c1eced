"""The flags that `live` and `replay` share: they all become one `NavigatorSettings`."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args, get_type_hints

import click
import msgspec

from firmware_bridge.errors import InputError
from firmware_bridge.toml_files import convert, read_toml
from groundstation.cli.output import FILE
from groundstation.navigation.settings import NavigatorSettings, SensorName


def _choice(setting: str) -> click.Choice:
    return click.Choice(get_args(get_type_hints(NavigatorSettings)[setting]))


# Each flag's destination is the name of the setting that it overrides.
_OPTIONS = [
    click.option(
        "--settings", "settings_file", type=FILE, help="A TOML file of navigator settings; flags win over it."
    ),
    click.option("--attitude", type=_choice("attitude"), help="The attitude integrator.  [default: quaternion]"),
    click.option("--vertical", type=_choice("vertical"), help="Whose height is given.  [default: auto]"),
    click.option("--aiding", type=_choice("aiding"), help="`none` lets the strapdown run free.  [default: all]"),
    click.option("--without", type=click.Choice(get_args(SensorName)), multiple=True, help="Leave a sensor out."),
    click.option(
        "--deny-gnss", "deny_gnss_s", metavar="FROM:TO", multiple=True, help="Hide fixes in this span of t_s."
    ),
    click.option("--mount", metavar="XYZ", help="Where the board's x, y and z point, such as flu.  [default: frd]"),
    click.option("--terrain", metavar="FILE.hgt", help="An SRTM grid for the range finder.  [default: flat ground]"),
]


def navigator_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command the navigator's flags, and call it with `settings` in their place."""

    @functools.wraps(command)
    def with_settings(settings_file: Path | None, **arguments: Any) -> Any:
        arguments["deny_gnss_s"] = tuple(parse_span("--deny-gnss", text) for text in arguments["deny_gnss_s"])
        flags = {name: arguments.pop(name) for name in NavigatorSettings.__struct_fields__ if name in arguments}
        base = read_toml(settings_file, NavigatorSettings) if settings_file else NavigatorSettings()
        given = {name: value for name, value in flags.items() if value not in (None, ())}
        return command(settings=convert(msgspec.to_builtins(base) | given, NavigatorSettings, "options"), **arguments)

    for option in reversed(_OPTIONS):
        with_settings = option(with_settings)
    return with_settings


def parse_span(flag: str, text: str) -> tuple[float, float]:
    try:
        start, end = text.split(":")
        return float(start or "-inf"), float(end or "inf")
    except ValueError:
        raise InputError(f"{flag} {text!r} is not a span: give FROM:TO in seconds, such as 60:75") from None
