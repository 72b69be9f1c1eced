"""The sparse algebra and the smoother against the dense equations of the textbooks."""

import numpy as np
import pytest

from groundstation.navigation import kalman
from groundstation.navigation.records import new_record
from groundstation.navigation.smoothing import smooth, smooth_from

STATES, DRIVEN = 6, 2
LAYOUT = kalman.kalman_layout(STATES, DRIVEN)


def random_filter(rng):
    each, root = new_record(LAYOUT), rng.normal(size=(STATES, STATES))
    each.covariance = root @ root.T
    return each


def random_step(each, rng):
    """Sets a step, and returns its dense transition and noise."""
    kalman.begin_step(each)
    each.transition[:] += rng.normal(0, 0.2, (DRIVEN, STATES)) * (rng.random((DRIVEN, STATES)) < 0.6)
    each.driven_noise[:] = [[0.2, 0.1], [0.1, 0.3]]
    kalman.set_markov(each, 4, 2.0, 3.0, 0.5)
    transition, noise = np.diag(each.decay), np.diag(each.noise)
    transition[:DRIVEN] = each.transition
    noise[:DRIVEN, :DRIVEN] += each.driven_noise
    return transition, noise


def test_the_sparse_prediction_is_the_dense_one():
    each = random_filter(rng := np.random.default_rng(1))
    before = each.covariance.copy()
    transition, noise = random_step(each, rng)
    kalman.predict(each)
    assert each.covariance == pytest.approx(transition @ before @ transition.T + noise)


@pytest.mark.parametrize("own", [None, (2, 4)])
def test_an_update_is_josephs_for_its_gain(own):
    each = random_filter(rng := np.random.default_rng(2))
    before, each.jacobian = each.covariance.copy(), rng.normal(size=STATES)
    variance = kalman.predicted_variance(each) + 0.7
    gain = before @ each.jacobian / variance
    if own:
        gain[: own[0]] = gain[own[1] :] = 0
        kalman.correct_only(each, 1.5, variance, *own)
    else:
        kalman.correct(each, 1.5, variance)
    kept = np.eye(STATES) - np.outer(gain, each.jacobian)
    assert each.estimate == pytest.approx(1.5 * gain)
    assert each.covariance == pytest.approx(kept @ before @ kept.T + 0.7 * np.outer(gain, gain))


def test_the_smoother_is_the_least_squares_fit_of_the_whole_run_through_resets():
    rng, steps = np.random.default_rng(3), 12
    each = random_filter(rng)
    tape = np.zeros(steps, LAYOUT)
    tape[0] = each
    # Every state at every step is a linear function of independent draws: the first state's, and each step's noise.
    draws = [np.c_[np.linalg.cholesky(each.covariance), np.zeros((STATES, STATES * steps))]]
    rows, readings = [], rng.normal(size=steps - 1)
    for step, reading in enumerate(readings, 1):
        transition, noise = random_step(each, rng)
        each.estimate[:DRIVEN] = each.transition @ each.estimate
        kalman.predict(each)
        if step == 5:
            each.estimate[3], transition[3], noise[3, 3] = 0.0, 0.0, 4.0
            kalman.forget(each, 3, 2.0)
            kalman.loosen(each, 0, 3.0)
            noise[0, 0] += 9.0
        draws.append(transition @ draws[-1])
        values, vectors = np.linalg.eigh(noise)
        draws[-1][:, STATES * step : STATES * (step + 1)] = vectors * np.sqrt(values.clip(0))
        each.jacobian = rng.normal(size=STATES)
        rows.append(each.jacobian @ draws[-1])
        kalman.correct(each, reading - each.jacobian @ each.estimate, kalman.predicted_variance(each) + 1.0)
        tape[step] = each

    rows, draws = np.array(rows), np.array(draws)
    posterior = np.linalg.inv(rows.T @ rows + np.eye(rows.shape[1]))
    shifts, covariances = smooth(tape)
    assert tape["estimate"] + shifts == pytest.approx(draws @ posterior @ rows.T @ readings, abs=1e-8)
    assert covariances == pytest.approx(draws @ posterior @ draws.transpose(0, 2, 1), abs=1e-8)
    assert smooth_from(tape, np.zeros(STATES), None)[0] == pytest.approx(shifts)
