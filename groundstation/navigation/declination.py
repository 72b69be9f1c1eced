"""Magnetic declination from the World Magnetic Model."""

import math
from functools import lru_cache

import numpy as np
from pygeomag import GeoMag

from groundstation.navigation.earth import is_a_place

_CELL_DEG = 0.25
_FIRST_YEAR, _LAST_YEAR = 2010, 2029  # what the models that pygeomag carries cover
_UNDATED_YEAR = 2025  # never today's date: a log must give the same solution next year
_YEAR_S = 365.25 * 86_400


def declination_rad(fixes: np.ndarray) -> np.ndarray:
    """East of true north, at each fix."""
    places = zip(fixes["lat_deg"].tolist(), fixes["lon_deg"].tolist(), fixes["unix_s"].tolist(), strict=True)
    return np.array([_at(*place) for place in places], dtype=float)


def _at(lat_deg: float, lon_deg: float, unix_s: float) -> float:
    if not is_a_place(lat_deg, lon_deg):
        return math.nan
    year = min(max(1970 + unix_s // _YEAR_S, _FIRST_YEAR), _LAST_YEAR) if 1e9 < unix_s < 1e11 else _UNDATED_YEAR
    return _in_cell(lat_deg // _CELL_DEG, lon_deg // _CELL_DEG, year)


@lru_cache(maxsize=4096)
def _in_cell(lat_cell: float, lon_cell: float, year: float) -> float:
    field = _model(int(year) // 5 * 5).calculate(
        (lat_cell + 0.5) * _CELL_DEG, (lon_cell + 0.5) * _CELL_DEG, 0.0, year + 0.5
    )
    return math.radians(field.d)


@lru_cache
def _model(epoch: int) -> GeoMag:
    return GeoMag(base_year=epoch)
