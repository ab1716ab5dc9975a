"""Truncated normal draws."""

from __future__ import annotations

import math

import numpy as np

from netsociality._common import Array
from netsociality.numerics.compiler.jit import inlined

_TAIL = 0.8


@inlined
def _far_above(rng: np.random.Generator, bound: float) -> float:
    """Robert (1995): reject from the exponential that best fits the tail."""
    rate = (bound + math.sqrt(bound * bound + 4.0)) / 2
    while True:
        z = bound + rng.standard_exponential() / rate
        if 2 * rng.standard_exponential() >= (z - rate) ** 2:
            return z


@inlined
def fill_normals_above(
    rng: np.random.Generator, bounds: Array, draws: Array, waiting: Array
) -> None:
    """Standard normal draws, each given that it exceeds its bound. Exact however far out that is.

    Rejected draws queue in `waiting`, one longer than `bounds`, for another round. A retry on the
    spot would be a branch that the processor cannot predict.
    """
    for j in range(len(bounds)):
        draws[j] = rng.standard_normal()
    count = np.uint64(0)
    for j in range(len(bounds)):
        draws[j] = abs(draws[j]) if bounds[j] > 0 else draws[j]
        waiting[count] = j
        count += np.uint64(draws[j] <= bounds[j])
    while count:
        rejected = np.uint64(0)
        for k in range(count):
            place, bound = waiting[k], bounds[waiting[k]]
            z = _far_above(rng, bound) if bound > _TAIL else rng.standard_normal()
            draws[place] = z = max(z, -z if bound > 0 else z)
            waiting[rejected] = place
            rejected += np.uint64(z <= bound)
        count = rejected
