"""Offset against temperature, from a board that warms or cools while it lies still."""

import numpy as np

from firmware_bridge.calibration import Correction, Thermal
from groundstation.bench.calibrate.fit import Fit, PoorCoverage, rms

_NARROWEST_C = 8.0
_DEGREE_PER_C = 1 / 20  # a wider range supports a higher polynomial, up to a cubic


def calibrate_thermal(temperatures_c: list[np.ndarray], levels: list[np.ndarray], unit: str) -> Fit:
    """From the levels within each pose. Each pose has a level of its own, so only change within a pose counts."""
    poses = [
        (c[known], level[known])
        for c, level in zip(temperatures_c, levels, strict=True)
        if (known := np.isfinite(c)).any()
    ]
    if not poses:
        raise PoorCoverage("the IMU reports no temperature while it lies still: add that field to what the board sends")
    low_c, high_c = max((np.percentile(c, [0.5, 99.5]) for c, _ in poses), key=np.ptp).tolist()
    if high_c - low_c < _NARROWEST_C:
        raise PoorCoverage(
            f"the temperature changes by {high_c - low_c:.1f} °C in one pose, and {_NARROWEST_C:g} °C is needed: "
            "chill the board, then let it warm up lying still"
        )
    reference_c = (low_c + high_c) / 2
    powers = np.arange(1, min(int((high_c - low_c) * _DEGREE_PER_C) + 1, 3) + 1)
    terms = np.vstack([_centred((np.clip(c, low_c, high_c)[:, None] - reference_c) ** powers) for c, _ in poses])
    changes = np.vstack([_centred(level) for _, level in poses])
    coefficients = np.linalg.lstsq(terms, changes)[0]
    thermal = Thermal(
        reference_c=reference_c, range_c=(low_c, high_c), coefficients=tuple(map(tuple, coefficients.tolist()))
    )
    method = f"degree {len(powers)}, {low_c:.1f} to {high_c:.1f} °C"
    return Fit(Correction(thermal=thermal), method, rms(changes - terms @ coefficients), rms(changes), unit)


def _centred(rows: np.ndarray) -> np.ndarray:
    return rows - rows.mean(axis=0)
