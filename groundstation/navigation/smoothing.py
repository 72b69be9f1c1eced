"""The Rauch-Tung-Striebel recursion, in a form that also holds for a filter whose estimate is fed back."""

import numpy as np

from firmware_bridge.compiled import kernel, lean_kernel

_NO_INFORMATION = 1e-11  # a pivot this small, against its state's variance, adds nothing to the states before it


def smooth(tape: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Smooth a run of `kalman` records, one from the end of each step.

    Returns what to add to each step's estimate, and the smoothed covariances.
    """
    return smooth_from(tape, np.zeros_like(tape["estimate"][-1]), tape["covariance"][-1])


def smooth_from(tape: np.ndarray, shift: np.ndarray, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same for a piece of a longer run, given the smoothed shift and covariance at the piece's last step."""
    shifts, covariances = np.empty(tape["estimate"].shape), np.empty(tape["covariance"].shape)
    shifts[-1], covariances[-1] = shift, covariance
    names = ("covariance", "transition", "decay", "driven_noise", "noise", "correction")
    _sweep(*(np.ascontiguousarray(tape[name]) for name in names), shifts, covariances)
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
    work = np.empty((4, states, states))
    transition, gain, predicted, product = work[0], work[1], work[2], work[3]  # `gain` holds the transpose
    for step in range(steps - 1, 0, -1):
        for i in range(states):
            for j in range(states):
                transition[i, j] = transitions[step, i, j] if i < driven else decays[step, i] * (i == j)
        _multiply(transition, filtered[step - 1], gain)
        _transpose(gain, product)
        _multiply(transition, product, predicted)
        for i in range(states):
            predicted[i, i] += noises[step, i]
            for j in range(states):
                if i < driven and j < driven:
                    predicted[i, j] += driven_noises[step, i, j]
                transition[i, j] = smoothed[step, i, j] - predicted[i, j]
        _solve(predicted, gain)

        _multiply(transition, gain, product)
        _transpose(gain, transition)
        _multiply(transition, product, smoothed[step - 1])
        for i in range(states):
            shift = 0.0
            for j in range(states):
                shift += transition[i, j] * (shifts[step, j] + corrections[step, j])
                smoothed[step - 1, i, j] += filtered[step - 1, i, j]
            shifts[step - 1, i] = shift


@lean_kernel
def _multiply(a: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(a)):
        for j in range(len(a)):
            out[i, j] = 0.0
        for k in range(len(a)):
            factor = a[i, k]
            if factor != 0.0:
                for j in range(len(a)):
                    out[i, j] += factor * b[k, j]


@lean_kernel
def _transpose(a: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(a)):
        for j in range(len(a)):
            out[i, j] = a[j, i]


@lean_kernel
def _solve(a: np.ndarray, b: np.ndarray) -> None:
    """Replace b by inverse(a) b, through L D L'. States that are switched off make `a` singular, and get zero."""
    size = len(a)
    for i in range(size):  # L goes below the diagonal, D L' above it, and 1 / D on it
        variance = a[i, i]
        for j in range(i + 1):
            entry = a[i, j]
            for k in range(j):
                entry -= a[i, k] * a[k, j]
            if j < i:
                a[j, i], a[i, j] = entry, entry * a[j, j]
            else:
                a[i, i] = 1.0 / entry if entry > _NO_INFORMATION * variance and variance > 0.0 else 0.0
        for k in range(i):
            _subtract_row(b[i], b[k], a[i, k])
    for i in range(size - 1, -1, -1):
        for j in range(size):
            b[i, j] *= a[i, i]
        for k in range(i + 1, size):
            _subtract_row(b[i], b[k], a[k, i])


@lean_kernel
def _subtract_row(row: np.ndarray, other: np.ndarray, factor: float) -> None:
    if factor != 0.0:
        for j in range(len(row)):
            row[j] -= factor * other[j]
