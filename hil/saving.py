"""Writing a run to files, step by step."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from firmware_bridge.errors import InputError
from firmware_bridge.files import whole_file
from firmware_bridge.logs import sensor_table, tlog
from firmware_bridge.tables import open_table
from hil.emulator import Emulator, Step
from hil.faults.fault import LinkFault
from hil.truth import TRUTH_COLUMNS

Saver = Callable[[Step], None]

_SIGMA_COLUMNS = ("sigma_tilt_deg", "sigma_yaw_deg", "sigma_horizontal_m", "sigma_alt_m")


@contextmanager
def truth_saver(path: Path) -> Iterator[Saver]:
    """A solution table. Truth has no sigmas, so those cells are empty."""
    with open_table(path, TRUTH_COLUMNS + _SIGMA_COLUMNS) as table:

        def save(step: Step) -> None:
            empty = dict.fromkeys(_SIGMA_COLUMNS, np.full(len(step.truth), np.nan))
            table.write({name: step.truth[name] for name in TRUTH_COLUMNS} | empty)

        yield save


@contextmanager
def tlog_saver(path: Path, emulator: Emulator) -> Iterator[Saver]:
    if emulator.board:
        raise InputError(f"a .tlog holds MAVLink, and {emulator.scenario.name} plays a bare board: write a .csv")
    with whole_file(path) as scratch, scratch.open("wb") as file:

        def save(step: Step) -> None:
            stamps_us = np.rint((emulator.source.craft.start_unix_s + step.frames["t_s"]) * 1e6).astype(np.int64)
            file.write(b"".join(map(tlog.record, stamps_us.tolist(), step.frames["data"])))

        yield save


@contextmanager
def sensor_saver(path: Path, emulator: Emulator) -> Iterator[Saver]:
    """A sensor table of what the sensors gave, before any device sent it."""
    for fault in emulator.scenario.faults:
        if isinstance(fault, LinkFault):
            raise InputError(f"a sensor table has no link, so `{fault.kind}` cannot be applied: write a .tlog")
    unwritten = sensor_table.installation_cells(emulator.source.craft.installation)
    with open_table(path, [*sensor_table.COLUMNS, *unwritten]) as table:

        def save(step: Step) -> None:
            columns = sensor_table.sensor_columns(step.sensors)
            while unwritten and len(columns["t_s"]):
                name, value = unwritten.popitem()
                columns[name][0] = value
            table.write(columns)

        yield save
