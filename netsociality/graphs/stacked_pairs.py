"""The pairs of several networks on the same nodes: layers, or snapshots in time.

Each network is a *slice* of one *stack*, and the nodes that they share are its *members*. Member i
has a node of the stack in every slice: in slice s, that is node s × members + i. Pairs lie within a
slice, among the members that are *present* there. An absent member still has its effects.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from netsociality._common import Array, plural
from netsociality.graphs.pairs import Pairs, WrappedPairs


@dataclass(frozen=True, eq=False)
class Stack:
    noun: str
    """What a slice is called: "layer" or "snapshot"."""
    names: tuple[str, ...]
    """Of the slices, as the summary's rows spell them."""
    present: Array
    """Boolean, by slice and member."""


@dataclass(frozen=True, eq=False)
class StackedPairs(WrappedPairs):
    stack: Stack

    @property
    def n_slices(self) -> int:
        return len(self.stack.names)

    @property
    def n_members(self) -> int:
        return self.n_nodes // self.n_slices

    @cached_property
    def _present(self) -> list[Array]:
        """The nodes of each slice."""
        return [self.nodes_in(k, np.flatnonzero(x)) for k, x in enumerate(self.stack.present)]

    @cached_property
    def slice_counts(self) -> Array:
        """The number of pairs in each slice."""
        return np.array([self.among(nodes).count for nodes in self._present])

    # The pairs

    @property
    def count(self) -> int:
        return int(self.slice_counts.sum())

    @property
    def quadratic_size(self) -> float:
        return math.hypot(*(self.among(nodes).quadratic_size for nodes in self._present))

    def at(self, index: Array) -> tuple[Array, Array]:
        order, firsts = np.argsort(index, kind="stable"), np.cumsum([0, *self.slice_counts])
        ends = np.empty((2, len(index)), np.int64)
        by_slice = np.split(order, index[order].searchsorted(firsts[1:-1]))
        for nodes, first, own in zip(self._present, firsts, by_slice, strict=False):
            if len(own):
                ends[:, own] = nodes[np.array(self.among(nodes).at(index[own] - first))]
        return ends[0], ends[1]

    def among(self, nodes: Array) -> Pairs:
        """They must lie in one slice."""
        return self.inner.among(nodes)

    @property
    def n_groups(self) -> int:
        return self.inner.n_groups

    def node_groups(self) -> Array:
        return self.inner.node_groups()

    def node_slices(self) -> Array:
        return np.where(self.stack.present, np.arange(self.n_slices)[:, None], -1).ravel()

    def exist(self, rows: Array, cols: Array) -> Array:
        present, are_together = self.stack.present.ravel(), rows // self.n_members
        return (
            self.inner.exist(rows, cols)
            & (are_together == cols // self.n_members)
            & present[rows]
            & present[cols]
        )

    def as_matrix(self) -> sparse.csr_array:
        of_all = self.of_members.as_matrix()
        blocks = [of_all * each * each[:, None] for each in self.stack.present]
        matrix = sparse.csr_array(sparse.block_diag(blocks, format="csr"))
        matrix.eliminate_zeros()
        return matrix

    def describe_nodes(self) -> str:
        return f"{self.of_members.describe_nodes()}, {plural(self.n_slices, self.stack.noun)}"

    # The effects

    def nodes_in(self, position: int, members: Array) -> Array:
        """The nodes of some members in one slice."""
        return position * self.n_members + members

    def by_member(self, by_effect: Array) -> Array:
        """From the order of δ to a column for each member, with its roles slice by slice."""
        cube = by_effect.reshape(self.effects_per_node, self.n_slices, -1)
        return cube.swapaxes(0, 1).reshape(self.effects_per_node * self.n_slices, -1)

    def by_effect(self, by_member: Array) -> Array:
        """Undoes `by_member`."""
        return by_member.reshape(self.n_slices, self.effects_per_node, -1).swapaxes(0, 1).ravel()

    def sum_of_ends(self, by_row: Array) -> Array:
        """By slice, a value at a pair's first end plus that at its second, such as μ from x."""
        by_role = by_row.reshape(*by_row.shape[:-1], self.n_slices, self.effects_per_node)
        return by_role[..., 0] + by_role[..., -1]
