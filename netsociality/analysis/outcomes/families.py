"""An outcome's chance, where its linear predictor is itself normal, with a mean and a variance."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import special

from netsociality._common import Array
from netsociality.analysis.outcomes.counts import count_scores

_POINTS, _WEIGHTS = (x[:, None] for x in np.polynomial.hermite_e.hermegauss(7))
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
_LEAST_VARIANCE, _LEAST_CHANCE = 1e-6, 1e-300


class Scores(NamedTuple):
    """By node: log P(y), but for a constant, and its slopes."""

    log_p: Array
    by_mean: Array
    by_variance: Array


class Outcome(ABC):
    """The linear predictor is fitted as origin + unit × a standard one."""

    title: ClassVar[str]
    slope_is_in: ClassVar[str]
    has_error: ClassVar[bool] = True
    """Whether the linear predictor has a normal error of its own, whose sd is `error_sd`."""
    origin, unit = 0.0, 1.0

    def __init__(self, y: Array) -> None:
        self.y = y

    @abstractmethod
    def scores(self, mean: Array, variance: Array) -> Scores: ...

    @abstractmethod
    def mean(self, eta: Array, error_sd: Array) -> Array:
        """Of y, in the user's units."""

    def attenuation(self, variance: Array) -> Array | float:
        """Of the coefficients, if a normal part of the linear predictor is left out."""
        return 1.0


class NormalOutcome(Outcome):
    title, slope_is_in = "Linear", "the outcome's own units"

    def __init__(self, y: Array) -> None:
        super().__init__(y)
        self.origin, self.unit = float(y.mean()), float(y.std())
        self._standard = (y - self.origin) / self.unit

    def scores(self, mean: Array, variance: Array) -> Scores:
        precision, residual = 1 / variance, self._standard - mean
        by_mean = residual * precision
        log_p = (np.log(precision) - residual * by_mean) / 2
        return Scores(log_p, by_mean, (by_mean * by_mean - precision) / 2)

    def mean(self, eta: Array, error_sd: Array) -> Array:
        return eta


class BinaryOutcome(Outcome):
    title, slope_is_in, has_error = "Logistic", "log odds", False

    def __init__(self, y: Array) -> None:
        super().__init__(y)
        self.origin, self._signs = float(special.logit(y.mean())), 2 * y - 1

    def scores(self, mean: Array, variance: Array) -> Scores:
        sd = np.sqrt(variance + _LEAST_VARIANCE)
        chances = np.multiply(_POINTS, -sd)
        chances -= self._signs * (mean + self.origin)
        np.exp(np.minimum(chances, 600, out=chances), out=chances)
        np.reciprocal(np.add(chances, 1, out=chances), out=chances)
        total = _WEIGHTS[:, 0] @ chances + _LEAST_CHANCE
        chances -= chances * chances  # now their slopes
        by_mean, by_sd = np.hstack([_WEIGHTS, _WEIGHTS * _POINTS]).T @ chances / total
        return Scores(np.log(total), self._signs * by_mean, by_sd / (2 * sd))

    def mean(self, eta: Array, error_sd: Array) -> Array:
        return special.expit(eta)

    def attenuation(self, variance: Array) -> Array:
        """Zeger, Liang and Albert (1988)."""
        return 1 / np.sqrt(1 + (16 * math.sqrt(3) / (15 * math.pi)) ** 2 * variance)


class CountOutcome(Outcome):
    """Poisson, whose log rate has a normal error. So the counts may vary more than a Poisson's."""

    title, slope_is_in = "Count", "the log of the expected count"

    def __init__(self, y: Array) -> None:
        super().__init__(y)
        self.origin = math.log(y.mean())

    def scores(self, mean: Array, variance: Array) -> Scores:
        given = self.y, mean + self.origin, variance + _LEAST_VARIANCE
        return Scores(*count_scores(*given, _POINTS[:, 0], _WEIGHTS[:, 0]))

    def mean(self, eta: Array, error_sd: Array) -> Array:
        return np.exp(eta + error_sd**2 / 2)


OUTCOMES: dict[str, type[Outcome]] = {
    "normal": NormalOutcome,
    "binary": BinaryOutcome,
    "count": CountOutcome,
}
