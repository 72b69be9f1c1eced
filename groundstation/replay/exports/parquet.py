"""The solution table as Parquet: unknown values are null, and the findings are JSON in the file's metadata."""

from collections.abc import Sequence
from pathlib import Path

import msgspec
import pyarrow
import pyarrow.parquet

from firmware_bridge.files import whole_file
from firmware_bridge.tables import arrow_column
from groundstation.replay.analysis import Analysis


def write(path: Path, analysis: Analysis, columns: Sequence[str]) -> None:
    table = pyarrow.Table.from_arrays(
        [arrow_column(analysis.solution[name]) for name in columns],
        list(columns),
        metadata={"groundstation.findings": msgspec.json.encode(analysis.findings)},
    )
    with whole_file(path) as scratch, scratch.open("wb") as file:
        pyarrow.parquet.write_table(table, file, compression="zstd", use_dictionary=False)
