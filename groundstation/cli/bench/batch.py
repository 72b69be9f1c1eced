"""`bench batch`: the lot's boards compared."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from firmware_bridge.errors import InputError
from firmware_bridge.files import check_outputs
from groundstation.cli.bench.terminal import lot_option
from groundstation.cli.output import FILE, json_option, plain, print_json, print_rows, print_warnings

if TYPE_CHECKING:
    from groundstation.bench.batch import Batch
    from groundstation.bench.lot import Lot
    from groundstation.bench.result import Result


@click.command("batch")
@click.option(
    "--plan", metavar="NAME_OR_FILE", help="Grade every run again under these limits; the lot is not changed."
)
@click.option("--against", type=FILE, help="An earlier lot, to find what has shifted since.")
@click.option("--report", type=FILE, help="Write a printable HTML report with plots.")
@click.option("--csv", type=FILE, help="Write every board's figures for a spreadsheet.")
@lot_option
@json_option
def command(
    plan: str | None, against: Path | None, report: Path | None, csv: Path | None, lot_path: Path | None, as_json: bool
) -> None:
    """Compare the lot's boards: yield, outliers and shifts."""
    from groundstation.bench import outputs, pages
    from groundstation.bench.batch import compare
    from groundstation.bench.lot import Lot
    from groundstation.bench.plan import load_plan, plan_path
    from groundstation.bench.result import graded

    lot = Lot(lot_path)
    check_outputs([report, csv], [lot.path, against, plan_path(plan) if plan else None])
    runs, title, warnings = _runs(lot), lot.path.stem, []
    if plan:
        limits, stored = load_plan(plan), runs
        runs, title = [graded(run, limits) for run in stored], f"{title}, graded again under {limits.name}"
        changed = sum(old.verdict != new.verdict for old, new in zip(stored, runs, strict=True))
        warnings.append(
            f"graded again under {limits.name}: {changed} of {len(runs)} runs differ from the stored verdict"
        )
    if unfinished := len(list(lot.incoming.glob("*"))):
        warnings.append(f"{lot.incoming} holds the recordings of {unfinished} runs that are under way or were cut off")
    batch = compare(runs, _runs(Lot(against)) if against else ())
    if report:
        pages.write_lot_report(report, batch, title)
    if csv:
        outputs.write_batch_csv(csv, batch)
    print_warnings(warnings)
    if as_json:
        print_json(outputs.batch_json(batch), warnings)
    else:
        _print_batch(batch)


def _runs(lot: "Lot") -> "list[Result]":
    if runs := lot.runs():
        return runs
    raise InputError(f"there are no runs in {lot.path}: test a board with `bench run`, or name another lot")


def _print_batch(batch: "Batch") -> None:
    from groundstation.bench.wording import reasons, summary

    rows = [
        (each.number, each.board, each.started, each.operator, each.plan, each.verdict, reasons(each))
        for each in batch.boards
    ]
    print_rows(["run", "board", "started", "operator", "plan", "verdict", "why"], rows)
    click.echo()
    for kind, remarks in (("outlier", batch.outliers), ("shift", batch.shifts)):
        for remark in remarks:
            click.echo(plain(f"{kind}: {remark.name}{f' of {remark.board}' if remark.board else ''}: {remark.message}"))
    click.echo(summary(batch))
