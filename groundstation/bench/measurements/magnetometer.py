"""The magnetometer at rest."""

from collections.abc import Iterator

import numpy as np

from groundstation.bench.measurements import channel
from groundstation.bench.measurements.evidence import (
    FEWEST_SAMPLES,
    Evidence,
    Quantity,
    Reading,
    per_axis,
    reading,
    too_few,
)

QUANTITIES = {
    "mag_field": Quantity("µT", "strength of the field, hard iron included", optional=True),
    "mag_noise": Quantity("µT", "standard deviation of single samples", per_axis=True, optional=True),
    "mag_stuck": Quantity("s", "longest time at one value", per_axis=True, optional=True),
}


def measure(evidence: Evidence) -> Iterator[Reading]:
    for sensor, rows in evidence.instances("mag", evidence.rest_s):
        rows = rows[np.isfinite(rows["field_ut"]).all(axis=1)]
        if len(rows) < FEWEST_SAMPLES:
            yield from too_few(QUANTITIES, sensor)
            continue
        axes = rows["field_ut"].T
        coarse = any(map(channel.is_coarse, axes))
        frozen_s = [0.0 if coarse else channel.longest_frozen_s(rows["t_s"], values) for values in axes]
        yield reading("mag_field", np.linalg.norm(np.median(axes, axis=1)), sensor=sensor)
        yield from per_axis("mag_noise", map(channel.scatter, axes), sensor=sensor)
        yield from per_axis("mag_stuck", frozen_s, sensor=sensor)
