"""The marginal posterior of each δ: its factor, widened by how it follows the globals."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.vi.point import Point
from netsociality.backends.collapsed.vi.response import Path

GREATEST_SKEW = 1.0
_STRATA = 64


def skew_of(skewing: Array) -> Array:
    """Of a factor with this skewing."""
    growth = 1 + 2 * skewing**2
    return skewing * (2 + 4 * growth) / (growth * np.sqrt(growth))


class Centring(Protocol):
    """What turns x into δ: by role, or by role and group."""

    def centred(self, vectors: Array) -> Array: ...

    def centred_variance(self, variances: Array) -> Array: ...


class Marginals:
    """The first three cumulants of each δ, gathered over the independent paths."""

    def __init__(self, best: Point, centring: Centring) -> None:
        self.layout, self._centring, skewing = best.layout, centring, best.effects[2]
        self.mean = self._centring.centred(best.effects[0])
        self.within = best.variance * best.working.widening(best.variance)
        """The variance of each effect given the globals, before it is centred."""
        self.skew = skew_of(skewing)
        self.between, self.third = np.zeros((2, self.layout.size))
        self.correlation_at_optimum = best.correlation
        self.correlation = best.correlation
        """Of each node's sender and receiver effects given the globals, averaged over those."""
        self.partners_between = np.zeros(len(best.correlation))

    def add(self, path: Path, levels: Array, at_levels: Array) -> Array:
        """Average over the path at these quantiles, given its weights there. Gives loadings."""
        loadings, average = self._centring.centred(path.means), at_levels.mean(axis=0)
        self.mean += average @ loadings
        is_normal = len(loadings) == 1
        weighted = loadings if is_normal else np.cov(at_levels.T, ddof=0) @ loadings
        self.between += np.sum(loadings * weighted, axis=0)
        if n := len(self.correlation):
            self.partners_between += np.sum(loadings[:, :n] * weighted[:, n:], axis=0)
        if is_normal:
            return loadings
        strata = at_levels[np.argsort(levels)].reshape(_STRATA, -1, len(loadings)).mean(axis=1)
        growth, third = np.zeros((2, self.layout.size))
        covariance = np.zeros(n)
        for weights in strata:
            shift, ratio = (weights - average) @ loadings, np.exp(2 * weights @ path.log_sds)
            third += shift * (shift**2 + 3 * self.within * ratio) / _STRATA
            growth += ratio / _STRATA
            if n:
                correlation = self.correlation_at_optimum + weights @ path.correlations
                covariance += np.clip(correlation, -1, 1) * np.sqrt(ratio[:n] * ratio[n:]) / _STRATA
        self.third += third
        self.within *= growth
        if n:  # where the ties say little of ρ, its mode can lie near ±1 and its mean near 0
            change = covariance / np.sqrt(growth[:n] * growth[n:]) - self.correlation_at_optimum
            self.correlation = np.clip(self.correlation + change, -1, 1)
        return loadings

    def sd_and_skew(self) -> tuple[Array, Array]:
        within = self._centring.centred_variance(self.within)
        sd = np.sqrt(within + self.between)
        third = self.third + self.skew * within * np.sqrt(within)
        skew = third / np.maximum(sd * sd * sd, 1e-300)
        return sd, np.clip(skew, -GREATEST_SKEW, GREATEST_SKEW)

    def partner_covariance(self) -> Array:
        """Of each node's sender and receiver δ. Empty for a network that is not directed."""
        if not (n := len(self.correlation)):
            return np.zeros(0)
        within = self.correlation * np.sqrt(self.within[:n] * self.within[n:])
        return self.partners_between + self._centring.centred_variance(np.tile(within, 2))[:n]
