"""Poisson counts, with mean and variance m = e^η. So f = −m, and g = y η − log y!."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from netsociality._common import Array, Draw
from netsociality.numerics.compiler.indexing import in_lanes
from netsociality.numerics.compiler.jit import inlined, step_kernel
from netsociality.numerics.compiler.lanes import load, splat, total
from netsociality.numerics.links import LOG, LogLink, lookup_lanes
from netsociality.numerics.tape.steps import Step, Variable
from netsociality.numerics.tape.tape import Tape
from netsociality.specification.families.base import Cells, Family, ZeroCurve, put

GREATEST_MEAN = 1e18  # NumPy draws no larger count
_LEAST_EXCESS, _LEAST_SCORE = 1.15, 3.0


class Poisson(Family):
    kind = "poisson"
    note = "Weights are counts, and eta is the log of their rate."
    link_name = "log"
    most_nodes_with_reciprocity = 1000  # the sampler has an unknown for each arc

    @property
    def link(self) -> LogLink:
        return LOG

    def log_zero(self, eta: Array, draw: Draw) -> Array:
        return -np.exp(eta)

    def log_ratio(self, weights: Array, eta: Array, draw: Draw) -> Array:
        return weights * eta - special.gammaln(weights + 1)

    def mean(self, eta: Array, draw: Draw) -> Array:
        return np.exp(eta)

    def at_least(self, counts: Array, eta: Array, draw: Draw) -> Array:
        return special.gammainc(counts, np.exp(eta))

    def doubt(self, weights: Array, draws: Iterable[tuple[Array, Draw]], n_pairs: int) -> str:
        """Set the ties' squared errors against their variances, given that each is not zero.

        If the counts are Poisson, a posterior draw of η serves as well as the true η would.
        """
        sums = []
        for eta, _ in draws:
            rate = np.exp(eta)
            mean = rate / -np.expm1(-rate)
            variance = np.maximum(mean * (1 + rate - mean), 1e-12)
            noise = math.sqrt(np.sum(variance + 2 * variance**2))  # of the sum of squares
            sums.append([np.sum((weights - mean) ** 2), variance.sum(), noise])
        squares, expected, noise = np.mean(sums, axis=0)
        if squares <= max(_LEAST_EXCESS * expected, expected + _LEAST_SCORE * noise):
            return ""
        return (
            f"The counts are overdispersed: they vary {squares / expected:,.1f} times as much as "
            "Poisson counts would, so these intervals are too narrow. Use "
            "family='negative-binomial'."
        )

    def zero_curve(self, draw: Draw) -> ZeroCurve | None:
        return ZeroCurve(LOG.log_non_tie)

    def draw_weights(self, eta: Array, draw: Draw, rng: np.random.Generator) -> Array:
        """The first event, and those in the time that is left after it."""
        mean = np.exp(eta)
        return 1 + rng.poisson(np.minimum(mean * time_left(mean, rng), GREATEST_MEAN))

    def step(self, tape: Tape, cells: Cells, parameters: list[Variable]) -> Step:
        return PoissonStep(cells, LOG.log_non_tie)

    def log_constant(self, weights: Array) -> float:
        return -float(special.gammaln(weights + 1).sum())


def time_left(rate: Array, rng: np.random.Generator) -> Array:
    """Of a unit of time, after the first event of a Poisson process that has at least one."""
    wait = -np.log1p(rng.random(len(rate)) * np.expm1(-rate)) / rate
    return np.maximum(1 - wait, 0)


@inlined
def tie_lanes(y: Any, eta: Any) -> tuple[Any, Any]:
    """y η, and its slope."""
    return y * eta, y


class PoissonStep(NamedTuple):
    cells: Cells
    minus_exp: Array

    @step_kernel
    def forward(self) -> float:
        cells, log_likelihood = self.cells, splat(0.0)
        for k in in_lanes(cells.in_use[0]):
            y, eta = load(cells.known, k), load(cells.eta.value, k)
            f, slope = lookup_lanes(self.minus_exp, eta)
            log_likelihood = log_likelihood + put(cells, k, f + y * eta, slope + y)
        return total(log_likelihood)
