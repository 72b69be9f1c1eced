"""`groundstation console`."""

from pathlib import Path

import click

from firmware_bridge.errors import InputError
from firmware_bridge.logs.options import ReadOptions
from groundstation.cli.interrupt import stop_on_interrupt
from groundstation.cli.log_options import log_options
from groundstation.cli.navigator_options import navigator_options
from groundstation.cli.output import FILE
from groundstation.navigation.settings import NavigatorSettings
from groundstation.ui.availability import why_no_window


@click.command("console")
@click.argument("log", type=FILE, required=False)
@log_options
@navigator_options
def command(log: Path | None, settings: NavigatorSettings, read_options: ReadOptions) -> None:
    """Open the window: at its start page, or on LOG. The options apply to all that is opened in it."""
    if why := why_no_window():
        raise InputError(f"no window can open, because {why}. `replay` and `live --headless` need none")
    from groundstation.ui.app import show_console

    with stop_on_interrupt() as stop:
        show_console(log, settings, read_options, stop)
