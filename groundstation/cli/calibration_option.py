"""The `--calibration` flag, which reaches a command as a `Calibration` or None."""

from pathlib import Path

import click

from firmware_bridge.calibration import Calibration, read_calibration
from groundstation.cli.output import FILE


def _read(context: click.Context, option: click.Parameter, path: Path | None) -> Calibration | None:
    return read_calibration(path) if path else None


calibration_option = click.option(
    "--calibration", type=FILE, callback=_read, help="Correct the sensors with a file from `bench calibrate`."
)
