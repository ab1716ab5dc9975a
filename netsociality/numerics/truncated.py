"""Truncated normal draws."""

from __future__ import annotations

import math

import numpy as np

from netsociality.numerics.jit import inlined


@inlined
def normal_above(rng: np.random.Generator, bound: float) -> float:
    """A standard normal draw, given that it exceeds `bound`. Exact however far out that is."""
    if bound < 0.6:
        while True:
            z = rng.standard_normal()
            if bound > 0.0:
                z = abs(z)
            if z > bound:
                return z
    # Robert (1995): reject from the exponential that best fits the tail.
    rate = (bound + math.sqrt(bound * bound + 4.0)) / 2
    while True:
        z = bound + rng.standard_exponential() / rate
        if 2 * rng.standard_exponential() >= (z - rate) ** 2:
            return z
