"""Magnetic declination from the World Magnetic Model."""

import math
from functools import lru_cache

import numpy as np
from pygeomag import GeoMag

_CELL_DEG = 0.25
_FIRST_YEAR, _LAST_YEAR = 2010, 2029  # what the models that pygeomag carries cover
_UNDATED_YEAR = 2025  # never today's date: a log must give the same solution next year
_YEAR_S = 365.25 * 86_400


def declination_rad(fixes: np.ndarray) -> np.ndarray:
    """East of true north, at each fix."""
    if not len(fixes):
        return np.zeros(0)
    years = np.where(fixes["unix_s"] > 1e9, 1970 + fixes["unix_s"] // _YEAR_S, _UNDATED_YEAR)
    cells = np.stack(
        [fixes["lat_deg"] // _CELL_DEG, fixes["lon_deg"] // _CELL_DEG, years.clip(_FIRST_YEAR, _LAST_YEAR)], 1
    )
    starts = np.flatnonzero(np.r_[True, (cells[1:] != cells[:-1]).any(axis=1)])
    return np.repeat([_in_cell(*cell) for cell in cells[starts].tolist()], np.diff(starts, append=len(cells)))


@lru_cache(maxsize=4096)
def _in_cell(lat_cell: float, lon_cell: float, year: float) -> float:
    field = _model(int(year) // 5 * 5).calculate(
        (lat_cell + 0.5) * _CELL_DEG, (lon_cell + 0.5) * _CELL_DEG, 0.0, year + 0.5
    )
    return math.radians(field.d)


@lru_cache
def _model(epoch: int) -> GeoMag:
    return GeoMag(base_year=epoch)
