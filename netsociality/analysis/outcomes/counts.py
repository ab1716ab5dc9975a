"""The chance of a Poisson count whose log rate is normal, by quadrature about the peak.

A large count leaves the log rate little room, so points about its prior mean would miss it.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from netsociality._common import Array
from netsociality.numerics.compiler.indexing import between, in_lanes
from netsociality.numerics.compiler.jit import bare_kernel, inlined
from netsociality.numerics.compiler.lanes import WIDTH, load, splat, sqrt, store, where_positive
from netsociality.numerics.lane_math import at_least, exp, log

_HALLEY_STEPS = 2  # enough for seven digits, from a start that is never off by 0.6


def count_scores(y: Array, mean: Array, variance: Array, points: Array, weights: Array) -> Array:
    """Rows of log P(y), but for a constant, and of its slopes in the mean and the variance."""
    size = len(y)
    padded = np.ones((3, size + -size % WIDTH))
    padded[:, :size] = y, mean, variance
    _overwrite_with_scores(padded[0], padded[1], padded[2], points, weights)
    return padded[:, :size]


@inlined
def _log_omega(s: Any) -> Any:
    """The u for which u + exp(u) = s."""
    u = where_positive(s, log(at_least(s, 1.0)), s)
    for _ in range(_HALLEY_STEPS):
        grown = exp(u)
        excess, slope = u + grown - s, 1.0 + grown
        u = u - excess * slope / (slope * slope - 0.5 * excess * grown)
    return u


@bare_kernel
def _overwrite_with_scores(
    ys: Array, means: Array, variances: Array, points: Array, weights: Array
) -> None:
    for start in in_lanes(len(ys)):
        y, mean, variance = load(ys, start), load(means, start), load(variances, start)
        log_variance = log(variance)
        log_rate = _log_omega(log_variance + mean + variance * y) - log_variance
        rate, peak = exp(log_rate), log_rate - mean
        sd = sqrt(variance / (1.0 + variance * rate))

        total = first = second = splat(0.0)
        for k in between(0, len(points)):
            step = points[k] * sd
            weight = weights[k] * exp(rate * (1.0 + step + 0.5 * step * step - exp(step)))
            total, first = total + weight, first + weight * (peak + step)
            second = second + weight * (peak + step) * (peak + step)

        at_peak = y * (log_rate + 1.0 - log(at_least(y, 1.0))) - rate - 0.5 * peak * peak / variance
        store(ys, start, at_peak + log(total * sd) - 0.5 * log_variance)
        store(means, start, first / (total * variance))
        store(variances, start, 0.5 * (second / (total * variance) - 1.0) / variance)
