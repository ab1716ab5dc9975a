"""A Gaussian stand-in for the posterior, whose covariance is diagonal plus low rank.

It preconditions the ascent and supplies the few joint terms that independent factors lack. The
likelihood's curvature between two effects is taken as hₑ h_f / Σh, which has the right row sums.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar, Protocol

import numpy as np
from scipy.linalg.blas import daxpy

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.layout import Layout
from netsociality.backends.collapsed.vi.curvature import Curvature
from netsociality.backends.collapsed.vi.independent import PriorPrecision


class Slanted(Protocol):
    """What a stand-in is built from: a point of the ascent, with its second derivatives."""

    layout: Layout
    prior: PriorPrecision
    information: Array
    twin_information: Array | float
    curvature: Curvature
    mu_precision: float
    residual: Array


class StandIn(ABC):
    """What holds whether there is one μ, or one for each group."""

    tilts_locations: ClassVar[bool] = False
    """Whether the log volume is steep enough to move the other globals, and not just the scales."""

    def __init__(self, point: Slanted) -> None:
        self.layout, self.prior, self.mu_precision = point.layout, point.prior, point.mu_precision
        self._by_pattern = by_pattern = point.information
        self._curvature, self._residual = point.curvature, point.residual
        self.information = h = by_pattern[0] if len(by_pattern) == 1 else by_pattern.sum(axis=0)
        self.within_nodes = self.layout.prior.node_covariance(self.prior, h, point.twin_information)
        """The covariance that ignores the coupling between nodes."""
        self.variance = self.within_nodes.variance

    @abstractmethod
    def covariance(self, vector: Array, out: Array | None = None) -> Array:
        """Apply the covariance of the effects, given the globals."""

    @abstractmethod
    def widening(self, variance: Array) -> Array:
        """By what ratio independent factors of this variance understate that of each δ."""

    @abstractmethod
    def log_volume(self) -> float:
        """What the ELBO lacks of the scales' log marginal: the joint spread of the rest."""

    def add_levels(self, forces: Array, direct: Array) -> None:  # noqa: B027
        """Correct `response`'s forces on the means, and the locations' own curvature."""

    @cached_property
    def response(self) -> tuple[Array, Array, Array]:
        """How the means follow each global, how the log scales follow each scale, and the
        precision of the globals once they have followed."""
        layout, prior = self.layout, self.prior
        coefficients, locations = len(layout.design), len(layout.location_sds)
        gammas = slice(coefficients, coefficients + layout.attributes)
        others, h = slice(gammas.stop, locations), self.information
        forces = np.empty((locations + layout.n_scales, layout.size))
        layout.prior.times(prior.precision, layout.design, out=forces[:coefficients])
        forces[gammas] = -layout.members.T @ self._by_pattern
        forces[others] = -self._curvature.with_effects * h
        for force, slope in zip(forces[-len(prior.slopes) :], prior.slopes, strict=True):
            layout.prior.times(-slope, self._residual, out=force)

        direct = np.diag(layout.location_sds**-2)
        direct[:coefficients, :coefficients] += _inner(layout.design, forces[:coefficients])
        totals = self._by_pattern.sum(axis=1)
        direct[gammas, gammas] += layout.members.T * (totals / 2) @ layout.members
        direct[others, coefficients:] += self._curvature.with_parameters * totals.sum()
        direct[gammas, others] = direct[others, gammas].T
        self.add_levels(forces, direct)

        means = np.empty_like(forces)
        for force, mean in zip(forces, means, strict=True):
            self.covariance(force, out=mean)
        precision = np.zeros((len(forces), len(forces)))
        followed = direct - _inner(forces[:locations], means[:locations])
        precision[:locations, :locations] = positive_definite(
            followed, np.abs(np.diag(direct)), 1e-12
        )
        precision[locations:, locations:] = self.scale_information()
        log_scales = np.array([self.within_nodes.log_sd_change(slope) for slope in prior.slopes])
        return means, log_scales, precision

    def scale_information(self) -> Array:
        """Fisher information, as if every effect had the average posterior variance."""
        layout, posterior = self.layout, self.within_nodes.average()
        learnt = (np.linalg.inv(self.prior.precision) - posterior) @ self.prior.slopes
        information = np.einsum("i,kij,lji->kl", layout.counts / 2, learnt, learnt)
        return information + np.eye(len(information))

    def volume_of_locations(self) -> float:
        locations = slice(-self.layout.n_scales)
        return -float(np.linalg.slogdet(self.response[2][locations, locations])[1]) / 2


class WorkingModel(StandIn):
    def __init__(self, point: Slanted) -> None:
        super().__init__(point)
        layout, h, twin_information = self.layout, self.information, point.twin_information
        roles = len(layout.roles)
        self._shared = np.zeros((roles + 1, layout.size))
        self._shared[-1] = layout.mu_weights
        for k, role in enumerate(layout.roles):
            self._shared[k, role] = h[role]
        self._coupling = np.zeros((roles + 1, roles + 1))
        whole = max(h[role].sum() for role in layout.roles)
        # Where arcs are returned, two senders are coupled through the arcs between them.
        within_roles = np.eye(roles) * np.clip(np.sum(twin_information) / whole, -0.99, 0.99)
        self._coupling[:roles, :roles] = (np.eye(roles)[::-1] + within_roles) / whole
        self._coupling[-1, -1] = self.mu_precision
        self._spread = self.within_nodes.times(self._shared)
        self._gram = _inner(self._shared, self._spread)
        self._feedback = np.eye(roles + 1) + self._gram @ self._coupling
        self._core = self._coupling @ np.linalg.inv(self._feedback)

    def covariance(self, vector: Array, out: Array | None = None) -> Array:
        result = self.within_nodes.times(vector, out)
        for weight, row in zip(self._core @ (self._spread @ vector), self._spread, strict=True):
            daxpy(row, result, a=-weight)
        return result

    def _coupling_diagonal(self) -> Array:
        return np.einsum("k,ke,ke->e", np.diag(self._coupling), self._shared, self._shared)

    def widening(self, variance: Array) -> Array:
        """A factor holds the other effects still, so it is bound by μ as well as by δ.

        That matters in a network of a handful of nodes.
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
        # The factors already account for the coupling's diagonal.
        known = np.log1p(self._coupling_diagonal() * self.variance).sum()
        return float(known - np.linalg.slogdet(self._feedback)[1]) / 2 + self.volume_of_locations()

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
