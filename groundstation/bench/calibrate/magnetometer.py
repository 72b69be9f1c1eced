"""Hard and soft iron, from a board that is tumbled in a steady field."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from groundstation.bench.calibrate.ellipsoid import coverage, fit_ellipsoid
from groundstation.bench.calibrate.fit import Fit, PoorCoverage, correction

FEWEST_SAMPLES = 50
ENOUGH_COVERAGE = 0.2
_MOST_SAMPLES = 20_000
_WORST_RESIDUAL_PERCENT = 8.0
_MOST_SOFT_IRON = 2.0  # the longest axis of the ellipsoid over the shortest
_ADVICE = "tumble the board slowly through every attitude, away from iron and currents"


def calibrate_magnetometer(fields: np.ndarray, field_ut: float | None = None) -> Fit:
    """Without the true strength `field_ut`, the readings keep their mean scale."""
    fields = fields[np.isfinite(fields).all(axis=1)]
    if len(fields) < FEWEST_SAMPLES:
        raise PoorCoverage(f"{len(fields)} samples are too few: {_ADVICE}")
    offered = fields[:: len(fields) // _MOST_SAMPLES + 1]
    fields = _without_glitches(offered)
    _require(coverage(fields) if len(fields) else 0.0)
    offset, matrix = fit_ellipsoid(fields)
    errors = np.abs(np.linalg.norm((fields - offset) @ matrix, axis=1) - 1)
    sound = errors < 10 * np.median(errors) + 1e-6
    if not sound.all():
        fields = fields[sound]
        offset, matrix = fit_ellipsoid(fields)
    found = correction(offset, matrix * (field_ut or 1 / np.cbrt(np.linalg.det(matrix))))
    # Again, as a small noisy patch seems to surround its own middle, and then fits the side of a huge ellipsoid.
    _require(coverage(found.apply(fields), centred=True))
    before, after = _spread_percent(fields), _spread_percent(found.apply(fields))
    if not (after < _WORST_RESIDUAL_PERCENT and np.linalg.cond(matrix) < _MOST_SOFT_IRON):
        raise PoorCoverage(f"the readings lie on no likely ellipsoid (scatter {after:.1f} %): {_ADVICE}")
    left_out = len(offered) - len(fields)
    caveats = [f"{left_out} samples far from the others were left out"] if left_out else []
    return Fit(found, f"a tumble of {len(fields)} samples", after, before, "%", caveats)


def _require(covered: float) -> None:
    if covered < ENOUGH_COVERAGE:
        raise PoorCoverage(f"the directions' coverage is {covered:.2f}, and {ENOUGH_COVERAGE} is needed: {_ADVICE}")


def _without_glitches(fields: np.ndarray) -> np.ndarray:
    """One corrupt sample can be so far out that no first fit survives it."""
    smooth = np.median(sliding_window_view(fields, 5, axis=0), axis=2)
    return fields[np.abs(fields - smooth.mean(axis=0)).max(axis=1) <= 2 * np.ptp(smooth, axis=0).max()]


def _spread_percent(fields: np.ndarray) -> float:
    strengths = np.linalg.norm(fields, axis=1)
    return float(100 * strengths.std() / strengths.mean())
