"""`groundstation emulate`."""

import threading
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING

import click

from firmware_bridge.errors import InputError
from firmware_bridge.files import check_outputs
from firmware_bridge.transports.address import is_address
from groundstation.cli.interrupt import stop_on_interrupt
from groundstation.cli.output import FILE, json_option, plain, print_json, print_warnings
from groundstation.cli.progress import compile_notice, show_progress
from groundstation.cli.scenario_options import POSITIVE, duration_option, list_option, seed_option
from hil.scenarios.loading import DEFAULT, files_read, load_scenario

if TYPE_CHECKING:
    from hil.emulator import Emulator
    from hil.saving import Saver

_FILE_ENDINGS = (".tlog", ".csv", ".csv.gz")


@click.command()
@click.argument("name", metavar="[SCENARIO]", default=DEFAULT)
@click.option("--to", "target", required=True, metavar="TARGET", help="Where to play it.")
@seed_option
@duration_option
@click.option("--speed", type=POSITIVE, default=1.0, metavar="X", help="Times real time, on a port.  [default: 1]")
@click.option("--truth", type=FILE, help="Write the truth as a solution table, on the IMU's clock.")
@click.option("--wait", is_flag=True, help="Start only when the pty is opened, or a TCP client connects.")
@list_option
@json_option
@click.pass_context
def command(
    ctx: click.Context,
    name: str,
    target: str,
    seed: int | None,
    duration_s: float | None,
    speed: float,
    truth: Path | None,
    wait: bool,
    as_json: bool,
) -> None:
    """Play an autopilot or a sensor board. SCENARIO is a built-in name or a TOML file.

    TARGET is `pty` (its device is printed first), udp://HOST:PORT (sends to), tcp://HOST:PORT (listens), or a .tlog or
    .csv file, which is written at full speed. On a port, a scenario that sets no duration plays until Ctrl-C.
    """
    file = None if target == "pty" or is_address(target) else Path(target)
    if file and not target.lower().endswith(_FILE_ENDINGS):
        raise InputError(f"cannot play to {target!r}: give pty, udp://HOST:PORT, tcp://HOST:PORT, a .tlog or a .csv")
    with stop_on_interrupt() as stop, ExitStack() as outputs:
        from hil.emulator import Emulator
        from hil.saving import truth_saver

        outputs.enter_context(compile_notice())
        scenario = load_scenario(name)
        check_outputs([file, truth], files_read(name, scenario))
        emulator = Emulator(scenario, seed, duration_s, endless=file is None)
        save_truth = outputs.enter_context(truth_saver(truth)) if truth else None
        if file:
            _write(emulator, file, save_truth, stop)
        else:
            _play(emulator, target, speed, save_truth, stop, wait=wait, as_json=as_json)
    ctx.exit(_report(emulator, duration_s, as_json))


def _write(emulator: "Emulator", file: Path, save_truth: "Saver | None", stop: threading.Event) -> None:
    from hil.saving import sensor_saver, tlog_saver

    emulator.ask_for_parameters()
    saver = tlog_saver if file.suffix.lower() == ".tlog" else sensor_saver
    with saver(file, emulator) as save, show_progress(file.name) as progress:
        for step in emulator.steps():
            save(step)
            if save_truth:
                save_truth(step)
            progress(emulator.now_s / emulator.duration_s)
            if stop.is_set():
                break


def _play(
    emulator: "Emulator",
    target: str,
    speed: float,
    save_truth: "Saver | None",
    stop: threading.Event,
    *,
    wait: bool,
    as_json: bool,
) -> None:
    from hil.paced import PacedEmulator
    from hil.played_port import PlayedPort

    paced = PacedEmulator(emulator, speed, save_truth)
    unplugs = any(fault.kind == "unplug" for fault in emulator.scenario.faults)
    with closing(PlayedPort(target, repluggable=unplugs)) as port:
        click.echo(port.name, err=as_json)
        if wait:
            port.wait_for_client(stop)
        port.play(paced, stop)


def _report(emulator: "Emulator", asked_s: float | None, as_json: bool) -> int:
    """Say what was played and which faults fired. Returns 3 if one had its whole time and changed nothing."""
    idle = [each.fault for each in emulator.injections if not each.fired]
    warnings = [f"{fault.label}, due at {fault.at_s:g} s, changed nothing" for fault in idle]
    if asked_s and asked_s > emulator.duration_s:
        warnings.append(f"the scenario cannot go on past {emulator.duration_s:g} s")
    if as_json:
        summary = {"scenario": emulator.scenario.name, "seed": emulator.seed, "duration_s": emulator.now_s}
        print_json(summary | {"faults": [each.summary() for each in emulator.injections]}, warnings)
    else:
        click.echo(f"played {emulator.now_s:.1f} s of {plain(emulator.scenario.name)}, seed {emulator.seed}", err=True)
        for each in emulator.injections:
            if each.fired:
                click.echo(f"{each.fault.label} fired at {each.first_s:.2f} s, {each.hits} times", err=True)
        print_warnings(warnings)
    return 3 if any(emulator.is_spent(fault) for fault in idle) else 0
