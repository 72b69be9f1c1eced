"""`bench calibrate`: a calibration file from a board that is turned about."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import msgspec

from firmware_bridge.errors import InputError
from firmware_bridge.files import check_outputs
from firmware_bridge.logs.options import ReadOptions
from firmware_bridge.units import STANDARD_GRAVITY_M_S2
from groundstation.cli.bench.terminal import COULD_NOT_MEASURE, print_rows
from groundstation.cli.log_options import log_options
from groundstation.cli.output import FILE, json_option, print_json, print_warnings

if TYPE_CHECKING:
    from groundstation.bench.calibrate.board import Calibrated

_USUAL_OUT = Path("calibration.toml")


@click.command("calibrate")
@click.argument("source")
@click.option("--out", type=FILE, help=f"The calibration file to write.  [default: {_USUAL_OUT}]")
@click.option("--board", metavar="ID", default="", help="The board's id, kept in the file.")
@click.option(
    "--only",
    type=click.Choice(["accel", "gyro", "mag", "thermal"]),
    multiple=True,
    help="Calibrate these, or write nothing.  [default: all that the data supports]",
)
@click.option("--base", type=FILE, help="An earlier calibration, kept where nothing new is found.")
@click.option("--full-turns", is_flag=True, help="Take the gyro's scale from one exact turn about each upright axis.")
@click.option(
    "--gravity", type=click.FloatRange(9.7, 9.9), default=STANDARD_GRAVITY_M_S2, help="Local gravity in m/s²."
)
@click.option("--field", type=click.FloatRange(1, 1000), help="The local magnetic field's strength in µT.")
@log_options
@json_option
def command(
    source: str,
    out: Path | None,
    board: str,
    only: tuple[Any, ...],
    base: Path | None,
    full_turns: bool,
    gravity: float,
    field: float | None,
    read_options: ReadOptions,
    as_json: bool,
) -> None:
    """Calibrate from six faces, free poses, a tumble or a warm-up. SOURCE is a link or a log."""
    from firmware_bridge import read_log
    from firmware_bridge.calibration import read_calibration, write_calibration
    from groundstation.bench.calibrate.board import PARTS, calibrate

    if out is None and _USUAL_OUT.exists():
        raise InputError(f"{_USUAL_OUT} exists, and may be another board's: name the file to write with --out")
    check_outputs([out := out or _USUAL_OUT], [Path(source), base])
    earlier = read_calibration(base) if base else None
    recording = read_log(source, read_options)
    outcome = calibrate(
        recording.sensors, only or PARTS, earlier, gravity_m_s2=gravity, field_ut=field, full_turns=full_turns
    )
    calibration = msgspec.structs.replace(outcome.calibration, board=board or outcome.calibration.board)
    if written := bool(outcome.fits) and not (only and outcome.refused):
        write_calibration(out, calibration)
    _present(outcome, out if written else None, recording.warnings, as_json)
    click.get_current_context().exit(0 if written else COULD_NOT_MEASURE)


def _present(outcome: "Calibrated", written: Path | None, warnings: list[str], as_json: bool) -> None:
    warnings = [*warnings, *(f"{name}: {caveat}" for name, fit in outcome.fits.items() for caveat in fit.caveats)]
    print_warnings(warnings)
    if as_json:
        keys = ("method", "residual", "residual_before", "unit")
        fits = {name: {key: getattr(fit, key) for key in keys} for name, fit in outcome.fits.items()}
        calibration = msgspec.to_builtins(outcome.calibration)
        print_json({"file": written, "fits": fits, "refused": outcome.refused, "calibration": calibration}, warnings)
        return
    if outcome.fits:
        rows = [
            (name, fit.method, f"{fit.residual_before:.3g}", f"{fit.residual:.3g}".replace("nan", "–"), fit.unit)
            for name, fit in outcome.fits.items()
        ]
        print_rows(["part", "from", "RMS error before", "after", "unit"], rows)
    for name, reason in outcome.refused.items():
        click.echo(f"{name} is not calibrated: {reason}")
    click.echo(f"wrote {written}" if written else "nothing was written")
