"""What every command's output has in common: `--json`, warnings, and text that came from outside."""

import json
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

FILE = click.Path(path_type=Path)  # existence is checked by whoever opens it, who can also name the cure

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object; all else goes to stderr.")


def print_json(answer: dict[str, Any], warnings: Iterable[str] = ()) -> None:
    """The command's one JSON object, with null for every value that is not finite."""
    click.echo(json.dumps(_jsonable(answer | {"warnings": list(warnings)}), allow_nan=False))


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        click.echo(f"warning: {plain(warning)}", err=True)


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
