"""Negative binomial counts, with mean m = e^η and variance m + m² / r, where r is the *shape*.

With σ the logistic function and u = η − log r,

    f = r log σ(−u),    g = y log σ(u) + log Γ(y + r) − log Γ(r) − log y!.

So f is the logit link's, shifted and scaled.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from netsociality._common import Array, Draw
from netsociality.numerics.compiler.indexing import in_lanes
from netsociality.numerics.compiler.jit import inlined, step_kernel, subroutine
from netsociality.numerics.compiler.lanes import load, splat, total
from netsociality.numerics.lane_math import log_rising
from netsociality.numerics.links import LOG, LOGIT, Link, LogLink, lookup_lanes
from netsociality.numerics.lookups import look_up_each
from netsociality.numerics.tape.steps import Step, Variable
from netsociality.numerics.tape.tape import Tape
from netsociality.specification.families.base import (
    OWN,
    SHIFT,
    Cells,
    Family,
    Guess,
    ZeroCurve,
    if_observed,
    put,
)
from netsociality.specification.families.poisson import GREATEST_MEAN, Poisson, time_left
from netsociality.specification.part import NormalParameter

_TINY_SHAPE, _HUGE_ODDS = 0.1, 1000


class NegativeBinomial(Family):
    kind = "negative-binomial"
    note = Poisson.note
    link_name = "log"
    most_nodes_with_reciprocity = Poisson.most_nodes_with_reciprocity

    @property
    def link(self) -> LogLink:
        return LOG

    @property
    def zero_link(self) -> Link:
        return LOGIT

    def parameters(self) -> list[NormalParameter]:
        return [NormalParameter("shape", "log")]

    def log_zero(self, eta: Array, draw: Draw) -> Array:
        return draw["shape"] * look_up_each(LOGIT.log_non_tie, eta - np.log(draw["shape"]))

    def log_ratio(self, weights: Array, eta: Array, draw: Draw) -> Array:
        ways = -special.betaln(draw["shape"], weights) - np.log(weights)
        return weights * look_up_each(LOGIT.log_tie, eta - np.log(draw["shape"])) + ways

    def mean(self, eta: Array, draw: Draw) -> Array:
        return np.exp(eta)

    def at_least(self, counts: Array, eta: Array, draw: Draw) -> Array:
        return special.betainc(counts, draw["shape"], special.expit(eta - np.log(draw["shape"])))

    def doubt(self, weights: Array, draws: Iterable[tuple[Array, Draw]], n_pairs: int) -> str:
        """With a tiny shape and huge counts, the chance of a tie grows only as the log of m."""
        eta, draw = next(iter(draws))
        if draw["shape"] > _TINY_SHAPE or np.median(eta) < math.log(_HUGE_ODDS * draw["shape"]):
            return ""
        return (
            "The counts are so large, among so many zeros, that the shape alone explains who is "
            "tied. The scores then say little, and the fit may miss a second mode. Count in larger "
            "units, or bin the counts and use family='ordinal'."
        )

    def dyad_variance(self, draws: dict[str, Array], level: Array) -> Array:
        """Of the log of the gamma variable that multiplies a pair's rate."""
        return special.polygamma(1, draws["shape"])

    def zero_curve(self, draw: Draw) -> ZeroCurve:
        return ZeroCurve(LOGIT.log_non_tie, math.log(draw["shape"]), draw["shape"])

    def draw_weights(self, eta: Array, draw: Draw, rng: np.random.Generator) -> Array:
        """The count is a sum of bursts, which arrive at the rate −f and have log-series sizes.

        Those after the first add a negative binomial, whose shape is in step with the time left.
        """
        shape, odds = draw["shape"], np.exp(eta) / draw["shape"]
        first = rng.logseries(np.minimum(odds / (1 + odds), 1 - 1e-15))
        later = rng.gamma(shape * time_left(-self.log_zero(eta, draw), rng), odds)
        return first + rng.poisson(np.minimum(later, GREATEST_MEAN))

    def step(self, tape: Tape, cells: Cells, parameters: list[Variable]) -> Step:
        return NegativeBinomialStep(cells, parameters[0], LOGIT.log_non_tie)

    def known(self, y: Array, is_observed: Array) -> list[Array]:
        return [y, special.gammaln(y + 1)]

    def guess(self, weights: Array, n_pairs: int, mean_trials: float) -> Guess:
        """The best shape on a grid."""
        mean, (values, counts) = (weights.sum() + 1) / n_pairs, np.unique_counts(weights)
        eta = np.full(max(len(values), 1), math.log(mean))

        def log_posterior(log_shape: float) -> float:
            draw = {"shape": math.exp(log_shape)}
            of_ties = counts @ self.log_ratio(values, eta[: len(values)], draw)
            return n_pairs * self.log_zero(eta[:1], draw)[0] + of_ties - log_shape**2 / 8

        best = max(np.arange(-20, 6, 0.25), key=log_posterior)
        return Guess(weights, [best], dispersion=1 + mean / math.exp(best))


@subroutine
def fill_settings(log_shape: float, weights: Array, counts: Array, settings: Array) -> float:
    """Returns Σ log Γ(y + r) − log Γ(r) − log y! over ties, of which `counts` have each weight."""
    shape, result = math.exp(log_shape), splat(0.0)
    settings[SHIFT], settings[OWN] = log_shape, shape
    for k in in_lanes(len(weights)):
        # Pairing Γ(y + r) with y! spares a large count the difference of two huge numbers.
        ways = log_rising(load(weights, k) + 1.0, splat(shape - 1))[0] - math.lgamma(shape)
        result = result + load(counts, k) * ways
    return total(result)


@inlined
def tie_lanes(log_non_tie: Array, y: Any, u: Any) -> tuple[Any, Any]:
    """y log σ(u), and its slope."""
    value, slope = lookup_lanes(log_non_tie, 0.0 - u)
    return y * value, 0.0 - y * slope


class NegativeBinomialStep(NamedTuple):
    cells: Cells
    shape: Variable
    log_non_tie: Array

    @step_kernel
    def forward(self) -> float:
        """log σ(u) = u + log σ(−u), so one look-up gives both f and g."""
        cells, r = self.cells, self.shape.value[0]
        log_r, log_likelihood, by_r = math.log(r), splat(0.0), splat(0.0)
        for k in in_lanes(cells.in_use[0]):
            y, u = load(cells.known, k), load(cells.eta.value, k) - log_r
            log_q, q_slope = lookup_lanes(self.log_non_tie, u)
            log_p, slope = (y + r) * log_q + y * u, (y + r) * q_slope + y
            own = log_q - slope / r
            if total(y):
                ways, ways_slope = log_rising(splat(r), y)
                log_p, own = log_p + ways - load(cells.known[1], k), own + ways_slope
            log_likelihood = log_likelihood + put(cells, k, log_p, slope)
            by_r = by_r + if_observed(cells, k, own)
        self.shape.slope[0] += total(by_r)
        return total(log_likelihood)
