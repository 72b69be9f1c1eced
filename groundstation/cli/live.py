"""`groundstation live`."""

from contextlib import suppress
from dataclasses import asdict
from typing import Any

import click

from firmware_bridge.errors import InputError
from firmware_bridge.files import check_outputs
from groundstation.cli.calibration_option import calibration_option
from groundstation.cli.interrupt import stop_on_interrupt
from groundstation.cli.log_options import log_options
from groundstation.cli.navigator_options import navigator_options
from groundstation.cli.output import FILE, json_option, plain, print_json, settings_files
from groundstation.cli.progress import compile_notice
from groundstation.cli.source_options import Positive, source_options
from groundstation.cli.terminal_view import TerminalView, link_line
from groundstation.live.session import LiveSession
from groundstation.navigation.solution import COLUMNS, INNER_COLUMNS
from groundstation.ui.availability import why_no_window


@click.command("live")
@click.argument("source")
@click.option("--headless", is_flag=True, help="Show the run in the terminal, with no window.")
@click.option("--duration", "duration_s", type=Positive(), metavar="S", help="Stop after this long.")
@click.option("--record", type=FILE, help="Keep what arrives: every byte, or to a .tlog the MAVLink frames.")
@click.option("--out", type=FILE, help="Write the solution table as it is made.")
@click.option("--inner", is_flag=True, help="Add the navigator's inner columns to --out.")
@log_options
@source_options
@navigator_options
@calibration_option
@json_option
def command(source: str, headless: bool, inner: bool, as_json: bool, **arguments: Any) -> None:
    """Navigate SOURCE in real time, until Ctrl-C.

    SOURCE is `emulator[:SCENARIO]`, `auto` (the board that is plugged in), a serial port, udp://HOST:PORT (listens),
    tcp://HOST:PORT (connects), or a log, which is played at its own pace.
    """
    session = LiveSession(source, columns=[*COLUMNS, *(INNER_COLUMNS if inner else ())], **arguments)
    session.check()
    check_outputs([arguments["out"], arguments["record"]], settings_files())
    view = TerminalView(session, to_stderr=as_json)
    try:
        if headless or not _window_can_open():
            _watch(session, view)
        else:
            from groundstation.ui.app import show_live

            with stop_on_interrupt() as stop:
                show_live(session, stop)
    finally:
        session.stop()
    if session.error:
        raise session.error

    snapshot = session.snapshot()
    view.tell_news(snapshot)
    if as_json:
        print_json(_summary(session), [*snapshot.warnings, *filter(None, [snapshot.output_error])])
    else:
        click.echo(link_line(snapshot))
    if snapshot.output_error:
        raise InputError(snapshot.output_error)


def _window_can_open() -> bool:
    if why := why_no_window():
        click.echo(f"No window, because {plain(why)}.", err=True)
    return not why


def _watch(session: LiveSession, view: TerminalView) -> None:
    with suppress(KeyboardInterrupt), compile_notice():
        session.prepare()
        with stop_on_interrupt() as stop:
            session.start(stop)
            view.run()


def _summary(session: LiveSession) -> dict[str, Any]:
    snapshot = session.snapshot()
    health = snapshot.health
    return {
        "streams": {name: {"count": each.samples, "rate_hz": each.rate_hz} for name, each in health.streams.items()},
        "lost_packets": health.counts.lost_frames,
        "bad_checksums": health.counts.bad_checksums,
        "skipped_bytes": health.counts.skipped_bytes,
        "dropped_samples": health.dropped_samples,
        "reconnections": health.reconnections,
        "latency_ms": snapshot.latency_ms,
        "findings": [asdict(finding) for finding in session.findings],
    }
