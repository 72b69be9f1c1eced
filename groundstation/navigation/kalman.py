"""The Kalman algebra that the navigation filter and the vertical filters share.

The transition matrix of each has the same shape: a few leading rows that are sparse but arbitrary (the *driven*
states), and below them a diagonal (constants, random walks and Markov processes). Measurements are taken one scalar
at a time. Zeros are skipped, and the inner loops run along rows, which the compiler vectorises.

A copy of the record taken at the end of each step holds all that `smoothing` needs.
"""

import math

import numpy as np

from firmware_bridge.compiled import subkernel
from groundstation.navigation.records import FLOAT, Record, layout


def kalman_layout(states: int, driven: int) -> np.dtype:
    vector = (FLOAT, states)
    return layout(
        covariance=(FLOAT, (states, states)),
        estimate=vector,
        # The step that led here:
        transition=(FLOAT, (driven, states)),
        decay=vector,  # the diagonal below those rows
        driven_noise=(FLOAT, (driven, driven)),
        noise=vector,  # variances added to the diagonal
        correction=vector,  # what the measurements have added to the estimate since
        # The measurement in hand:
        jacobian=vector,
        projection=vector,  # covariance times jacobian
        scratch=(FLOAT, (driven, states)),
    )


@subkernel
def set_markov(kalman: Record, state: int, sigma: float, correlation_s: float, dt_s: float) -> None:
    """Make a state a first-order Markov process over the coming step."""
    kalman.decay[state] = decay = math.exp(-dt_s / correlation_s)
    kalman.noise[state] = sigma * sigma * (1.0 - decay * decay)


@subkernel
def begin_step(kalman: Record) -> None:
    """Make every state a constant; the caller then says how the step differs from that, and calls `predict`."""
    driven, states = kalman.transition.shape
    for i in range(states):
        kalman.decay[i], kalman.noise[i], kalman.correction[i] = 1.0, 0.0, 0.0
    for i in range(driven):
        for j in range(states):
            kalman.transition[i, j] = 0.0
        for j in range(driven):
            kalman.driven_noise[i, j] = 0.0
        kalman.transition[i, i] = 1.0


@subkernel
def predict(kalman: Record) -> None:
    """Step the covariance, and the estimates of all but the driven states, which the caller integrates."""
    p, transition, moved = kalman.covariance, kalman.transition, kalman.scratch
    driven, states = transition.shape
    for i in range(driven):
        for j in range(states):
            moved[i, j] = 0.0
        for k in range(states):
            factor = transition[i, k]
            if factor != 0.0:
                for j in range(states):
                    moved[i, j] += factor * p[k, j]
    for i in range(driven):
        for j in range(driven, states):
            p[i, j] = p[j, i] = moved[i, j]
        for j in range(driven):
            p[i, j] = kalman.driven_noise[i, j]
        for k in range(states):
            factor = transition[i, k]
            if factor != 0.0:
                for j in range(i + 1):
                    p[i, j] += factor * moved[j, k]
    for i in range(driven):
        for j in range(i):
            p[j, i] = p[i, j]
    for i in range(driven, states):
        decay = kalman.decay[i]
        if decay != 1.0:
            kalman.estimate[i] *= decay
            for j in range(states):
                p[i, j] *= decay
                p[j, i] *= decay
    for i in range(states):
        p[i, i] += kalman.noise[i]


@subkernel
def begin_measurement(kalman: Record) -> None:
    """Clear `jacobian`, the row in which a measurement says how its prediction depends on each state."""
    for i in range(len(kalman.jacobian)):
        kalman.jacobian[i] = 0.0


@subkernel
def predicted_variance(kalman: Record) -> float:
    """The variance of the prediction of the measurement in hand. It must be called before `correct`."""
    states = len(kalman.jacobian)
    for j in range(states):
        kalman.projection[j] = 0.0
    for i in range(states):
        factor = kalman.jacobian[i]
        if factor != 0.0:
            for j in range(states):
                kalman.projection[j] += factor * kalman.covariance[i, j]
    variance = 0.0
    for i in range(states):
        variance += kalman.jacobian[i] * kalman.projection[i]
    return max(variance, 0.0)


@subkernel
def correct(kalman: Record, innovation: float, variance: float) -> None:
    """Take the measurement in hand; `variance` is the innovation's.

    With the optimal gain Joseph's form reduces to P - u u', which is symmetric to the last bit.
    """
    states, u = len(kalman.jacobian), kalman.projection
    per_sigma = 1.0 / math.sqrt(variance)
    for i in range(states):
        u[i] *= per_sigma
        kalman.estimate[i] += u[i] * innovation * per_sigma
        kalman.correction[i] += u[i] * innovation * per_sigma
    for i in range(states):
        factor = u[i]
        if factor != 0.0:
            for j in range(states):
                kalman.covariance[i, j] -= factor * u[j]


@subkernel
def correct_only(kalman: Record, innovation: float, variance: float, first: int, end: int) -> None:
    """Schmidt's update: states from `first` up to `end` learn from the measurement, and the rest are left alone."""
    u = kalman.projection
    for i in range(first, end):
        gain = u[i] / variance
        kalman.estimate[i] += gain * innovation
        kalman.correction[i] += gain * innovation
        for j in range(len(u)):
            if j <= i or j >= end:
                kalman.covariance[i, j] = kalman.covariance[j, i] = kalman.covariance[i, j] - gain * u[j]


@subkernel
def loosen(kalman: Record, state: int, sigma: float) -> None:
    """Allow that a state has jumped by about `sigma`."""
    kalman.covariance[state, state] += sigma * sigma
    kalman.noise[state] += sigma * sigma


@subkernel
def forget(kalman: Record, state: int, sigma: float) -> None:
    """Start a state afresh, tied neither to the others nor to its own past. Zero switches it off."""
    driven, states = kalman.transition.shape
    for j in range(states):
        kalman.covariance[state, j] = kalman.covariance[j, state] = 0.0
        if state < driven:
            kalman.transition[state, j] = 0.0
            if j < driven:
                kalman.driven_noise[state, j] = kalman.driven_noise[j, state] = 0.0
    kalman.decay[state] = kalman.correction[state] = 0.0
    kalman.covariance[state, state] = kalman.noise[state] = sigma * sigma


@subkernel
def sigma_of(kalman: Record, state: int) -> float:
    return math.sqrt(max(kalman.covariance[state, state], 0.0))
