"""Plots of the navigator's workings, and of how far the autopilot's estimate is from its own."""

from collections.abc import Iterator

import numpy as np

from groundstation.findings.comparison import compare
from groundstation.findings.flight import Flight
from groundstation.navigation.events import Source
from groundstation.replay.report.curves import curve, over_time, unjudged
from groundstation.reports.plot import Axis, Plot, Series

_NED = ("north", "east", "down")
_INNOVATIONS: dict[tuple[str, str], dict[Source, tuple[str, ...]]] = {
    ("GNSS position", "m"): {Source.GNSS_POSITION: _NED[:2]},
    ("GNSS velocity", "m/s"): {Source.GNSS_VELOCITY: _NED},
    ("Height", "m"): {Source.BARO: ("barometer",), Source.GNSS_HEIGHT: ("GNSS",), Source.RANGE: ("range finder",)},
    ("Magnetic field", "µT"): {Source.MAG: _NED},
}


def differences(flight: Flight) -> Iterator[Plot]:
    shading = unjudged(flight)
    comparisons = [each for each in compare(flight) if each.judgeable.any()]
    for title, unit in (("Attitude", "°"), ("Position", " m")):
        series = [
            curve(each.quantity, each.t_s, np.where(each.judgeable, each.size, np.nan))
            for each in comparisons
            if each.unit == unit
        ]
        caption = "Shaded spans are not judged." if shading else ""
        yield over_time(
            f"{title}: the autopilot's distance from ours", Axis("Difference", unit.strip()), series, shading, caption
        )


def innovations(flight: Flight) -> Iterator[Plot]:
    records = flight.solution.innovations
    for (title, unit), sources in _INNOVATIONS.items():
        series = []
        for source, labels in sources.items():
            own = records[records["source"] == source]
            for axis, label in enumerate(labels):
                rows = own[own["axis"] == axis] if len(labels) > 1 else own
                series.append(curve(label, rows["t_s"], rows["innovation"]))
        refused = records[np.isin(records["source"], list(sources)) & ~records["used"]]
        series.append(Series("left out", refused["t_s"], refused["innovation"], "points", colour=6))
        yield over_time(f"{title}: measured less predicted", Axis("Innovation", unit), series)


def biases(flight: Flight) -> Iterator[Plot]:
    for title, column, unit, scale in (
        ("Gyro bias", "gyro_bias_{}_rad_s", "°/s", np.degrees(1.0)),
        ("Accelerometer bias", "accel_bias_{}_m_s2", "m/s²", 1.0),
    ):
        values = scale * flight.ours(flight.t_s, *map(column.format, "xyz"))
        yield over_time(
            title,
            Axis("Bias", unit),
            [curve(axis, flight.t_s, each) for axis, each in zip("xyz", values.T, strict=True)],
        )
