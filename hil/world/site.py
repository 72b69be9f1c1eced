"""Where and when a flight takes place."""

import datetime
from typing import Annotated

import numpy as np
from msgspec import Meta
from pygeomag import GeoMag

from firmware_bridge.toml_files import Table
from hil.world.atmosphere import Weather
from hil.world.earth import HIGHEST_LATITUDE_DEG, displaced
from hil.world.terrain import Terrain

_GRADIENT_STEP_M = 1000.0


class Site(Table, frozen=True):
    """The origin of a vehicle's flat frame, which is on the ground, and the day."""

    lat_deg: Annotated[float, Meta(gt=-HIGHEST_LATITUDE_DEG, lt=HIGHEST_LATITUDE_DEG)] = 47.3977
    lon_deg: Annotated[float, Meta(ge=-180, le=180)] = 8.5456
    alt_m: Annotated[float, Meta(ge=-500, le=9000)] = 488.0
    date: datetime.date = datetime.date(2026, 6, 1)
    weather: Weather = Weather()
    terrain: Terrain = Terrain()

    def __post_init__(self) -> None:
        if not 2025 <= self.date.year < 2030:
            raise ValueError("`date` must lie in the years of the magnetic model, 2025 to 2029")

    @property
    def unix_s(self) -> float:
        """When the flight starts: at noon, UTC."""
        return datetime.datetime.combine(self.date, datetime.time(12), datetime.UTC).timestamp()

    def magnetic_field_ut(self, offset_ned_m: tuple[float, float, float] = (0.0, 0.0, 0.0)) -> np.ndarray:
        """The World Magnetic Model's field near the origin, along north, east and down."""
        lat_deg, lon_deg, alt_m = displaced(self.lat_deg, self.lon_deg, self.alt_m, offset_ned_m)
        year = self.date.year + (self.date.timetuple().tm_yday - 1) / 366
        field = GeoMag("wmm/WMM_2025.COF").calculate(lat_deg, lon_deg, alt_m / 1000, year)
        return np.array([field.x, field.y, field.z]) / 1000

    def magnetic_gradient_ut_m(self) -> np.ndarray:
        """How each of the field's components (rows) changes along north, east and down (columns)."""
        moved = [self.magnetic_field_ut(tuple(step)) for step in (_GRADIENT_STEP_M * np.eye(3)).tolist()]
        return (moved - self.magnetic_field_ut()).T / _GRADIENT_STEP_M
