"""WAIC and DIC, accumulated one draw at a time."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from netsociality._common import Array, check_choice
from netsociality.analysis.predictor import affordable_draws
from netsociality.analysis.units import ScoredPairs, needs_dyads, scored_pairs, scorer, units_of
from netsociality.estimates.base import Estimate
from netsociality.numerics.jit import bare_kernel
from netsociality.specification.model import Specification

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


@bare_kernel
def _accumulate(log_p: Array, n_ties: int, stands_for: Array, sums: Array, halves: Array) -> None:
    """Add one draw's p, log p and (log p)² to each pair's sums, where p = P(y | draw).

    `halves` gets two estimates of the log-likelihood, each from the ties and half of the non-ties.
    """
    for pair in range(len(log_p)):
        value = log_p[pair]
        sums[pair, 0] += math.exp(max(value, _LEAST_LOG))
        sums[pair, 1] += value
        sums[pair, 2] += value * value
        if pair < n_ties:
            halves[0] += value
            halves[1] += value
        else:
            halves[pair & 1] += 2 * stands_for[pair] * value


class Pointwise:
    """Each pair's posterior moments, from which both criteria follow."""

    def __init__(
        self,
        specification: Specification,
        estimate: Estimate,
        rng: np.random.Generator,
        by_dyad: bool = False,
    ) -> None:
        network, by_dyad = specification.network, by_dyad or needs_dyads(specification)
        self.pairs = pairs = scored_pairs(units_of(network, by_dyad), rng)
        score = scorer(specification, pairs, by_dyad)
        eta_sums = np.zeros(len(pairs.rows) * (2 if by_dyad else 1))
        size = affordable_draws(estimate, len(eta_sums) + 4 * network.n_nodes)
        sums, self._totals = np.zeros((len(pairs.rows), 3)), np.zeros((size, 2))
        for draw, halves in zip(estimate.each_draw(size, rng), self._totals, strict=True):
            eta_sums += (eta := score.predictor(draw))
            _accumulate(score(eta, draw), pairs.n_ties, pairs.stands_for, sums, halves)
        likelihood, self._mean_log, square = sums.T / size
        self._log_mean = np.log(likelihood)
        self._variance = (square - self._mean_log**2) * size / (size - 1)
        rows = specification.family.rows(network.pairs)
        self._plug_in = score(eta_sums / size, {row: estimate.mean_and_sd(row)[0] for row in rows})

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


def log_predictions(
    specification: Specification, estimate: Estimate, pairs: ScoredPairs, by_dyad: bool
) -> Array:
    """log E P(y) of each pair, where the estimate may be from a fit that did not see them."""
    score, log_sum = scorer(specification, pairs, by_dyad), np.full(len(pairs.rows), -np.inf)
    size = affordable_draws(estimate, 16 * (len(pairs.rows) + specification.pairs.n_nodes))
    for draw in estimate.each_draw(size, np.random.default_rng(0)):
        np.logaddexp(log_sum, score(score.predictor(draw), draw), out=log_sum)
    return log_sum - math.log(size)


def check_penalty(penalty: str) -> None:
    check_choice("penalty", penalty, ("paper", "variance"))
