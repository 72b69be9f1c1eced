"""`groundstation ports`."""

from dataclasses import asdict

import click

from firmware_bridge.transports.serial_port import list_ports
from groundstation.cli.output import json_option, plain, print_json


@click.command("ports")
@json_option
def command(as_json: bool) -> None:
    """List the serial ports, in the order in which `live auto` tries those on USB."""
    ports = list_ports()
    if as_json:
        print_json({"ports": [asdict(port) for port in ports]})
        return
    rows = [(port.device, port.kind, port.usb_id, port.serial_number, port.description) for port in ports]
    cells = [[plain(cell or "-") for cell in row] for row in [("port", "kind", "USB id", "serial", "name"), *rows]]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells if ports else []:
        click.echo("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
    if not any(port.usb_id for port in ports):
        click.echo("No USB serial board is plugged in. If one is, try another cable: some carry power alone.")
