"""Everything that the vertical study can be told. The defaults are the paper's."""

from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta
from msgspec.structs import replace

from firmware_bridge.errors import InputError
from firmware_bridge.toml_files import Table, convert, overlaid, parse_toml, refuse_newer
from hil.records import NonNegative, Positive
from hil.sensors.barometer import BarometerModel
from hil.sensors.gnss import GnssModel
from hil.sensors.models import SensorModels, load_sensor_models, sensor_models
from hil.sensors.parts import sensor_part
from hil.sensors.range_finder import RangeFinderModel
from hil.sensors.triad import TriadModel
from hil.vehicles.airplane.airframe import Airframe
from hil.vehicles.airplane.autopilot import Gains
from hil.vehicles.airplane.routes import PAPER_ROUTES, Route
from hil.world.atmosphere import Weather
from hil.world.terrain import Terrain
from hil.world.wind import Wind

VERSION = 1
SENSORS = ("accel", "baro", "gnss", "range")
_MOST_STEPS, _MOST_UPDATES = 1_000_000, 80_000  # of one flight, which bounds a worker's memory

RouteName = Literal["level", "manoeuvres", "landing"]


class Tuning(Table, frozen=True):
    """What the filters assume beyond the sensors' figures. Worse sensors raise each of these."""

    bias_walk_m2_s5: NonNegative = 1e-9
    baro_start_sigma_m: Positive = 2.4
    gnss_start_sigma_m: Positive = 15.0
    bias_start_sigma_m_s2: Positive = 0.0015


class VerticalStudy(Table, frozen=True):
    version: int = VERSION
    step_s: Annotated[float, Meta(ge=0.001, le=1)] = 0.02
    steps_per_update: Annotated[int, Meta(ge=1, le=1000)] = 5
    passive_truth: Literal["aircraft", "programme"] = "aircraft"
    routes: Annotated[tuple[RouteName | Route, ...], Meta(min_length=1)] = ("level", "manoeuvres", "landing")
    start_speed_sigma_m_s: NonNegative = 0.1
    gravity_sigma_m_s2: NonNegative = 2e-4  # the gravity model's error, a Markov process
    gravity_time_s: Positive = 200.0
    sensors: SensorModels = msgspec.field(default_factory=lambda: load_sensor_models("paper"))
    tuning: Tuning = Tuning()
    airframe: Airframe = Airframe()
    autopilot: Gains = Gains()
    wind: Wind = Wind(steady_ned_m_s=(5.0, 2.0, -1.0), gust_sigma_m_s=(2.5, 0.76, 1.97))
    weather: Weather = Weather()
    terrain: Terrain = Terrain(map_sigma_m=5.0)

    def __post_init__(self) -> None:
        for route in map(self.route, range(len(self.routes))):
            if route.total_s > min(_MOST_STEPS * self.step_s, _MOST_UPDATES * self.update_s):
                raise ValueError("a route takes too many steps: shorten it, or raise `step_s` or `steps_per_update`")
            if route.duration_s < 2 * self.update_s:
                raise ValueError("a route's `duration_s` must hold at least two updates of the filters")

    @property
    def update_s(self) -> float:
        return self.step_s * self.steps_per_update

    @property
    def parts(self) -> tuple[TriadModel, BarometerModel, GnssModel, RangeFinderModel]:
        """The four sensors that the study uses."""
        accel, baro, gnss, finder = (getattr(self.sensors, name) for name in SENSORS)
        return accel, baro, gnss, finder

    def route(self, index: int) -> Route:
        route = self.routes[index]
        return route if isinstance(route, Route) else PAPER_ROUTES[route]

    def without_errors(self) -> "VerticalStudy":
        """The same, with every random and constant error gone. Lags, delays and limits stay."""
        _, baro, gnss, finder = self.parts
        sensors = SensorModels(
            accel=TriadModel(),
            baro=BarometerModel(lag_s=baro.lag_s),
            gnss=GnssModel(delay_s=gnss.delay_s),
            range=replace(finder, noise_m=0.0, scale_limit=0.0, resolution_m=0.0),
        )
        return replace(
            self,
            sensors=sensors,
            start_speed_sigma_m_s=0.0,
            gravity_sigma_m_s2=0.0,
            weather=Weather(),
            terrain=replace(self.terrain, map_sigma_m=0.0),
        )


def read_vertical_study(path: Path) -> VerticalStudy:
    """The paper's study, with the file's figures in place of its own."""
    document = parse_toml(path)
    refuse_newer(document, VERSION, str(path))
    if isinstance(sensors := document.get("sensors"), dict):
        document["sensors"] = msgspec.to_builtins(_sensors(sensors, path))
    defaults = {name: msgspec.to_builtins(getattr(VerticalStudy(), name)) for name in ("wind", "terrain")}
    return convert(overlaid(defaults, document), VerticalStudy, str(path))


def files_read(path: Path) -> list[Path]:
    """The sensor files that a valid setup may name, and which no output may therefore replace."""
    return [path.parent / name for name in parse_toml(path).get("sensors", {}).values() if isinstance(name, str)]


def _sensors(tables: dict[str, Any], path: Path) -> SensorModels:
    """A sensor is a table of changes to the paper's, or the name of a preset or a sensor file to take its place."""
    for sensor, table in tables.items():
        if sensor in ("gyro", "mag"):
            raise InputError(f"{path}: the vertical channel does not use `sensors.{sensor}`: remove it")
        if isinstance(table, dict) and "rate_hz" in table:
            raise InputError(f"{path}: `sensors.{sensor}.rate_hz` has no effect here: set `steps_per_update`")
    named = {sensor: source for sensor, source in tables.items() if sensor in SENSORS and isinstance(source, str)}
    changes = {key: value for key, value in tables.items() if key not in named}
    models = sensor_models({"base": "paper"} | changes, f"{path}, [sensors]")
    models = replace(models, **{sensor: sensor_part(source, path.parent, sensor) for sensor, source in named.items()})
    if missing := [sensor for sensor in SENSORS if getattr(models, sensor) is None]:
        raise InputError(f"{path}: the filters need `sensors.{missing[0]}`: name a preset or a file that has one")
    return models
