"""Turning readings that lie on an ellipsoid into readings that lie on a sphere."""

import numpy as np
from scipy.optimize import least_squares

from groundstation.bench.stillness import unit

UNKNOWNS = 9
_UPPER = np.triu_indices(3)


def fit_ellipsoid(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The offset and the symmetric matrix that put the points nearest to the unit sphere. It turns them least."""
    centre, radius = fit_sphere(points)
    scaled = (points - centre) / radius

    def errors(unknowns: np.ndarray) -> np.ndarray:
        matrix = _symmetric(unknowns[3:])
        # At constant volume: otherwise shrinking all points towards one spot on the sphere would fit best.
        return (np.linalg.norm((scaled - unknowns[:3]) @ matrix, axis=1) - 1) / np.cbrt(np.linalg.det(matrix))

    found = least_squares(errors, np.r_[np.zeros(3), np.eye(3)[_UPPER]], max_nfev=30).x
    return centre + radius * found[:3], _symmetric(found[3:]) / radius


def fit_sphere(points: np.ndarray) -> tuple[np.ndarray, float]:
    middle = points.mean(axis=0)
    near = points - middle
    centre = np.linalg.lstsq(np.c_[2 * near, np.ones(len(near))], np.sum(near**2, axis=1))[0][:3]
    return middle + centre, float(np.linalg.norm(near - centre, axis=1).mean())


def coverage(points: np.ndarray, centred: bool = False) -> float:
    """How well the points show the least known of an ellipsoid's unknowns: 1 if spread evenly, 0 if not at all.

    A hemisphere gives 0.13. Each direction counts once, however long the board stayed there.
    """
    directions = unit(points if centred else points - fit_sphere(points)[0])
    x, y, z = directions[np.unique(np.round(directions * 4), axis=0, return_index=True)[1]].T
    if len(x) < UNKNOWNS:
        return 0.0
    squares = [x * x, y * y, z * z, *(np.sqrt(2) * np.array([x * y, y * z, z * x]))]
    weakest = np.linalg.svd(np.column_stack([x, y, z, *squares]), compute_uv=False)[-1]
    return float(weakest / np.sqrt(len(x) * 2 / 15))


def _symmetric(upper: np.ndarray) -> np.ndarray:
    matrix = np.zeros((3, 3))
    matrix[_UPPER] = upper
    return matrix + np.triu(matrix, 1).T
