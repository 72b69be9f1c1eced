"""The table of export formats, told apart by the output's extension."""

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from firmware_bridge.errors import InputError
from groundstation.navigation.solution import COLUMNS, INNER_COLUMNS
from groundstation.replay.analysis import Analysis

# Each module here has `write(path, analysis, columns)`, and is imported only when used.
EXPORTS = {".csv": "csv", ".csv.gz": "csv", ".parquet": "parquet", ".kml": "kml", ".mcap": "mcap"}


def export_format(path: Path) -> str:
    """The module that writes `path`; a pipe or a device takes CSV."""
    for extension, module in EXPORTS.items():
        if path.name.lower().endswith(extension):
            return module
    if path.exists() and not path.is_file():
        return "csv"
    raise InputError(f"cannot tell a format from the name {path}: end it with one of {', '.join(EXPORTS)}")


def export(path: Path, analysis: Analysis, inner: bool = False) -> None:
    """Write the solution, with its inner columns if asked and if the format holds columns."""
    columns: Sequence[str] = [*COLUMNS, *INNER_COLUMNS] if inner else COLUMNS
    import_module(f"{__package__}.{export_format(path)}").write(path, analysis, columns)
