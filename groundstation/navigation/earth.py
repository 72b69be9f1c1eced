"""The Earth's shape, gravity and turning, and the standard atmosphere."""

import math
from typing import NamedTuple

from firmware_bridge.compiled import subkernel
from groundstation.navigation.vectors import Vector

STANDARD_GRAVITY_M_S2 = 9.80665
EARTH_RATE_RAD_S = 7.292115e-5
MAX_LATITUDE_RAD = math.radians(89.0)  # north and east lose their meaning at a pole


class Earth(NamedTuple):
    """An ellipsoid with Somigliana's gravity."""

    semi_major_axis_m: float
    eccentricity_squared: float
    equatorial_gravity_m_s2: float
    gravity_flattening: float
    gravity_falls_with_height: bool


WGS84 = Earth(6_378_137.0, 6.69437999e-3, 9.7803253359, 1.931852652e-3, True)
SPHERE = Earth(6_371_300.0, 0.0, STANDARD_GRAVITY_M_S2, 0.0, False)  # that of the two attitude papers


@subkernel
def is_a_place(lat_deg: float, lon_deg: float) -> bool:
    """Whether one can navigate there. Zero for both is what a receiver says when it does not know."""
    return (
        math.radians(abs(lat_deg)) <= MAX_LATITUDE_RAD and abs(lon_deg) <= 360.0 and (lat_deg != 0.0 or lon_deg != 0.0)
    )


@subkernel
def radii_m(earth: Earth, lat_rad: float, alt_m: float) -> tuple[float, float]:
    """The radii of curvature along the meridian and across it, at that height."""
    w_squared = 1.0 - earth.eccentricity_squared * math.sin(lat_rad) ** 2
    transverse_m = earth.semi_major_axis_m / math.sqrt(w_squared)
    return transverse_m * (1.0 - earth.eccentricity_squared) / w_squared + alt_m, transverse_m + alt_m


@subkernel
def gravity_m_s2(earth: Earth, lat_rad: float, alt_m: float) -> float:
    sine_squared = math.sin(lat_rad) ** 2
    gravity = earth.equatorial_gravity_m_s2 * (1.0 + earth.gravity_flattening * sine_squared)
    gravity /= math.sqrt(1.0 - earth.eccentricity_squared * sine_squared)
    if earth.gravity_falls_with_height:
        gravity *= (earth.semi_major_axis_m / (earth.semi_major_axis_m + alt_m)) ** 2
    return gravity


@subkernel
def earth_rate_ned_rad_s(lat_rad: float) -> Vector:
    return EARTH_RATE_RAD_S * math.cos(lat_rad), 0.0, -EARTH_RATE_RAD_S * math.sin(lat_rad)


@subkernel
def pressure_altitude_m(pressure_pa: float) -> float:
    """The height at which the standard atmosphere has this pressure: a lapse to 11 km, and isothermal above."""
    if pressure_pa >= 22_632.0:
        return 288.15 / 0.0065 * (1.0 - (pressure_pa / 101_325.0) ** 0.190263)
    return 11_000.0 + 6341.62 * math.log(22_632.0 / pressure_pa)
