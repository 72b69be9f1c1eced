"""What every command's output has in common: `--json`, tables, warnings, and text that came from outside."""

import json
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import click

FILE = click.Path(path_type=Path)  # existence is checked by whoever opens it, who can also name the cure
VERDICT_COLOURS = {"pass": "green", "marginal": "yellow", "fail": "red", "unmeasured": "cyan"}

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object; all else goes to stderr.")


def settings_files() -> list[Path]:
    """What the running command's shared flags name. It has been read by now, but no output may take its place."""
    given = click.get_current_context().params
    return [Path(name) for flag in ("board", "csv_map", "settings_file") if (name := given.get(flag))]


def print_json(answer: dict[str, Any], warnings: Iterable[str] = ()) -> None:
    """The command's one JSON object, with null for every value that is not finite."""
    click.echo(json.dumps(_jsonable(answer | {"warnings": list(warnings)}), allow_nan=False))


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        click.echo(f"warning: {plain(warning)}", err=True)


def print_rows(header: Sequence[str], rows: Sequence[Sequence[object]], err: bool = False) -> None:
    """Aligned columns, never wrapped. A cell that is a verdict gets its colour."""
    lines = [[plain(str(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = [
            (click.style(cell, VERDICT_COLOURS[cell]) if cell in VERDICT_COLOURS else cell) + " " * (width - len(cell))
            for cell, width in zip(line, widths, strict=True)
        ]
        click.echo("  ".join(cells).rstrip(), err=err)


def plain(text: str) -> str:
    """Text from a log or a vehicle, with nothing in it that a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def _jsonable(value: Any) -> Any:
    if hasattr(value, "tolist"):  # numpy arrays and scalars
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value
