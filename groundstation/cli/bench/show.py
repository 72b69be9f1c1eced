"""`bench show`: one stored run again."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from firmware_bridge.files import check_outputs
from groundstation.cli.bench.terminal import certificate_option, junit_option, lot_option, print_result
from groundstation.cli.output import FILE, json_option, print_json, print_warnings

if TYPE_CHECKING:
    from groundstation.bench.result import Result


@click.command("show")
@click.argument("run", type=click.IntRange(1, 2**62))
@certificate_option
@junit_option
@click.option("--recording", type=FILE, help="Write the bytes that the run was measured from.")
@lot_option
@json_option
def command(
    run: int, report: Path | None, junit: Path | None, recording: Path | None, lot_path: Path | None, as_json: bool
) -> None:
    """Show a stored run, by its number."""
    from groundstation.bench.lot import Lot

    lot = Lot(lot_path)
    check_outputs([report, junit, recording], [lot.path])
    result = lot.run(run)
    if recording:
        lot.export_recording(result, recording)
    present(result, report, junit, as_json)


def present(result: "Result", report: Path | None, junit: Path | None, as_json: bool) -> None:
    """The verdict comes first, so that it is seen even if a file cannot be written."""
    from groundstation.bench.outputs import result_json

    print_warnings(result.warnings)
    print_result(result, err=as_json)
    if as_json:
        print_json(result_json(result), result.warnings)
    write_files(result, report, junit)


def write_files(result: "Result", report: Path | None, junit: Path | None) -> None:
    from groundstation.bench import outputs, pages

    if report:
        pages.write_certificate(report, result)
    if junit:
        outputs.write_result_junit(junit, result)
