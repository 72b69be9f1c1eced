"""The `groundstation` command: the table of subcommands, and the one place where errors become exit statuses."""

import sys
from glob import glob
from importlib import import_module
from importlib.util import find_spec

import click

from firmware_bridge.errors import InputError

# Each is `command` in the module of its name, imported only when run, so that `--help` is instant.
COMMANDS = {
    "live": "Navigate a link, the emulator or a log in real time.",
    "replay": "Navigate logs at full speed, and say what went wrong.",
    "info": "Say what a log holds.",
    "convert": "Write a log's sensors as a sensor table.",
    "ports": "List what is plugged in.",
    "monitor": "Show a port's bytes, frames and checksums.",
    "bench": "Test, calibrate and compare sensor boards.",
    "emulate": "Play an autopilot or a sensor board.",
    "check": "Run scenarios against their expectations.",
    "hil": "Close the loop with autopilot firmware.",
    "study": "Run the papers' experiments.",
    "console": "Open the window at its start page.",
    "compile": "Compile now what a first run would wait for.",
}
BAD_INPUT, INTERRUPTED = 2, 130


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        module = f"groundstation.cli.{cmd_name}"
        return import_module(module).command if cmd_name in COMMANDS and find_spec(module) else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="groundstation")
def groundstation() -> None:
    """An avionics ground station with its own navigator. With no arguments it runs `live emulator`."""


def run(arguments: list[str]) -> int:
    """Run one command line, and return its exit status. A command sets one with `ctx.exit`."""
    try:
        status = groundstation.main(arguments or ["live", "emulator"], "groundstation", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return BAD_INPUT
    except click.UsageError as error:
        path = error.ctx.command_path if error.ctx else "groundstation"
        return _refuse(f"{' '.join(error.format_message().split())} See `{path} --help`.")
    except InputError as error:
        return _refuse(str(error))
    except click.Abort:
        click.echo("groundstation: interrupted", err=True)
        return INTERRUPTED
    return status if isinstance(status, int) else 0


def _refuse(message: str) -> int:
    click.echo(f"groundstation: {message}", err=True)
    return BAD_INPUT


def expand_wildcards(arguments: list[str]) -> list[str]:
    """Windows shells leave `*.ulg` to the program. As in a POSIX shell, a pattern that matches nothing stays."""
    matches = [sorted(glob(each)) if {"*", "?"} & set(each) else [] for each in arguments]  # noqa: PTH207
    return [word for argument, found in zip(arguments, matches, strict=True) for word in found or [argument]]


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console that lacks a character must not end the run
            stream.reconfigure(errors="replace")
    sys.exit(run(expand_wildcards(sys.argv[1:]) if sys.platform == "win32" else sys.argv[1:]))
