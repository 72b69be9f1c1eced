"""`bench run`: test one board, or one after another."""

from pathlib import Path

import click

from firmware_bridge.files import check_outputs
from firmware_bridge.logs.options import ReadOptions
from groundstation.cli.bench.show import present
from groundstation.cli.bench.terminal import STATUS, certificate_option, junit_option, lot_option
from groundstation.cli.log_options import log_options
from groundstation.cli.output import json_option


@click.command("run")
@click.argument("source")
@click.option("--plan", metavar="NAME_OR_FILE", default="default", show_default=True, help="The steps and limits.")
@click.option("--board", metavar="ID", default="", help="The board's id.  [default: a log's name]")
@click.option("--operator", metavar="NAME", default="", help="Who tests it.  [default: your login]")
@certificate_option
@junit_option
@lot_option
@log_options
@json_option
def command(
    source: str,
    plan: str,
    board: str,
    operator: str,
    report: Path | None,
    junit: Path | None,
    lot_path: Path | None,
    read_options: ReadOptions,
    as_json: bool,
) -> None:
    """Test a board, or a log of one at full speed."""
    from groundstation.bench.lot import Lot
    from groundstation.bench.plan import load_plan, plan_path
    from groundstation.bench.station import Job, run_job

    lot = Lot(lot_path)
    check_outputs([report, junit], [Path(source), lot.path, plan_path(plan)])
    result = run_job(Job(source, load_plan(plan), board, operator, read_options=read_options), lot)
    present(result, report, junit, as_json)
    click.get_current_context().exit(STATUS[result.verdict])
