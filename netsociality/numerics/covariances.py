"""The covariance Σ of one node's effects across layers or snapshots, as a function of its scales.

The *scales* are free of bounds: the log of each variance, and the artanh of each correlation or
partial correlation.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy.linalg.lapack import dtrtri

from netsociality._common import Array
from netsociality.numerics.banded import Band
from netsociality.numerics.variances import VarianceLaw

_GREATEST_GUESS = 0.95


class Covariance(ABC):
    length: int
    """Of a node's vector of effects."""
    n_scales: int

    @abstractmethod
    def matrix(self, scales: Array) -> Array:
        """Σ"""

    @abstractmethod
    def precision(self, scales: Array) -> tuple[Band, float]:
        """Σ⁻¹, and log det Σ."""

    @abstractmethod
    def slopes(self, scales: Array, scatter: Array, count: float) -> Array:
        """The gradient of the log density of `count` vectors, given the band of their Σ x xᵀ."""

    @abstractmethod
    def log_prior(self, scales: Array) -> tuple[float, Array]:
        """The log density of the scales but for a constant, and its gradient."""

    @abstractmethod
    def parameters(self, scales: Array) -> Array:
        """The variances and then the correlations, for each row of scales."""

    @abstractmethod
    def guess(self, covariance: Array) -> Array:
        """Scales that come near a noisy estimate of Σ, whose diagonal is positive."""

    @abstractmethod
    def variance_groups(self, roles: int) -> Array:
        """Rows of the entries whose τ rest on the same ties: those of a layer, or of all times."""


class Unstructured(Covariance):
    """Any variances, and a uniform prior over correlation matrices.

    The scales are the log variances, and then the artanh of the partial correlation zᵢⱼ of each i
    and earlier j, given all before j. Those are independent under that prior, with the density
    (1 − z²)^((length − j) / 2 − 1) for j from 0 (Lewandowski, Kurowicka and Joe, 2009).
    """

    def __init__(self, length: int, variance_law: VarianceLaw) -> None:
        self.length, self.n_scales = length, length * (length + 1) // 2
        self._law, self.below = variance_law, np.tril_indices(length, -1)
        """The two entries that each correlation joins."""

    def _root(self, scales: Array) -> tuple[Array, Array, Array]:
        """The Cholesky factor of Σ, the z with ones on the diagonal, and their quotient.

        That quotient is the sd that entry i has left, once all before j have explained their part.
        """
        length = self.length
        angles = np.zeros((*scales.shape[:-1], length, length))
        angles[..., *self.below] = scales[..., length:]
        partial, cosh = np.tanh(angles) + np.eye(length), np.cosh(angles)
        left = np.exp(scales[..., :length, None] / 2) * cosh / np.cumprod(cosh, axis=-1)
        return partial * left, partial, left

    def matrix(self, scales: Array) -> Array:
        root = self._root(scales)[0]
        return root @ root.mT

    def precision(self, scales: Array) -> tuple[Band, float]:
        root = self._root(scales)[0]
        inverse = dtrtri(root, lower=True)[0]
        return Band(inverse.T @ inverse, self.length - 1), 2 * float(np.log(root.diagonal()).sum())

    def slopes(self, scales: Array, scatter: Array, count: float) -> Array:
        root, partial, left = self._root(scales)
        inverse = dtrtri(root, lower=True)[0]
        by_root = inverse.T @ (inverse @ scatter @ inverse.T) - count * inverse.T
        by_log_root = by_root * root
        by_log_sd = by_log_root.sum(axis=1, keepdims=True)
        # A greater |z| leaves less for the rest of its row.
        of_the_rest = by_log_sd - np.cumsum(by_log_root, axis=1)
        by_angle = by_root * left * (1 - partial**2) - partial * of_the_rest
        return np.append(by_log_sd / 2, by_angle[self.below])

    def log_prior(self, scales: Array) -> tuple[float, Array]:
        values, slopes = zip(*map(self._law.log_density, scales[: self.length]), strict=True)
        angles, powers = scales[self.length :], self.length - self.below[1]
        value = sum(values) - powers @ np.log(np.cosh(angles))
        return float(value), np.append(slopes, -powers * np.tanh(angles))

    def parameters(self, scales: Array) -> Array:
        variances, (first, second) = np.exp(scales[..., : self.length]), self.below
        sd_products = np.sqrt(variances[..., first] * variances[..., second])
        return np.concatenate(
            [variances, self.matrix(scales)[..., first, second] / sd_products], -1
        )

    def guess(self, covariance: Array) -> Array:
        values, vectors = np.linalg.eigh(_correlations(covariance))
        possible = vectors * np.maximum(values, 1 - _GREATEST_GUESS) @ vectors.T
        root = np.linalg.cholesky(_correlations(possible))
        left = np.sqrt(np.cumsum(root[:, ::-1] ** 2, axis=1)[:, ::-1])
        partial = root[self.below] / left[self.below]
        return np.append(np.log(covariance.diagonal()), np.arctanh(partial))

    def variance_groups(self, roles: int) -> Array:
        return np.arange(self.length).reshape(-1, roles)


class Autoregressive(Covariance):
    """A stationary series: xₜ = φ xₜ₋₁ + √(1 − φ²) × a new draw from one snapshot's covariance.

    The scales are that covariance's, and then artanh φ, where φ is uniform. Σ⁻¹ joins only
    neighbours in time.
    """

    def __init__(self, steps: int, snapshot: Unstructured) -> None:
        self.steps, self.snapshot = steps, snapshot
        self.length, self.n_scales = steps * snapshot.length, snapshot.n_scales + 1
        self._lags = np.abs(np.subtract.outer(np.arange(steps), np.arange(steps)))
        self._beside = (self._lags == 1).astype(float)
        self._neighbours = np.diag(self._beside.sum(axis=1))

    def _in_time(self, angle: float) -> Array:
        """The inverse of the matrix φ^|s − t|, for φ = tanh(angle)."""
        sinh, cosh = math.sinh(angle), math.cosh(angle)
        return np.eye(self.steps) + sinh * sinh * self._neighbours - sinh * cosh * self._beside

    def _for_each_role(self, in_time: Array, by_role: Array) -> Array:
        """Their Kronecker product."""
        return (in_time[:, None, :, None] * by_role[:, None]).reshape(self.length, self.length)

    def matrix(self, scales: Array) -> Array:
        in_time = math.tanh(scales[-1]) ** self._lags
        return self._for_each_role(in_time, self.snapshot.matrix(scales[:-1]))

    def precision(self, scales: Array) -> tuple[Band, float]:
        by_role, log_determinant = self.snapshot.precision(scales[:-1])
        roles = self.snapshot.length
        log_determinant *= self.steps
        log_determinant -= 2 * roles * (self.steps - 1) * math.log(math.cosh(scales[-1]))
        matrix = self._for_each_role(self._in_time(scales[-1]), by_role.matrix)
        return Band(matrix, 2 * roles - 1), log_determinant

    def slopes(self, scales: Array, scatter: Array, count: float) -> Array:
        angle, roles = scales[-1], self.snapshot.length
        blocks = scatter.reshape(self.steps, roles, self.steps, roles)
        by_role = np.einsum("st,satb->ab", self._in_time(angle), blocks)
        change = math.sinh(2 * angle) * self._neighbours - math.cosh(2 * angle) * self._beside
        precision = self.snapshot.precision(scales[:-1])[0].matrix
        by_angle = count * roles * (self.steps - 1) * math.tanh(angle)
        by_angle -= np.vdot(np.einsum("st,satb->ab", change, blocks), precision) / 2
        return np.append(self.snapshot.slopes(scales[:-1], by_role, count * self.steps), by_angle)

    def log_prior(self, scales: Array) -> tuple[float, Array]:
        value, slopes = self.snapshot.log_prior(scales[:-1])
        value -= 2 * math.log(math.cosh(scales[-1]))
        return value, np.append(slopes, -2 * math.tanh(scales[-1]))

    def parameters(self, scales: Array) -> Array:
        of_a_snapshot = self.snapshot.parameters(scales[..., :-1])
        return np.concatenate([of_a_snapshot, np.tanh(scales[..., -1:])], -1)

    def guess(self, covariance: Array) -> Array:
        roles = self.snapshot.length
        by_role = np.einsum("tatb->ab", covariance.reshape(2 * (self.steps, roles))) / self.steps
        phi = np.diagonal(covariance, roles).mean() / covariance.diagonal().mean()
        angle = math.atanh(np.clip(phi, -_GREATEST_GUESS, _GREATEST_GUESS))
        return np.append(self.snapshot.guess(by_role), angle)

    def variance_groups(self, roles: int) -> Array:
        return np.arange(self.length)[None]


def _correlations(covariance: Array) -> Array:
    sd = np.sqrt(covariance.diagonal())
    return covariance / np.outer(sd, sd)
