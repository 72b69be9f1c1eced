"""Which of a CSV file's columns hold what, and in which units: by the mapping, else the header, else the logger."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from firmware_bridge.columns import QUANTITIES, likely_meaning_of, meaning_of
from firmware_bridge.errors import InputError
from firmware_bridge.logs.csv.choice import best_columns, device_column, sample_numbers, split_stamp
from firmware_bridge.logs.csv.dialect import Dialect, plain_name, typed_unit
from firmware_bridge.logs.csv.loggers import logger_of, stated_rate_hz
from firmware_bridge.logs.csv.times import ClockTimes, evident_unit, is_clock_time
from firmware_bridge.logs.options import ColumnGroup, CsvMapping
from firmware_bridge.logs.sensor_table import OPTIONAL_COLUMNS
from firmware_bridge.toml_files import nearest
from firmware_bridge.units import UNITS, conversion, unit_named

TABLE_COLUMNS = {
    "time": ("t_s",),
    "gyro": ("gx_rad_s", "gy_rad_s", "gz_rad_s"),
    "accel": ("ax_m_s2", "ay_m_s2", "az_m_s2"),
    "mag": ("mx_ut", "my_ut", "mz_ut"),
    "pressure": ("pressure_pa",),
    "range": ("range_m",),
    "temperature": ("temperature_c",),
    "latitude": ("lat_deg",),
    "longitude": ("lon_deg",),
    "altitude": ("alt_m",),
    "velocity": ("vn_m_s", "ve_m_s", "vd_m_s"),
    "horizontal_accuracy": ("horizontal_accuracy_m",),
    "vertical_accuracy": ("vertical_accuracy_m",),
    "speed_accuracy": ("speed_accuracy_m_s",),
}
_ESSENTIAL = ("time", "gyro", "accel")
_SENSORS = ("gyro", "mag", "pressure", "range", "latitude")
_COUNTER_LABELS = ("counter", "packetcounter")


@dataclass(frozen=True)
class Source:
    """Where one column of the sensor table comes from."""

    column: int
    factor: float = 1.0
    term: float = 0.0
    unit: tuple[str, str] | None = None  # the dimension and unit of its cells

    def values(self, cells: np.ndarray) -> np.ndarray:
        if 0 < self.factor < 1 and 1 / round(1 / self.factor) == self.factor:
            return cells / round(1 / self.factor) + self.term  # 7 ms is then the very same number as 0.007 s
        return cells if (self.factor, self.term) == (1, 0) else cells * self.factor + self.term


@dataclass
class Plan:
    sources: dict[str, Source] = field(default_factory=dict)  # by sensor-table column
    clock_times: ClockTimes | None = None  # if the time column holds times of day
    rate_hz: float | None = None  # if there is no time column; the source of t_s is then a counter, or absent
    nanoseconds: int | None = None  # a column to add to whole seconds
    device: int | None = None  # a column that tells whose row it is
    warnings: list[str] = field(default_factory=list)


class Planner:
    """Makes the plan for one file, or refuses with the flags that would complete it."""

    def __init__(self, path: Path, dialect: Dialect, mapping: CsvMapping) -> None:
        self._path, self._dialect, self._mapping = path, dialect, mapping
        self._logger = logger_of(dialect)
        self._names = [plain_name(label) for label in dialect.labels]
        self._plan = Plan(device=device_column(dialect))
        self._assumed: dict[str, str] = {}
        self._problems: dict[str, str] = {}  # what is wrong, and the flags that mend it

    def plan(self) -> Plan:
        plan = self._plan
        for quantity in QUANTITIES:
            if quantity != "time":
                self._add(quantity, self._group(quantity))
        self._check_sensors()
        self._add_time()
        if self._problems:
            raise InputError(
                f"{self._path}: {'; '.join(self._problems)}. Fill in and add {' '.join(self._problems.values())}"
                " (or give a mapping file with --csv-map, which can also scale raw counts)"
            )
        plan.sources |= {name: Source(self._names.index(name)) for name in OPTIONAL_COLUMNS if name in self._names}
        if assumed := ", ".join(f"{quantity} in {unit}" for quantity, unit in self._assumed.items()):
            plan.warnings.append(f"read as an export of {self._logger.name}, with {assumed}; --csv-unit overrides that")
        return plan

    def _group(self, quantity: str) -> ColumnGroup:
        """What the user says of a quantity, completed by where the logger is known to keep it."""
        group, usual = getattr(self._mapping, quantity), self._logger.groups.get(quantity, ColumnGroup())
        if (
            group.columns is None
            and usual.columns
            and {plain_name(str(name)) for name in usual.columns} <= {*self._names}
        ):
            return replace(group, columns=usual.columns) if group.unit else usual
        return group

    def _add_time(self) -> None:
        plan, group = self._plan, self._group("time")
        if group == ColumnGroup() and not self._mapping.rate_hz and (stamp := split_stamp(self._dialect)):
            plan.sources["t_s"], plan.nanoseconds = Source(stamp[0]), stamp[1]
            return
        columns = {} if self._mapping.rate_hz else self._columns("time", group)
        if not columns:
            plan.rate_hz = self._mapping.rate_hz or stated_rate_hz(self._dialect)
            if counter := next((name for name in _COUNTER_LABELS if name in self._names), None):
                plan.sources["t_s"] = Source(self._names.index(counter))
            if not plan.rate_hz:
                self._problems["no column is known to be the time"] = (
                    "--csv-columns time=COLUMN --csv-unit time=s|ms|us|ns (or --csv-rate HZ)"
                )
        elif any(map(is_clock_time, self._dialect.cells(columns[0]))):
            plan.clock_times, plan.sources["t_s"] = ClockTimes(self._dialect.cells(columns[0])), Source(columns[0])
            plan.warnings += plan.clock_times.warnings
        else:
            self._add("time", group)

    def _add(self, quantity: str, group: ColumnGroup) -> None:
        columns, dimension = self._columns(quantity, group), QUANTITIES[quantity].dimension
        units = {axis: self._unit(quantity, group, column) for axis, column in columns.items()}
        labels = ", ".join(map(self._label, columns.values()))
        if None in units.values():
            flag = f"--csv-unit {quantity}={'|'.join(UNITS[dimension])}"
            if quantity in _ESSENTIAL or group.columns:
                self._problems[f"the unit of {labels} is not stated"] = flag
            else:
                self._plan.warnings.append(f"{labels}: left out for want of a unit; add {flag}")
            return
        if 0 < len(columns) < 3 and QUANTITIES[quantity].axes == "xyz":
            if quantity in _ESSENTIAL:
                self._problems[f"of {quantity} there is only {labels}"] = f"--csv-columns {quantity}=X,Y,Z"
            else:
                self._plan.warnings.append(f"{labels}: left out for want of the other axes")
            return
        if not group.columns and not all(meaning_of(self._label(column)) for column in columns.values()):
            self._plan.warnings.append(f"taken for the {quantity}: {labels}; --csv-columns overrides that")
        for axis, column in columns.items():
            factor, term = conversion(dimension, unit := str(units[axis]))
            scale = factor * group.scale
            source = Source(column, scale, term - group.offset * scale, (dimension, unit))
            self._plan.sources[TABLE_COLUMNS[quantity][axis]] = source

    def _check_sensors(self) -> None:
        """An IMU takes both halves, and a file takes some sensor."""
        found = {quantity for quantity in _ESSENTIAL[1:] if self._columns(quantity, self._group(quantity))}
        others = any(TABLE_COLUMNS[quantity][0] in self._plan.sources for quantity in _SENSORS[1:])
        if len(found) == 1 or not (found or others or self._problems):
            missing = [quantity for quantity in _ESSENTIAL[1:] if quantity not in found]
            if others:
                self._plan.warnings.append(f"there is no {missing[0]}, so the {found.pop()} is left out")
                return
            labels = ", ".join(self._dialect.labels)
            among = (
                f"among {labels[:150]}{'...' * (len(labels) > 150)}"
                if labels
                else "(there is no header, so number them from 1)"
            )
            flags = " ".join(f"--csv-columns {name}=X,Y,Z --csv-unit {name}=UNIT" for name in missing)
            why = ", and an IMU takes both (if they are in two files, put them in one)" if found else ""
            self._problems[f"no columns are known to be {' or '.join(missing)} {among}{why}"] = flags

    def _columns(self, quantity: str, group: ColumnGroup) -> dict[int, int]:
        """The file's column for each axis that it has."""
        if group.columns is not None:
            if len(group.columns) not in (0, count := len(TABLE_COLUMNS[quantity])):
                raise InputError(
                    f"{quantity} takes {count} of {self._path}'s columns, not {len(group.columns)}: mend the mapping"
                )
            return dict(enumerate(map(self._find, group.columns)))
        return best_columns(self._dialect, quantity)

    def _find(self, name: str | int) -> int:
        width = max(self._dialect.width, len(self._names))
        if isinstance(name, int):
            if name > width:
                raise InputError(f"{self._path} has {width} columns, so no column {name}: count them from 1")
            return name - 1
        if plain_name(name) not in self._names:
            cure = nearest(name, self._dialect.labels) or "; it has no header, so give numbers"
            raise InputError(f"{self._path} has no column `{name}`{cure}")
        return self._names.index(plain_name(name))

    def _unit(self, quantity: str, group: ColumnGroup, column: int) -> str | None:
        dimension, meaning = QUANTITIES[quantity].dimension, likely_meaning_of(self._label(column))
        if group.unit is not None:
            if unit := unit_named(dimension, group.unit):
                return unit
            raise InputError(f"{group.unit!r} is not a unit of {quantity}: give one of {', '.join(UNITS[dimension])}")
        if meaning and meaning.unit and QUANTITIES[meaning.quantity].dimension == dimension:
            return meaning.unit
        typed = {unit_named(dimension, typed_unit(cell)[1]) for cell in self._dialect.cells(column)}
        if len(typed) == 1 and None not in typed:
            return typed.pop()
        if quantity in self._logger.units:
            return self._assumed.setdefault(quantity, self._logger.units[quantity])
        evident = (
            evident_unit(sample_numbers(self._dialect, column))
            if quantity == "time"
            else "deg"
            if dimension == "angle"
            else None
        )
        if evident and quantity != "longitude" and self._dialect.cells(column):
            self._plan.warnings.append(f"{self._label(column)} has no unit, and is taken to be in {evident}")
        return evident

    def _label(self, column: int) -> str:
        return self._dialect.labels[column] if column < len(self._names) else f"column {column + 1}"
