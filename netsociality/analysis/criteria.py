"""WAIC and DIC, accumulated one draw at a time."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from netsociality._common import Array, check_choice
from netsociality.analysis.predictor import Predictor, affordable_draws
from netsociality.backends.problem import Problem
from netsociality.estimates.base import Estimate
from netsociality.graphs.network import Network, contains, degrees, listed_once, observed_pairs
from netsociality.numerics.jit import bare_kernel
from netsociality.numerics.links import LINKS, lookup

MAX_EXACT_PAIRS = 2_000_000
SAMPLED_PAIRS = 1_000_000


@dataclass(frozen=True)
class Criterion:
    """An information criterion on the deviance scale, so lower is better.

    Attributes
    ----------
    name : str
        "WAIC" or "DIC".
    value : float
        −2 × (lppd − penalty).
    penalty : float
        The effective number of parameters.
    lppd : float
        The log pointwise predictive density; for DIC, the log-likelihood at the mean of η.
    se : float
        The standard error of the value, from the spread over pairs.
    sampling_error : float
        The standard error from sampling non-ties. Zero where every pair was used.
    """

    name: str
    value: float
    penalty: float
    lppd: float
    se: float
    sampling_error: float

    def __float__(self) -> float:
        return self.value

    def __str__(self) -> str:
        text = f"{self.name} {self.value:,.1f} (se {self.se:,.1f}), penalty {self.penalty:,.1f}"
        if self.sampling_error:
            text += f"; non-ties were sampled, with an error of {self.sampling_error:,.1f}"
        return text


@dataclass(frozen=True, eq=False)
class ScoredPairs:
    """All ties, then the non-ties: all of them, or a weighted sample."""

    rows: Array
    cols: Array
    n_ties: int
    weights: Array
    sampled: bool

    def total(self, values: Array) -> tuple[float, float, float]:
        """The sum over all observed pairs, its standard error, and its sampling error."""
        count, total = self.weights.sum(), float(self.weights @ values)
        se = math.sqrt(self.weights @ (values - total / count) ** 2)
        if not self.sampled:
            return total, se, 0.0
        terms = (self.weights * values)[self.n_ties :]
        return total, se, math.sqrt(max(0, terms @ terms - terms.sum() ** 2 / SAMPLED_PAIRS))


def scored_pairs(network: Network, rng: np.random.Generator) -> ScoredPairs:
    sampled = network.n_pairs > MAX_EXACT_PAIRS
    rows, cols, weights = _sample_pairs(network, rng) if sampled else _all_pairs(network)
    keep = ~contains(network.ties, rows, cols)
    tie_rows, tie_cols = listed_once(network, network.ties)
    return ScoredPairs(
        np.concatenate([tie_rows, rows[keep]]),
        np.concatenate([tie_cols, cols[keep]]),
        len(tie_rows),
        np.concatenate([np.ones(len(tie_rows)), weights[keep]]),
        sampled,
    )


def _all_pairs(network: Network) -> tuple[Array, Array, Array]:
    rows, cols = observed_pairs(network)
    return rows, cols, np.ones(len(rows))


def _sample_pairs(network: Network, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Ends are drawn in proportion to degree, as a non-tie's term roughly is."""
    rows, cols, expected = network.pairs.sample(degrees(network) + 1.0, SAMPLED_PAIRS, rng)
    seen = ~contains(network.unobserved, rows, cols)
    return rows[seen], cols[seen], 1 / expected[seen]


@bare_kernel
def _accumulate(
    log_tie: Array, eta: Array, n_ties: int, weights: Array, sums: Array, totals: Array
) -> None:
    """`totals` gets two estimates of the log-likelihood, each from half of the non-ties."""
    for p in range(len(eta)):
        signed = eta[p] if p < n_ties else -eta[p]
        value = lookup(log_tie, signed)
        sums[p, 0] += math.exp(max(value, -700.0))
        sums[p, 1] += value
        sums[p, 2] += value * value
        sums[p, 3] += signed
        if p < n_ties:
            totals[0] += value
            totals[1] += value
        else:
            totals[p & 1] += 2 * weights[p] * value


class Pointwise:
    """Each pair's posterior moments, from which both criteria follow."""

    def __init__(self, problem: Problem, estimate: Estimate, rng: np.random.Generator) -> None:
        self.pairs = pairs = scored_pairs(problem.network, rng)
        predictor, link = Predictor(problem, pairs.rows, pairs.cols), LINKS[problem.link]
        size = affordable_draws(estimate, len(pairs.rows) + 4 * problem.network.n_nodes)
        sums, self._totals = np.zeros((len(pairs.rows), 4)), np.zeros((size, 2))
        for draw, totals in zip(estimate.each_draw(size, rng), self._totals, strict=True):
            _accumulate(link.log_tie, predictor(draw), pairs.n_ties, pairs.weights, sums, totals)
        likelihood, self._mean_log, square, signed_eta = sums.T / size
        self._log_mean, self._plug_in = np.log(likelihood), link.log_cdf(signed_eta)
        self._variance = (square - self._mean_log**2) * size / (size - 1)

    def waic_terms(self, penalty: str = "paper") -> Array:
        gap = self._variance if penalty == "variance" else 2 * (self._log_mean - self._mean_log)
        return -2 * (self._log_mean - gap)

    def waic(self, penalty: str = "paper") -> Criterion:
        return self._criterion("WAIC", self._log_mean, self.waic_terms(penalty))

    def dic(self, penalty: str = "paper") -> Criterion:
        if penalty == "paper":
            return self._criterion("DIC", self._plug_in, 2 * self._plug_in - 4 * self._mean_log)
        # The halves' covariance leaves out the noise that sampling adds to a variance.
        halves = self._totals if self.pairs.sampled else self._totals.mean(axis=1)[:, None]
        variance = np.cov(halves[:, 0], halves[:, -1])[0, 1]
        return self._criterion("DIC", self._plug_in, -2 * self._plug_in, 4 * variance)

    def _criterion(self, name: str, fit: Array, terms: Array, extra: float = 0.0) -> Criterion:
        lppd, (value, *errors) = self.pairs.total(fit)[0], self.pairs.total(terms)
        value += float(extra)
        return Criterion(name, value, value / 2 + lppd, lppd, *errors)


def check_penalty(penalty: str) -> None:
    check_choice("penalty", penalty, ("paper", "variance"))
