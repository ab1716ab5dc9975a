"""What the variational fit needs to know of the effects' prior, where they are independent.

The prior covariance of one node's effects is a small matrix Σ, by role and role. Its parameters are
the *scales*: here a log τ² for each role. A prior that joins a node's effects overrides what that
changes, as `correlated` does.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.numerics.variances import VarianceLaw


class PriorPrecision(NamedTuple):
    """The prior at some values of the scales."""

    precision: Array
    """Σ⁻¹"""
    slopes: Array
    """Its derivative in each scale."""
    log_determinant: float
    """Of the prior covariance of all the effects."""
    log_determinant_slopes: Array


class NodeCovariance:
    """Of each node's effects under the prior and a normal likelihood, with other nodes held."""

    def __init__(self, roles: Sequence[slice], variance: Array) -> None:
        self.roles, self.variance = roles, variance

    def times(self, vectors: Array, out: Array | None = None) -> Array:
        return np.multiply(vectors, self.variance, out=out)

    def average(self) -> Array:
        """Over the nodes, by role and role."""
        return np.diag([self.variance[role].mean() for role in self.roles])

    def log_sd_change(self, change: Array) -> Array:
        """Of each effect, for a small change in Σ⁻¹."""
        result = np.empty_like(self.variance)
        for k, role in enumerate(self.roles):
            np.multiply(self.variance[role], change[k, k] / -2, out=result[role])
        return result


class Independent:
    """In these methods, `correlation` is that of each node's factors, which here is empty."""

    late_scales: ClassVar[int] = 0
    """How many of the last scales an ascent holds still until the factors have settled."""

    def __init__(self, roles: Sequence[slice], tau2: VarianceLaw) -> None:
        self.roles, self.tau2 = roles, tau2
        self.counts = np.array([role.stop - role.start for role in roles])

    # The prior

    def at(self, scales: Array) -> PriorPrecision:
        precision = np.diag(np.exp(-scales / 2) ** 2)
        slopes = np.array(slopes_in_log_variances(precision))
        log_determinant = float(self.counts @ scales)
        return PriorPrecision(precision, slopes, log_determinant, self.counts.astype(float))

    def log_hyperprior(self, scales: Array) -> tuple[float, Array]:
        """The log density of the scales, and its gradient."""
        values, slopes = zip(*map(self.tau2.log_density, scales), strict=True)
        return sum(values), np.array(slopes)

    def times(self, matrix: Array, vectors: Array, out: Array | None = None) -> Array:
        """Apply a matrix by role and role, such as Σ⁻¹, to each node's entries of some vectors."""
        result = np.empty_like(vectors) if out is None else out
        for k, role in enumerate(self.roles):
            np.multiply(vectors[..., role], matrix[k, k], out=result[..., role])
        return result

    def node_covariance(
        self, prior: PriorPrecision, information: Array, twin_information: Array | float
    ) -> NodeCovariance:
        """(Σ⁻¹ + the likelihood's information)⁻¹"""
        precision = np.empty_like(information)
        for k, role in enumerate(self.roles):
            np.add(information[role], prior.precision[k, k], out=precision[role])
        return NodeCovariance(self.roles, np.reciprocal(precision, out=precision))

    # The factors

    def refine_start(
        self, degrees: tuple[Array, Array], information: Array, factors: Array, scales: Array
    ) -> None:
        """Improve, in place, a start at which each effect was estimated from its own degree."""

    def join_factors(
        self,
        prior: PriorPrecision,
        twin_information: Array | float,
        residual: Array,
        variance: Array,
        scatter: Array,
        slope: Array,
    ) -> tuple[Array, float]:
        """The best correlation of each node's factors, and its gain to entropy and likelihood.

        It completes `scatter`, which is Σ E (residual residualᵀ) by role and role, and adds to
        `slope`, that of the ELBO in each factor's log sd.
        """
        return np.zeros(0), 0.0

    def shared_slope(self, slope: Array, correlation: Array) -> Array:
        """The slope in each factor's log sd, plus that of the sds that move with it."""
        return slope

    def conditional_variance(self, variance: Array, correlation: Array) -> Array:
        """Of each factor, given the node's others."""
        return variance

    def greatest_variance(self, variance: Array, correlation: Array) -> float:
        """Of any node's factors, in any direction."""
        return float(variance.max())

    def covariance_of_sums(self, weights: Array, correlation: Array) -> Array:
        """Between the roles' weighted sums of their factors' standard noise."""
        return np.diag([weights[role] @ weights[role] for role in self.roles])


def slopes_in_log_variances(precision: Array) -> list[Array]:
    """The derivative of Σ⁻¹ in each role's log τ², which scales that role's row and column."""
    return [-precision * np.add.outer(unit, unit) / 2 for unit in np.eye(len(precision))]
