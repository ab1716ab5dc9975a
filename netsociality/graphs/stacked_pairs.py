"""The pairs of several networks on the same nodes: layers, or snapshots in time.

Each network is a *slice* of one *stack*, and the nodes that they share are its *members*. Member i
has a node of the stack in every slice: in slice s, that is node s × members + i. Pairs lie within a
slice, among the members that are *present* there. An absent member still has its effects.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from netsociality._common import Array, plural
from netsociality.graphs.pairs import DirectedPairs, Pairs, UndirectedPairs, at_levels


@dataclass(frozen=True, eq=False)
class Stack:
    noun: str
    """What a slice is called: "layer" or "snapshot"."""
    names: tuple[str, ...]
    """Of the slices, as the summary's rows spell them."""
    present: Array
    """Boolean, by slice and member."""


@dataclass(frozen=True, eq=False)
class StackedPairs(Pairs):
    stack: Stack

    of_a_slice: ClassVar[type[UndirectedPairs | DirectedPairs]]

    @property
    def n_slices(self) -> int:
        return len(self.stack.names)

    @property
    def n_members(self) -> int:
        return self.n_nodes // self.n_slices

    @cached_property
    def _sizes(self) -> Array:
        return self.stack.present.sum(axis=1)

    @cached_property
    def _first_pairs(self) -> Array:
        """The number of each slice's first pair, and then the count of them all."""
        return np.cumsum([0, *(self.of_a_slice(size).count for size in self._sizes.tolist())])

    @cached_property
    def _present(self) -> Array:
        return np.flatnonzero(self.stack.present)

    # The pairs

    @property
    def count(self) -> int:
        return int(self._first_pairs[-1])

    @property
    def quadratic_size(self) -> float:
        return math.hypot(*self._sizes)

    def at(self, index: Array) -> tuple[Array, Array]:
        slices = self._first_pairs.searchsorted(index, side="right") - 1
        sizes: Any = self._sizes[slices]  # one network's formulas take a size for each pair too
        rows, cols = self.of_a_slice(sizes).at(index - self._first_pairs[slices])
        earlier = (np.cumsum(self._sizes) - self._sizes)[slices]
        return self._present[earlier + rows], self._present[earlier + cols]

    def node_slices(self) -> Array:
        return np.where(self.stack.present, np.arange(self.n_slices)[:, None], -1).ravel()

    def exist(self, rows: Array, cols: Array) -> Array:
        present, are_together = self.stack.present.ravel(), rows // self.n_members
        return (
            (rows != cols)
            & (are_together == cols // self.n_members)
            & present[rows]
            & present[cols]
        )

    def as_matrix(self) -> sparse.csr_array:
        nodes = np.arange(self.n_nodes).reshape(self.n_slices, -1)
        blocks = [sparse.csr_array(self.exist(each[:, None], each)) for each in nodes]
        return sparse.csr_array(sparse.block_diag(blocks, format="csr"))

    def sample(self, node_weights: Array, levels: Array) -> tuple[Array, Array, Array]:
        """The second end is drawn from the slice of the first."""
        nodes = self._present[
            np.lexsort((node_weights[self._present], self._present // self.n_members))
        ]
        shares = node_weights[nodes] / node_weights[nodes].sum()
        of_slices = np.bincount(nodes // self.n_members, shares)
        first = at_levels(shares, levels[0])
        slices = nodes[first] // self.n_members
        second = at_levels(shares, np.cumsum(of_slices)[slices] - of_slices[slices] * levels[1])
        tries = levels.shape[1] * (2 if self.mirrored else 1)
        return (
            nodes[first],
            nodes[second],
            tries * shares[first] * shares[second] / of_slices[slices],
        )

    def describe_nodes(self) -> str:
        return f"{plural(self.n_members, 'node')}, {plural(self.n_slices, self.stack.noun)}"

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


class StackedTies(StackedPairs, UndirectedPairs):
    of_a_slice = UndirectedPairs


class StackedArcs(StackedPairs, DirectedPairs):
    of_a_slice = DirectedPairs
