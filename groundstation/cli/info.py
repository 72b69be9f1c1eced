"""`groundstation info`: what a log holds."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click
import numpy as np

from firmware_bridge.logs.formats import read_log
from firmware_bridge.logs.options import ReadOptions
from firmware_bridge.recording import Note, Recording
from firmware_bridge.samples import rate_hz
from groundstation.cli.log_options import log_options
from groundstation.cli.output import FILE, json_option, plain, print_json, print_warnings
from groundstation.cli.progress import show_progress


@click.command("info")
@click.argument("log", type=FILE)
@click.option("--notes", "with_notes", is_flag=True, help="Also list modes, arming, messages and losses.")
@click.option("--parameters", "with_parameters", is_flag=True, help="Also list the autopilot's parameters.")
@log_options
@json_option
def command(log: Path, with_notes: bool, with_parameters: bool, read_options: ReadOptions, as_json: bool) -> None:
    """Say what LOG holds: its format, its streams and their rates, and what could not be read."""
    with show_progress(f"Reading {plain(log.name)}") as progress:
        recording = read_log(log, read_options, progress)
    answer = _summary(recording)
    if with_notes:
        answer["notes"] = [{"t_s": note.t_s, "kind": note.kind, "text": note.text} for note in recording.notes]
    if with_parameters:
        answer["parameters"] = dict(sorted(recording.parameters.items()))
    if as_json:
        print_json(answer, recording.warnings)
        return
    lines = _summary_lines(answer)
    lines += _section("Notes", map(_note_line, recording.notes if with_notes else ()))
    lines += _section(
        "Parameters", (f"{name:<18} {value:.10g}" for name, value in answer.get("parameters", {}).items())
    )
    click.echo("\n".join(map(plain, lines)))
    print_warnings(recording.warnings)


def _summary(recording: Recording) -> dict[str, Any]:
    def described(streams: Iterable[tuple[str, np.ndarray]]) -> dict[str, Any]:
        return {name: {"count": len(rows), "rate_hz": rate_hz(rows)} for name, rows in streams if len(rows)}

    return {
        "format": recording.format,
        "firmware": recording.firmware or None,
        "vehicle": recording.vehicle,
        "start_s": min((rows["t_s"][0] for _, rows in recording.sensors.items() if len(rows)), default=None),
        "duration_s": recording.duration_s,
        "streams": described(recording.sensors.items()),
        "other_streams": described(recording.other_sensors.items()),
        "onboard_streams": described(recording.onboard.items()),
    }


def _summary_lines(summary: dict[str, Any]) -> list[str]:
    origin = [summary["format"], summary["firmware"], summary["vehicle"] != "unknown" and summary["vehicle"]]
    span = "no sensor samples"
    if summary["streams"]:
        span = f"{summary['duration_s']:.1f} s from t_s = {summary['start_s']:.3f}"
    lines = [f"{', '.join(filter(None, origin))}: {span}"]
    titles = {"streams": "Sensors", "other_streams": "Other sensors (--use)", "onboard_streams": "From the autopilot"}
    for key, title in titles.items():
        lines += _section(title, (_stream_line(name, **figures) for name, figures in summary[key].items()))
    return lines


def _stream_line(name: str, count: int, rate_hz: float | None) -> str:
    return f"{name:<18} {count:>10,} samples" + (f" {rate_hz:>8.1f} Hz" if rate_hz else "")


def _note_line(note: Note) -> str:
    return f"{note.t_s:>10.3f} s  {note.kind:<12} {note.text}".rstrip()


def _section(title: str, lines: Iterable[str]) -> list[str]:
    body = [f"  {line}" for line in lines]
    return ["", title, *body] if body else []
