"""What the variational posteriors share: a table of the scalars, and a skewed normal for each δ."""

from __future__ import annotations

import math
from collections.abc import Mapping
from copy import copy
from typing import Self

import numpy as np
from scipy import special

from netsociality._common import Array, plural
from netsociality.estimates.base import Estimate

_TINY = 1e-300


def skewed(z: Array, skew: Array) -> Array:
    """The Cornish–Fisher map from a standard normal, kept rising in the far tails."""
    skewing = skew / 6
    return (z + skewing * (np.minimum(z * z, 6 * np.abs(z)) - 1)) / np.sqrt(1 + 2 * skewing**2)


class Variational(Estimate):
    elbo: Array
    converged: bool
    mean: Array
    sd: Array
    skew: Array
    partner_covariance: Array
    """Of each node's sender and receiver effects. Empty unless directed."""
    doubt: str
    """Why this fit may be wrong, however long its ascent runs."""

    @property
    def size(self) -> int:
        return 1000

    @property
    def most_draws(self) -> float:
        return math.inf

    def describe_effort(self) -> str:
        return f"{plural(len(self.elbo), 'sweep')}, ELBO {self.elbo[-1]:,.2f}"

    def describe_limits(self) -> str:
        return ""

    def require_lengths(self, lengths: Mapping[str, int]) -> None:
        if lengths != {"delta": len(self.mean)}:
            raise ValueError("The approximation is not one of this model.")

    def rescale(self, factors: Mapping[str, float], log_likelihood_gain: float) -> None:
        super().rescale(factors, log_likelihood_gain)
        unit, self.elbo = factors["delta"], self.elbo + log_likelihood_gain
        self.mean, self.sd = unit * self.mean, unit * self.sd
        self.partner_covariance = unit**2 * self.partner_covariance

    def mean_and_sd(self, scalar: str) -> tuple[float, float]:
        return float(self.scalars[scalar].mean()), float(self.scalars[scalar].std())

    def delta_mean_and_sd(self) -> tuple[Array, Array]:
        return self.mean, self.sd

    def delta_limits(self, level: float) -> Array:
        z = special.ndtri((1 + level) / 2) * np.array([[-1.0], [1.0]])
        return self.mean + self.sd * skewed(z, self.skew)

    def averaged_roles(self) -> Self:
        sd, shared, result = self.sd.reshape(2, -1), self.partner_covariance, copy(self)
        apart = np.sum(sd**2, axis=0)
        result.sd = np.sqrt(np.maximum(apart + 2 * shared, 1e-12 * apart)) / 2
        cubes = np.maximum(sd**3, _TINY)  # a node that is alone in its group has δ = 0
        third = np.sum(self.skew.reshape(2, -1) * (sd**2 + shared) ** 3 / cubes, axis=0) / 8
        result.mean = self.mean.reshape(2, -1).mean(axis=0)
        result.skew = np.clip(third / np.maximum(result.sd**3, _TINY), -1, 1)
        return result
