"""Reads a sensor table."""

import numpy as np
import pyarrow
import pyarrow.csv

from firmware_bridge.logs.sensor_table import ALL_COLUMNS, recording_from_columns
from firmware_bridge.logs.source import LogSource
from firmware_bridge.recording import Recording


def recognises(head: bytes) -> bool:
    return b"t_s" in head.partition(b"\n")[0]


def read(source: LogSource) -> Recording:
    options = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(ALL_COLUMNS, pyarrow.float64()))
    table = pyarrow.csv.read_csv(pyarrow.py_buffer(b"".join(source.pieces())), convert_options=options)
    return recording_from_columns({name: np.asarray(table[name]) for name in table.column_names if name in ALL_COLUMNS})
