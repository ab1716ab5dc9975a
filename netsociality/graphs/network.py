"""The one representation of a network that everything else computes on."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from netsociality._common import Array, plural
from netsociality.graphs.grouped_pairs import GroupedPairs
from netsociality.graphs.pairs import DirectedPairs, Pairs, TwoModePairs, UndirectedPairs
from netsociality.graphs.stacked_pairs import Stack, StackedPairs
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import as_int, bare_kernel

UNKNOWN = -1.0
_SLOW_TO_TRANSPOSE = 500_000  # entries


def pattern(n: int, rows: Any = (), cols: Any = (), *, mirror: bool = False) -> sparse.csr_array:
    """A Boolean matrix that is true at the given places. Repeats merge."""
    rows, cols = np.asarray(rows, np.int32), np.asarray(cols, np.int32)
    if mirror:
        rows, cols = np.concatenate([rows, cols]), np.concatenate([cols, rows])
    return sparse.csr_array((np.ones(len(rows), bool), (rows, cols)), shape=(n, n))


def entries(matrix: sparse.csr_array) -> tuple[Array, Array]:
    """The row and column of each stored entry."""
    rows = np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))
    return rows, matrix.indices


def kernel_indices(matrix: sparse.csr_array) -> tuple[Array, Array]:
    """Where each row starts, and the columns. Always of one type, or a kernel would compile again.

    Unsigned indices spare it a test for negative ones.
    """
    starts, columns = (
        x.astype(np.int32, copy=False).view(np.uint32) for x in (matrix.indptr, matrix.indices)
    )
    starts.flags.writeable = columns.flags.writeable = False
    return starts, columns


def values_at(matrix: sparse.csr_array, rows: Array, cols: Array) -> Array:
    if not (matrix.nnz and len(rows)):
        return np.zeros(len(rows), matrix.dtype)
    return np.asarray(matrix[rows, cols]).ravel()


def contains(matrix: sparse.csr_array, rows: Array, cols: Array) -> Array:
    return values_at(matrix, rows, cols).astype(bool, copy=False)


def is_symmetric(matrix: sparse.csr_array) -> bool:
    if matrix.nnz > _SLOW_TO_TRANSPOSE:
        return _asymmetry(matrix.indptr, matrix.indices) == 0
    by_column = matrix.tocsc()
    return np.array_equal(matrix.indptr, by_column.indptr) and np.array_equal(
        matrix.indices, by_column.indices
    )


@bare_kernel
def _asymmetry(starts: Array, columns: Array) -> np.uint64:
    """A checksum of the pairs above the diagonal, less that of the pairs below.

    It is zero if they are the same, and otherwise only by a chance of 2⁻⁶⁴. Unlike a transpose, it
    reads memory in order. The constants are those of the SplitMix64 generator.
    """
    balance = np.uint64(0)
    for i in range(len(starts) - 1):
        for k in between(starts[i], starts[i + 1]):
            j = as_int(columns[np.uint64(k)])
            code = np.uint64(min(i, j) << 32 | max(i, j))
            code = (code ^ code >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
            code = (code ^ code >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
            balance += (code ^ code >> np.uint64(31)) * np.uint64(np.int64(i < j) - np.int64(i > j))
    return balance


def orders_differ(ends: Array, values: Array) -> bool:
    """Whether some pair is listed in both orders, with different weights."""
    size = int(ends.max(initial=0)) + 1
    weights, listed = (
        sparse.csr_array((x, tuple(ends)), shape=(size, size))
        for x in (np.nan_to_num(values), ~np.isnan(values))
    )
    return bool(((weights != weights.T) * listed * listed.T).count_nonzero())


class Ties(NamedTuple):
    """Some ties, each listed once. Binary ties have no weights."""

    rows: Array
    cols: Array
    weights: Array | None = None

    def where(self, chosen: Array) -> Ties:
        weights = None if self.weights is None else self.weights[chosen]
        return Ties(self.rows[chosen], self.cols[chosen], weights)

    def among(self, nodes: Array) -> Ties:
        """Those between some sorted nodes, which are numbered afresh from zero."""
        rows, cols, weights = self.where(np.isin(self.rows, nodes) & np.isin(self.cols, nodes))
        return Ties(nodes.searchsorted(rows), nodes.searchsorted(cols), weights)

    @property
    def y(self) -> Array:
        """The weights, or ones."""
        return np.ones(len(self.rows), np.int64) if self.weights is None else self.weights

    def as_matrix(self, pairs: Pairs) -> sparse.csr_array:
        places = (self.rows.astype(np.int32), self.cols.astype(np.int32))
        matrix = sparse.csr_array((self.y, places), shape=(pairs.n_nodes, pairs.n_nodes))
        return matrix + matrix.T if pairs.mirrored else matrix


@dataclass(frozen=True, eq=False)
class Network:
    """Ties among nodes 0 to n − 1.

    Attributes
    ----------
    ties, unobserved : scipy.sparse.csr_array
        Boolean, disjoint, read-only and empty on the diagonal. Symmetric unless `directed`.
    directed : bool
        Whether (i, j) and (j, i) are different pairs.
    modes : numpy.ndarray or None
        For a two-mode network, each node's mode, 0 or 1.
    """

    ties: sparse.csr_array
    unobserved: sparse.csr_array
    directed: bool = False
    modes: Array | None = None
    # For a family that counts or rates its ties: a matrix with an entry wherever `ties` has one.
    weights: sparse.csr_array | None = field(default=None, kw_only=True)
    # For layers or snapshots, which lie one after another along the diagonal of each matrix.
    stack: Stack | None = field(default=None, kw_only=True)
    # Each node's group, numbered from zero, if pairs lie only inside groups.
    groups: Array | None = field(default=None, kw_only=True)
    # Those of the unobserved pairs that could not have been tied, if there are any.
    impossible: sparse.csr_array | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        for matrix in (self.ties, self.unobserved):
            matrix.sum_duplicates()
            for array in (matrix.data, matrix.indices, matrix.indptr):
                array.flags.writeable = False
        if self.weights is not None:  # so that its entries are those of `ties`, in their order
            self.weights.sum_duplicates()
            self.weights.eliminate_zeros()

    @cached_property
    def pairs(self) -> Pairs:
        n = self.n_nodes
        pairs: Pairs = DirectedPairs(n) if self.directed else UndirectedPairs(n)
        if self.modes is not None:
            pairs = TwoModePairs(n, self.modes)
        if self.groups is not None:
            pairs = GroupedPairs(n, pairs, self.groups)
        return pairs if self.stack is None else StackedPairs(n, pairs, self.stack)

    @property
    def n_nodes(self) -> int:
        """The number of nodes."""
        return int(self.ties.shape[0])

    @property
    def n_ties(self) -> int:
        """The number of ties, or of arcs."""
        return int(self.ties.nnz) // (1 if self.directed else 2)

    @property
    def n_unobserved(self) -> int:
        """The number of unobserved pairs."""
        return int(self.unobserved.nnz) // (1 if self.directed else 2)

    @property
    def n_pairs(self) -> int:
        """The number of pairs that could be tied, observed or not."""
        return self.pairs.count


def describe_network(network: Network) -> str:
    pairs = network.pairs
    text = f"{pairs.describe_nodes()}, {plural(network.n_ties, pairs.tie_noun)}, {pairs.kind}"
    counts = {"unobserved pair": n_unknown(network), "impossible pair": n_impossible(network)}
    return ", ".join([text, *(plural(count, noun) for noun, count in counts.items() if count)])


def are_same(first: Network, second: Network) -> bool:
    return (
        (first.n_nodes, first.directed) == (second.n_nodes, second.directed)
        and np.array_equal(np.asarray(first.modes), np.asarray(second.modes))
        and np.array_equal(first.pairs.node_blocks(), second.pairs.node_blocks())
        and not (first.ties != second.ties).nnz
        and not (first.unobserved != second.unobserved).nnz
        and (first.weights is None) == (second.weights is None)
        and (first.weights is None or not (first.weights != second.weights).nnz)
    )


def n_observed(network: Network) -> int:
    return network.n_pairs - network.n_unobserved


def n_impossible(network: Network) -> int:
    count = 0 if network.impossible is None else int(network.impossible.nnz)
    return count // (1 if network.directed else 2)


def n_unknown(network: Network) -> int:
    """The number of unobserved pairs that may be tied."""
    return network.n_unobserved - n_impossible(network)


def are_possible(network: Network, rows: Array, cols: Array) -> Array:
    """For each two nodes, whether they could be tied."""
    exist = network.pairs.exist(rows, cols)
    return (
        exist if network.impossible is None else exist & ~contains(network.impossible, rows, cols)
    )


def closed_pairs(network: Network) -> sparse.csr_array:
    """Those that can gain no tie, since they have one or are impossible."""
    return network.ties if network.impossible is None else network.ties + network.impossible


def degrees(network: Network) -> Array:
    """Ties at each node, in and out together."""
    out = np.diff(network.ties.indptr)
    if network.directed:
        return out + np.bincount(network.ties.indices, minlength=network.n_nodes)
    return out


def member_degrees(network: Network) -> Array:
    """In all layers or snapshots together."""
    return degrees(network).reshape(-1, network.pairs.n_members).sum(axis=0)


def listed_once(network: Network, matrix: sparse.csr_array) -> tuple[Array, Array]:
    """The pairs in `network.ties` or `network.unobserved`, without their mirror images."""
    return network.pairs.once(*entries(matrix))


def listed_ties(network: Network) -> Ties:
    ties = Ties(*entries(network.ties), None if network.weights is None else network.weights.data)
    return ties.where(np.flatnonzero(ties.rows < ties.cols)) if network.pairs.mirrored else ties


def observed_pairs(network: Network, index: Array | None = None) -> tuple[Array, Array]:
    """The observed ones among the numbered pairs, or among all pairs."""
    rows, cols = network.pairs.at(np.arange(network.n_pairs) if index is None else index)
    seen = ~contains(network.unobserved, rows, cols)
    return rows[seen], cols[seen]


def observable(network: Network, ties: Ties) -> Ties:
    """Those of a replicate's ties that lie at the network's observed pairs."""
    if not network.unobserved.nnz:
        return ties
    return ties.where(~contains(network.unobserved, ties.rows, ties.cols))


def outcomes_at(network: Network, rows: Array, cols: Array) -> Array:
    """1 for a tie, 0 for a non-tie, and `UNKNOWN` for an unobserved pair."""
    is_tie = contains(network.ties, rows, cols)
    return np.where(contains(network.unobserved, rows, cols), UNKNOWN, is_tie)


def weights_at(network: Network, rows: Array, cols: Array) -> Array:
    """Each pair's y, and NaN for an unobserved one."""
    y = values_at(network.ties if network.weights is None else network.weights, rows, cols)
    return np.where(contains(network.unobserved, rows, cols), np.nan, y)


def hide(network: Network, rows: Array, cols: Array) -> Network:
    """The same network with more pairs unobserved."""
    hidden = pattern(network.n_nodes, rows, cols, mirror=not network.directed)
    ties = network.ties > hidden
    weights = None if network.weights is None else network.weights * ties
    return replace(network, ties=ties, unobserved=network.unobserved + hidden, weights=weights)


def both_ways(rows: Array, cols: Array) -> tuple[Array, Array]:
    """Some arcs, and then their reverses."""
    return np.append(rows, cols), np.append(cols, rows)


def as_dyads(network: Network) -> Network:
    """An undirected network of arcs' dyads: tied if either arc is, and unobserved if both are."""
    ties, unobserved = network.ties + network.ties.T, network.unobserved * network.unobserved.T
    return Network(ties, unobserved, stack=network.stack, groups=network.groups)


def outcome_signs(network: Network) -> Array:
    """A dense matrix of +1 for a tie, −1 for a non-tie and 0 for neither, for the n² models."""
    signs = np.full(network.ties.shape, -1, np.int8)
    signs[entries(network.ties)] = 1
    signs[entries(network.unobserved)] = 0
    np.fill_diagonal(signs, 0)
    return signs
