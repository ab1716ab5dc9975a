"""The marginal posterior of each δ: its factor, widened by how it follows the globals."""

from __future__ import annotations

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.elbo import Point
from netsociality.backends.collapsed.response import Path

_GREATEST_SKEW = 1.0
_STRATA = 64


class Marginals:
    """The first three cumulants of each δ, gathered over the independent paths."""

    def __init__(self, best: Point) -> None:
        self.layout, bend = best.layout, best.effects[2]
        self.mean = self.layout.centred(best.effects[0])
        self.within = best.variance * best.working.widening(best.variance)
        """The variance of each effect given the globals, before it is centred."""
        self.skew = bend * (6 + 8 * bend**2) / (1 + 2 * bend**2) ** 1.5
        self.between, self.third = np.zeros((2, self.layout.size))

    def add(self, path: Path, levels: Array) -> Array:
        """Returns the path's loadings on δ."""
        loadings, average = self.layout.centred(path.means), path.weights.mean(axis=0)
        self.mean += average @ loadings
        if len(loadings) == 1:
            self.between += loadings[0] ** 2
            return loadings
        self.between += np.sum(loadings * (np.cov(path.weights.T, ddof=0) @ loadings), axis=0)
        strata = path.weights[np.argsort(levels)].reshape(_STRATA, -1, len(loadings)).mean(axis=1)
        growth, third = np.zeros((2, self.layout.size))
        for weights in strata:
            shift, ratio = (weights - average) @ loadings, np.exp(2 * weights @ path.log_sds)
            third += shift * (shift**2 + 3 * self.within * ratio) / _STRATA
            growth += ratio / _STRATA
        self.third += third
        self.within *= growth
        return loadings

    def sd_and_skew(self) -> tuple[Array, Array]:
        within = self.layout.centred_variance(self.within)
        sd = np.sqrt(within + self.between)
        third = self.third + self.skew * within * np.sqrt(within)
        skew = third / np.maximum(sd * sd * sd, 1e-300)
        return sd, np.clip(skew, -_GREATEST_SKEW, _GREATEST_SKEW)
