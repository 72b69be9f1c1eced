"""`groundstation console`."""

from pathlib import Path
from typing import Any

import click

from firmware_bridge.errors import InputError
from groundstation.cli.calibration_option import calibration_option
from groundstation.cli.interrupt import stop_on_interrupt
from groundstation.cli.log_options import log_options
from groundstation.cli.navigator_options import navigator_options
from groundstation.cli.output import FILE
from groundstation.cli.source_options import source_options
from groundstation.ui.availability import why_no_window
from groundstation.ui.setup import Setup


@click.command("console")
@click.argument("log", type=FILE, required=False)
@log_options
@source_options
@navigator_options
@calibration_option
def command(log: Path | None, **setup: Any) -> None:
    """Open the window: at its start page, or on LOG. The options apply to all that is opened in it."""
    if why := why_no_window():
        raise InputError(f"no window can open, because {why}. `replay` and `live --headless` need none")
    from groundstation.ui.app import show_console

    with stop_on_interrupt() as stop:
        show_console(log, Setup(**setup), stop)
