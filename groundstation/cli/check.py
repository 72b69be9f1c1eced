"""`groundstation check`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from firmware_bridge.errors import InputError
from firmware_bridge.files import check_outputs
from groundstation.cli.job_options import job_options
from groundstation.cli.output import FILE, json_option, plain, print_json, print_warnings
from groundstation.cli.progress import compile_notice, show_progress
from groundstation.cli.scenario_options import POSITIVE, baud_option, expect_option, list_option, seed_option
from groundstation.jobs import Workers, map_jobs
from hil.scenarios.loading import BUILT_IN, files_read, load_scenario

if TYPE_CHECKING:
    from groundstation.checks.baseline import Change
    from groundstation.checks.estimators import Estimator
    from groundstation.checks.result import Result
    from groundstation.checks.run import Trial
    from hil.scenarios.scenario import Scenario

_KEEP = Path("failed-checks")


@click.command()
@click.argument("names", metavar="[SCENARIO]...", nargs=-1)
@click.option("--estimator", metavar="COMMAND", help="Score this program, which reads {sensors} and writes {solution}.")
@click.option("--device", metavar="PORT", help="Score the device on this port: it is fed sensors over MAVLink.")
@baud_option
@click.option("--timeout", "timeout_s", type=POSITIVE, default=120, metavar="S", help="For the estimator.  [120]")
@click.option("--settings", "settings_file", type=FILE, help="A TOML file of settings for our navigator.")
@expect_option
@seed_option
@click.option("--seeds", type=click.IntRange(1, 100_000), default=1, metavar="N", help="Run N seeds in a row.")
@click.option("--junit", type=FILE, help="Write the results as JUnit XML.")
@click.option("--baseline", type=FILE, help="Compare with these stored figures; one that is worse fails.")
@click.option("--tolerance", type=POSITIVE, default=0.1, metavar="SHARE", help="Of change that is no change.  [0.1]")
@click.option("--save-baseline", type=FILE, help="Store this run's figures.")
@click.option("--keep", type=FILE, default=_KEEP, metavar="FOLDER", help=f"For failed runs' recordings.  [{_KEEP}]")
@click.option("--verbose", "-v", is_flag=True, help="Show the figures that hold as well.")
@job_options
@list_option
@json_option
@click.pass_context
def command(
    ctx: click.Context,
    names: tuple[str, ...],
    estimator: str | None,
    device: str | None,
    baud: int,
    timeout_s: float,
    settings_file: Path | None,
    expect: list[str] | None,
    seed: int | None,
    seeds: int,
    junit: Path | None,
    baseline: Path | None,
    tolerance: float,
    save_baseline: Path | None,
    keep: Path,
    verbose: bool,
    workers: Workers,
    as_json: bool,
) -> None:
    """Run scenarios through real bytes and the real decoder, and score an estimator against their truth.

    Each SCENARIO is a built-in name or a TOML file; with none, all that are built in. The status is 0 if every
    expectation holds, 1 if one fails or is worse than the baseline, and 3 if one could not be measured.
    """
    from groundstation.checks.baseline import compare, read_baseline, write_baseline
    from groundstation.checks.output import write_results_junit
    from groundstation.checks.result import EXIT_STATUS, worst
    from groundstation.checks.run import Trial, chosen_aspects

    scenarios = _load(names or tuple(BUILT_IN), [junit, save_baseline], [baseline, settings_file])
    stored = read_baseline(baseline) if baseline else {}
    if device and len(scenarios) * seeds > 1:
        raise InputError("a device has to be restarted between runs: give --device one scenario and one seed")
    scored = _estimator(estimator, device, baud, timeout_s, settings_file, scenarios[0])
    aspects = chosen_aspects(expect, scored)
    trials = [
        Trial(scenario, (scenario.seed if seed is None else seed) + step, scored, aspects)
        for scenario in scenarios
        for step in range(seeds)
    ]
    results = _run(trials, Workers(jobs=1) if device else workers)
    changes = compare(results, stored, tolerance)
    uncompared = {each.name for each in scenarios} - {each.scenario for each in changes} if baseline else set()
    warnings = [f"{baseline} has no figures for {name} with these seeds: save it again" for name in sorted(uncompared)]
    verdict = worst(
        [result.verdict for result in results]
        + ["fail" for each in changes if each.change == "worse"]
        + ["unmeasured" for _ in uncompared]
    )
    if junit:
        write_results_junit(junit, results, changes)
    if save_baseline:
        write_baseline(save_baseline, results)
    kept = _keep_failures(trials, results, changes, keep)
    if as_json:
        runs = [result.as_json() | {"recording": path} for result, path in zip(results, kept, strict=True)]
        print_json({"verdict": verdict, "runs": runs, "changes": [asdict(each) for each in changes]}, warnings)
    else:
        _show(results, kept, changes, verbose)
        print_warnings(warnings)
    ctx.exit(EXIT_STATUS[verdict])


def _load(names: Sequence[str], outputs: list[Path | None], inputs: list[Path | None]) -> list["Scenario"]:
    scenarios = {name: load_scenario(name) for name in names}
    check_outputs(outputs, inputs + [path for name, each in scenarios.items() for path in files_read(name, each)])
    for name, count in Counter(each.name for each in scenarios.values()).items():
        if count > 1:
            raise InputError(f"{count} of these scenarios are called `{name}`: give each its own `name`")
    return list(scenarios.values())


def _estimator(
    program: str | None, device: str | None, baud: int, timeout_s: float, settings: Path | None, scenario: "Scenario"
) -> "Estimator":
    from firmware_bridge.toml_files import read_toml
    from groundstation.checks.estimators import BuiltIn, Device, Program
    from groundstation.navigation.settings import NavigatorSettings
    from hil.bridges.bridge import Patience
    from hil.bridges.hil_link import PROPELLERS_OFF

    if sum(each is not None for each in (program, device, settings)) > 1:
        raise InputError("--estimator, --device and --settings each say what is scored: give one of them")
    if program is not None:
        return Program(program, timeout_s)
    if device:
        print_warnings([PROPELLERS_OFF])
        return Device(device, baud, Patience(start_s=timeout_s), scenario.site.unix_s)
    return BuiltIn(read_toml(settings, NavigatorSettings) if settings else None)


def _run(trials: list["Trial"], workers: Workers) -> list["Result"]:
    from groundstation.checks.run import prepare, run_trial

    with compile_notice():
        prepare(trials)
    with show_progress("check") as progress:
        return map_jobs(run_trial, trials, workers, progress)


def _keep_failures(
    trials: list["Trial"], results: list["Result"], changes: list["Change"], folder: Path
) -> list[Path | None]:
    """For each run, its recording if it is the first of its scenario to fail."""
    from groundstation.checks.output import keep_recording

    worse = {each.scenario for each in changes if each.change == "worse"}
    failed = [index for index, result in enumerate(results) if result.verdict == "fail"]
    failed += [index for index, result in enumerate(results) if result.scenario in worse]
    firsts = {results[index].scenario: index for index in reversed(failed)}.values()
    return [keep_recording(trial, folder) if index in firsts else None for index, trial in enumerate(trials)]


def _show(results: list["Result"], kept: list[Path | None], changes: list["Change"], verbose: bool) -> None:
    lines = []
    for result, path in zip(results, kept, strict=True):
        fired = [f"{each['kind']} fired at {each['first_s']:.1f} s" for each in result.faults if each["fired"]]
        word = "pass" if result.passed else result.verdict.upper()
        lines.append(f"{word:<11}{result.scenario:<22} seed {result.seed:<4}{', '.join(fired)}".rstrip())
        lines += [each.line for each in (result.measurements if verbose else result.problems)]
        lines += [f"  to see it: groundstation live {path}"] if path else []
    lines += [f"{each.change:<11}{each.scenario:<22} {each}" for each in changes if each.change != "same"]
    counts = Counter(result.verdict for result in results)
    summary = f"{counts['pass']} passed, {counts['fail']} failed, {counts['unmeasured']} could not be measured"
    if changes:
        moved = Counter(each.change for each in changes)
        summary += f"; against the baseline {moved['better']} better, {moved['worse']} worse, {moved['same']} the same"
    click.echo("\n".join(map(plain, [*lines, summary])))
