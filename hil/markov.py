"""The first-order Gauss-Markov process, of which every slowly changing error here is made."""

import math

import numpy as np

from firmware_bridge.compiled import inline_subkernel, kernel


@inline_subkernel
def markov_step(value: float, sigma: float, steps: float, rng: np.random.Generator) -> float:
    """The process, `steps` correlation times later. It is exact for any step, so `sigma` holds at any rate."""
    if sigma == 0:
        return 0.0
    decay = math.exp(-steps)
    return decay * value + sigma * math.sqrt(1 - decay * decay) * rng.standard_normal()


@kernel
def markov_triples(count: int, steps: float, rng: np.random.Generator) -> np.ndarray:
    """Three independent processes of unit sigma, as columns. Their rows are `steps` correlation times apart."""
    values = np.empty((count, 3))
    for row in range(count):
        for axis in range(3):
            values[row, axis] = markov_step(values[row - 1, axis], 1.0, steps, rng) if row else rng.standard_normal()
    return values
