"""Fewer points for a plot, with every peak and gap still there."""

import numpy as np


def peak_indices(values: np.ndarray, most: int) -> np.ndarray:
    """Sorted indices of about `most` values at most: both ends, and each run's lowest, highest and first NaN."""
    count = len(values)
    if count <= most:
        return np.arange(count)
    has_gaps = bool(np.isnan(values).any())
    length = -(-count // max(most // (3 if has_gaps else 2) - 1, 1))
    runs = np.pad(values, (0, -count % length), mode="edge").reshape(-1, length)
    if has_gaps:
        missing = np.isnan(runs)
        picks = [
            np.where(missing, np.inf, runs).argmin(1),
            np.where(missing, -np.inf, runs).argmax(1),
            missing.argmax(1),
        ]
    else:
        picks = [runs.argmin(1), runs.argmax(1)]
    chosen = (np.array(picks) + length * np.arange(len(runs))).ravel()
    return np.unique(np.concatenate([[0, count - 1], np.minimum(chosen, count - 1)]))
