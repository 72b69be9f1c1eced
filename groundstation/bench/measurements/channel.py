"""Statistics of one channel of a sensor that lies still. Each is blind to the faults that the others measure."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from groundstation.bench.stillness import spans

_SPIKE_SIGMAS = 12.0  # real noise has long tails: a sound ADIS16405 reaches 9
_SIGMAS_PER_MAD = 1.4826
_NOISE_BAND_HZ = (0.5, 20.0)  # above the drift, below most sensors' own low-pass filters
_LINE_PROMINENCE = 10.0  # in power; averaged noise does not reach it
_DRIFT_STEP_S, _DRIFT_STEPS = 5.0, 12


class Line(NamedTuple):
    rms: float = 0.0
    frequency_hz: float = 0.0


def without_spikes(values: np.ndarray, smallest: float) -> tuple[np.ndarray, int]:
    """The channel with each spike replaced by the median around it, and how many there were."""
    around = np.median(sliding_window_view(np.pad(values, 3, mode="reflect"), 7), axis=1)
    # Over a few samples, so that a low-pass filter does not hide the noise. A coarse sensor's steps are no spikes.
    changes = np.abs(values[3:] - values[:-3])
    sigma = max(_SIGMAS_PER_MAD * np.median(changes) / np.sqrt(2), _resolution(values) / 2)
    spiked = np.abs(values - around) > max(_SPIKE_SIGMAS * sigma, smallest)
    return np.where(spiked, around, values), len(spans(spiked))


def scatter(values: np.ndarray) -> float:
    """The standard deviation of single samples, without drift."""
    lag = min(8, len(values) // 4)
    return float(np.std(values[lag:] - values[:-lag]) / np.sqrt(2))


def noise_density(values: np.ndarray, rate_hz: float) -> float:
    """White noise per root hertz, as an Allan plot gives it at one second: scatter over the root of the rate."""
    frequency_hz, power = _periodogram(values[None], rate_hz)
    top_hz = min(_NOISE_BAND_HZ[1], rate_hz / 4)
    band = power[(frequency_hz >= min(_NOISE_BAND_HZ[0], top_hz / 4)) & (frequency_hz <= top_hz)]
    return float(np.sqrt(np.median(band) / np.log(2)))  # the median ignores lines; each bin is exponential


def strongest_line(values: np.ndarray, rate_hz: float) -> Line:
    """The strongest tone that stands out of the noise around it."""
    size = min(len(values) // 16, round(4 * rate_hz))
    if size < 32:
        return Line()
    frequency_hz, power = _periodogram(values[: len(values) // size * size].reshape(-1, size), rate_hz)
    floor = np.median(sliding_window_view(np.pad(power, 8, mode="reflect"), 17), axis=1)
    excess = np.where(power > _LINE_PROMINENCE * floor, power - floor, 0.0)
    excess[:3] = 0.0  # drift
    peak = int(excess.argmax())
    return Line(float(np.sqrt(2 * excess[max(peak - 2, 0) : peak + 3].sum() * rate_hz / size)), frequency_hz[peak])


def drift(t_s: np.ndarray, values: np.ndarray) -> float:
    """The largest difference between two five-second means that are within a minute of each other."""
    step_s = np.ptp(t_s) / max(np.ptp(t_s) // _DRIFT_STEP_S, 2) * (1 + 1e-9)
    steps = ((t_s - t_s.min()) // max(step_s, 1e-9)).astype(int)
    counts = np.bincount(steps)
    means = np.bincount(steps, values)[counts > 0] / counts[counts > 0]
    return float(np.ptp(sliding_window_view(means, min(_DRIFT_STEPS, len(means))), axis=1).max())


def longest_frozen_s(t_s: np.ndarray, values: np.ndarray) -> float:
    """How long the value stayed the same. Zero for a coarse sensor, which does that when sound."""
    runs = spans(np.diff(values) == 0)
    return 0.0 if is_coarse(values) or not len(runs) else float((t_s[runs[:, 1]] - t_s[runs[:, 0]]).max())


def is_coarse(values: np.ndarray) -> bool:
    """Whether the noise is smaller than the resolution: the value changes, but hardly ever by more than one step."""
    changes = _changes(values)
    return len(changes) > 1 and bool(np.mean(changes < 1.5 * changes.min()) > 0.9)


def _changes(values: np.ndarray) -> np.ndarray:
    changes = np.abs(np.diff(values))
    return changes[changes > 0]


def _resolution(values: np.ndarray) -> float:
    changes = _changes(values)
    return float(changes.min()) if len(changes) else 0.0


def _periodogram(segments: np.ndarray, rate_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """Two-sided power density, averaged over the rows. Importing `scipy.signal` for it would take a second."""
    taper = np.hanning(segments.shape[1])
    spectra = np.fft.rfft((segments - segments.mean(axis=1, keepdims=True)) * taper)
    power = np.mean(np.abs(spectra) ** 2, axis=0) / (rate_hz * taper @ taper)
    return np.fft.rfftfreq(len(taper), 1 / rate_hz), power
