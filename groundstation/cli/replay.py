"""`groundstation replay`."""

from dataclasses import asdict
from pathlib import Path

import click

from firmware_bridge.files import check_outputs
from firmware_bridge.tables import write_table
from groundstation.cli.calibration_option import calibration_option
from groundstation.cli.log_options import log_options
from groundstation.cli.navigator_options import navigator_options
from groundstation.cli.output import FILE, json_option, plain, print_json, print_warnings
from groundstation.cli.progress import compile_notice, show_progress
from groundstation.replay.analysis import analyse_log


@click.command()
@click.argument("log", type=FILE)
@click.option("--out", type=FILE, help="Write the solution table.")
@click.option("--inner", is_flag=True, help="Add the navigator's inner columns to --out.")
@click.option("--smooth", is_flag=True, help="Let later data improve earlier rows.")
@navigator_options
@log_options
@calibration_option
@json_option
def command(log: Path, out: Path | None, inner: bool, smooth: bool, as_json: bool, **options) -> None:
    """Navigate logs at full speed, and say what went wrong."""
    from groundstation.navigation.solution import COLUMNS, INNER_COLUMNS

    check_outputs([out], [log])
    with compile_notice(), show_progress(log.name) as progress:
        analysis = analyse_log(log, smooth=smooth, progress=progress, **options)
    if out:
        write_table(out, [*COLUMNS, *(INNER_COLUMNS if inner else ())], analysis.solution)
    if as_json:
        print_json(
            {"logs": [{"path": log, "findings": [asdict(each) for each in analysis.findings]}]}, analysis.warnings
        )
        return
    print_warnings(analysis.warnings)
    for finding in analysis.findings:
        click.echo(f"{finding.t_s:9.1f} s  {finding.severity:8}  {finding.kind}: {plain(finding.message)}")
