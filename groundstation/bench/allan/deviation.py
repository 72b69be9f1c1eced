"""The overlapping Allan deviation, and how far it can be trusted."""

import numpy as np
from scipy.special import chdtri

from firmware_bridge.compiled import lean_kernel

CONFIDENCE = 0.95
_PER_DECADE = 10


def cluster_sizes(count: int) -> np.ndarray:
    """Evenly spread in the logarithm, up to a quarter of the samples: beyond that the estimate means little."""
    steps = np.arange(np.floor(_PER_DECADE * np.log10(count / 4)) + 1)
    return np.unique(np.round(10 ** (steps / _PER_DECADE)).astype(np.int64))


def allan_deviation(samples: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """For evenly spaced samples of three axes: a row for each cluster size."""
    sums = np.zeros((len(samples) + 1, 3))
    np.cumsum(samples - samples[0], axis=0, out=sums[1:])  # without gravity, the sums keep their digits
    squares = np.empty((len(sizes), 3))
    _sum_squared_bends(sums, sizes, squares)
    return np.sqrt(squares / (2.0 * sizes**2 * (len(sums) - 2 * sizes))[:, None])


def degrees_of_freedom(count: int, sizes: np.ndarray, white: np.ndarray | bool) -> np.ndarray:
    """The approximations of Howe, Allan and Barnes: for white noise, and elsewhere for a random walk."""
    n, m = count + 1.0, sizes.astype(float)
    of_white = (3 * (n - 1) / (2 * m) - 2 * (n - 2) / n) * 4 * m**2 / (4 * m**2 + 5)
    of_walk = (n - 2) / m * ((n - 1) ** 2 - 3 * m * (n - 1) + 4 * m**2) / (n - 3) ** 2
    return np.where(white, of_white, of_walk)


def confidence_bounds(deviation: np.ndarray, freedom: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    tail = (1 - CONFIDENCE) / 2
    return deviation * np.sqrt(freedom / chdtri(freedom, tail)), deviation * np.sqrt(
        freedom / chdtri(freedom, 1 - tail)
    )


@lean_kernel
def _sum_squared_bends(sums: np.ndarray, sizes: np.ndarray, squares: np.ndarray) -> None:
    """All three axes in one pass, with nothing stored in between: the work is bound by memory."""
    for row in range(len(sizes)):
        first, middle, last = sums, sums[sizes[row] :], sums[2 * sizes[row] :]
        x = y = z = 0.0
        for index in range(len(last)):
            x += (last[index, 0] - 2.0 * middle[index, 0] + first[index, 0]) ** 2
            y += (last[index, 1] - 2.0 * middle[index, 1] + first[index, 1]) ** 2
            z += (last[index, 2] - 2.0 * middle[index, 2] + first[index, 2]) ** 2
        squares[row, 0], squares[row, 1], squares[row, 2] = x, y, z
