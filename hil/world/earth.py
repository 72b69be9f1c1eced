"""The round, turning Earth (WGS-84) under a motion that was worked out on a flat and still one.

A vehicle's velocity and attitude are taken as they are, against the local north-east-down axes. Its place on the
ellipsoid follows from that velocity, and its gyros and accelerometers feel whatever more it takes to move so.
"""

import math

import numpy as np

from firmware_bridge.compiled import inline_subkernel, lean_kernel
from firmware_bridge.errors import InputError
from hil.records import Record, floats, new_record, vectors
from hil.vectors import DOWN, EAST, NORTH, Vector, add, cross, scaled, store, to_body

STANDARD_GRAVITY_M_S2 = 9.80665  # that of the vehicles' flat frame
ROTATION_RAD_S = 7.292115e-5
EQUATORIAL_RADIUS_M = 6378137.0
ECCENTRICITY_SQUARED = 6.69437999e-3
EQUATORIAL_GRAVITY_M_S2 = 9.7803253359
SOMIGLIANA = 1.931852652e-3
HIGHEST_LATITUDE_DEG = 89.0

# One row for each of `MOTION`: where it is, and what perfect inertial sensors read there.
ON_EARTH = np.dtype([*floats("lat_deg", "lon_deg", "alt_m"), *vectors("gyro_rad_s", "accel_m_s2")])
_PLACE = np.dtype(floats("lat_rad", "lon_rad", "north_m", "east_m", "origin_alt_m"))


class Globe:
    """Carries successive chunks of one motion over the ellipsoid."""

    def __init__(self, lat_deg: float, lon_deg: float, alt_m: float) -> None:
        self._place = new_record(
            _PLACE, lat_rad=math.radians(lat_deg), lon_rad=math.radians(lon_deg), origin_alt_m=alt_m
        )

    def follow(self, motion: np.ndarray) -> np.ndarray:
        """A row of `ON_EARTH` for each row of `motion`."""
        rows = np.empty(len(motion), ON_EARTH)
        _follow(self._place, motion, rows)
        if abs(math.degrees(self._place.lat_rad)) > HIGHEST_LATITUDE_DEG:
            raise InputError("the route comes within a degree of the pole, where north is lost: start farther from it")
        return rows


@inline_subkernel
def radii_m(sin_lat: float, alt_m: float) -> tuple[float, float]:
    """The radii of curvature along the meridian and across it."""
    flattening = 1 - ECCENTRICITY_SQUARED * sin_lat**2
    across_m = EQUATORIAL_RADIUS_M / math.sqrt(flattening)
    return across_m * (1 - ECCENTRICITY_SQUARED) / flattening + alt_m, across_m + alt_m


@inline_subkernel
def gravity_m_s2(sin_lat: float, alt_m: float) -> float:
    """Normal gravity: Somigliana's formula, falling with the square of the distance."""
    surface = (1 + SOMIGLIANA * sin_lat**2) / math.sqrt(1 - ECCENTRICITY_SQUARED * sin_lat**2)
    return EQUATORIAL_GRAVITY_M_S2 * surface * (EQUATORIAL_RADIUS_M / (EQUATORIAL_RADIUS_M + alt_m)) ** 2


@inline_subkernel
def displaced(lat_deg: float, lon_deg: float, alt_m: float, offset_ned_m: Vector) -> Vector:
    """The place that is a short way from another."""
    lat_rad = math.radians(lat_deg)
    meridian_m, across_m = radii_m(math.sin(lat_rad), alt_m)
    lon_deg += math.degrees(offset_ned_m[EAST] / (across_m * math.cos(lat_rad)))
    return lat_deg + math.degrees(offset_ned_m[NORTH] / meridian_m), _longitude(lon_deg), alt_m - offset_ned_m[DOWN]


@inline_subkernel
def _longitude(lon_deg: float) -> float:
    return lon_deg - 360 * math.floor(lon_deg / 360 + 0.5)


@lean_kernel
def _follow(place: Record, motion: np.ndarray, rows: np.ndarray) -> None:
    for index in range(len(motion)):
        flat, row = motion[index], rows[index]
        north_m, east_m, down_m = flat.position_ned_m
        row.alt_m = place.origin_alt_m - down_m
        sin_lat, cos_lat = math.sin(place.lat_rad), math.cos(place.lat_rad)
        meridian_m, across_m = radii_m(sin_lat, row.alt_m)
        place.lat_rad += (north_m - place.north_m) / meridian_m
        place.lon_rad += (east_m - place.east_m) / (across_m * cos_lat)
        place.north_m, place.east_m = north_m, east_m
        row.lat_deg, row.lon_deg = math.degrees(place.lat_rad), _longitude(math.degrees(place.lon_rad))

        # The local axes turn about the polar axis with the Earth and with longitude, and about west with latitude.
        polar_axis = (cos_lat, 0.0, -sin_lat)
        velocity = flat.velocity_ned_m_s
        about_pole_rad_s = ROTATION_RAD_S + velocity[EAST] / (across_m * cos_lat)
        frame_rate = add(scaled(polar_axis, about_pole_rad_s), (0.0, -velocity[NORTH] / meridian_m, 0.0))
        coriolis = cross(add(frame_rate, scaled(polar_axis, ROTATION_RAD_S)), velocity)
        lighter = (0.0, 0.0, STANDARD_GRAVITY_M_S2 - gravity_m_s2(sin_lat, row.alt_m))
        store(row.gyro_rad_s, add(flat.rate_body_rad_s, to_body(flat.quaternion, frame_rate)))
        store(row.accel_m_s2, add(flat.force_body_m_s2, to_body(flat.quaternion, add(coriolis, lighter))))
