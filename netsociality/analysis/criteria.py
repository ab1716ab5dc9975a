"""WAIC and DIC, accumulated one draw at a time."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from netsociality._common import Array, Draw, check_choice
from netsociality.analysis.predictor import Predictor, affordable_draws
from netsociality.estimates.base import Estimate
from netsociality.graphs.network import Network, contains, degrees, listed_ties, observed_pairs
from netsociality.numerics.jit import bare_kernel
from netsociality.specification.families.base import Family
from netsociality.specification.model import Specification

MAX_EXACT_PAIRS = 2_000_000
SAMPLED_PAIRS = 1_000_000
_LEAST_LOG = -700.0  # whose exponential is still above zero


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
    tie_weights: Array
    """The y of each tie."""
    stands_for: Array
    """How many of the network's pairs each of these represents."""
    sampled: bool

    @property
    def n_ties(self) -> int:
        return len(self.tie_weights)

    def total(self, values: Array) -> tuple[float, float, float]:
        """The sum over all observed pairs, its standard error, and its sampling error."""
        count, total = self.stands_for.sum(), float(self.stands_for @ values)
        se = math.sqrt(self.stands_for @ (values - total / count) ** 2)
        if not self.sampled:
            return total, se, 0.0
        terms = (self.stands_for * values)[self.n_ties :]
        return total, se, math.sqrt(max(0, terms @ terms - terms.sum() ** 2 / SAMPLED_PAIRS))


def scored_pairs(network: Network, rng: np.random.Generator) -> ScoredPairs:
    sampled = network.n_pairs > MAX_EXACT_PAIRS
    rows, cols, stands_for = _sample_pairs(network, rng) if sampled else _all_pairs(network)
    keep = ~contains(network.ties, rows, cols)
    ties = listed_ties(network)
    ones = np.ones(len(ties.rows))
    return ScoredPairs(
        np.concatenate([ties.rows, rows[keep]]),
        np.concatenate([ties.cols, cols[keep]]),
        ones if ties.weights is None else ties.weights,
        np.concatenate([ones, stands_for[keep]]),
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
    log_p: Array, eta: Array, n_ties: int, stands_for: Array, sums: Array, halves: Array
) -> None:
    """Add one draw's p, log p, (log p)² and η to each pair's sums, where p = P(y | draw).

    `halves` gets two estimates of the log-likelihood, each from the ties and half of the non-ties.
    """
    for pair in range(len(eta)):
        value = log_p[pair]
        sums[pair, 0] += math.exp(max(value, _LEAST_LOG))
        sums[pair, 1] += value
        sums[pair, 2] += value * value
        sums[pair, 3] += eta[pair]
        if pair < n_ties:
            halves[0] += value
            halves[1] += value
        else:
            halves[pair & 1] += 2 * stands_for[pair] * value


def _log_probabilities(family: Family, pairs: ScoredPairs, eta: Array, draw: Draw) -> Array:
    """log P(y) = f(η), plus g(y, η) at the ties."""
    log_p, ties = family.log_zero(eta, draw), slice(pairs.n_ties)
    log_p[ties] += family.log_ratio(pairs.tie_weights, eta[ties], draw)
    return log_p


class Pointwise:
    """Each pair's posterior moments, from which both criteria follow."""

    def __init__(
        self, specification: Specification, estimate: Estimate, rng: np.random.Generator
    ) -> None:
        network, family = specification.network, specification.family
        self.pairs = pairs = scored_pairs(network, rng)
        predictor = Predictor(specification, pairs.rows, pairs.cols)
        size = affordable_draws(estimate, len(pairs.rows) + 4 * network.n_nodes)
        sums, self._totals = np.zeros((len(pairs.rows), 4)), np.zeros((size, 2))
        for draw, halves in zip(estimate.each_draw(size, rng), self._totals, strict=True):
            eta = predictor(draw)
            log_p = _log_probabilities(family, pairs, eta, draw)
            _accumulate(log_p, eta, pairs.n_ties, pairs.stands_for, sums, halves)
        likelihood, self._mean_log, square = sums.T[:3] / size
        self._log_mean = np.log(likelihood)
        self._variance = (square - self._mean_log**2) * size / (size - 1)
        mean_draw = {row: estimate.mean_and_sd(row)[0] for row in family.rows(network.pairs)}
        self._plug_in = _log_probabilities(family, pairs, sums[:, 3] / size, mean_draw)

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
