"""What the variational fit needs to know of a prior that correlates each node's two effects.

The scales are the senders' log τ², the receivers' log τ², and artanh ρ. `independent` describes the
methods.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.vi.independent import (
    Independent,
    NodeCovariance,
    PriorPrecision,
    slopes_in_log_variances,
)

_GREATEST_START_RHO, _GREATEST_TWIN_SHARE = 0.995, 0.99


class _PairedCovariance(NodeCovariance):
    def __init__(self, roles: Sequence[slice], variance: Array, across: Array) -> None:
        super().__init__(roles, variance)
        self.across = across

    def times(self, vectors: Array, out: Array | None = None) -> Array:
        result, (senders, receivers) = super().times(vectors, out), self.roles
        result[..., senders] += self.across * vectors[..., receivers]
        result[..., receivers] += self.across * vectors[..., senders]
        return result

    def average(self) -> Array:
        return super().average() + self.across.mean() * (1 - np.eye(2))

    def log_sd_change(self, change: Array) -> Array:
        result = super().log_sd_change(change)
        for k, role in enumerate(self.roles):
            through_twin = change[1 - k, 1 - k] * self.across / (2 * self.variance[role])
            result[role] -= self.across * (change[0, 1] + through_twin)
        return result


class Correlated(Independent):
    # Near ±1 the ELBO is so flat in artanh ρ that unsettled factors would throw it far off.
    late_scales = 1

    def at(self, scales: Array) -> PriorPrecision:
        # With z = artanh ρ, 1 / (1 − ρ²) = cosh² z and ρ / (1 − ρ²) = sinh z cosh z.
        cosh, sinh, n = math.cosh(scales[2]), math.sinh(scales[2]), self.counts[0]
        inverse_sds = np.exp(-scales[:2] / 2)
        same, across, outer = np.eye(2), 1 - np.eye(2), np.outer(inverse_sds, inverse_sds)
        precision = outer * cosh * (cosh * same - sinh * across)
        slope_in_z = outer * (2 * sinh * cosh * same - (cosh**2 + sinh**2) * across)
        return PriorPrecision(
            precision,
            slopes=np.array([*slopes_in_log_variances(precision), slope_in_z]),
            log_determinant=float(self.counts @ scales[:2]) - 2 * n * math.log(cosh),
            log_determinant_slopes=np.array([n, n, -2 * n * sinh / cosh]),
        )

    def log_hyperprior(self, scales: Array) -> tuple[float, Array]:
        """ρ is uniform."""
        value, slopes = super().log_hyperprior(scales[:2])
        value -= math.log(2 * math.cosh(scales[2]) ** 2)
        return value, np.append(slopes, -2 * math.tanh(scales[2]))

    def times(self, matrix: Array, vectors: Array, out: Array | None = None) -> Array:
        result, (senders, receivers) = super().times(matrix, vectors, out), self.roles
        result[..., senders] += matrix[0, 1] * vectors[..., receivers]
        result[..., receivers] += matrix[0, 1] * vectors[..., senders]
        return result

    def node_covariance(
        self, prior: PriorPrecision, information: Array, twin_information: Array | float
    ) -> NodeCovariance:
        sender, receiver = information.reshape(2, -1) + np.diag(prior.precision)[:, None]
        across = prior.precision[0, 1] + bounded_across(twin_information, information)
        determinant = sender * receiver - across**2
        variance = np.concatenate([receiver / determinant, sender / determinant])
        return _PairedCovariance(self.roles, variance, -across / determinant)

    def refine_start(
        self, degrees: tuple[Array, Array], information: Array, factors: Array, scales: Array
    ) -> None:
        """Take ρ from the degrees, and let each node's two effects inform each other."""
        scales[2] = np.arctanh(_degree_correlation(*degrees))
        prior, (mean, log_sd, _) = self.at(scales).precision, factors
        evidence = (mean * np.exp(-2 * log_sd)).reshape(2, -1)
        precision = information.reshape(2, -1) + np.diag(prior)[:, None]
        determinant = precision.prod(axis=0) - prior[0, 1] ** 2
        pooled = precision[::-1] * evidence - prior[0, 1] * evidence[::-1]
        mean[:] = (pooled / determinant).ravel()
        log_sd[:] = np.log(precision[::-1] / determinant).ravel() / 2

    def join_factors(
        self,
        prior: PriorPrecision,
        twin_information: Array | float,
        residual: Array,
        variance: Array,
        scatter: Array,
        slope: Array,
    ) -> tuple[Array, float]:
        # To first order the ELBO is linear in their covariance, so
        # r maximises reward × r + ½ log(1 − r²).
        senders, receivers = self.roles
        sd_product = np.sqrt(variance[senders] * variance[receivers])
        reward = -(prior.precision[0, 1] + twin_information) * sd_product
        r = 2 * reward / (1 + np.sqrt(1 + 4 * reward * reward))
        scatter[0, 1] = scatter[1, 0] = residual[senders] @ residual[receivers] + r @ sd_product
        slope.reshape(2, -1)[:] += reward * r
        return r, np.log1p(-r * r).sum() / 2 - np.sum(twin_information * r * sd_product)

    def shared_slope(self, slope: Array, correlation: Array) -> Array:
        """A node's two sds move together as its effects grow alike."""
        return slope + (slope.reshape(2, -1)[::-1] * correlation**2).ravel()

    def conditional_variance(self, variance: Array, correlation: Array) -> Array:
        return variance * np.tile(1 - correlation**2, 2)

    def greatest_variance(self, variance: Array, correlation: Array) -> float:
        senders, receivers = variance.reshape(2, -1)
        covariance = correlation * np.sqrt(senders * receivers)
        eigenvalue = (senders + receivers) / 2 + np.hypot((senders - receivers) / 2, covariance)
        return float(eigenvalue.max())

    def covariance_of_sums(self, weights: Array, correlation: Array) -> Array:
        senders, receivers = weights.reshape(2, -1)
        across = np.sum(senders * receivers * correlation)
        return super().covariance_of_sums(weights, correlation) + across * (1 - np.eye(2))


def bounded_across(twin_information: Array | float, information: Array) -> Array:
    """Far from the optimum, the curvature across twins can outgrow what a covariance allows."""
    most = _GREATEST_TWIN_SHARE * np.sqrt(information.reshape(2, -1).prod(axis=0))
    return np.clip(twin_information, -most, most)


def _degree_correlation(degree: Array, possible: Array) -> float:
    """Of in- and out-degree, without their binomial noise, and shrunk in a small network."""
    covariance = np.cov(degree.reshape(2, -1))
    noise = (degree * (1 - degree / np.maximum(possible, 1))).reshape(2, -1).mean(axis=1)
    signal = np.maximum(np.diag(covariance) - noise, noise / 4 + 1e-9)
    greatest = min(_GREATEST_START_RHO, len(degree) / (len(degree) + 50))
    return greatest * float(np.clip(covariance[0, 1] / np.sqrt(signal.prod()), -1, 1))
