"""What the bench commands show in a terminal, and the options that they share."""

import shutil
import sys
from typing import TYPE_CHECKING

import click

from groundstation.cli.output import FILE, VERDICT_COLOURS, plain, print_rows

if TYPE_CHECKING:
    from groundstation.bench.result import Result

FAILED, COULD_NOT_MEASURE = 1, 3
STATUS = {"pass": 0, "marginal": 0, "fail": FAILED, "unmeasured": COULD_NOT_MEASURE}

lot_option = click.option(
    "--lot", "lot_path", type=FILE, help="The lot's SQLite file.  [default: $GROUNDSTATION_LOT, or in your data folder]"
)
certificate_option = click.option("--report", type=FILE, help="Write a printable HTML certificate.")
junit_option = click.option("--junit", type=FILE, help="Write JUnit XML.")


def print_result(result: "Result", err: bool = False) -> None:
    from groundstation.bench.wording import measurement_rows, remarks

    if not result.problem:
        rows = [
            (row.name, row.values, row.unit, row.allowed, row.verdict) for row in measurement_rows(result.measurements)
        ]
        print_rows(["measurement", "value", "unit", "allowed", "verdict"], rows, err)
        click.echo(err=err)
    for remark in remarks(result):
        click.echo(plain(remark), err=err)
    verdict = click.style(result.verdict.upper(), VERDICT_COLOURS[result.verdict], bold=True)
    kept = f"saved as run {result.number}" if result.number else "NOT SAVED"
    click.echo(f"{verdict}  board {plain(result.board or 'unnamed')}, plan {plain(result.plan)}, {kept}", err=err)


class StatusLine:
    """On standard error: a heading is printed once, and on a terminal the detail after it is kept up to date."""

    def __init__(self) -> None:
        self._heading = self._line = ""

    def show(self, heading: str, detail: str = "") -> None:
        if heading != self._heading:
            self.clear()
            click.echo(plain(heading), err=True)
        line = f"  {plain(detail)}"[: shutil.get_terminal_size().columns - 1]
        if sys.stderr.isatty() and line != self._line:
            click.echo(f"\r{line:<{len(self._line)}}", nl=False, err=True)
            self._line = line
        self._heading = heading

    def clear(self) -> None:
        if self._line:
            click.echo(f"\r{'':<{len(self._line)}}\r", nl=False, err=True)
        self._heading = self._line = ""
