"""The layout's effects as *runs*: those of one role in one group, which lie together."""

from __future__ import annotations

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.layout import Layout


class Runs:
    """Its tables are by group and role. A group may lack one of two modes."""

    def __init__(self, layout: Layout) -> None:
        pairs, roles = layout.pairs, len(layout.roles)
        self.groups = pairs.node_groups()[layout.nodes]
        cells = self.groups * roles + np.arange(roles).repeat(layout.counts)
        self._starts = np.flatnonzero(np.diff(cells, prepend=-1))
        self._cells, self._lengths = cells[self._starts], np.diff(self._starts, append=len(cells))
        self.sizes = np.bincount(cells, minlength=pairs.n_groups * roles).reshape(-1, roles)
        self._shares = 1 / np.maximum(self.sizes, 1)
        has_role = self.sizes > 0
        self.mu_weights = 2 * self._shares * has_role / has_role.sum(axis=1, keepdims=True)
        """Of each x in its group's μ."""

    def sums(self, by_effect: Array) -> Array:
        """Along the last axis."""
        sums = np.zeros((*by_effect.shape[:-1], self.sizes.size))
        sums[..., self._cells] = np.add.reduceat(by_effect, self._starts, axis=-1)
        return sums.reshape(*by_effect.shape[:-1], *self.sizes.shape)

    def by_effect(self, table: Array) -> Array:
        flat = table.reshape(*table.shape[:-2], -1)
        return flat[..., self._cells].repeat(self._lengths, axis=-1)

    def mu(self, x: Array) -> Array:
        return np.sum(self.sums(x) * self.mu_weights, axis=-1)

    def centred(self, vectors: Array) -> Array:
        """Less each run's mean, which turns x into δ."""
        return vectors - self.by_effect(self.sums(vectors) * self._shares)

    def centred_variance(self, variances: Array) -> Array:
        """What centring leaves of the variances of independent effects."""
        of_mean = self.by_effect(self.sums(variances) * self._shares**2)
        return np.maximum(variances * self.by_effect(1 - 2 * self._shares) + of_mean, 0)
