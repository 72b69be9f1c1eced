"""The solution table."""

from collections.abc import Sequence
from pathlib import Path

from firmware_bridge.tables import write_table
from groundstation.replay.analysis import Analysis


def write(path: Path, analysis: Analysis, columns: Sequence[str]) -> None:
    write_table(path, columns, analysis.solution)
