"""A Gaussian stand-in for the posterior, whose covariance is diagonal plus low rank.

It preconditions the ascent and supplies the few joint terms that independent factors lack. The
likelihood's curvature between two effects is taken as hₑ h_f / Σh, which has the right row sums.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.layout import Layout


class EffectPrior:
    """The prior precision by role, and its derivatives in the scales."""

    def __init__(self, layout: Layout, scales: Array) -> None:
        self.layout, roles = layout, len(layout.roles)
        root = np.exp(-scales[:roles] / 2)
        self.precision = np.diag(root**2)
        self.log_determinant = float(layout.counts @ scales[:roles])
        self.log_determinant_slopes = layout.counts.astype(float)
        slopes = []
        if layout.directed:
            cosh, sinh, n = math.cosh(scales[2]), math.sinh(scales[2]), layout.counts[0]
            same, across, outer = np.eye(2), 1 - np.eye(2), np.outer(root, root)
            self.precision = outer * cosh * (cosh * same - sinh * across)
            slopes = [outer * (2 * sinh * cosh * same - (cosh**2 + sinh**2) * across)]
            self.log_determinant -= 2 * n * math.log(cosh)
            self.log_determinant_slopes = np.array([n, n, -2 * n * sinh / cosh])
        by_variance = [-self.precision * np.add.outer(unit, unit) / 2 for unit in np.eye(roles)]
        self.slopes = np.array(by_variance + slopes)

    def times(self, matrix: Array, vectors: Array) -> Array:
        """Apply a role-by-role matrix to vectors over the effects."""
        result, roles = np.empty_like(vectors), self.layout.roles
        for k, role in enumerate(roles):
            np.multiply(vectors[..., role], matrix[k, k], out=result[..., role])
            if self.layout.directed:
                result[..., role] += matrix[0, 1] * vectors[..., roles[1 - k]]
        return result


class WorkingModel:
    def __init__(
        self,
        layout: Layout,
        prior: EffectPrior,
        information: Array,
        mu_precision: float,
        residual: Array,
    ) -> None:
        self.layout, self.prior = layout, prior
        self._by_pattern, self._residual = information, residual
        h = information.sum(axis=0)
        self.precision = h + np.repeat(np.diag(prior.precision), layout.counts)
        self.variance, self._across = 1 / self.precision, np.zeros(0)
        if layout.directed:
            sender, receiver = self.precision.reshape(2, -1)
            determinant = sender * receiver - prior.precision[0, 1] ** 2
            self.variance = np.concatenate([receiver / determinant, sender / determinant])
            self._across = -prior.precision[0, 1] / determinant

        roles = len(layout.roles)
        self._shared = np.zeros((roles + 1, layout.size))
        self._shared[-1] = layout.mu_weights
        for k, role in enumerate(layout.roles):
            self._shared[k, role] = h[role]
        self._coupling = np.zeros((roles + 1, roles + 1))
        self._coupling[:roles, :roles] = np.eye(roles)[::-1] / max(h[r].sum() for r in layout.roles)
        self._coupling[-1, -1] = mu_precision
        self._spread = self.independent(self._shared)
        self._gram = _inner(self._shared, self._spread)
        self._feedback = np.eye(roles + 1) + self._gram @ self._coupling
        self._core = self._coupling @ np.linalg.inv(self._feedback)

    def independent(self, vectors: Array) -> Array:
        """Apply the covariance that ignores the coupling between nodes."""
        result = vectors * self.variance
        if self.layout.directed:
            senders, receivers = self.layout.roles
            result[..., senders] += self._across * vectors[..., receivers]
            result[..., receivers] += self._across * vectors[..., senders]
        return result

    def covariance(self, vector: Array) -> Array:
        """Apply the covariance of the effects, given the globals."""
        result = self.independent(vector)
        result -= (self._core @ (self._spread @ vector)) @ self._spread
        return result

    @cached_property
    def response(self) -> tuple[Array, Array, Array]:
        """How the means follow each global, how the log scales follow each scale, and the
        precision of the globals once they have followed."""
        layout, prior = self.layout, self.prior
        coefficients, locations = len(layout.design), len(layout.design) + layout.attributes
        forces = np.empty((locations + layout.n_scales, layout.size))
        forces[:coefficients] = prior.times(prior.precision, layout.design)
        forces[coefficients:locations] = -layout.members.T @ self._by_pattern
        for k, slope in enumerate(prior.slopes):
            forces[locations + k] = prior.times(-slope, self._residual)
        means = np.empty_like(forces)
        for k, force in enumerate(forces):
            means[k] = self.covariance(force)

        direct = np.diag(layout.location_sds**-2)
        direct[:coefficients, :coefficients] += _inner(layout.design, forces[:coefficients])
        totals = self._by_pattern.sum(axis=1) / 2
        direct[coefficients:, coefficients:] += layout.members.T * totals @ layout.members
        precision = np.zeros((len(forces), len(forces)))
        followed = direct - _inner(forces[:locations], means[:locations])
        precision[:locations, :locations] = positive_definite(followed, np.diag(direct), 1e-12)
        precision[locations:, locations:] = self._scale_information()
        return means, np.array([self._log_scale_response(s) for s in prior.slopes]), precision

    def _log_scale_response(self, slope: Array) -> Array:
        result = self.prior.times(np.diag(np.diag(slope)) / -2, self.variance)
        if self.layout.directed:
            for k, role in enumerate(self.layout.roles):
                partner = slope[1 - k, 1 - k] * self._across / (2 * self.variance[role])
                result[role] -= self._across * (slope[0, 1] + partner)
        return result

    def _scale_information(self) -> Array:
        """Fisher information, as if every effect had the average posterior variance."""
        layout = self.layout
        posterior = np.diag([self.variance[role].mean() for role in layout.roles])
        if layout.directed:
            posterior[0, 1] = posterior[1, 0] = self._across.mean()
        learnt = (np.linalg.inv(self.prior.precision) - posterior) @ self.prior.slopes
        information = np.einsum("i,kij,lji->kl", layout.counts / 2, learnt, learnt)
        return information + np.eye(layout.n_scales)

    def _coupling_diagonal(self) -> Array:
        return np.diag(self._coupling) @ self._shared**2

    def widening(self, variance: Array) -> Array:
        """By what ratio independent factors of this variance understate that of each δ.

        A factor holds the other effects still, so it is bound by μ as well as by δ. That matters
        in a network of a handful of nodes.
        """
        layout = self.layout
        free = variance / np.maximum(1 - variance * self._coupling_diagonal(), 0.5)
        spread = self._shared * free
        feedback = np.eye(len(spread)) + _inner(self._shared, spread) @ self._coupling
        core, spread = self._coupling @ np.linalg.inv(feedback), layout.centred(spread)
        coupled = layout.centred_variance(free) - np.sum(spread * (core @ spread), axis=0)
        # The one node of a mode has δ = 0.
        return np.clip(coupled / np.maximum(layout.centred_variance(variance), 1e-300), 1, 2)

    def log_volume(self) -> float:
        """What the ELBO lacks of the scales' log marginal: the joint spread of the rest."""
        locations = slice(-self.layout.n_scales)
        matrices = (self._feedback, self.response[2][locations, locations])
        # The factors already account for the coupling's diagonal.
        known = np.log1p(self._coupling_diagonal() * self.variance).sum()
        return float(known - sum(np.linalg.slogdet(matrix)[1] for matrix in matrices)) / 2

    def mu_answer(self) -> Array:
        """Weights that turn independent noise in the effects into the coupled noise of μ."""
        sizes = np.sqrt(np.diag(self._gram))
        values, vectors = np.linalg.eigh(self._gram / np.outer(sizes, sizes))
        root = sizes[:, None] * vectors * np.sqrt(np.maximum(values, 1e-12))
        values, vectors = np.linalg.eigh(np.eye(len(root)) + root.T @ self._coupling @ root)
        damping = vectors / np.sqrt(np.maximum(values, 1e-12)) @ vectors.T
        return np.linalg.solve(root.T, root[-1] @ damping) @ self._shared


def _inner(first: Array, second: Array) -> Array:
    # For a few long rows, BLAS's matrix product is slower than its dot products.
    if len(first) > 4:
        return first @ second.T
    return np.array([[a @ b for b in second] for a in first])


def positive_definite(matrix: Array, diagonal: Array, floor: float) -> Array:
    """The symmetric part, with its eigenvalues relative to `diagonal` raised to `floor`."""
    scale = np.sqrt(np.outer(diagonal, diagonal))
    values, vectors = np.linalg.eigh((matrix + matrix.T) / (2 * scale))
    return vectors * np.maximum(np.abs(values), floor) @ vectors.T * scale
