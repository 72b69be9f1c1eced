"""`groundstation monitor`."""

import math
import time
from contextlib import closing

import click

from firmware_bridge.boards.board_file import load_board
from firmware_bridge.boards.monitor import Monitor
from firmware_bridge.transports import network
from firmware_bridge.transports.address import is_address, parse_address
from firmware_bridge.transports.serial_port import COMMON_BAUDS, SerialPort
from firmware_bridge.transports.transport import LinkLost, Transport
from groundstation.cli.interrupt import stop_on_interrupt
from groundstation.cli.output import plain
from groundstation.cli.source_options import Positive

_READ_TIMEOUT_S = 0.02


@click.command()
@click.argument("port")
@click.option(
    "--baud", type=click.IntRange(min=1), default=COMMON_BAUDS[0], show_default=True, help="Of a serial port."
)
@click.option("--board-file", metavar="FILE", help="A board file, or a built-in one's name.  [default: detect]")
@click.option("--all", "show_all", is_flag=True, help="Show every frame, not one of each kind a second.")
@click.option("--duration", "duration_s", type=Positive(), metavar="S", help="Stop after S.")
def command(port: str, baud: int, board_file: str | None, show_all: bool, duration_s: float | None) -> None:
    """Show what PORT sends: bytes, decoded fields, rates, and each checksum expected beside the one received.

    PORT is a serial device, udp://HOST:PORT (listens) or tcp://HOST:PORT (connects). Ctrl-C ends it.
    """
    monitor = Monitor(load_board(board_file) if board_file else None, show_all)
    with closing(_open(port, baud)) as transport, stop_on_interrupt() as stop:
        click.echo(f"listening to {plain(transport.name)}", err=True)
        end_s = time.perf_counter() + (duration_s or math.inf)
        try:
            while (now_s := time.perf_counter()) < end_s and not stop.is_set():
                if polls := monitor.outgoing(now_s):
                    transport.write(polls)
                data = transport.read(_READ_TIMEOUT_S)
                for line in monitor.feed(data, time.perf_counter()):
                    click.echo(plain(line))
        except LinkLost as lost:
            click.echo(plain(str(lost)), err=True)
    click.echo(monitor.totals())


def _open(port: str, baud: int) -> Transport:
    if not is_address(port):
        return SerialPort(port, baud)
    address = parse_address(port)
    return network.listen(address) if address.scheme == "udp" else network.connect(address)
