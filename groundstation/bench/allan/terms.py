"""The noise terms of one axis: `variance = N²/τ + (0.664 B)² + K²τ/3`, each given only if the curve shows it."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from groundstation.bench.allan.deviation import confidence_bounds, degrees_of_freedom

TERMS = ("noise_density", "bias_instability", "bias_random_walk")

_FLOOR_PER_INSTABILITY = np.sqrt(2 * np.log(2) / np.pi)
_FEWEST_SAMPLES = 100
_FEWEST_CLUSTERS = 10  # for a point of the curve to count as evidence of a term
_CLEARLY_ABOVE = 1.4  # the lower bound over the white-noise line: chance does not take it there
_FILTERED_BELOW_S = 0.2  # a sensor's own low-pass filter bends the curve down at shorter times
_MODEL_ERROR = 0.03  # no real sensor follows three terms exactly, so the many short clusters must not outvote all
_USUAL_NEED_S = {"bias_instability": 1800.0, "bias_random_walk": 3 * 3600.0}  # for MEMS parts


@dataclass(frozen=True)
class AxisNoise:
    """In the unit of the samples, with time in seconds. A term is None if the recording is too short for it."""

    tau_s: np.ndarray
    adev: np.ndarray
    adev_low: np.ndarray
    adev_high: np.ndarray
    noise_density: float | None  # N, per root hertz
    bias_instability: float | None  # B, from the curve's lowest point
    bias_random_walk: float | None  # K, per root second
    bias_random_walk_at_most: float
    flicker: float  # B as fitted beside N and K, for simulation: the lowest point has some of those two in it
    needed_s: dict[str, float]  # for each term that is not measured, about how long a recording would show it


def fit_terms(sizes: np.ndarray, deviation: np.ndarray, count: int, rate_hz: float) -> AxisNoise:
    tau_s, duration_s = sizes / rate_hz, count / rate_hz
    shapes = np.column_stack([1 / tau_s, np.ones(len(tau_s)), tau_s / 3])
    fitted = tau_s >= min(_FILTERED_BELOW_S, duration_s / 100)
    trusted = sizes <= max(count / _FEWEST_CLUSTERS, 1)
    squares = np.zeros(3)
    if count >= _FEWEST_SAMPLES and deviation.all():
        squares = _fit(shapes[fitted], deviation[fitted] ** 2, degrees_of_freedom(count, sizes[fitted], False))
    shares = shapes * squares / np.maximum(shapes @ squares, 1e-300)[:, None]
    low, high = confidence_bounds(deviation, degrees_of_freedom(count, sizes, shares[:, 0] > 0.5))

    density, flicker, walk = (np.sqrt(squares) / [1, _FLOOR_PER_INSTABILITY, 1]).tolist()
    slope = (shares[:, 2] - shares[:, 0])[trusted][-1] / 2  # of the log-log curve, where it can last be trusted
    beyond_white = squares.any() and np.any((low > _CLEARLY_ABOVE * density / np.sqrt(tau_s))[trusted])
    levels_off = beyond_white and slope > -0.1
    found = {
        "noise_density": density if shares[fitted][0, 0] > 0.25 else None,
        "bias_instability": float(deviation[trusted & fitted].min() / _FLOOR_PER_INSTABILITY) if levels_off else None,
        "bias_random_walk": walk if levels_off and slope > 0.2 else None,
    }
    usual_s = _USUAL_NEED_S | {"noise_density": _FEWEST_SAMPLES / rate_hz}
    return AxisNoise(
        tau_s,
        deviation,
        low,
        high,
        **found,
        bias_random_walk_at_most=float(np.min(high * np.sqrt(3 / tau_s))),
        flicker=flicker if levels_off else 0.0,
        needed_s={term: max(usual_s[term], 3 * duration_s) for term in TERMS if found[term] is None},
    )


def _fit(shapes: np.ndarray, variance: np.ndarray, freedom: np.ndarray) -> np.ndarray:
    """Weighted by the model's own variance: weights from the measured one would favour the points that fell low."""
    relative_error = np.sqrt(2 / freedom + _MODEL_ERROR**2)
    expected = variance
    for _ in range(4):
        weighted = shapes / (expected * relative_error)[:, None]
        norms = np.linalg.norm(weighted, axis=0)
        squares = nnls(weighted / norms, variance / (expected * relative_error))[0] / norms
        expected = shapes @ squares
    return squares
