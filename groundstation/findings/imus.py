"""IMUs that disagree. All are on one rigid body, so their means over a second or more should be the same."""

import re
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from groundstation.findings.finding import Finding
from groundstation.findings.flight import Flight
from groundstation.findings.series import at, episodes, length, mean_around, peak, usual_step_s

# Column, sensors, limit, and the unit to show with its size. The limits are twice ArduPilot's check before arming for
# the accelerometers, whose offsets move as they warm, and equal to it for the gyros.
_CHECKS = (
    ("accel_m_s2", "accelerometers", 1.5, "m/s²", 1.0),
    ("gyro_rad_s", "gyros", np.radians(5.0), "°/s", np.radians(1.0)),
)
_SAMPLES_IN_A_MEAN = 20


def imu_disagreement(flight: Flight) -> Iterator[Finding]:
    others = {name: rows for name, rows in flight.recording.other_sensors.items() if re.fullmatch(r"imu\d+", name)}
    imus = {"the IMU in use": flight.recording.imu} | others
    for column, sensors, limit, unit, size in _CHECKS:
        apart = {(a, b): _apart(flight.t_s, imus[a], imus[b], column, limit) for a, b in combinations(imus, 2)}
        if not apart:
            return
        worst = np.fmax.reduce(list(apart.values()))
        for episode in episodes(flight.t_s, flight.armed(flight.t_s) & (worst > 0), least_s=3.0, bridge_s=10.0):
            pairs = [
                pair
                for pair, values in apart.items()
                if np.mean(values[episode.rows] > 0) > 0.5 * np.mean(worst[episode.rows] > 0)
            ]
            odd = [name for name in imus if all(name in pair for pair in pairs)]
            who = f"{odd[0]} differs from the others" if len(odd) == 1 else f"{' and '.join(odd) or 'they'} differ"
            most = peak(worst[episode.rows])
            yield Finding(
                episode.start_s,
                episode.start_s + 3.0,
                "imu_disagreement",
                "warning",
                f"The {sensors} disagree for {episode.duration_s:.0f} s: {who} by up to {most / size:.1f} {unit}.",
                episode.end_s,
                {column: most},
            )


def _apart(when_s: np.ndarray, one: np.ndarray, other: np.ndarray, column: str, limit: float) -> np.ndarray:
    """The size of the mean difference where it is beyond the limit and beyond what vibration explains; else zero."""
    slow, fast = sorted((one, other), key=len)
    t_s, width_s = slow["t_s"], max(2.0, _SAMPLES_IN_A_MEAN * usual_step_s(slow["t_s"]))
    difference = slow[column] - at(t_s, fast["t_s"], fast[column])
    size = length(mean_around(when_s, t_s, difference, width_s))
    variance = np.maximum(mean_around(when_s, t_s, length(difference) ** 2, width_s) - size**2, 0)
    count = np.searchsorted(t_s, when_s + width_s / 2) - np.searchsorted(t_s, when_s - width_s / 2)
    standard_error = np.sqrt(variance / np.maximum(count, 1))
    return np.where((count >= _SAMPLES_IN_A_MEAN / 2) & (size > limit + 3 * standard_error), size, 0.0)
