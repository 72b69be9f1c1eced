"""The flags of every command that reads a log: they all become one `ReadOptions`."""

import functools
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import click
import msgspec

from firmware_bridge.errors import InputError
from firmware_bridge.logs.options import CsvMapping, ReadOptions
from firmware_bridge.toml_files import convert, read_toml
from groundstation.cli.output import FILE

_OPTIONS = [
    click.option("--use", metavar="SENSOR", multiple=True, help="Take another instance of a sensor, such as imu2."),
    click.option("--vehicle", metavar="ID", type=click.IntRange(0, 255), help="The MAVLink system to follow."),
    click.option("--raw-imu-scale", metavar="A,G,M", help="RAW_IMU's m/s², rad/s and µT a count, if not ArduPilot's."),
    click.option("--csv-map", type=FILE, help="A TOML file of a CSV file's columns and units; flags win over it."),
    click.option("--csv-columns", metavar="NAME=A,B,C", multiple=True, help="Columns by name or number: gyro=4,5,6."),
    click.option("--csv-unit", metavar="NAME=UNIT", multiple=True, help="A unit that the header lacks: gyro=deg/s."),
    click.option("--csv-axes", metavar="XYZ", help="Where a CSV file's x, y and z point, such as flu."),
    click.option("--csv-rate", metavar="HZ", type=float, help="The rows a second of a CSV file without times."),
]


def log_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command the flags for reading logs, and call it with `read_options` in their place."""

    @functools.wraps(command)
    def with_options(
        use: tuple[str, ...],
        vehicle: int | None,
        raw_imu_scale: str | None,
        csv_map: Path | None,
        csv_columns: tuple[str, ...],
        csv_unit: tuple[str, ...],
        csv_axes: str | None,
        csv_rate: float | None,
        **arguments: Any,
    ) -> Any:
        mapping = msgspec.to_builtins(read_toml(csv_map, CsvMapping) if csv_map else CsvMapping())
        for quantity, text in _assignments("--csv-columns", csv_columns, mapping):
            names = [name.strip() for name in text.split(",") if name.strip()]
            mapping[quantity]["columns"] = [int(name) if name.isdecimal() else name for name in names]
        for quantity, unit in _assignments("--csv-unit", csv_unit, mapping):
            mapping[quantity]["unit"] = unit
        mapping |= {key: value for key, value in (("axes", csv_axes), ("rate_hz", csv_rate)) if value is not None}
        options = ReadOptions(
            use=use,
            mapping=convert(mapping, CsvMapping, "--csv options"),
            vehicle=vehicle,
            raw_imu_scale=_scales(raw_imu_scale) if raw_imu_scale else None,
        )
        return command(read_options=options, **arguments)

    for option in reversed(_OPTIONS):
        with_options = option(with_options)
    return with_options


def _scales(text: str) -> tuple[float, float, float]:
    with suppress(ValueError):
        accel, gyro, mag = scales = [float(word) for word in text.split(",")]
        if all(0 < scale < 1e6 for scale in scales):
            return accel, gyro, mag
    raise InputError(f"--raw-imu-scale {text!r} is not three positive numbers: give such as 0.0098,0.001,0.1")


def _assignments(flag: str, texts: tuple[str, ...], mapping: dict[str, Any]) -> Iterator[tuple[str, str]]:
    quantities = [name for name, entry in mapping.items() if isinstance(entry, dict)]
    for text in texts:
        quantity, equals, value = text.partition("=")
        if not equals or quantity.strip().lower() not in quantities:
            raise InputError(f"{flag} {text!r} is not NAME=VALUE: give a NAME among {', '.join(quantities)}")
        yield quantity.strip().lower(), value.strip()
