"""One partition to stand for many draws of a partition, however each numbers its groups.

It is the partition that overlaps the draws most, once each draw's groups are matched one to one
with its own (Peixoto, 2021). It is found as k-means finds a centre: match, vote, and repeat.

`labellings` has a row for each draw and a column for each node. `reference` is one such row.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from netsociality._common import Array, evenly_spaced

UNMATCHED = -1
_STARTS, _MOST_ROUNDS = 4, 5


class Overlaps(NamedTuple):
    """How the groups of all the draws, numbered through, meet those of a reference."""

    groups: Array
    """Each node's group in each draw."""
    table: sparse.coo_array
    """The number of nodes in each group of a draw and each group of the reference."""

    @classmethod
    def of(cls, labellings: Array, reference: Array) -> Overlaps:
        counts = labellings.max(axis=1).astype(np.intp) + 1
        groups = labellings + (np.cumsum(counts) - counts)[:, None]
        columns = np.broadcast_to(reference, groups.shape)
        return cls(groups, _count(groups.ravel(), columns.ravel()))

    def matches(self) -> Array:
        """For each draw and node, the reference's group that the node's group is matched with.

        Each group picks the reference's group that has most of its nodes. Where several of one
        draw pick the same, the largest overlap wins, and the others are `UNMATCHED`.
        """
        picked, overlap = _row_modes(self.table)
        draw = np.searchsorted(self.groups.max(axis=1), np.arange(len(picked)))
        contest = draw * self.table.shape[1] + picked
        order = np.lexsort((-overlap, contest))
        picked[order[1:][np.diff(contest[order]) == 0]] = UNMATCHED
        return picked[self.groups]

    def distinctness(self) -> Array:
        """For each group of the reference, (inside − outside) / (1 − outside).

        `inside` is the chance that two of its nodes share a group in a draw, and `outside` the
        chance that one of them shares a group with some given other node. So it is 1 for a group
        that every draw has, and 0 for one that the draws know nothing of. For a group of one node
        it is the chance of being alone.
        """
        (draws, n), table = self.groups.shape, self.table
        shared, others = table.data.astype(float), table.sum(axis=1)[table.row] - table.data

        def mean(values: Array) -> Array:
            return np.bincount(table.col, values) / draws

        sizes = mean(shared)
        inside = mean(shared * (shared - 1)) / np.maximum(sizes * (sizes - 1), 1)
        outside = mean(shared * others) / np.maximum(sizes * (n - sizes), 1)
        contrast = (inside - outside) / np.maximum(1 - outside, 1e-12)
        return np.where(sizes > 1, contrast, mean(others == 0))


def _count(rows: Array, columns: Array) -> sparse.coo_array:
    height, width = int(rows.max()) + 1, int(columns.max()) + 1
    if height * width <= 2 * len(rows):  # a dense count is then several times as fast
        counts = np.bincount(rows * width + columns, minlength=height * width)
        return sparse.coo_array(counts.reshape(height, width))
    ones = np.ones(len(rows), np.int32)
    return sparse.coo_array((ones, (rows, columns))).tocsr().tocoo()


def _row_modes(table: sparse.coo_array) -> tuple[Array, Array]:
    """Each row's first greatest entry: its column, and its value. An empty row has zeros."""
    width, best = table.shape[1], np.zeros(table.shape[0], np.int64)
    np.maximum.at(best, table.row, table.data.astype(np.int64) * width + (width - 1 - table.col))
    return np.where(best > 0, width - 1 - best % width, 0), best // width


def vote(matches: Array, otherwise: Array) -> tuple[Array, Array]:
    """Each node's most frequent match and its frequency. A node with none gets `otherwise`."""
    nodes = np.broadcast_to(np.arange(matches.shape[1]), matches.shape)
    table = _count(nodes.ravel(), matches.ravel() - UNMATCHED)
    table.data[table.col == 0] = 0
    column, votes = _row_modes(table)
    return np.where(votes > 0, column + UNMATCHED, otherwise), votes / len(matches)


def renumbered(labels: Array) -> Array:
    """As 0, 1, ... in order of first appearance, so that the old numbers leave no trace."""
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse]


def _improve(labellings: Array, reference: Array) -> tuple[float, Array]:
    for _ in range(_MOST_ROUNDS):
        winners, shares = vote(Overlaps.of(labellings, reference).matches(), reference)
        if np.array_equal(winners, reference):
            break
        reference = renumbered(winners)
    return float(shares.mean()), reference


def consensus(labellings: Array) -> Array:
    """Each node's group. The search starts from a few draws, and keeps its best result."""
    starts = labellings[evenly_spaced(len(labellings), _STARTS)]
    return max((_improve(labellings, renumbered(s)) for s in starts), key=lambda each: each[0])[1]
