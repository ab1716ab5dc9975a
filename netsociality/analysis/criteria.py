"""WAIC and DIC, accumulated one draw at a time."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import islice

import numpy as np

from netsociality._common import Array, Draw, check_choice, generators, seed_sequence
from netsociality._progress import progress_bar
from netsociality._threads import available_cores, in_threads, made_ahead
from netsociality.analysis.predictor import affordable_draws, family_means
from netsociality.analysis.units import ScoredPairs, ScoringPlan, scorer
from netsociality.estimates.base import Estimate
from netsociality.numerics.compiler.jit import bare_kernel
from netsociality.specification.model import Specification

_LEAST_LOG, _SAFE_LOG = -700.0, 300.0  # whose exponentials are still above zero
_PART, _DRAWS_AT_ONCE = 1 << 15, 16  # so that a part's sums stay in the processor's cache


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


class _Part:
    """Some of the pairs, with their sums over the draws so far."""

    def __init__(
        self, specification: Specification, pairs: ScoredPairs, half_weights: Array, by_dyad: bool
    ) -> None:
        self.score, self._half_weights = scorer(specification, pairs, by_dyad), half_weights
        self.eta_sums = np.zeros(len(pairs.rows) * (2 if by_dyad else 1))
        self.sums = np.zeros((3, len(pairs.rows)))
        self._has_begun = False
        self.offsets: Array | None = None
        """The first draw's log p, which is taken off the others if some are too far from zero."""

    def log_means(self, size: int) -> Array:
        """log E p, once so many draws have been added."""
        logs = np.log(np.clip(self.sums[0] / size, math.exp(_LEAST_LOG), math.exp(-_LEAST_LOG)))
        return logs if self.offsets is None else logs + self.offsets

    def add(self, draws: list[Draw]) -> list[tuple[float, float]]:
        """Returns two estimates of each draw's log-likelihood."""
        totals = []
        for draw in draws:
            self.eta_sums += (eta := self.score.predictor(draw))
            log_p = self.score(eta, draw)
            if not self._has_begun and np.abs(log_p).max() > _SAFE_LOG:
                self.offsets = np.nan_to_num(log_p, neginf=0)
            self._has_begun, p = (
                True,
                np.exp(log_p if self.offsets is None else log_p - self.offsets),
            )
            totals.append(_accumulate(p, log_p, self._half_weights, self.sums))
        return totals


@bare_kernel
def _accumulate(p: Array, log_p: Array, weights: Array, sums: Array) -> tuple[float, float]:
    """Add p, log p and (log p)² to each pair's sums, where p = P(y | draw).

    Returns the sum of log p by each row of the weights.
    """
    first = second = 0.0
    for pair in range(len(p)):
        value = log_p[pair]
        sums[0, pair] += p[pair]
        sums[1, pair] += value
        sums[2, pair] += value * value
        first += weights[0, pair] * value
        second += weights[1, pair] * value
    return first, second


class Pointwise:
    """Each pair's posterior moments, from which both criteria follow."""

    def __init__(
        self,
        specification: Specification,
        estimate: Estimate,
        rng: np.random.Generator,
        plan: ScoringPlan | None = None,
        threads: int | None = None,
    ) -> None:
        network, plan = specification.network, plan or ScoringPlan.of(specification)
        self.pairs = pairs = plan.pairs(network, rng)
        weights = pairs.half_weights()
        parts = [
            _Part(specification, pairs.part(some), weights[:, some].copy(), plan.by_dyad)
            for some in (slice(k, k + _PART) for k in range(0, len(pairs.rows), _PART))
        ]
        size = affordable_draws(
            estimate, specification.family.cost * plan.visits(pairs) + 4 * network.n_nodes
        )
        threads = (threads or available_cores()) if len(parts) > 1 else 1
        if plan.sample:  # a quicker kind of generator
            rng = next(generators(seed_sequence(rng)))
        totals = []
        with progress_bar(False, "Scoring pairs", size, "draw") as bar:
            draws = estimate.each_draw(size, rng)
            batches = iter(lambda: list(islice(draws, _DRAWS_AT_ONCE)), [])
            for batch in made_ahead(threads, batches):
                by_part = in_threads(threads, _Part.add, ((part, batch) for part in parts))
                totals.append(np.sum(by_part, axis=0))
                bar.update(len(batch))
        self._totals = np.vstack(totals)

        _, self._mean_log, square = np.hstack([part.sums for part in parts]) / size
        self._log_mean = np.concatenate([part.log_means(size) for part in parts])
        self._variance = (square - self._mean_log**2) * size / (size - 1)
        means = family_means(specification, estimate)
        self._plug_in = np.concatenate([part.score(part.eta_sums / size, means) for part in parts])

    def waic_terms(self, penalty: str = "paper") -> Array:
        gap = self._variance if penalty == "variance" else 2 * (self._log_mean - self._mean_log)
        return -2 * (self._log_mean - gap)

    def waic(self, penalty: str = "paper") -> Criterion:
        return self._criterion("WAIC", self._log_mean, self.waic_terms(penalty))

    def dic(self, penalty: str = "paper") -> Criterion:
        if penalty == "paper":
            return self._criterion("DIC", self._plug_in, 2 * self._plug_in - 4 * self._mean_log)
        # The halves' covariance leaves out the noise that sampling adds to a variance.
        variance = np.cov(self._totals.T)[0, 1]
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
    size = affordable_draws(
        estimate, 16 * (specification.family.cost * len(pairs.rows) + specification.pairs.n_nodes)
    )
    for draw in estimate.each_draw(size, np.random.default_rng(0)):
        np.logaddexp(log_sum, score(score.predictor(draw), draw), out=log_sum)
    return log_sum - math.log(size)


def check_penalty(penalty: str) -> None:
    check_choice("penalty", penalty, ("paper", "variance"))
