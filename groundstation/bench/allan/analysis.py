"""Allan analysis of a recording's gyro and accelerometer."""

from dataclasses import dataclass

import numpy as np

from firmware_bridge.errors import InputError
from firmware_bridge.recording import Recording
from groundstation.bench.allan.deviation import allan_deviation, cluster_sizes
from groundstation.bench.allan.terms import TERMS, AxisNoise, fit_terms
from groundstation.bench.guide import SETTLE_S
from groundstation.bench.measurements.evidence import within
from groundstation.bench.measurements.link import cadence
from groundstation.bench.stillness import first_movement, lying_still, spans, whole_samples, windows_of
from groundstation.bench.units import unit_problem

_FEWEST_SAMPLES = 8
_SHORTEST_REST_S = 10.0


@dataclass(frozen=True)
class Noise:
    sensors: dict[str, dict[str, AxisNoise]]  # gyro and accel, each by axis, in SI
    rate_hz: float
    duration_s: float
    warnings: list[str]

    def worst(self, sensor: str, term: str) -> float | None:
        """The largest among the axes on which the term was measured."""
        return max(filter(None, (getattr(axis, term) for axis in self.sensors[sensor].values())), default=None)


def analyse_noise(recording: Recording) -> Noise:
    imu = whole_samples(recording.imu)
    if len(imu) < _FEWEST_SAMPLES:
        raise InputError(f"there are {len(imu)} IMU samples: record the board lying still, for minutes or hours")
    windows = windows_of(imu)
    if problem := unit_problem(windows):
        raise InputError(problem)
    warnings = list(recording.warnings)
    if first_movement(windows) and (rest_s := _longest_rest_s(windows)):
        imu = within(imu, *rest_s)
        windows = windows_of(imu)
        warnings.append(
            f"the board was handled: only its longest rest is used, t = {rest_s[0]:.0f} to {rest_s[1]:.0f} s"
        )
    rhythm = cadence(imu["t_s"], recording.imu_is_processed)
    rate_hz = float(1 / rhythm.period_s)
    sensors = {"gyro": noise_of(imu["gyro_rad_s"], rate_hz), "accel": noise_of(imu["accel_m_s2"], rate_hz)}
    warnings += _not_measured(sensors)
    if rhythm.missing:
        warnings.append(f"{rhythm.missing:.0f} samples are missing; the others are taken as evenly spaced")
    if movement := first_movement(windows):
        warnings.append(f"the board was {movement[1]} at t = {movement[0]:.0f} s: the figures include that movement")
    if recording.imu_is_processed:
        warnings.append("the autopilot processed this stream: the figures are the stream's, not the sensor's")
    return Noise(sensors, rate_hz, len(imu) / rate_hz, warnings)


def _longest_rest_s(windows: np.ndarray) -> tuple[float, float] | None:
    """The longest time between two handlings, clear of both. None if there is no such time, or no handling."""
    rests = spans(lying_still(windows))
    if not len(rests):
        return None
    first, end = rests[np.diff(rests).argmax()]
    start_s = windows["start_s"][first] + SETTLE_S * (first > 0)
    end_s = windows["end_s"][end - 1] - SETTLE_S * (end < len(windows))
    return (start_s, end_s) if end - first < len(windows) and end_s - start_s >= _SHORTEST_REST_S else None


def noise_of(samples: np.ndarray, rate_hz: float) -> dict[str, AxisNoise]:
    sizes = cluster_sizes(len(samples))
    deviations = allan_deviation(samples, sizes).T
    return {axis: fit_terms(sizes, each, len(samples), rate_hz) for axis, each in zip("xyz", deviations, strict=True)}


def spoken_time(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.0f} h"


def _not_measured(sensors: dict[str, dict[str, AxisNoise]]) -> list[str]:
    warnings = []
    for sensor, axes in sensors.items():
        if constant := [name for name, axis in axes.items() if not axis.adev.any()]:
            warnings.append(f"{sensor} {', '.join(constant)} never changes: it is stuck, or coarser than its noise")
        for term in TERMS:
            needs_s = {
                name: axis.needed_s[term]
                for name, axis in axes.items()
                if term in axis.needed_s and name not in constant
            }
            if needs_s:
                what = f"{sensor} {term.replace('_', ' ')} ({', '.join(needs_s)})"
                warnings.append(f"{what} is not measured: record for about {spoken_time(max(needs_s.values()))}")
    return warnings
