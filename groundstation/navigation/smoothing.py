"""The Rauch-Tung-Striebel recursion, in a form that also holds for a filter whose estimate is fed back."""

import numpy as np

from firmware_bridge.compiled import inline_subkernel, kernel, subkernel

_NO_INFORMATION = 1e-11  # a pivot this small, against its state's variance, adds nothing to the states before it


def smooth(tape: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Smooth a run of `kalman` records, one from the end of each step.

    Returns what to add to each step's estimate, and the smoothed covariances.
    """
    return smooth_from(tape, np.zeros_like(tape["estimate"][-1]), tape["covariance"][-1])


def smooth_from(tape: np.ndarray, shift: np.ndarray, covariance: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """The same for a piece of a longer run, given the smoothed shift and covariance at the piece's last step.

    With no covariance given none are returned, which is several times quicker.
    """
    shifts = np.empty(tape["estimate"].shape)
    covariances = np.empty((0 if covariance is None else len(tape), len(shift), len(shift)))
    shifts[-1] = shift
    if covariance is not None:
        covariances[-1] = covariance
    names = ("covariance", "transition", "decay", "driven_noise", "noise", "correction")
    arrays = [np.ascontiguousarray(tape[name]) for name in names] + [shifts, covariances]
    _sweep(*arrays)
    return shifts, covariances


@kernel
def _sweep(
    filtered: np.ndarray,
    transitions: np.ndarray,
    decays: np.ndarray,
    driven_noises: np.ndarray,
    noises: np.ndarray,
    corrections: np.ndarray,
    shifts: np.ndarray,
    smoothed: np.ndarray,
) -> None:
    steps, driven, states = transitions.shape
    work, weights = np.empty((4, states, states)), np.empty((states, 1))
    moved, predicted, surplus, scratch = work[0], work[1], work[2], work[3]
    for step in range(steps - 1, 0, -1):
        # With transition F: moved = F P, predicted = F P F' + Q, and the gain is moved' inverse(predicted).
        _move(transitions[step], decays[step], filtered[step - 1], moved)
        _transpose(moved, scratch)
        _move(transitions[step], decays[step], scratch, predicted)
        for i in range(states):
            predicted[i, i] += noises[step, i]
            weights[i, 0] = shifts[step, i] + corrections[step, i]
            shifts[step - 1, i] = 0.0
        for i in range(driven):
            for j in range(driven):
                predicted[i, j] += driven_noises[step, i, j]
        if len(smoothed):
            _combine(smoothed[step], predicted, -1.0, surplus)

        _factor(predicted)
        _solve(predicted, weights)
        for i in range(states):
            for j in range(states):
                shifts[step - 1, j] += weights[i, 0] * moved[i, j]
        if len(smoothed):
            _solve(predicted, moved)
            _multiply(surplus, moved, scratch)
            _transpose(moved, surplus)
            _multiply(surplus, scratch, predicted)
            _combine(filtered[step - 1], predicted, 1.0, smoothed[step - 1])


@subkernel
def _move(transition: np.ndarray, decay: np.ndarray, matrix: np.ndarray, out: np.ndarray) -> None:
    _multiply(transition, matrix, out)
    for i in range(len(transition), len(matrix)):
        for j in range(len(matrix)):
            out[i, j] = decay[i] * matrix[i, j]


@subkernel
def _combine(a: np.ndarray, b: np.ndarray, factor: float, out: np.ndarray) -> None:
    for i in range(len(a)):
        for j in range(len(a)):
            out[i, j] = a[i, j] + factor * b[i, j]


@inline_subkernel
def _add_row(row: np.ndarray, other: np.ndarray, factor: float, first: int) -> None:
    if factor != 0.0:
        row, other = row[first:], other[first:]
        for j in range(len(row)):
            row[j] += factor * other[j]


@subkernel
def _multiply(a: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(a)):
        for j in range(len(b)):
            out[i, j] = 0.0
        for k in range(len(b)):
            _add_row(out[i], b[k], a[i, k], 0)


@subkernel
def _transpose(a: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(a)):
        for j in range(len(a)):
            out[i, j] = a[j, i]


@subkernel
def _factor(a: np.ndarray) -> None:
    """L D L' in place: L below the diagonal, and 1 / D on it. A state that is switched off gets zero for 1 / D."""
    for i in range(len(a)):
        variance = a[i, i]
        for k in range(i):
            a[i, k] = a[k, i] * a[k, k]
            _add_row(a[i], a[k], -a[i, k], i)
        a[i, i] = 1.0 / a[i, i] if a[i, i] > _NO_INFORMATION * variance > 0.0 else 0.0


@subkernel
def _solve(factors: np.ndarray, b: np.ndarray) -> None:
    """Replace b by inverse(L D L') b."""
    for i in range(len(b)):
        for k in range(i):
            _add_row(b[i], b[k], -factors[i, k], 0)
    for i in range(len(b) - 1, -1, -1):
        for j in range(b.shape[1]):
            b[i, j] *= factors[i, i]
        for k in range(i + 1, len(b)):
            _add_row(b[i], b[k], -factors[k, i], 0)
