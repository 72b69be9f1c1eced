"""The `bench` commands, a file each."""

import click

from groundstation.cli.bench import allan, batch, calibrate, run, show


@click.group("bench", commands=[module.command for module in (run, batch, show, allan, calibrate)])
def command() -> None:
    """Test, calibrate and compare sensor boards."""
