"""A GNSS receiver whose antenna stays in one place."""

from collections.abc import Iterator

import numpy as np

from groundstation.bench.measurements.evidence import Evidence, Quantity, Reading, reading

QUANTITIES = {
    "gnss_time_to_fix": Quantity("s", "from the start of the run to the first 3-D fix", step=None),
    "gnss_scatter": Quantity("m", "RMS horizontal distance from the mean position", step=None),
    "gnss_height_scatter": Quantity("m", "standard deviation of the altitude", step=None),
    "gnss_satellites": Quantity("", "median number of satellites used", step=None, optional=True),
}

_METRES_PER_DEGREE = 111_195.0  # on the mean sphere: within 0.6 %, which is ample for a scatter
_FEWEST_FIXES = 10


def measure(evidence: Evidence) -> Iterator[Reading]:
    fixes = evidence.recording.sensors.gnss
    if len(fixes):
        yield reading("gnss_time_to_fix", evidence.first_fix_s)
    if len(fixes) < _FEWEST_FIXES:
        return
    north_deg = fixes["lat_deg"]
    east_deg = np.unwrap(fixes["lon_deg"], period=360) * np.cos(np.radians(north_deg.mean()))
    yield reading("gnss_scatter", _METRES_PER_DEGREE * np.hypot(north_deg.std(), east_deg.std()))
    yield reading("gnss_height_scatter", fixes["alt_m"].std())
    if np.isfinite(fixes["satellites"]).any():
        yield reading("gnss_satellites", np.nanmedian(fixes["satellites"]))
