"""Plots of where the vehicle was and how it lay: ours, the autopilot's, and the sensors' own word."""

from collections.abc import Iterator

import numpy as np

from firmware_bridge.tables import Columns
from groundstation.findings.flight import Flight
from groundstation.navigation.geometry import euler_deg, north_east_m
from groundstation.replay.report.curves import curve, over_time, unjudged
from groundstation.reports.plot import Axis, Plot, Series
from groundstation.reports.signals import height_sources

_SOURCES = ("groundstation", "autopilot", "GNSS", "barometer", "range finder")  # in the order of their colours


def track(flight: Flight) -> Iterator[Plot]:
    solution, recording = flight.solution, flight.recording
    tracks: tuple[Columns, ...] = (solution, recording.onboard.position, recording.sensors.gnss)
    known = [
        (source, rows) for source, rows in zip(_SOURCES, tracks, strict=False) if np.isfinite(rows["lat_deg"]).any()
    ]
    if not known:
        return
    first = np.isfinite(known[0][1]["lat_deg"]).argmax()
    origin_deg = known[0][1]["lat_deg"][first], known[0][1]["lon_deg"][first]
    series = []
    for source, rows in reversed(known):
        north_m, east_m = north_east_m(rows["lat_deg"], rows["lon_deg"], origin_deg).T
        series.append(
            Series(
                source,
                east_m,
                north_m,
                "points" if source == "GNSS" else "line",
                colour=_SOURCES.index(source),
                t_s=rows["t_s"],
            )
        )
    series.append(Series("start", [0.0], [0.0], "points", colour=6))
    caption = f"From {origin_deg[0]:.6f}°, {origin_deg[1]:.6f}°. The part within the time plots' zoom stands out."
    yield Plot("Ground track", Axis("East", "m"), Axis("North", "m"), series, equal_scales=True, caption=caption)


def attitude(flight: Flight) -> Iterator[Plot]:
    solution, onboard = flight.solution, flight.recording.onboard
    theirs, demanded = (euler_deg(rows["quaternion"]) for rows in (onboard.attitude, onboard.demanded_attitude))
    shading = unjudged(flight) if len(flight.recording.imu) else []
    caption = "In shaded spans ours is only rough." if shading else ""
    for axis, name in enumerate(("roll", "pitch", "yaw")):
        series = [
            curve("groundstation", solution["t_s"], solution[f"{name}_deg"], jump=270),
            curve("autopilot", onboard.attitude["t_s"], theirs[:, axis], jump=270),
            curve("demanded", onboard.demanded_attitude["t_s"], demanded[:, axis], jump=270, style="dashed"),
        ]
        yield over_time(name.capitalize(), Axis(name.capitalize(), "°"), series, shading, caption)


def heights(flight: Flight) -> Iterator[Plot]:
    solution, recording = flight.solution, flight.recording
    sources = height_sources(recording, solution)
    series = [
        curve(each.source, each.t_s, each.height_m - each.offset_m, colour=_SOURCES.index(each.source))
        for each in reversed(sources)
    ]
    datums = [
        f"{each.source} from {each.datum}, shifted {0.0 - each.offset_m:+.1f} m"
        for each in sources
        if each.source != "groundstation"
    ]
    caption = f"Each source is laid over ours where it begins. Datums: {'; '.join(datums)}." if datums else ""
    yield over_time("Height above the start", Axis("Height", "m"), series, caption=caption)

    alt_m, sigma_m = flight.ours(flight.t_s, "alt_m", "sigma_alt_m").T
    position, gnss = recording.onboard.position, recording.sensors.gnss
    if len(gnss):
        known = (
            flight.t_s >= gnss["t_s"][0]
        )  # before the first fix ours is pressure altitude, with a sigma that fills the plot
        band = ((alt_m - sigma_m)[known], (alt_m + sigma_m)[known])
        series = [
            Series("groundstation, ±1 σ", flight.t_s[known], alt_m[known], band=band),
            curve("autopilot", position["t_s"], position["alt_m"]),
            curve("GNSS", gnss["t_s"], gnss["alt_m"]),
        ]
        yield over_time("Altitude above mean sea level", Axis("Altitude", "m"), series)


def speed(flight: Flight) -> Iterator[Plot]:
    solution, onboard, gnss = flight.solution, flight.recording.onboard, flight.recording.sensors.gnss
    ours = np.column_stack([solution[name] for name in ("vn_m_s", "ve_m_s", "vd_m_s")])
    velocities = [
        (solution["t_s"], ours),
        *((rows["t_s"], rows["velocity_ned_m_s"]) for rows in (onboard.position, gnss)),
    ]
    named = list(zip(_SOURCES, velocities, strict=False))
    series = [curve(source, t_s, np.hypot(ned[:, 0], ned[:, 1])) for source, (t_s, ned) in named]
    if flight.recording.vehicle in ("plane", "vtol"):
        series.append(curve("airspeed", onboard.airspeed["t_s"], onboard.airspeed["airspeed_m_s"]))
    yield over_time("Speed over the ground", Axis("Speed", "m/s"), series)
    yield over_time("Climb", Axis("Climb", "m/s"), [curve(source, t_s, -ned[:, 2]) for source, (t_s, ned) in named])
