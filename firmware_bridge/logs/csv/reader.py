"""A CSV file as a recording. A sensor table is simply one whose header leaves nothing to work out."""

from collections.abc import Callable
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from firmware_bridge.axes import body_from_board
from firmware_bridge.columns import QUANTITIES
from firmware_bridge.errors import InputError
from firmware_bridge.logs.csv.cells import CellReader
from firmware_bridge.logs.csv.dialect import Dialect, find_dialect
from firmware_bridge.logs.csv.habits import Columns, undo_habits
from firmware_bridge.logs.csv.plan import TABLE_COLUMNS, Plan, Planner
from firmware_bridge.logs.csv.times import unwrapped
from firmware_bridge.logs.sensor_table import recording_from_columns
from firmware_bridge.logs.source import LogSource
from firmware_bridge.logs.text import decoded, line_blocks, utf8_head
from firmware_bridge.recording import Recording

MAX_PREAMBLE_LINES = 1000
MAX_COLUMNS = 2000

_CONTROL_BYTES = bytes(set(range(32)) - set(b"\t\n\r"))
_OPENING_BYTES = 1 << 19
_COUNTER_PERIOD = 1 << 16


def read(source: LogSource) -> Recording | None:
    """The recording, or None if the file is not a table at all."""
    head = utf8_head(source.head)
    if len(head.translate(None, _CONTROL_BYTES)) < 0.95 * len(head):
        return None
    blocks = line_blocks(source)
    opening = b"".join(islice(blocks, 2))  # an unfinished last line is a block of its own
    dialect = _dialect(source, opening)
    if dialect is None:
        return None
    plan = Planner(source.path, dialect, source.options.mapping).plan()
    reader = _cell_reader(dialect, plan)
    for block in chain([opening.split(b"\n", dialect.first_row)[-1]], blocks):
        reader.add(block)

    cells, warnings = reader.columns(), list(plan.warnings)
    if plan.device is not None:
        kept = cells[plan.device] == 1
        cells = {column: values[kept] for column, values in cells.items()}
        first = f"{dialect.labels[plan.device]} {dialect.cells(plan.device)[0]}"
        warnings.append(f"several devices take turns: {np.count_nonzero(~kept):,} rows not of {first} were left out")
    columns = _table_columns(plan, cells, source.options.mapping.axes)
    warnings += undo_habits(columns)
    if reader.unreadable_count:
        warnings.append(f"lines not read whole: {reader.unreadable_count:,}; the first is {reader.first_unreadable}")
    recording = recording_from_columns(columns)
    if not any(len(rows) for _, rows in recording.sensors.items()):
        causes = "".join(f"; {warning}" for warning in warnings + recording.warnings)
        raise InputError(f"{source.path} has no row with a time and a whole sample{causes}: check its cells")
    return replace(recording, warnings=warnings + recording.warnings + _axis_warnings(source, dialect, recording))


def _dialect(source: LogSource, opening: bytes) -> Dialect | None:
    lines = [decoded(line) for line in opening[:_OPENING_BYTES].split(b"\n")[: MAX_PREAMBLE_LINES + 100]]
    if len(opening) > _OPENING_BYTES:
        lines.pop()  # it is cut
    groups = (getattr(source.options.mapping, quantity) for quantity in QUANTITIES)
    names = [name for group in groups for name in group.columns or () if isinstance(name, str)]
    dialect = find_dialect(lines, names)
    if dialect and not dialect.sample:
        raise InputError(f"{source.path} has a header but no rows of numbers: check that it was saved whole")
    if dialect and max(dialect.width, len(dialect.labels)) > MAX_COLUMNS:
        raise InputError(f"{source.path} has over {MAX_COLUMNS:,} columns: save it with one row for each instant")
    return dialect


def _cell_reader(dialect: Dialect, plan: Plan) -> CellReader:
    columns = {each.column: each.unit for each in plan.sources.values()}
    columns |= {column: None for column in (plan.nanoseconds, plan.device) if column is not None}
    parsers: dict[int, Callable[[str], float]] = {}
    if plan.clock_times:
        parsers[plan.sources["t_s"].column] = plan.clock_times
    if plan.device is not None:
        first = dialect.cells(plan.device)[0]
        parsers[plan.device] = lambda cell: cell.strip() == first
    return CellReader(dialect, columns, parsers)


def _table_columns(plan: Plan, cells: dict[int, np.ndarray], axes: str | None) -> Columns:
    columns = {name: each.values(cells[each.column]) for name, each in plan.sources.items()}
    if plan.nanoseconds is not None:
        columns["t_s"] = columns["t_s"] + cells[plan.nanoseconds] / 1e9
    elif plan.clock_times:
        columns["t_s"] = plan.clock_times.run_on(columns["t_s"])
    elif plan.rate_hz and "t_s" in columns:  # a counter shows lost rows, which counting the rows cannot
        columns["t_s"] = unwrapped(columns["t_s"], _COUNTER_PERIOD) / plan.rate_hz
    elif plan.rate_hz:
        columns["t_s"] = np.arange(len(next(iter(columns.values())))) / plan.rate_hz
    for names in (TABLE_COLUMNS[quantity] for quantity in ("gyro", "accel", "mag")):
        if axes and names[0] in columns:
            columns |= zip(names, body_from_board(axes) @ [columns[name] for name in names], strict=True)
    return columns


def _axis_warnings(source: LogSource, dialect: Dialect, recording: Recording) -> list[str]:
    """A sensor table's axes are defined. Other files do not say theirs, and most boards have z up."""
    defined = source.options.mapping.axes or "az_m_s2" in dialect.labels
    if defined or not len(recording.imu) or np.median(recording.imu["accel_m_s2"][:100, 2]) < 7:
        return []
    return ["the file's z axis points up, and ours down: unless --mount turns it, add --csv-axes flu (or rfu, ...)"]
