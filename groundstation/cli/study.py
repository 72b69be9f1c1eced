"""`groundstation study`."""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from firmware_bridge.files import check_outputs
from firmware_bridge.logs.options import ReadOptions
from firmware_bridge.toml_files import read_toml
from groundstation.cli.job_options import job_options
from groundstation.cli.log_options import log_options
from groundstation.cli.navigator_options import navigator_options, parse_span
from groundstation.cli.output import FILE, json_option, plain, print_json, print_rows, print_warnings
from groundstation.cli.progress import compile_notice, show_progress
from groundstation.jobs import Workers
from groundstation.navigation.settings import NavigatorSettings

if TYPE_CHECKING:
    from groundstation.studies.outcome import Outcome, Progress

_TEXT_WIDTH = 110


@dataclass(frozen=True)
class Run:
    """What every study is given."""

    setup: Path | None
    outputs: list[Path | None]
    seed: int
    progress: "Progress"


@click.group()
def command() -> None:
    """Run the papers' experiments, on the navigator's own code."""


def study_options(study: Callable[..., "Outcome"]) -> Callable[..., None]:
    """Give a study the flags that all share, call it with a `Run` in their place, and show its outcome."""

    @click.option("--setup", type=FILE, help="A TOML file of figures to change.")
    @click.option(
        "--seed", type=click.IntRange(min=0), default=1, show_default=True, metavar="N", help="Fixes every draw."
    )
    @click.option("--out", type=FILE, help="Write the main table as CSV.")
    @click.option("--report", type=FILE, help="Write an HTML report, with plots.")
    @json_option
    @wraps(study)
    def shared(
        setup: Path | None, seed: int, out: Path | None, report: Path | None, as_json: bool, **more: Any
    ) -> None:
        from groundstation.reports.page import write_page
        from groundstation.reports.spreadsheet import write_spreadsheet

        given = click.get_current_context().params
        inputs = [given.get(name) for name in ("setup", "log", "csv_map", "settings_file")]
        outputs = [out, report, given.get("sensors_out")]
        check_outputs(outputs, inputs)
        with compile_notice(), show_progress(f"study {study.__name__}") as progress:
            outcome = study(Run(setup, outputs, seed, progress), **more)
        if as_json:
            print_json({"rows": outcome.rows} | outcome.more, outcome.warnings)
        else:
            _print(outcome)
        if out:
            header = list(dict.fromkeys(key for row in outcome.rows for key in row))
            write_spreadsheet(out, header, ([row.get(key) for key in header] for row in outcome.rows))
        if report:
            write_page(report, outcome.page)

    return shared


def runs_option(default: int) -> Callable:
    return click.option(
        "--runs",
        type=click.IntRange(1, 10_000),
        default=default,
        show_default=True,
        metavar="N",
        help="Of each random case.",
    )


@command.command()
@runs_option(200)
@job_options
@study_options
def attitude(run: Run, runs: int, workers: Workers) -> "Outcome":
    """Compare the Euler-Krylov, Poisson and quaternion integrators."""
    from groundstation.studies.attitude.report import attitude_study
    from groundstation.studies.attitude.settings import AttitudeStudy

    study = read_toml(run.setup, AttitudeStudy) if run.setup else AttitudeStudy()
    return attitude_study(study, runs, run.seed, workers, run.progress)


@command.command(short_help="Let the strapdown system run free, and take an IMU's spectra.")
@click.argument("log", type=FILE, required=False)
@click.option("--window", "windows", metavar="FROM:TO", multiple=True, help="A span of t_s.  [default: four of 10 s]")
@click.option("--low-pass", type=float, metavar="HZ", help="The signal's band.  [default: 5, or less for a slow IMU]")
@click.option("--sensors-out", type=FILE, help="Write the fitted noise as a sensor file, for a scenario's `imu`.")
@runs_option(50)
@job_options
@log_options
@study_options
def strapdown(
    run: Run,
    log: Path | None,
    windows: tuple[str, ...],
    low_pass: float | None,
    sensors_out: Path | None,
    runs: int,
    workers: Workers,
    read_options: ReadOptions,
) -> "Outcome":
    """Let the strapdown system run free, and take the spectra of LOG or of an emulated flight."""
    from firmware_bridge import read_log
    from groundstation.studies.strapdown.report import spectra_of_emulated_flight, spectra_of_log, strapdown_study
    from groundstation.studies.strapdown.settings import StrapdownStudy
    from hil.sensors.models import write_sensor_models

    study = read_toml(run.setup, StrapdownStudy) if run.setup else StrapdownStudy()
    spans_s = [parse_span("--window", text) for text in windows]
    if log:
        spectra = spectra_of_log(log.name, read_log(log, read_options), spans_s, low_pass)
    else:
        spectra = spectra_of_emulated_flight(run.seed, spans_s, low_pass)
    outcome = strapdown_study(study, spectra, runs, run.seed, workers, run.progress)
    if sensors_out:
        write_sensor_models(sensors_out, spectra.noise_model)
    return outcome


@command.command()
@runs_option(50)
@job_options
@study_options
def vertical(run: Run, runs: int, workers: Workers) -> "Outcome":
    """Compare the three height filters, passive and active."""
    from groundstation.studies.vertical.report import vertical_study
    from groundstation.studies.vertical.settings import VerticalStudy, files_read, read_vertical_study

    study = read_vertical_study(run.setup) if run.setup else VerticalStudy()
    check_outputs(run.outputs, files_read(run.setup) if run.setup else ())
    return vertical_study(study, runs, run.seed, workers, run.progress)


@command.command(short_help="Fly a waypoint list, steered by the navigator's estimate.")
@navigator_options
@study_options
def waypoints(run: Run, settings: NavigatorSettings) -> "Outcome":
    """Fly a waypoint list, steered by the navigator's estimate. Here --setup is a scenario, faults and all."""
    from groundstation.studies.waypoints import waypoint_study
    from hil.scenarios.loading import files_read, load_scenario

    scenario = load_scenario(run.setup or "fixed_wing")
    terrain = Path(settings.terrain) if settings.terrain else None
    check_outputs(run.outputs, [terrain, *files_read(str(run.setup or "fixed_wing"), scenario)])
    return waypoint_study(scenario, settings, run.seed, run.progress)


def _print(outcome: "Outcome") -> None:
    from groundstation.reports.page import Table, shown

    print_warnings(outcome.warnings)
    click.echo(f"{outcome.title}\n{outcome.subtitle}")
    for section in outcome.summary:
        click.secho(f"\n{plain(section.title)}", bold=True)
        for block in section.blocks:
            if isinstance(block, str):
                click.echo(textwrap.fill(block, _TEXT_WIDTH))
            elif isinstance(block, Table):
                click.echo(f"\n{block.caption}".rstrip())
                print_rows(block.header, [list(map(shown, row)) for row in block.rows])
