"""Power spectra of an IMU over short windows, before and after a low-pass filter, and the white noise under them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

from firmware_bridge.errors import InputError
from firmware_bridge.samples import rate_hz

Span = tuple[float, float]

_WINDOW_S = 10.0
_WINDOWS = 4
_FEWEST_SAMPLES = 64
_GAP_STEPS = 5
_LOW_PASS_HZ, _LOW_PASS_ORDER = 5.0, 4
_HIGHEST_CUT = 0.4  # of the sample rate: some band must be left above the cut to fit the noise in


@dataclass(frozen=True)
class Window:
    """Each array has six columns: the gyro's x, y and z, then the accelerometer's."""

    t_s: np.ndarray
    raw: np.ndarray
    filtered: np.ndarray
    frequency_hz: np.ndarray
    raw_density: np.ndarray  # one-sided, in the sensor's unit squared per hertz
    filtered_density: np.ndarray
    low_pass_hz: float

    @property
    def noise_density(self) -> np.ndarray:
        """Of the white noise above the signal's band, as the Allan deviation at 1 s that it would give.

        The median passes over the lines of vibration. A periodogram's values are exponentially distributed, so their
        median is ln 2 of their mean; and a one-sided density is twice the square of the figure wanted.
        """
        above = self.raw_density[self.frequency_hz > self.low_pass_hz]
        return np.sqrt(np.median(above, axis=0) / math.log(2) / 2)


def windows_of(imu: np.ndarray, spans_s: Sequence[Span] = (), low_pass_hz: float | None = None) -> list[Window]:
    """The spans asked for, or else four that are spread over the log and avoid its gaps."""
    if not (rate := rate_hz(imu)):
        raise InputError("the log holds no run of IMU samples to take spectra of: give another")
    cut_hz = min(_LOW_PASS_HZ, rate / 8) if low_pass_hz is None else low_pass_hz
    pieces = [_between(imu, span, rate) for span in spans_s or _spread_spans(imu["t_s"], rate)]
    if not 0.001 * rate <= cut_hz <= _HIGHEST_CUT * rate:
        raise InputError(
            f"--low-pass {cut_hz:g} does not suit an IMU at {rate:.3g} Hz: "
            f"give {0.001 * rate:.2g} to {_HIGHEST_CUT * rate:.3g} Hz"
        )
    return [_analysed(piece, cut_hz) for piece in pieces]


def _spread_spans(t_s: np.ndarray, rate: float) -> list[Span]:
    """Each lasts 10 s: longer for a slow IMU, and shorter if no stretch between gaps is as long."""
    stretches = np.split(t_s, 1 + np.flatnonzero(np.diff(t_s) > _GAP_STEPS / rate))
    count = min(max(round(_WINDOW_S * rate), _FEWEST_SAMPLES), max(map(len, stretches)))
    if count < _FEWEST_SAMPLES:
        raise InputError(
            f"spectra need {_FEWEST_SAMPLES} IMU samples with no gap, and the log has {count}: give another"
        )
    whole = [
        (float(stretch[end - count]), math.nextafter(stretch[end - 1], math.inf))
        for stretch in stretches
        for end in range(count, len(stretch) + 1, count)
    ]
    return [whole[index] for index in np.unique(((np.arange(_WINDOWS) + 0.5) * len(whole) / _WINDOWS).astype(int))]


def _between(imu: np.ndarray, span_s: Span, rate: float) -> np.ndarray:
    piece, name = imu[slice(*np.searchsorted(imu["t_s"], span_s))], f"--window {span_s[0]:g}:{span_s[1]:g}"
    if len(piece) < _FEWEST_SAMPLES:
        held = f"from {imu['t_s'][0]:.1f} to {imu['t_s'][-1]:.1f} s"
        raise InputError(f"{name} holds {len(piece)} IMU samples and needs {_FEWEST_SAMPLES}: the log has {held}")
    steps_s = np.diff(piece["t_s"])
    if steps_s.max() > _GAP_STEPS / rate:
        raise InputError(
            f"{name} has a gap of {steps_s.max():.2g} s at {piece['t_s'][steps_s.argmax()]:.1f} s: move it"
        )
    return piece


def _analysed(imu: np.ndarray, low_pass_hz: float) -> Window:
    # Samples are taken as evenly spaced. Interpolating them onto a grid would smooth the very noise that is sought.
    raw = np.hstack([imu["gyro_rad_s"], imu["accel_m_s2"]])
    rate, mean = (len(imu) - 1) / np.ptp(imu["t_s"]), raw.mean(axis=0)
    sections = signal.butter(_LOW_PASS_ORDER, min(low_pass_hz, 0.49 * rate), fs=rate, output="sos")
    filtered = mean + signal.sosfilt(sections, raw - mean, axis=0)
    frequency_hz, densities = signal.periodogram([raw, filtered], rate, "hann", detrend="constant", axis=1)
    return Window(imu["t_s"], raw, filtered, frequency_hz[1:], densities[0, 1:], densities[1, 1:], low_pass_hz)
