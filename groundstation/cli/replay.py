"""`groundstation replay`: logs through the navigator, and what went wrong in them."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from firmware_bridge.files import check_outputs
from groundstation.cli.calibration_option import calibration_option
from groundstation.cli.job_options import job_options
from groundstation.cli.log_options import log_options
from groundstation.cli.navigator_options import navigator_options
from groundstation.cli.output import FILE, json_option, plain, print_json, print_warnings
from groundstation.cli.progress import compile_notice, show_progress
from groundstation.findings.finding import SEVERITIES, Finding, Severity
from groundstation.findings.story import at_least, headline, merge_repeats
from groundstation.jobs import Workers
from groundstation.replay.exports.formats import export_format
from groundstation.replay.fleet import INDEX_PAGE, Result, plan_fleet, run_fleet, run_remotely
from groundstation.replay.job import Job, Outcome, ReplayOptions, run_job

_COLOURS = {"info": None, "warning": "yellow", "critical": "red"}


@click.command()
@click.argument("logs", metavar="LOG...", type=FILE, nargs=-1, required=True)
@click.option("--out", type=FILE, help="Write the solution as .csv, .csv.gz, .parquet, .kml or .mcap.")
@click.option("--inner", is_flag=True, help="Add each vertical filter's height, the biases and more to --out.")
@click.option("--smooth", is_flag=True, help="Let later data improve earlier rows.")
@click.option("--report", type=FILE, help="Write a report as one HTML file.")
@click.option("--fail-on", type=click.Choice(SEVERITIES), help="Exit with status 1 on a finding this grave or worse.")
@navigator_options
@log_options
@calibration_option
@job_options
@json_option
@click.pass_context
def command(
    context: click.Context,
    logs: tuple[Path, ...],
    out: Path | None,
    report: Path | None,
    fail_on: Severity | None,
    workers: Workers,
    as_json: bool,
    **choices: Any,
) -> None:
    """Navigate logs at full speed, and say what went wrong and when.

    With several logs or a folder, --report and --out name folders; `--out "DIR/{log}.parquet"` chooses a format.
    Logs that an earlier run has done are skipped.
    """
    options = ReplayOptions(**choices)
    with compile_notice():
        if len(logs) == 1 and not logs[0].is_dir() and not _is_for_a_fleet(out, report):
            outcomes = [_replay_one(Job(logs[0], options, out, report), workers, as_json)]
        else:
            outcomes = _replay_fleet(logs, options, out, report, workers, as_json)
    if any(outcome.error for outcome in outcomes):
        context.exit(2)
    if fail_on and any(at_least(fail_on, outcome.findings) for outcome in outcomes):
        context.exit(1)


def _is_for_a_fleet(out: Path | None, report: Path | None) -> bool:
    """A script written for `*.ulg` must do the same on the day when that is one log."""
    return any(
        path and (path.is_dir() or not (path.suffix or path.exists()) or "{log}" in path.name) for path in (out, report)
    )


def _replay_one(job: Job, workers: Workers, as_json: bool) -> Outcome:
    check_outputs(job.outputs, job.inputs)
    if job.out:
        export_format(job.out)
    with show_progress(job.log.name) as progress:
        outcome = run_remotely(job, workers) if workers.scheduler else run_job(job, progress)
    if as_json:
        print_json({"logs": [_log_json(job, outcome)]}, outcome.warnings)
        return outcome
    print_warnings(outcome.warnings)
    click.secho(plain(f"{job.log.name}: {headline(outcome.findings)}"), bold=True)
    merged = merge_repeats(outcome.findings)
    _print_findings(at_least("warning", merged))
    if notes := [finding for finding in merged if finding.severity == "info"]:
        click.echo("\nAlso noted:")
        _print_findings(notes)
    return outcome


def _replay_fleet(
    logs: tuple[Path, ...],
    options: ReplayOptions,
    out: Path | None,
    report: Path | None,
    workers: Workers,
    as_json: bool,
) -> list[Outcome]:
    from groundstation.replay.fleet_summary import write_summary

    members = plan_fleet(logs, options, out, report)
    with show_progress(f"{len(members)} files") as progress:
        results, warnings = run_fleet(members, workers, progress)
    if report:
        write_summary(report, results)
    if as_json:
        warnings += [f"{each.member.name}: {warning}" for each in results for warning in each.outcome.warnings]
        print_json({"logs": [_log_json(each.member.job, each.outcome) for each in results]}, warnings)
    else:
        print_warnings(warnings)
        _print_fleet(results)
        if report:
            click.echo(f"Reports: {report / INDEX_PAGE}")
    for error in filter(None, (each.outcome.error for each in results)):
        click.echo(f"groundstation: {plain(error)}", err=True)
    return [each.outcome for each in results]


def _log_json(job: Job, outcome: Outcome) -> dict[str, Any]:
    return {"path": job.log, "findings": [asdict(finding) for finding in outcome.findings], "error": outcome.error}


def _print_findings(findings: list[Finding]) -> None:
    width = max((len(f"{finding.t_s:.1f}") for finding in findings), default=0)
    for finding in findings:
        severity = click.style(f"{finding.severity:8}", fg=_COLOURS[finding.severity])
        click.echo(f"  {finding.t_s:{width}.1f} s  {severity}  {finding.kind}: {plain(finding.message)}")


def _print_fleet(results: list[Result]) -> None:
    rows = [("log", "duration", "worst", "findings")]
    for result in results:
        outcome = result.outcome
        duration = "" if outcome.duration_s is None else f"{outcome.duration_s:.0f} s"
        rows.append(
            (plain(result.member.name), duration, outcome.worst, "" if outcome.error else headline(outcome.findings))
        )
    width = max(len(row[0]) for row in rows)
    for name, duration, worst, story in rows:
        click.echo(
            f"{name:{width}}  {duration:>8}  {click.style(f'{worst:8}', fg=_COLOURS.get(worst))}  {story}".rstrip()
        )
    failed, recalled = sum(bool(each.outcome.error) for each in results), sum(each.recalled for each in results)
    click.echo(f"\n{len(results) - failed - recalled} replayed, {recalled} done before, {failed} unusable.")
