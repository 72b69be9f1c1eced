"""Signals made ready to show, for the report and the window alike."""

from typing import NamedTuple

import numpy as np

from firmware_bridge.recording import Recording
from firmware_bridge.samples import rate_hz
from groundstation.findings.heights import pressure_altitudes_m
from groundstation.findings.series import at, median, runs, usual_step_s
from groundstation.navigation.solution import Solution

_SHORTEST_SEGMENT = 32


class Height(NamedTuple):
    source: str
    datum: str  # what `height_m` is measured from
    t_s: np.ndarray
    height_m: np.ndarray
    offset_m: float  # taking this from `height_m` lays it over our height above the start


def height_sources(recording: Recording, solution: Solution) -> list[Height]:
    """Each height that the log and the solution hold, as its source gives it."""
    sensors, position = recording.sensors, recording.onboard.position
    t_s, ours_m = solution["t_s"], solution["height_m"]
    sources = [
        ("groundstation", "the start", t_s, ours_m),
        ("autopilot", "its home or origin", position["t_s"], position["height_m"]),
        (
            "barometer",
            "1013.25 hPa in the standard atmosphere",
            sensors.baro["t_s"],
            pressure_altitudes_m(sensors.baro["pressure_pa"]),
        ),
        ("GNSS", "mean sea level", sensors.gnss["t_s"], sensors.gnss["alt_m"]),
        ("range finder", "the ground below, along the body's axis", sensors.range["t_s"], sensors.range["range_m"]),
    ]
    heights = []
    for source, datum, when_s, height_m in sources:
        if np.isfinite(height_m).any():
            above_m = height_m - at(when_s, t_s, ours_m)
            known = np.flatnonzero(np.isfinite(above_m))
            opening = known[when_s[known] <= when_s[known[0]] + 5.0] if len(known) else known
            heights.append(Height(source, datum, when_s, height_m, float(np.nan_to_num(median(above_m[opening])))))
    return heights


def spectrum(t_s: np.ndarray, values: np.ndarray, longest: int = 1024) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies in Hz, and the amplitude density in the values' unit per √Hz, by Welch's method.

    No segment spans a gap or a NaN, so bursts of samples serve too. Both are empty if no stretch is long enough.
    """
    steps_s = np.diff(t_s)
    stretches = runs((steps_s < 5 * usual_step_s(t_s)) & np.isfinite(values[1:] + values[:-1]))
    most = int(np.diff(stretches).max(initial=0)) + 1
    if most < _SHORTEST_SEGMENT:
        return np.zeros(0), np.zeros(0)
    # One segment alone is all noise, so a short record gives up resolution to have several.
    size = min(longest, 2 ** int(np.log2(min(most, max(len(t_s) / 4, _SHORTEST_SEGMENT)))))
    starts = np.concatenate([np.arange(first, last + 2 - size, size // 2) for first, last in stretches])
    segments = values[starts[:, None] + np.arange(size)]
    sampling_hz = rate_hz(t_s.astype([("t_s", float)])) or 1.0
    window = np.hanning(size + 1)[:-1]
    power = np.abs(np.fft.rfft((segments - segments.mean(axis=1, keepdims=True)) * window)) ** 2
    density = 2 * power.mean(axis=0) / (sampling_hz * np.sum(window**2))
    return np.fft.rfftfreq(size, 1 / sampling_hz)[1:-1], np.sqrt(density[1:-1])


def with_gaps(t_s: np.ndarray, values: np.ndarray, jump: float = np.inf) -> tuple[np.ndarray, np.ndarray]:
    """The same curve with a NaN in each gap in time, and at each step beyond `jump`, such as an angle's wrap."""
    gaps = np.diff(t_s) > max(8 * usual_step_s(t_s), 0.5)
    breaks = np.flatnonzero(gaps | (np.abs(np.diff(values)) > jump)) + 1
    return np.insert(t_s, breaks, t_s[breaks - 1]), np.insert(values.astype(float), breaks, np.nan)
