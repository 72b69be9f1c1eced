"""The spectrum of a signal over a span, and how it changes along it."""

from dataclasses import dataclass

import numpy as np

from firmware_bridge.errors import InputError
from groundstation.findings.series import usual_step_s
from groundstation.reports.signals import spectrum

_FEWEST_SAMPLES, _SHORTEST_SEGMENT, _LONGEST_SEGMENT, _MOST_COLUMNS = 64, 32, 2048, 500


@dataclass(frozen=True)
class Spectra:
    """Amplitude densities, in the signal's unit per root hertz."""

    frequency_hz: np.ndarray
    density: np.ndarray  # of the whole span
    t_s: np.ndarray  # evenly spaced
    densities: np.ndarray  # a row for each of those times; NaN in a gap


def spectra_of(t_s: np.ndarray, values: np.ndarray) -> Spectra:
    if len(t_s) < _FEWEST_SAMPLES:
        raise InputError(
            f"a spectrum needs {_FEWEST_SAMPLES} samples and this span has {len(t_s)}: select a longer one"
        )
    values = values.astype(float)
    longest = int(np.clip(len(t_s) / 16, _SHORTEST_SEGMENT, _LONGEST_SEGMENT))
    frequency_hz, density = spectrum(t_s, values, 2 ** int(np.log2(longest)))
    if not len(density):
        raise InputError(f"this span has no {_SHORTEST_SEGMENT} samples in a row without a gap: select another")
    segment = 2 * (len(density) + 1)
    segment_s = segment * usual_step_s(t_s)
    columns = int(np.clip(2 * np.ptp(t_s) / segment_s, 2, _MOST_COLUMNS))
    reach_s = max(0.6 * segment_s, 0.5 * np.ptp(t_s) / columns)  # so that no sample falls between two columns
    middles_s = np.linspace(t_s[0] + reach_s, t_s[-1] - reach_s, columns)
    densities = np.full((columns, len(density)), np.nan)
    for row, middle_s in zip(densities, middles_s, strict=True):
        near = slice(*np.searchsorted(t_s, (middle_s - reach_s, middle_s + reach_s)))
        if near.stop - near.start >= segment and len(found := spectrum(t_s[near], values[near], segment)[1]) == len(
            row
        ):
            row[:] = found
    return Spectra(frequency_hz, density, middles_s, densities)
