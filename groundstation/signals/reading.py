"""What the instruments show at one instant. Data that is old or missing carries a flag that says so."""

import math
from dataclasses import dataclass, replace

from groundstation.signals.flight import Flight
from groundstation.signals.table import Table
from groundstation.signals.tabulate import ANGLES, AUTOPILOT_ATTITUDE, FILTER, QUATERNION, SOLUTION

NO_DATA = "NO DATA"
_NORTH_SIGMA_DEG = 60.0


@dataclass(frozen=True)
class Reading:
    roll_deg: float = math.nan
    pitch_deg: float = math.nan
    yaw_deg: float = math.nan
    quaternion: tuple[float, ...] = (math.nan,) * 4
    height_m: float = math.nan
    climb_m_s: float = math.nan
    speed_m_s: float = math.nan  # over the ground
    flag: str = NO_DATA
    knows_north: bool = True  # if not, yaw counts from wherever it began
    rough: bool = False  # the navigator would not judge another by this attitude


@dataclass(frozen=True)
class Place:
    lat_deg: float = math.nan
    lon_deg: float = math.nan
    yaw_deg: float = math.nan
    sigma_m: float = math.nan
    flag: str = NO_DATA


def reading_at(table: Table, t_s: float, silence_s: float = 0.0) -> Reading:
    """From any table with a solution's columns. `silence_s` is how long ago a link gone quiet was at `t_s`."""
    (roll, pitch, yaw, *quaternion, height, north, east, down), flag = _newest(
        table, (*ANGLES, *QUATERNION, "height_m", "vn_m_s", "ve_m_s", "vd_m_s"), t_s, silence_s
    )
    flag = flag or ("" if math.isfinite(roll + pitch) else "ATTITUDE UNKNOWN")
    return Reading(roll, pitch, yaw, tuple(quaternion), height, -down, math.hypot(north, east), flag)


def our_reading_at(flight: Flight, t_s: float, silence_s: float = 0.0) -> Reading:
    lost = flight[FILTER].value_at("sigma_yaw_deg", t_s) > _NORTH_SIGMA_DEG
    rough = flight[FILTER].value_at("judgeable", t_s) == 0
    return replace(reading_at(flight[SOLUTION], t_s, silence_s), knows_north=not lost, rough=rough)


def place_at(flight: Flight, t_s: float, silence_s: float = 0.0) -> Place:
    (lat_deg, lon_deg, yaw_deg), flag = _newest(flight[SOLUTION], ("lat_deg", "lon_deg", "yaw_deg"), t_s, silence_s)
    flag = flag or ("" if math.isfinite(lat_deg) else "POSITION UNKNOWN")
    return Place(lat_deg, lon_deg, yaw_deg, flight[FILTER].value_at("sigma_horizontal_m", t_s), flag)


def angles_less_ours_deg(flight: Flight, t_s: float, other: str = AUTOPILOT_ATTITUDE) -> list[float]:
    """Roll, pitch and yaw, compared at the other's own latest instant: slow telemetry must not look like an error."""
    _, age_s = flight[other].row_at(t_s)
    then_s = t_s - age_s + 1e-6 if age_s <= flight[other].stale_after_s else t_s
    return [
        (flight[other].value_at(name, then_s) - flight[SOLUTION].value_at(name, then_s) + 180) % 360 - 180
        for name in ANGLES
    ]


def _newest(table: Table, names: tuple[str, ...], t_s: float, silence_s: float) -> tuple[list[float], str]:
    row, age_s = table.row_at(t_s)
    if row < 0:
        return [math.nan] * len(names), NO_DATA
    stale = silence_s > 0 or age_s > table.stale_after_s
    values = [float(table[name][row]) if name in table else math.nan for name in names]
    return values, f"STALE  {age_s + silence_s:.0f} s" if stale else ""
