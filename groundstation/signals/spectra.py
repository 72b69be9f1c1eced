"""The spectrum of any signal over a span, and how it changes along it."""

from dataclasses import dataclass

import numpy as np

from firmware_bridge.errors import InputError

_FEWEST_SAMPLES, _LONGEST_WINDOW, _MOST_WINDOWS = 64, 2048, 600
_GAP_STEPS = 5


@dataclass(frozen=True)
class Spectra:
    """One-sided amplitude densities, in the signal's unit per root hertz."""

    frequency_hz: np.ndarray  # all but zero
    t_s: np.ndarray  # of each window's middle, evenly spaced
    densities: np.ndarray  # a row for each window; NaN for one that holds a gap
    density: np.ndarray  # of the whole span


def spectra_of(t_s: np.ndarray, values: np.ndarray) -> Spectra:
    """Welch's method, with Hann windows that overlap by half or more."""
    if len(t_s) < _FEWEST_SAMPLES or t_s[-1] <= t_s[0]:
        raise InputError(
            f"a spectrum needs {_FEWEST_SAMPLES} samples and this span has {len(t_s)}: select a longer one"
        )
    length = int(np.clip(2 ** int(np.log2(len(t_s) / 16)), _FEWEST_SAMPLES // 2, _LONGEST_WINDOW))
    count = min(2 * len(t_s) // length, 100 * _MOST_WINDOWS)
    pooled = -(-count // _MOST_WINDOWS)  # windows averaged into one row, so that a long span loses no sample
    steps_s = np.diff(t_s)
    longest_step_s = _GAP_STEPS * np.percentile(steps_s[steps_s > 0], 75)
    step_s = steps_s[steps_s <= longest_step_s].mean()
    starts_s = np.linspace(t_s[0], t_s[-length], -(-count // pooled) * pooled).reshape(-1, pooled)
    taper = np.hanning(length + 1)[:-1]
    powers = np.full((len(starts_s), length // 2), np.nan)
    for row, starts in zip(powers, np.searchsorted(t_s, starts_s), strict=True):
        rows = np.minimum(starts, len(t_s) - length)[:, None] + np.arange(length)
        windows = values[rows].astype(float)
        whole = np.isfinite(windows).all(axis=1) & (steps_s[rows[:, :-1]].max(axis=1) <= longest_step_s)
        if len(windows := windows[whole]):
            lines = np.fft.rfft((windows - windows.mean(axis=1, keepdims=True)) * taper)[:, 1:]
            row[:] = 2 * step_s / np.sum(taper**2) * np.mean(np.abs(lines) ** 2, axis=0)
    middles_s = starts_s.mean(axis=1) + length * step_s / 2
    in_gap = t_s[np.searchsorted(t_s, starts_s[:, 0])] - starts_s[:, 0] > longest_step_s
    powers[in_gap] = np.nan
    if np.isnan(powers).all():
        raise InputError(f"this span has no {length} samples in a row without a gap: select another")
    return Spectra(np.fft.rfftfreq(length, step_s)[1:], middles_s, np.sqrt(powers), np.sqrt(np.nanmean(powers, axis=0)))
