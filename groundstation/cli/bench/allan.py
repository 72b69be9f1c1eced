"""`bench allan`: the noise terms of a long recording."""

from dataclasses import asdict
from pathlib import Path

import click

from firmware_bridge.files import check_outputs
from firmware_bridge.logs.options import ReadOptions
from groundstation.cli.bench.terminal import COULD_NOT_MEASURE
from groundstation.cli.log_options import log_options
from groundstation.cli.output import FILE, json_option, print_json, print_rows, print_warnings, settings_files
from groundstation.cli.progress import show_progress


@click.command("allan")
@click.argument("log", type=FILE)
@click.option("--report", type=FILE, help="Write an HTML page with the curves.")
@click.option("--kalibr", type=FILE, help="Write Kalibr's IMU YAML.")
@click.option("--sensor-model", type=FILE, help="Write a sensor file for the emulator.")
@click.option("--navigator-settings", type=FILE, help="Write a file for --settings of `live` and `replay`.")
@log_options
@json_option
def command(
    log: Path,
    report: Path | None,
    kalibr: Path | None,
    sensor_model: Path | None,
    navigator_settings: Path | None,
    read_options: ReadOptions,
    as_json: bool,
) -> None:
    """Allan deviation and noise terms of a board that lay still."""
    from firmware_bridge import read_log
    from groundstation.bench.allan import exports
    from groundstation.bench.allan.analysis import analyse_noise

    check_outputs([report, kalibr, sensor_model, navigator_settings], [log, *settings_files()])
    with show_progress(f"reading {log.name}") as progress:
        noise = analyse_noise(read_log(log, read_options, progress))
    print_warnings(noise.warnings)
    if as_json:
        print_json(
            asdict(noise)["sensors"] | {"rate_hz": noise.rate_hz, "duration_s": noise.duration_s}, noise.warnings
        )
    else:
        table = exports.terms_table(noise)
        print_rows([name.lower() for name in table.header], table.rows)
    if report:
        exports.write_noise_page(report, noise, log.name)
    if not all(noise.worst(sensor, "noise_density") for sensor in noise.sensors):
        if kalibr or sensor_model or navigator_settings:
            print_warnings(["nothing was exported, as a noise density is not measured"])
        click.get_current_context().exit(COULD_NOT_MEASURE)
    if kalibr:
        exports.write_kalibr(kalibr, noise)
    if sensor_model:
        exports.write_sensor_model(sensor_model, noise, f"Measured from {log.name}")
    if navigator_settings:
        exports.write_navigator_settings(navigator_settings, noise)
