"""Which side each raw sensor takes, where the autopilot's estimate and ours have parted."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from groundstation.findings.attitudes import ned_from_body, wrapped_deg
from groundstation.findings.comparison import Comparison
from groundstation.findings.flight import Flight
from groundstation.findings.heights import pressure_altitudes_m
from groundstation.findings.series import Episode, at, median
from groundstation.navigation.declination import declination_rad
from groundstation.navigation.geometry import north_east_m

Side = Literal["ours", "the autopilot's", "neither"]


def witnesses(flight: Flight, comparison: Comparison, episode: Episode) -> dict[str, Side]:
    """By sensor. Each is placed on the line from our estimate, at 0, to the autopilot's, at 1."""
    apart = comparison.difference[episode.rows]
    sides: dict[str, Side] = {}
    for sensor, from_ours in _readings(flight, comparison.quantity, comparison.t_s[episode.rows]):
        place = median(np.sum(from_ours * apart, axis=1) / np.sum(apart**2, axis=1))
        if np.isfinite(place):
            sides[sensor] = "ours" if abs(place) < 0.4 else "the autopilot's" if abs(place - 1) < 0.4 else "neither"
    return sides


def _readings(flight: Flight, quantity: str, t_s: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """What each sensor that bears on the quantity says, less our estimate."""
    gnss, baro, mag = flight.recording.sensors.gnss, flight.recording.sensors.baro, flight.recording.sensors.mag
    if quantity == "heading" and len(gnss):
        turned = ned_from_body(flight.ours(t_s, "qw", "qx", "qy", "qz"))
        north, east, _ = np.einsum("nij,nj->in", turned, at(t_s, mag["t_s"], mag["field_ut"]))
        yield "the compass", wrapped_deg(np.degrees(declination_rad(gnss[-1:]) - np.arctan2(east, north)))[:, None]
    elif quantity == "position":
        lat_deg, lon_deg = (at(t_s, gnss["t_s"], gnss[name]) for name in ("lat_deg", "lon_deg"))
        yield "GNSS", north_east_m(lat_deg, lon_deg, flight.ours(t_s, "lat_deg", "lon_deg").T)
    elif quantity == "height":
        before_s = t_s[0] - np.arange(10.0, 20.0)  # each has its own datum, taken from before they parted
        before_s = np.maximum(before_s, flight.t_s[0] + 1.0)
        for sensor, rows, height_m in (
            ("the barometer", baro, pressure_altitudes_m(baro["pressure_pa"])),
            ("GNSS", gnss, gnss["alt_m"]),
        ):
            now_m, before_m = (
                at(when_s, rows["t_s"], height_m) - flight.ours(when_s, "height_m")[:, 0] for when_s in (t_s, before_s)
            )
            yield sensor, (now_m - median(before_m))[:, None]
