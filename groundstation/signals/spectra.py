"""The spectrum of a signal over a span, and how it changes along it."""

from dataclasses import dataclass

import numpy as np

from firmware_bridge.errors import InputError
from groundstation.findings.series import usual_step_s
from groundstation.reports.signals import spectrum

_FEWEST_SAMPLES, _SHORTEST_SEGMENT, _LONGEST_SEGMENT = 64, 32, 2048
_SEGMENTS_A_COLUMN, _MOST_COLUMNS = 4.2, 400  # `spectrum` averages at least four


@dataclass(frozen=True)
class Spectra:
    """Amplitude densities, in the signal's unit per root hertz."""

    frequency_hz: np.ndarray
    density: np.ndarray  # of the whole span
    t_s: np.ndarray  # evenly spaced
    coarse_hz: np.ndarray  # the spectrogram gives up some frequencies to tell times apart
    densities: np.ndarray  # by time and coarse frequency; NaN in a gap


def spectra_of(t_s: np.ndarray, values: np.ndarray) -> Spectra:
    if len(t_s) < _FEWEST_SAMPLES:
        raise InputError(
            f"a spectrum needs {_FEWEST_SAMPLES} samples and this span has {len(t_s)}: select a longer one"
        )
    values = values.astype(float)
    frequency_hz, density = spectrum(t_s, values, _segment(len(t_s) / 16))
    if not len(density):
        raise InputError(f"this span has no {_SHORTEST_SEGMENT} samples in a row without a gap: select another")
    return Spectra(frequency_hz, density, *_spectrogram(t_s, values, min(_segment(len(t_s) / 100), 512)))


def _segment(samples: float) -> int:
    return 2 ** int(np.log2(np.clip(samples, _SHORTEST_SEGMENT, _LONGEST_SEGMENT)))


def _spectrogram(t_s: np.ndarray, values: np.ndarray, segment: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    step_s, span_s = usual_step_s(t_s), np.ptp(t_s)
    columns = int(np.clip(span_s / (segment * step_s), 2, _MOST_COLUMNS))
    width_s = max(_SEGMENTS_A_COLUMN * segment * step_s, span_s / columns)  # no sample falls between two columns
    middles_s = t_s[0] + (np.arange(columns) + 0.5) * span_s / columns
    starts_s = np.maximum(np.minimum(middles_s - width_s / 2, t_s[-1] - width_s), t_s[0])
    coarse_hz = np.fft.rfftfreq(segment, step_s)[1:-1]
    densities = np.full((columns, len(coarse_hz)), np.nan)
    for row, start_s in zip(densities, starts_s, strict=True):
        near = slice(*np.searchsorted(t_s, (start_s, start_s + width_s)))
        if near.stop - near.start >= segment:
            frequency_hz, density = spectrum(t_s[near], values[near], segment)
            row[:] = np.interp(coarse_hz, frequency_hz, density) if len(density) else np.nan
    return middles_s, coarse_hz, densities
