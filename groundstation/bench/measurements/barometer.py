"""The barometer at rest."""

from collections.abc import Iterator

import numpy as np

from groundstation.bench.measurements import channel
from groundstation.bench.measurements.evidence import FEWEST_SAMPLES, Evidence, Quantity, Reading, reading, too_few

QUANTITIES = {
    "baro_pressure": Quantity("hPa", "mean pressure", optional=True),
    "baro_noise": Quantity("Pa", "standard deviation of single samples", optional=True),
    "baro_drift": Quantity("Pa", "largest change of the mean within a minute", optional=True),
    "baro_spikes": Quantity("/min", "jumps of over 12 sigma and 30 Pa that come straight back", optional=True),
    "baro_stuck": Quantity("s", "longest time at one value", optional=True),
}

_SMALLEST_SPIKE_PA = 30.0  # less can come from a door


def measure(evidence: Evidence) -> Iterator[Reading]:
    for sensor, rows in evidence.instances("baro", evidence.rest_s):
        rows = rows[np.isfinite(rows["pressure_pa"])]
        if len(rows) < FEWEST_SAMPLES:
            yield from too_few(QUANTITIES, sensor)
            continue
        t_s, raw_pa = rows["t_s"], rows["pressure_pa"]
        pressure_pa, spikes = channel.without_spikes(raw_pa, _SMALLEST_SPIKE_PA)
        yield reading("baro_pressure", pressure_pa.mean() / 100, sensor=sensor)
        yield reading("baro_noise", channel.scatter(pressure_pa), sensor=sensor)
        yield reading("baro_drift", channel.drift(t_s, pressure_pa), sensor=sensor)
        yield reading("baro_spikes", spikes * 60 / max(np.ptp(t_s), 1.0), sensor=sensor)
        yield reading("baro_stuck", channel.longest_frozen_s(t_s, raw_pa), sensor=sensor)
