"""The sensor file: the error figures of some or all of a vehicle's sensors. The presets are such files."""

from pathlib import Path
from typing import Any

import msgspec
import tomli_w

from firmware_bridge.errors import InputError
from firmware_bridge.files import whole_file
from firmware_bridge.toml_files import Table, convert, nearest, overlaid, parse_toml, refuse_newer
from hil.sensors.barometer import BarometerModel
from hil.sensors.gnss import GnssModel
from hil.sensors.inertial import ThermalModel
from hil.sensors.magnetometer import MagnetometerModel
from hil.sensors.range_finder import RangeFinderModel
from hil.sensors.triad import TriadModel

VERSION = 1
PRESETS = {path.stem: path for path in sorted((Path(__file__).parent / "presets").glob("*.toml"))}


class SensorModels(Table, frozen=True):
    """A sensor without a table is not fitted. A figure that a table leaves out is that of `base`, or else no error."""

    version: int = VERSION
    description: str = ""
    base: str | None = None  # a preset
    gyro: TriadModel | None = None
    accel: TriadModel | None = None
    temperature: ThermalModel = ThermalModel()
    mag: MagnetometerModel | None = None
    baro: BarometerModel | None = None
    gnss: GnssModel | None = None
    range: RangeFinderModel | None = None


def load_sensor_models(name: str, folder: Path = Path()) -> SensorModels:
    """A preset, or a sensor file whose relative path starts from `folder`."""
    if name in PRESETS or not (name.lower().endswith(".toml") or (folder / name).is_file()):
        return sensor_models({"base": name}, "sensors")
    return sensor_models(parse_toml(folder / name), str(folder / name))


def sensor_models(document: dict[str, Any], origin: str) -> SensorModels:
    """The parsed tables of a sensor file, laid over their base and checked; `origin` starts each error message."""
    refuse_newer(document, VERSION, origin)
    return convert(_with_base(document, origin), SensorModels, origin)


def write_sensor_models(path: Path, models: SensorModels) -> None:
    """Write the figures that differ from their defaults."""
    with whole_file(path) as scratch:
        scratch.write_text(tomli_w.dumps({"version": VERSION} | _stated(models)), encoding="utf-8")


def _with_base(document: dict[str, Any], origin: str) -> dict[str, Any]:
    base = document.get("base")
    if not isinstance(base, str):
        return document
    if base not in PRESETS:
        raise InputError(f"{origin}: there is no sensor preset `{base}`{nearest(base, PRESETS)}")
    return overlaid(_with_base(parse_toml(PRESETS[base]), base), document) | {"base": None}


def _stated(table: Table) -> dict[str, Any]:
    values = {field.name: (getattr(table, field.name), field.default) for field in msgspec.structs.fields(table)}
    return {
        name: _stated(value) if isinstance(value, Table) else value
        for name, (value, default) in values.items()
        if value != default
    }
