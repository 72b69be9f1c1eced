"""`groundstation convert`: a log's sensors as a sensor table."""

from pathlib import Path

import click

from firmware_bridge.errors import InputError
from firmware_bridge.files import check_outputs
from firmware_bridge.logs.formats import read_log
from firmware_bridge.logs.options import ReadOptions
from firmware_bridge.logs.sensor_table import write_sensor_table
from groundstation.cli.log_options import log_options
from groundstation.cli.output import FILE, json_option, plain, print_json, print_warnings, settings_files
from groundstation.cli.progress import show_progress

# A slip such as `convert *.ulg` must not write a table over the second log.
_TABLE_ENDINGS = (".csv", ".csv.gz")


@click.command("convert")
@click.argument("log", type=FILE)
@click.argument("out", type=FILE)
@log_options
@json_option
def command(log: Path, out: Path, read_options: ReadOptions, as_json: bool) -> None:
    """Write the sensors of LOG to OUT (.csv or .csv.gz) as a sensor table, in SI units and body axes."""
    check_outputs([out], [log, *settings_files()])
    if not out.name.lower().endswith(_TABLE_ENDINGS) and (out.is_file() or not out.exists()):
        raise InputError(f"{out} is not a table's name: end it in {' or '.join(_TABLE_ENDINGS)}")
    with show_progress(f"Converting {plain(log.name)}") as progress:
        recording = read_log(log, read_options, lambda share: progress(share / 2))
        if not any(len(rows) for _, rows in recording.sensors.items()):
            raise InputError(f"{log} holds no sensor samples: `groundstation info` shows what it does hold")
        row_count = write_sensor_table(out, recording, lambda share: progress((1 + share) / 2))
    if as_json:
        print_json({"path": out, "rows": row_count}, recording.warnings)
    else:
        print_warnings(recording.warnings)
        click.echo(f"wrote {row_count:,} rows to {plain(str(out))}", err=True)
