"""`groundstation hil`."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from firmware_bridge.errors import InputError
from firmware_bridge.files import check_outputs
from firmware_bridge.transports.address import LOOPBACK, parse_address
from groundstation.cli.interrupt import stop_on_interrupt
from groundstation.cli.output import FILE, json_option, plain, print_json, print_warnings
from groundstation.cli.progress import compile_notice
from groundstation.cli.scenario_options import POSITIVE, baud_option, duration_option, expect_option, seed_option
from groundstation.ui.availability import why_no_window
from hil.scenarios.loading import DEFAULT, files_read, load_scenario

if TYPE_CHECKING:
    import numpy as np

    from groundstation.checks.result import Measurement, Result
    from hil.bridges.bridge import Bridge, Pacer
    from hil.emulator import Emulator
    from hil.saving import Saver

BRIDGES = {"px4-sitl": "px4.Px4Sitl", "px4-hitl": "px4.Px4Hitl", "ardupilot-sitl": "ardupilot.ArduPilotSitl"}
UNTRIED = "real firmware has not been tried: this bridge is tested against a stand-in written from its protocol"


@dataclass(frozen=True)
class _Watching:
    """Where the flight goes besides the firmware."""

    headless: bool
    forward: str | None
    record: Path | None
    truth: Path | None


@click.command()
@click.argument("autopilot", type=click.Choice(list(BRIDGES)))
@click.argument("name", metavar="[SCENARIO]", default=DEFAULT)
@click.option("--port", help="The board's device, or where to wait for SITL.  [default: its usual port on 127.0.0.1]")
@baud_option
@seed_option
@duration_option
@click.option("--speed", type=POSITIVE, default=1.0, metavar="X", help="The most times real time that SITL may run.")
@click.option("--wait", "wait_s", type=POSITIVE, default=120, metavar="S", help="For the firmware to start.  [120]")
@click.option("--timeout", "timeout_s", type=POSITIVE, default=5, metavar="S", help="For each answer after.  [5]")
@click.option("--telemetry", metavar="ADDRESS", help="Listen at udp://HOST:PORT for SITL's own estimate, and score it.")
@click.option("--headless", is_flag=True, help="Do not open the window.")
@click.option("--forward", metavar="ADDRESS", help="Also send the flight's telemetry to udp://HOST:PORT.")
@click.option("--record", type=FILE, help="Write the flight's telemetry as a .tlog.")
@click.option("--truth", type=FILE, help="Write the truth as a solution table.")
@click.option("--junit", type=FILE, help="Write the result as JUnit XML.")
@expect_option
@json_option
@click.pass_context
def command(
    ctx: click.Context,
    autopilot: str,
    name: str,
    port: str | None,
    baud: int,
    seed: int | None,
    duration_s: float | None,
    speed: float,
    wait_s: float,
    timeout_s: float,
    telemetry: str | None,
    junit: Path | None,
    expect: list[str] | None,
    as_json: bool,
    **watching: Any,
) -> None:
    """Let autopilot firmware fly the simulated quadrotor, and score its estimate and ours on that flight.

    Real firmware has not been tried: each bridge is tested against a stand-in written from its protocol, and
    docs/hil.md gives the steps to try it. The run ends at Ctrl-C, unless the scenario or --duration says when.
    """
    from groundstation.checks.estimators import BuiltIn
    from groundstation.checks.onlooker import Onlooker
    from groundstation.checks.output import write_results_junit
    from groundstation.checks.result import EXIT_STATUS
    from groundstation.checks.run import Trial, chosen_aspects
    from hil.bridges.bridge import Pacer, Patience, fitted_to
    from hil.bridges.hil_link import PROPELLERS_OFF
    from hil.bridges.overheard import Overheard
    from hil.bridges.reports import NONE_CAME

    real_board, pacer = autopilot == "px4-hitl", Pacer(speed)
    if real_board and speed != 1:
        raise InputError("a real board keeps real time: leave --speed out")
    scenario, aspects = load_scenario(name), chosen_aspects(expect, BuiltIn())
    check_outputs([watching["record"], watching["truth"], junit], files_read(name, scenario))
    module, _, kind = BRIDGES[autopilot].partition(".")
    make_bridge = getattr(import_module(f"hil.bridges.{module}"), kind)
    trial = Trial(fitted_to(scenario, make_bridge.needs), seed, BuiltIn(), aspects)
    with compile_notice():
        trial.emulator().advance(1.0)  # so that nothing is compiled while the firmware waits
        onlooker = Onlooker(emulator := trial.emulator(duration_s, endless=True))
    warnings = [UNTRIED, PROPELLERS_OFF] if real_board else [UNTRIED]
    with ExitStack() as links:
        bridge = links.enter_context(closing(make_bridge(port, baud, Patience(wait_s, timeout_s))))
        bridge = links.enter_context(closing(Overheard(bridge, telemetry))) if telemetry else bridge
        print_warnings(warnings)
        lost = _fly(emulator, bridge, pacer, onlooker.watch, _Watching(**watching))
    flight, judged = onlooker.flight, replace(trial, estimator=lambda _: onlooker.estimate)
    result = trial.unmeasured("firmware", lost) if lost else judged.judge(flight)
    theirs = onlooker.score_firmware(bridge.reports, aspects) if bridge.reports and len(flight.truth) else []
    if not (theirs or lost):
        where = f"came to {telemetry}" if telemetry else "came" if real_board else "can come without --telemetry"
        result.warnings.append(f"the firmware's own estimate is not scored: {NONE_CAME} {where}")
    if junit:
        write_results_junit(junit, [result])
    _report(result, theirs, flight.truth, pacer.jitter_ms() if real_board else None, warnings, as_json)
    ctx.exit(EXIT_STATUS[result.verdict])


def _fly(emulator: "Emulator", bridge: "Bridge", pacer: "Pacer", onlooker: "Saver", watching: _Watching) -> str:
    """Returns why the firmware was lost, if it was. What was flown until then is still saved."""
    from hil.bridges.bridge import PeerLost, closed_loop

    with stop_on_interrupt() as stop, _watchers(emulator, watching) as (watchers, open_window):
        try:
            click.echo(f"waiting for the firmware at {bridge.name}", err=True)
            bridge.connect(emulator.source.craft, stop)
            click.echo("connected; Ctrl-C ends the flight", err=True)
            open_window()
            for step in closed_loop(emulator, bridge, pacer, stop):
                for watch in (onlooker, *watchers):
                    watch(step)
        except PeerLost as lost:
            if not stop.is_set():
                return str(lost)
            if not emulator.now_s:
                raise click.Abort from None
    return ""


@contextmanager
def _watchers(emulator: "Emulator", watching: _Watching) -> Iterator[tuple[list["Saver"], Callable[[], None]]]:
    """What takes each step, and a function that opens the window."""
    from hil.played_port import PlayedPort
    from hil.saving import tlog_saver, truth_saver

    with ExitStack() as stack:
        watchers = [stack.enter_context(tlog_saver(watching.record, emulator))] if watching.record else []
        watchers += [stack.enter_context(truth_saver(watching.truth))] if watching.truth else []
        targets = [str(parse_address(watching.forward))] if watching.forward else []
        windowed = not watching.headless and why_no_window() is None
        targets += [f"tcp://{LOOPBACK}:0"] if windowed else []
        ports = [stack.enter_context(closing(PlayedPort(target))) for target in targets]
        watchers += [partial(port.relay, emulator) for port in ports]

        def open_window() -> None:
            # In a process of its own, so that drawing never holds up a tick.
            if windowed:
                command_line = [sys.executable, "-m", "groundstation", "live", ports[-1].name]
                window = stack.enter_context(subprocess.Popen(command_line, stdout=subprocess.DEVNULL))
                stack.callback(window.terminate)

        yield watchers, open_window


def _report(
    result: "Result",
    theirs: list["Measurement"],
    truth: "np.ndarray",
    jitter_ms: dict[str, float] | None,
    warnings: list[str],
    as_json: bool,
) -> None:
    heights_m, flown_s = truth["height_m"].tolist() or [0.0], float(truth["t_s"].max(initial=0.0))
    if as_json:
        flight = {"duration_s": flown_s, "highest_m": max(heights_m), "final_height_m": heights_m[-1]}
        firmware = {"firmware": [each.as_json() for each in theirs], "jitter_ms": jitter_ms}
        print_json(result.as_json() | flight | firmware, warnings + result.warnings)
        return
    lines = [f"flew {flown_s:.1f} s, up to {max(heights_m):.1f} m, and ended at {heights_m[-1]:.1f} m"]
    if jitter_ms:
        lines.append("ticks were late by " + ", ".join(f"{value:.2f} ms ({name})" for name, value in jitter_ms.items()))
    if theirs:
        lines += ["the firmware's own estimate:", *(each.line for each in theirs)]
    lines += ["our navigator:", *(each.line for each in result.measurements)]
    summary = [*lines, f"{result.scenario}, seed {result.seed}: {result.verdict}"]
    click.echo("\n".join(map(plain, summary if len(truth) else str(result).splitlines())))
    print_warnings(result.warnings)
