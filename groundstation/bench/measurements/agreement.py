"""Each further IMU against the first, at rest."""

from collections.abc import Iterator

import numpy as np

from groundstation.bench.measurements.evidence import FEWEST_SAMPLES, Evidence, Quantity, Reading, reading, too_few
from groundstation.bench.stillness import ACCEL, GYRO, channels, whole_samples

QUANTITIES = {
    "gyro_disagreement": Quantity("°/s", "distance from the first IMU's mean rate", optional=True),
    "accel_disagreement": Quantity("m/s²", "distance from the first IMU's mean specific force", optional=True),
}


def measure(evidence: Evidence) -> Iterator[Reading]:
    samples = {sensor: channels(whole_samples(rows)) for sensor, rows in evidence.instances("imu", evidence.rest_s)}
    first = samples.pop("", np.zeros((0, 6)))
    for sensor, other in samples.items():
        if min(len(first), len(other)) < FEWEST_SAMPLES:
            yield from too_few(QUANTITIES, sensor)
            continue
        apart = np.median(other, axis=0) - np.median(first, axis=0)
        yield reading("gyro_disagreement", np.degrees(np.linalg.norm(apart[GYRO])), sensor=sensor)
        yield reading("accel_disagreement", np.linalg.norm(apart[ACCEL]), sensor=sensor)
