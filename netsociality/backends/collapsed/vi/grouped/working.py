"""The Gaussian stand-in for the posterior of many groups.

In each group, the effects' precision is that of each node by itself, plus Sᵀ C S. The rows of S are
the *shared* vectors: for each role its ones, and then for each role its effects' information.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.vi.grouped.runs import Runs
from netsociality.backends.collapsed.vi.working import Slanted, StandIn


class GroupPrior(NamedTuple):
    runs: Runs
    variance: float
    """group_sd²"""
    offsets: Array
    counted_volume: float
    """The part of the log volume that the ELBO has already."""


class GroupedWorkingModel(StandIn):
    tilts_locations = True

    def __init__(self, point: Slanted, groups: GroupPrior) -> None:
        super().__init__(point)
        self._groups, self._runs = groups, groups.runs
        runs, h, roles = self._runs, self.information, len(self.layout.roles)
        shared = np.zeros((2 * roles, self.layout.size))
        for k, role in enumerate(self.layout.roles):
            shared[k, role], shared[roles + k, role] = 1, h[role]
        self._spread = self.within_nodes.times(shared)
        self._gram = self._shared_sums(self._spread).swapaxes(0, 1)

        self.twin_information = np.zeros(self.layout.size)
        self.twin_information.reshape(-1, np.size(point.twin_information))[:] = (
            point.twin_information
        )
        whole = runs.sums(h).max(axis=1)[:, None, None]
        within_roles = np.clip(runs.sums(self.twin_information)[:, :1, None] / whole, -0.99, 0.99)
        pulls = self.prior.precision.sum(axis=1)
        self._intercept_precision = runs.sizes @ pulls
        self._coupling = np.zeros_like(self._gram)
        self._coupling[:, roles:, roles:] = (
            np.eye(roles)[::-1] + np.eye(roles) * within_roles
        ) / whole
        of_mu = runs.mu_weights[:, :, None] * runs.mu_weights[:, None] / groups.variance
        of_intercept = np.outer(pulls, pulls) / self._intercept_precision[:, None, None]
        self._coupling[:, :roles, :roles] = of_mu - of_intercept
        self._feedback = np.eye(2 * roles) + self._gram @ self._coupling
        self._core = self._coupling @ np.linalg.inv(self._feedback)

    def _shared_sums(self, vectors: Array) -> Array:
        """S × each vector, by group."""
        sums = self._runs.sums(vectors), self._runs.sums(vectors * self.information)
        return np.concatenate(sums, axis=-1)

    def _along_spread(self, weights: Array, spread: Array) -> Array:
        """The sum of its rows, with weights by group and row."""
        by_run = weights.T[:, :, None].repeat(len(self.layout.roles), axis=2)
        return np.einsum("ke,ke->e", self._runs.by_effect(by_run), spread)

    def covariance(self, vector: Array, out: Array | None = None) -> Array:
        result = self.within_nodes.times(vector, out)
        weights = np.einsum("gkl,gl->gk", self._core, self._shared_sums(result))
        result -= self._along_spread(weights, self._spread)
        return result

    @cached_property
    def mu_information(self) -> Array:
        """What the ties say of each group's μ, with δ unknown."""
        weights = self._runs.mu_weights
        with_shared = np.einsum("gk,gkl->gl", weights, self._gram[:, : weights.shape[1]])
        variance = np.vecdot(with_shared[:, : weights.shape[1]], weights)
        variance -= np.einsum("gk,gkl,gl->g", with_shared, self._core, with_shared)
        return np.maximum(1 / variance - 1 / self._groups.variance, 0)

    def add_levels(self, forces: Array, direct: Array) -> None:
        """`mu` pulls on the groups' μ, and no longer on each effect."""
        runs, variance, offsets, _ = self._groups
        forces[0] = runs.by_effect(2 / variance * runs.mu_weights)
        forces[len(direct)] = runs.by_effect(2 / variance * offsets[:, None] * runs.mu_weights)
        direct[0] = direct[:, 0] = 0
        direct[0, 0] = 4 * (len(offsets) / variance + self.mu_precision)

    def scale_information(self) -> Array:
        signal = self._groups.variance * self.mu_information
        result = np.pad(super().scale_information(), (1, 0))
        result[0, 0] = 2 * np.sum((signal / (1 + signal)) ** 2) + 1
        return result

    def widening(self, variance: Array) -> Array:
        """The ratio of the variance of each δ to what independent factors give it."""
        runs, roles, h = self._runs, len(self.layout.roles), self.information
        spread, apart = runs.centred(self._spread), runs.centred_variance(self.variance)
        through_group = sum(
            row * self._along_spread(self._core[:, k], spread) for k, row in enumerate(spread)
        )
        # No effect is coupled to itself, as the rank-one form has it.
        own = runs.by_effect(np.einsum("gkk->gk", self._coupling)[:, roles:]) * h * h * variance
        ratio = (1 - through_group / np.maximum(apart, 1e-12)) / np.maximum(1 - own, 0.5)
        return np.clip(ratio, 0.5, 2)

    def log_volume(self) -> float:
        roles, (_, variance, _, counted) = len(self.layout.roles), self._groups
        of_own_nodes = np.vdot(self._coupling[:, roles:, roles:], self._gram[:, roles:, roles:])
        of_groups = np.linalg.slogdet(self._feedback)[1] + np.log(
            self._intercept_precision * variance
        )
        return float(of_own_nodes - of_groups.sum()) / 2 - counted + self.volume_of_locations()
