"""Which pairs of nodes can be tied, and which effect stands at each end of a pair.

An *effect* is one entry of δ, and a *role* is a set of effects that sums to zero. An undirected
network has one unnamed role. A two-mode network has a role for each mode. In a directed network
every node has two effects: δ holds the n senders, and then the n receivers. Where the nodes come in
groups, a role sums to zero in each.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import sparse

from netsociality._common import Array, plural
from netsociality.numerics.grouping import Grouped


def at_levels(weights: Array, levels: Array) -> Array:
    """The place at which the running total of the weights passes each share of their sum."""
    totals = np.cumsum(weights)
    return np.minimum(totals.searchsorted(levels * totals[-1], side="right"), len(totals) - 1)


class Mode(NamedTuple):
    """Members that have the same roles."""

    members: Array
    suffixes: list[str]
    """Of those roles."""
    groups: Grouped
    """Of those members. A network without groups has one."""


@dataclass(frozen=True, eq=False)
class Pairs(ABC):
    """The defaults describe nodes that have one effect each, and ties that have no direction."""

    n_nodes: int

    kind: ClassVar[str]
    tie_noun: ClassVar[str] = "tie"
    mirrored: ClassVar[bool] = True
    """Whether (i, j) and (j, i) are one pair, which a matrix then holds twice."""
    roles: ClassVar[tuple[str, ...]] = ()
    """Their names. Empty where there is only one."""
    node_roles: ClassVar[tuple[str, ...]] = ()
    """The roles that every node has, where a node has more than one effect."""

    @property
    def n_members(self) -> int:
        """How many labels there are. With layers or snapshots, each has a node in every one."""
        return self.n_nodes

    @property
    def of_members(self) -> Pairs:
        """Those of one slice in which everyone is present."""
        return self.among(np.arange(self.n_members))

    # The pairs

    @property
    @abstractmethod
    def count(self) -> int:
        """The number of pairs, observed or not."""

    @abstractmethod
    def at(self, index: Array) -> tuple[Array, Array]:
        """The pairs with the given numbers, out of `range(count)`."""

    @abstractmethod
    def sides(self) -> tuple[Array, Array | None]:
        """The nodes that can be the first end of a pair, and those that can be the second.

        The second is None where any two of the first form one pair.
        """

    def among(self, nodes: Array) -> Pairs:
        """Those of some nodes, which are numbered afresh from zero."""
        return replace(self, n_nodes=len(nodes))

    def as_undirected(self) -> Pairs:
        """Those that the nodes would have without direction or modes."""
        return UndirectedPairs(self.n_nodes)

    def exist(self, rows: Array, cols: Array) -> Array:
        """For each two nodes, whether they form a pair."""
        return rows != cols

    def as_matrix(self) -> sparse.csr_array:
        """True at every pair."""
        nodes = np.arange(self.n_nodes)
        return sparse.csr_array(self.exist(nodes[:, None], nodes))

    @property
    def quadratic_size(self) -> float:
        """The number of nodes that counts against a limit on visiting every pair."""
        return self.n_nodes

    def node_slices(self) -> Array:
        """Each node's layer or snapshot, within which its pairs lie. −1 if it has no pairs."""
        return np.zeros(self.n_nodes, np.int8)

    @property
    def n_groups(self) -> int:
        return 1

    def node_groups(self) -> Array:
        """Each node's village, class or the like, within which its pairs lie."""
        return np.zeros(self.n_nodes, np.int8)

    def node_blocks(self) -> Array:
        """Each node's group in its slice, as one number. −1 if it is absent."""
        slices = self.node_slices()
        if self.n_groups == 1:
            return slices
        return np.where(slices < 0, -1, slices.astype(int) * self.n_groups + self.node_groups())

    def once(self, rows: Array, cols: Array) -> tuple[Array, Array]:
        """The entries of a matrix of pairs, without their mirror images."""
        kept = rows < cols if self.mirrored else slice(None)
        return rows[kept], cols[kept]

    def sample(self, node_weights: Array, levels: Array) -> tuple[Array, Array, Array]:
        """A try at a pair for each column of `levels`, and how often it is expected among them all.

        Each end is drawn in proportion to `node_weights`, from its own row of uniform levels. Near
        levels give nodes of near weights. A try may give two nodes that form no pair.
        """
        first, second = self.sides()
        ends, expected = [], levels.shape[1] * (2 if second is None else 1)
        for side, own in zip((first, first if second is None else second), levels, strict=True):
            side = side[np.argsort(node_weights[side], kind="stable")]
            ends.append(side[at_levels(node_weights[side], own)])
            expected = expected * node_weights[ends[-1]] / node_weights[side].sum()
        return ends[0], ends[1], expected

    def describe_nodes(self) -> str:
        return plural(self.n_nodes, "node")

    # The effects

    @property
    def effects_per_node(self) -> int:
        return len(self.node_roles) or 1

    @property
    def n_effects(self) -> int:
        return self.effects_per_node * self.n_nodes

    @property
    def role_suffixes(self) -> list[str]:
        """What each role adds to the name of a parameter, as in `tau2_sender`."""
        return [f"_{role}" for role in self.roles] or [""]

    def member_modes(self) -> list[Mode]:
        """One, or in a two-mode network two."""
        roles, groups = self.effect_roles()[: self.n_members], self.node_groups()
        suffixes = [self.role_suffixes] if self.node_roles else [[x] for x in self.role_suffixes]
        members = [np.flatnonzero(roles == k) for k in range(len(suffixes))]
        return [Mode(x, own, Grouped(groups[x])) for x, own in zip(members, suffixes, strict=True)]

    def effect_roles(self) -> Array:
        """The number of each effect's role."""
        return np.repeat(np.arange(self.effects_per_node, dtype=np.int8), self.n_nodes)

    def effect_nodes(self) -> Array:
        """The node that each effect belongs to."""
        return np.tile(np.arange(self.n_nodes), self.effects_per_node)

    def effects_of(self, nodes: Array) -> Array:
        """All the effects of some nodes, role by role."""
        return np.concatenate([nodes + k * self.n_nodes for k in range(self.effects_per_node)])

    def effects_in(self, role: str) -> Array:
        return np.flatnonzero(self.effect_roles() == self.roles.index(role))

    @property
    def has_two_modes(self) -> bool:
        return bool(self.roles and not self.node_roles)

    def comparable_roles(self, role: str | None) -> list[str | None]:
        """The role alone, unless it would mix two modes, whose δ have different zeros."""
        return [*self.roles] if role is None and self.has_two_modes else [role]

    def by_node(self, effects: Array, role: str | None) -> Array:
        """From all the effects of some nodes, along the last axis, to their sociality in a role."""
        by_role = effects.reshape(*effects.shape[:-1], self.effects_per_node, -1)
        if role in self.node_roles:
            return by_role[..., self.node_roles.index(str(role)), :]
        return by_role.mean(axis=-2)

    def ends(self, by_effect: Array) -> tuple[Array, Array]:
        """By node, the value that counts when it is the first end of a pair, and the second."""
        return by_effect, by_effect

    def between_effects(self, matrix: sparse.csr_array) -> sparse.csr_array:
        """A matrix of pairs of nodes, as a symmetric matrix of the pairs of their effects."""
        return matrix


class UndirectedPairs(Pairs):
    """Every two nodes."""

    kind = "undirected"

    @property
    def count(self) -> int:
        return self.n_nodes * (self.n_nodes - 1) // 2

    def at(self, index: Array) -> tuple[Array, Array]:
        # Column j starts at number j (j − 1) / 2.
        cols = ((1 + np.sqrt(1 + 8.0 * index)) / 2).astype(np.int64)
        cols -= cols * (cols - 1) // 2 > index  # the square root may round up
        return index - cols * (cols - 1) // 2, cols

    def sides(self) -> tuple[Array, None]:
        return np.arange(self.n_nodes), None


class DirectedPairs(Pairs):
    """Every sender with every other receiver."""

    kind = "directed"
    tie_noun = "arc"
    mirrored = False
    roles = node_roles = ("sender", "receiver")

    @property
    def count(self) -> int:
        return self.n_nodes * (self.n_nodes - 1)

    def at(self, index: Array) -> tuple[Array, Array]:
        rows, cols = np.divmod(index, self.n_nodes - 1)
        return rows, cols + (cols >= rows)

    def sides(self) -> tuple[Array, Array]:
        return np.arange(self.n_nodes), np.arange(self.n_nodes)

    def ends(self, by_effect: Array) -> tuple[Array, Array]:
        senders, receivers = by_effect.reshape(2, -1)
        return senders, receivers

    def between_effects(self, matrix: sparse.csr_array) -> sparse.csr_array:
        # With every block in CSR form, SciPy joins their arrays and sorts nothing.
        empty = sparse.csr_array(matrix.shape, dtype=matrix.dtype)
        return sparse.block_array([[empty, matrix], [matrix.T.tocsr(), empty]], format="csr")


@dataclass(frozen=True, eq=False)
class TwoModePairs(Pairs):
    """Every node of mode 0 with every node of mode 1."""

    modes: Array

    kind = "two-mode"
    roles = ("mode0", "mode1")

    @property
    def count(self) -> int:
        second = int(self.modes.sum())
        return (self.n_nodes - second) * second

    def at(self, index: Array) -> tuple[Array, Array]:
        first, second = self.sides()
        return first[index // len(second)], second[index % len(second)]

    def sides(self) -> tuple[Array, Array]:
        return np.flatnonzero(self.modes == 0), np.flatnonzero(self.modes == 1)

    def among(self, nodes: Array) -> Pairs:
        return TwoModePairs(len(nodes), self.modes[nodes])

    def exist(self, rows: Array, cols: Array) -> Array:
        return self.modes[rows] != self.modes[cols]

    def describe_nodes(self) -> str:
        first, second = self.sides()
        return f"{super().describe_nodes()} ({len(first):,} + {len(second):,})"

    def effect_roles(self) -> Array:
        return self.modes


@dataclass(frozen=True, eq=False)
class WrappedPairs(Pairs):
    """Those of some other pairs that lie inside a *block*, such as a group or a layer."""

    inner: Pairs
    """They say what the effects are."""

    def __post_init__(self) -> None:
        for name in ("kind", "tie_noun", "mirrored", "roles", "node_roles"):
            object.__setattr__(self, name, getattr(self.inner, name))

    def sides(self) -> tuple[Array, Array | None]:
        return self.inner.sides()

    @cached_property
    def block_counts(self) -> Array:
        """The number of pairs in each block."""
        blocks = self.node_blocks().astype(int) + 1
        first, second = (
            None
            if side is None
            else np.bincount(blocks[side], minlength=blocks.max(initial=0) + 1)[1:]
            for side in self.sides()
        )
        assert first is not None
        if second is None:
            return first * (first - 1) // 2
        return first * (second if self.mirrored else second - 1)

    def sample(self, node_weights: Array, levels: Array) -> tuple[Array, Array, Array]:
        """The second end is drawn from the block of the first."""
        blocks, (first, second) = self.node_blocks(), self.sides()

        def by_block_and_weight(side: Array) -> tuple[Array, Array]:
            nodes = side[(blocks[side] >= 0) & (self.block_counts[blocks[side]] > 0)]
            nodes = nodes[np.lexsort((node_weights[nodes], blocks[nodes]))]
            return nodes, node_weights[nodes] / node_weights[nodes].sum()

        firsts, first_shares = by_block_and_weight(first)
        seconds, shares = (firsts, first_shares) if second is None else by_block_and_weight(second)
        of_blocks, i = np.bincount(blocks[seconds], shares), at_levels(first_shares, levels[0])
        own = blocks[firsts[i]]
        j = at_levels(shares, np.cumsum(of_blocks)[own] - of_blocks[own] * levels[1])
        tries = levels.shape[1] * (2 if second is None else 1)
        return firsts[i], seconds[j], tries * first_shares[i] * shares[j] / of_blocks[own]

    def effect_roles(self) -> Array:
        return self.inner.effect_roles()

    def ends(self, by_effect: Array) -> tuple[Array, Array]:
        return self.inner.ends(by_effect)

    def between_effects(self, matrix: sparse.csr_array) -> sparse.csr_array:
        return self.inner.between_effects(matrix)
