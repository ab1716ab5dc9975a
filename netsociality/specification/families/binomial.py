"""Successes out of n trials, by a beta-binomial.

Each pair has a chance of its own, drawn from Beta(a, b), where a = φ cdf(η) and b = φ − a. The
*precision* φ says how closely those chances keep to cdf(η). With R(z, k) = log Γ(z + k) − log Γ(z),

    f = R(b, n) − R(φ, n),    g = R(a, y) − R(b + n − y, y) + log (n choose y).
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from netsociality._common import Array, Draw, check_choice
from netsociality.graphs.pair_values import PairValues
from netsociality.numerics.compiler.indexing import in_lanes
from netsociality.numerics.compiler.jit import step_kernel, subroutine
from netsociality.numerics.compiler.lanes import load, splat, total
from netsociality.numerics.lane_math import log_rising, log_rising_each
from netsociality.numerics.links import LEAST_CHANCE, LINKS, both_chances
from netsociality.numerics.tape.steps import Step, Variable
from netsociality.numerics.tape.tape import Tape
from netsociality.specification.families.base import OWN, Cells, Family, Guess, if_observed, put
from netsociality.specification.families.poisson import Poisson
from netsociality.specification.part import Fields, NormalParameter

_PRIOR_MEAN = 2.0  # of log φ
_QUANTILES = 100


@dataclass(frozen=True, eq=False)
class Binomial(Family):
    link_name: str
    trials: PairValues
    n: Array | float = math.nan
    """The trials of the pairs that `at` was given."""

    kind = "binomial"
    note = "Weights are successes out of trials."
    most_nodes_with_reciprocity = Poisson.most_nodes_with_reciprocity

    @property
    def title(self) -> str:
        return f"beta-binomial, {self.link_name}"

    def parameters(self) -> list[NormalParameter]:
        return [NormalParameter("precision", "log", mean=_PRIOR_MEAN)]

    def at(self, rows: Array, cols: Array) -> Self:
        return replace(self, n=self.trials.at(rows, cols))

    def of_slice(self, nodes: Array) -> Self:
        return replace(self, trials=self.trials.among(nodes))

    def for_one_trial(self) -> Self:
        return replace(self, trials=PairValues(1.0), n=1.0)

    def with_typical_trials(self) -> Self:
        return replace(self, trials=self.trials.filled(round(self.trials.typical)))

    def _beta(self, eta: Array, draw: Draw) -> tuple[Array, Array]:
        """a and b"""
        chances = np.maximum(self.link.mean(np.array([eta, -eta])), LEAST_CHANCE)
        return draw["precision"] * chances[0], draw["precision"] * chances[1]

    def log_zero(self, eta: Array, draw: Draw) -> Array:
        b = self._beta(eta, draw)[1]
        difference = log_rising_each(b, self.n) - log_rising_each(draw["precision"], self.n)
        return np.minimum(difference, 0)

    def log_ratio(self, weights: Array, eta: Array, draw: Draw) -> Array:
        (a, b), failures = self._beta(eta, draw), self.n - weights
        by_eta = log_rising_each(a, weights) - log_rising_each(b + failures, weights)
        return by_eta + self._log_ways(weights)

    def _log_ways(self, weights: Array) -> Array:
        return -special.betaln(self.n - weights + 1, weights + 1) - np.log(self.n + 1)

    def mean(self, eta: Array, draw: Draw) -> Array:
        return self.n * self.link.mean(eta)

    def at_least(self, counts: Array, eta: Array, draw: Draw) -> Array:
        """The chance of a tie, less that of each count from 1 that falls short."""
        n = np.broadcast_to(self.n, len(eta))
        lengths = np.minimum(counts - 1, n).astype(np.int64)
        pairs = np.repeat(np.arange(len(eta)), lengths)
        short = np.arange(len(pairs)) - (np.cumsum(lengths) - lengths)[pairs] + 1
        chances = np.exp(replace(self, n=n[pairs]).log_tie(short, eta[pairs], draw))
        return (self.tie_chance(eta, draw) - np.bincount(pairs, chances, len(eta))) * (counts <= n)

    def dyad_variance(self, draws: dict[str, Array], level: Array) -> Array:
        """Of the η that would give an average pair its own chance, over quantiles of that."""
        a, b = self._beta(level, draws)
        shares = (np.arange(_QUANTILES)[:, None] + 0.5) / _QUANTILES
        chances = np.clip(special.betaincinv(a, b, shares), LEAST_CHANCE, 1 - 1e-16)
        return self.link.quantile(chances).var(axis=0)

    def sample(self, eta: Array, draw: Draw, rng: np.random.Generator) -> Array:
        return rng.binomial(np.asarray(self.n, np.int64), rng.beta(*self._beta(eta, draw)))

    def step(self, tape: Tape, cells: Cells, parameters: list[Variable]) -> Step:
        return BinomialStep(cells, parameters[0], LINKS[self.link_name].chance)

    def known(self, y: Array, is_observed: Array) -> list[Array]:
        return [y, np.asarray(self.n)]

    def guess(self, weights: Array, n_pairs: int, mean_trials: float) -> Guess:
        precision = math.exp(_PRIOR_MEAN)
        return Guess(weights, [_PRIOR_MEAN], dispersion=(precision + mean_trials) / (precision + 1))

    def are_greatest(self, weights: Array) -> Array:
        return weights == self.n

    def log_constant(self, weights: Array) -> float:
        return float(self._log_ways(weights).sum())

    def stored(self) -> Fields:
        return {"link": self.link_name, "trials": self.trials.stored()}

    @classmethod
    def from_stored(cls, fields: Fields) -> Self:
        check_choice("link", fields["link"], LINKS)
        return cls(fields["link"], PairValues.from_stored(fields["trials"]))


@subroutine
def fill_settings(parameter: float, trials: Array, counts: Array, settings: Array) -> float:
    """Returns −Σ R(φ, n) over the pairs, of which `counts` have each number of trials."""
    settings[OWN], result = math.exp(_PRIOR_MEAN + parameter), splat(0.0)
    for k in in_lanes(len(trials)):
        result = result - load(counts, k) * log_rising(splat(settings[OWN]), load(trials, k))[0]
    return total(result)


@subroutine
def zero_lanes(chance: Array, precision: float, n: Any, eta: Any) -> tuple[Any, Any, Any]:
    """R(b, n), and its slopes in η and in φ."""
    _, failure, density = both_chances(chance, eta)
    value, by_b = log_rising(precision * failure, n)
    return value, -precision * density * by_b, failure * by_b


@subroutine
def tie_lanes(chance: Array, precision: float, y: Any, n: Any, eta: Any) -> tuple[Any, Any, Any]:
    """R(a, y) − R(b + n − y, y), and its slopes in η and in φ."""
    success, failure, density = both_chances(chance, eta)
    of_a, by_a = log_rising(precision * success, y)
    of_b, by_b = log_rising(precision * failure + (n - y), y)
    return of_a - of_b, precision * density * (by_a + by_b), success * by_a - failure * by_b


class BinomialStep(NamedTuple):
    """log P = R(a, y) + R(b, n − y) − R(φ, n), but for the number of ways."""

    cells: Cells
    precision: Variable
    chance: Array

    @step_kernel
    def forward(self) -> float:
        cells, phi = self.cells, self.precision.value[0]
        log_likelihood = by_phi = splat(0.0)
        for k in in_lanes(cells.in_use[0]):
            y, n = load(cells.known[0], k), load(cells.known[1], k)
            success, failure, density = both_chances(self.chance, load(cells.eta.value, k))
            of_a, by_a = log_rising(phi * success, y)
            of_b, by_b = log_rising(phi * failure, n - y)
            of_both, by_both = log_rising(splat(phi), n)
            slope = phi * density * (by_a - by_b)
            log_likelihood = log_likelihood + put(cells, k, of_a + of_b - of_both, slope)
            by_phi = by_phi + if_observed(cells, k, success * by_a + failure * by_b - by_both)
        self.precision.slope[0] += total(by_phi)
        return total(log_likelihood)
