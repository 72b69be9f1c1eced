"""`bench calibrate`: a calibration file from a board that is turned about."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import msgspec

from firmware_bridge.errors import InputError
from firmware_bridge.files import check_outputs
from firmware_bridge.units import STANDARD_GRAVITY_M_S2
from groundstation.acquisition.options import SourceOptions, source_kind
from groundstation.cli.bench.terminal import COULD_NOT_MEASURE, StatusLine
from groundstation.cli.interrupt import stop_on_interrupt
from groundstation.cli.log_options import log_options
from groundstation.cli.output import FILE, json_option, print_json, print_rows, print_warnings, settings_files
from groundstation.cli.progress import show_progress
from groundstation.cli.source_options import Positive, source_options

if TYPE_CHECKING:
    from firmware_bridge.recording import Recording
    from groundstation.bench.calibrate.board import Calibrated

_USUAL_OUT = Path("calibration.toml")
_PROCESSED = "the autopilot has corrected this stream already: the file holds only what its own calibration left"


@click.command("calibrate")
@click.argument("source")
@click.option("--out", type=FILE, help=f"The calibration file to write.  [default: {_USUAL_OUT}]")
@click.option("--board", "board_id", metavar="ID", default="", help="The board's id, kept in the file.")
@click.option(
    "--only",
    type=click.Choice(["accel", "gyro", "mag", "thermal"]),
    multiple=True,
    help="Calibrate these, or write nothing.  [default: all that the data supports]",
)
@click.option("--base", type=FILE, help="An earlier calibration, kept where nothing new is found.")
@click.option("--full-turns", is_flag=True, help="Take the gyro's scale from one exact turn about each upright axis.")
@click.option("--gravity", metavar="M_S2", default=STANDARD_GRAVITY_M_S2, help="Local gravity in m/s².")
@click.option("--field", type=Positive(1000), metavar="UT", help="The local magnetic field's strength in µT.")
@click.option("--duration", type=Positive(), metavar="S", help="How long to listen to a link.  [default: until Ctrl-C]")
@click.option("--record", type=FILE, help="Keep a link's raw bytes, to calibrate from again.")
@json_option
@log_options
@source_options
def command(
    source: str,
    out: Path | None,
    board_id: str,
    only: tuple[Any, ...],
    base: Path | None,
    full_turns: bool,
    gravity: float,
    field: float | None,
    duration: float | None,
    record: Path | None,
    options: SourceOptions,
    as_json: bool,
) -> None:
    """Calibrate from six faces, free poses, a tumble or a warm-up. SOURCE is a link or a log."""
    from firmware_bridge.calibration import read_calibration, write_calibration
    from groundstation.bench.calibrate.board import calibrate

    if not 9.7 <= gravity <= 9.9:
        raise InputError(f"--gravity {gravity:g} is nowhere on Earth: give it in m/s², from 9.7 to 9.9")
    if out is None and _USUAL_OUT.exists():
        raise InputError(f"{_USUAL_OUT} exists, and may be another board's: name the file to write with --out")
    check_outputs([out := out or _USUAL_OUT, record], [Path(source), base, *settings_files()])
    earlier = read_calibration(base) if base else None
    recording = _gather(source, options, duration, record)
    outcome = calibrate(recording.sensors, only, earlier, gravity_m_s2=gravity, field_ut=field, full_turns=full_turns)
    calibration = msgspec.structs.replace(outcome.calibration, board=board_id or outcome.calibration.board)
    if written := bool(outcome.fits) and not (only and outcome.refused):
        write_calibration(out, calibration)
    _present(outcome, out if written else None, recording.warnings + [_PROCESSED] * recording.imu_is_processed, as_json)
    click.get_current_context().exit(0 if written else COULD_NOT_MEASURE)


def _gather(source: str, options: SourceOptions, duration_s: float | None, record: Path | None) -> "Recording":
    from firmware_bridge import read_log
    from groundstation.bench.calibrate.board import coverage_so_far
    from groundstation.bench.listening import collect, open_board

    if source_kind(source) == "log":
        if duration_s or record:
            raise InputError(f"{source} is a log: --duration and --record are for a link")
        with show_progress(f"reading {source}") as progress:
            return read_log(source, options.read_options, progress)
    status = StatusLine()
    heading = "lay the board on each face for 3 s, tumble it for the magnetometer, then press Ctrl-C"
    with stop_on_interrupt() as cancel, open_board(source, options, record) as board:
        recording = collect(
            board, cancel, duration_s, lambda all_yet: status.show(heading, coverage_so_far(all_yet.sensors))
        )
    status.clear()
    return recording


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
