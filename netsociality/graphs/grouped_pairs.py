"""The pairs of many small networks, such as classes or villages: those inside a *group*."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from netsociality._common import Array, plural
from netsociality.graphs.pairs import Pairs, UndirectedPairs, WrappedPairs
from netsociality.numerics.grouping import Grouped


@dataclass(frozen=True, eq=False)
class GroupedPairs(WrappedPairs):
    groups: Array
    """Each node's. A part of a network keeps the numbers, so some groups may be empty."""

    @cached_property
    def n_groups(self) -> int:
        return int(self.groups.max(initial=0)) + 1

    def node_groups(self) -> Array:
        return self.groups

    @property
    def count(self) -> int:
        return int(self.block_counts.sum())

    @cached_property
    def _sides(self) -> list[tuple[Array, Grouped]]:
        """For each side, its nodes group by group, and where each group's lie."""
        sides = [side for side in self.sides() if side is not None]
        grouped = [Grouped(self.groups[side], self.n_groups) for side in sides]
        return [(side[x.order], x) for side, x in zip(sides, grouped, strict=True)]

    def at(self, index: Array) -> tuple[Array, Array]:
        stops = np.cumsum(self.block_counts)
        groups = stops.searchsorted(index, side="right")
        within = index - (stops - self.block_counts)[groups]
        (firsts, of_firsts), (seconds, of_seconds) = self._sides[0], self._sides[-1]
        if len(self._sides) == 1:
            i, j = UndirectedPairs(self.n_nodes).at(within)
        elif self.mirrored:
            i, j = np.divmod(within, of_seconds.sizes[groups])
        else:
            i, j = np.divmod(within, of_seconds.sizes[groups] - 1)
            j += j >= i
        return firsts[of_firsts.starts[groups] + i], seconds[of_seconds.starts[groups] + j]

    def among(self, nodes: Array) -> Pairs:
        return GroupedPairs(len(nodes), self.inner.among(nodes), self.groups[nodes])

    def as_undirected(self) -> Pairs:
        return GroupedPairs(self.n_nodes, self.inner.as_undirected(), self.groups)

    def exist(self, rows: Array, cols: Array) -> Array:
        return self.inner.exist(rows, cols) & (self.groups[rows] == self.groups[cols])

    def as_matrix(self) -> sparse.csr_array:
        ends = tuple(x.astype(np.int32) for x in self.at(np.arange(self.count)))
        matrix = sparse.csr_array((np.ones(self.count, bool), ends), (self.n_nodes, self.n_nodes))
        return matrix + matrix.T if self.mirrored else matrix

    @property
    def quadratic_size(self) -> float:
        return float(np.linalg.norm(np.bincount(self.groups)))

    def describe_nodes(self) -> str:
        count = len(np.unique(self.groups))
        return f"{self.inner.describe_nodes()} in {plural(count, 'group')}"
