"""`bench run`: test one board, or one after another."""

import re
import sys
import threading
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from firmware_bridge.errors import InputError
from firmware_bridge.files import check_outputs
from groundstation.acquisition.options import SourceOptions, source_kind
from groundstation.cli.bench.show import present, write_files
from groundstation.cli.bench.terminal import (
    STATUS,
    StatusLine,
    certificate_option,
    junit_option,
    lot_option,
    print_result,
)
from groundstation.cli.interrupt import stop_on_interrupt
from groundstation.cli.log_options import log_options
from groundstation.cli.output import json_option, print_json, print_warnings, settings_files
from groundstation.cli.source_options import source_options

if TYPE_CHECKING:
    from groundstation.bench.guide import Progress
    from groundstation.bench.lot import Lot
    from groundstation.bench.result import Result
    from groundstation.bench.station import Job

_BAR = 20


@click.command("run")
@click.argument("source")
@click.option(
    "--plan",
    metavar="NAME_OR_FILE",
    default="default",
    help="default, full (with poses), autopilot, gnss, a part such as bmi270, or a TOML file.  [default: default]",
)
@click.option("--board", "board_id", metavar="ID", default="", help="The board's id.  [default: a log's name]")
@click.option("--operator", metavar="NAME", default="", help="Who tests it.  [default: your login]")
@click.option("--loop", is_flag=True, help="Go on to the next board, counting up from --board or asking for each id.")
@certificate_option
@junit_option
@lot_option
@json_option
@log_options
@source_options
def command(
    source: str,
    plan: str,
    board_id: str,
    operator: str,
    loop: bool,
    report: Path | None,
    junit: Path | None,
    lot_path: Path | None,
    as_json: bool,
    options: SourceOptions,
) -> None:
    """Test a board, or a log of one, and keep the run.

    SOURCE is a serial port, `auto`, udp://HOST:PORT, tcp://HOST:PORT, `emulator[:SCENARIO]` or a log. The exit status
    is 0 for pass or marginal, 1 for fail and 3 for unmeasured.
    """
    from groundstation.bench.lot import Lot
    from groundstation.bench.outputs import result_json
    from groundstation.bench.plan import load_plan, plan_path
    from groundstation.bench.result import WORST_FIRST
    from groundstation.bench.station import Job

    job, lot = Job(source, load_plan(plan), board_id, operator, options), Lot(lot_path)
    check_outputs([report, junit], [Path(source), lot.path, plan_path(plan), *settings_files()])
    if loop:
        results = _loop(job, lot, report, junit, as_json)
        if as_json:
            print_json({"runs": [result_json(each) | {"warnings": each.warnings} for each in results]})
    else:
        with stop_on_interrupt() as cancel:
            results = [_test(job, lot, cancel, as_json)]
        present(results[0], report, junit, as_json)
    latest = {each.board: each.verdict for each in results}
    click.get_current_context().exit(STATUS[min(latest.values(), key=WORST_FIRST.index, default="unmeasured")])


def _test(job: "Job", lot: "Lot", cancel: threading.Event, as_json: bool) -> "Result":
    from groundstation.bench.station import StoreError, run_job

    status = StatusLine()

    def show(progress: "Progress") -> None:
        bar = f"[{'#' * round(max(progress.share, 0) * _BAR):<{_BAR}}]"
        state = "" if progress.measured_down is None else "still" if progress.still else "moving"
        status.show(
            f"step {progress.step + 1} of {progress.steps}: {progress.instruction}", f"{bar} {state}  {progress.hint}"
        )

    try:
        return run_job(job, lot, show, cancel)
    except StoreError as error:
        status.clear()
        print_warnings(error.result.warnings)
        print_result(error.result, err=as_json)
        raise
    finally:
        status.clear()


def _loop(job: "Job", lot: "Lot", report: Path | None, junit: Path | None, as_json: bool) -> "list[Result]":
    """Until Ctrl-C, or until there are no more ids."""
    from groundstation.bench.listening import wait_for_board, wait_for_removal
    from groundstation.bench.station import StoreError

    if source_kind(job.source) != "link":
        raise InputError(f"--loop waits for boards to be plugged in, and {job.source} is no link: name a port")
    if job.board and not job.board[-1].isdigit():
        raise InputError(f"--loop counts up from --board: give an id that ends in a number, such as {job.board}001")
    lot.prepare()
    results, status, counted = [], StatusLine(), job.board
    while board := counted or _ask_id():
        with stop_on_interrupt() as cancel:
            heading = f"plug in board {board}, or press Ctrl-C to end"
            status.show(heading)
            wait_for_board(job.source, job.options, cancel, partial(status.show, heading))
            status.clear()
            if cancel.is_set():
                break
            try:
                results.append(result := _test(replace(job, board=board), lot, cancel, as_json))
                _present_one_of_many(result, report, junit, as_json)
                if counted and result.verdict != "unmeasured":
                    counted = _next_id(counted)
            except StoreError:
                raise
            except InputError as error:  # one bad board must not end the afternoon
                print_warnings([str(error)])
            status.show(f"unplug board {board}")
            wait_for_removal(job.source, job.options, cancel)
            if cancel.is_set():
                break
    return results


def _present_one_of_many(result: "Result", report: Path | None, junit: Path | None, as_json: bool) -> None:
    """Each run gets files of its own."""
    tag = re.sub(r"[^\w-]", "_", f"{result.board[:60]}-run{result.number}")
    print_warnings(result.warnings)
    print_result(result, err=as_json)
    write_files(result, *(path and path.with_stem(f"{path.stem}-{tag}") for path in (report, junit)))


def _next_id(board: str) -> str:
    return re.sub(r"\d+$", lambda digits: f"{int(digits[0]) + 1:0{len(digits[0])}d}", board)


def _ask_id() -> str:
    click.echo("id of the next board (type or scan it; nothing ends): ", nl=False, err=True)
    try:
        return sys.stdin.readline().strip()
    except KeyboardInterrupt:
        return ""
