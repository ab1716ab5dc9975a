"""Every pair of a network in one flat array, for a sampler that visits them all.

cell    a place in that array. It holds a pair, or else padding
run     consecutive cells that join one node, its *owner*, to consecutive *partners*. It is padded
        to a whole number of vectors, so that a kernel needs no look-up for each pair
dyad    the cells that join two nodes. With direction there are two, half the array apart
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from netsociality._common import Array
from netsociality.graphs.network import Network, contains, values_at
from netsociality.graphs.pairs import Pairs
from netsociality.numerics.compiler.lanes import WIDTH
from netsociality.numerics.grouping import Grouped


class Runs(NamedTuple):
    first_cell: Array
    """Of each run, and then the number of cells."""
    first_partner: Array


class _Block(NamedTuple):
    """Each owner meets so many of the partners, from the first on."""

    owners: Array
    counts: Array
    partners: Array
    owner_is_first: bool
    """Which end of its pairs an owner is."""


def _padded(count: Array | int) -> Array | int:
    return count + -count % WIDTH


def _blocks(pairs: Pairs) -> Iterator[_Block]:
    """Those of each group in each slice: a triangle of its nodes, or a rectangle of its modes."""
    blocks, (first, second) = pairs.node_blocks().astype(int) + 1, pairs.sides()

    def by_block(side: Array) -> list[Array]:
        """The absent come first, and are left out."""
        return [side[x] for x in Grouped(blocks[side], blocks.max() + 1).members()[1:]]

    if second is None or not pairs.mirrored:
        for nodes in by_block(first):
            if len(nodes) > 1:
                yield _Block(nodes[1:], np.arange(1, len(nodes)), nodes, False)
        return
    for firsts, seconds in zip(by_block(first), by_block(second), strict=True):
        if len(firsts) and len(seconds):
            fewer, more = sorted((firsts, seconds), key=len)
            yield _Block(fewer, np.full(len(fewer), len(more)), more, fewer is firsts)


class PairGrid:
    def __init__(self, network: Network) -> None:
        pairs, blocks = network.pairs, list(_blocks(network.pairs))
        self.arcs_in_a_dyad = 1 if pairs.mirrored else 2
        if not pairs.mirrored:
            blocks += [block._replace(owner_is_first=True) for block in blocks]
        runs_in = [len(block.owners) for block in blocks]
        lists = [np.resize(block.partners, _padded(len(block.partners))) for block in blocks]
        counts = np.concatenate([block.counts for block in blocks])
        self.runs = Runs(
            np.append(0, np.cumsum(_padded(counts))),
            np.repeat(np.cumsum([0, *map(len, lists[:-1])]), runs_in),
        )
        self.size = int(self.runs.first_cell[-1])

        owners, partners = np.concatenate([x.owners for x in blocks]), np.concatenate(lists)
        is_first = np.array([block.owner_is_first for block in blocks])
        owner_is_first = np.repeat(is_first, runs_in)
        as_first, as_second = pairs.ends(np.arange(pairs.n_effects))
        self.owner_effects = np.where(owner_is_first, as_first[owners], as_second[owners])
        self.partner_effects = np.where(
            np.repeat(is_first, [*map(len, lists)]), as_second[partners], as_first[partners]
        )

        run = np.repeat(np.arange(len(counts), dtype=np.int32), _padded(counts))
        place = np.arange(self.size) - self.runs.first_cell[run]
        is_pair = place < counts[run]
        ends = np.array([owners[run], partners[self.runs.first_partner[run] + place * is_pair]])
        self.rows, self.cols = np.where(owner_is_first[run], ends, ends[::-1]).astype(np.int32)
        """The nodes of each cell. Padding repeats a real pair, so that any term is finite there."""
        self.is_observed = is_pair & ~contains(network.unobserved, self.rows, self.cols)
        outcomes = network.ties if network.weights is None else network.weights
        self.y = values_at(outcomes, self.rows, self.cols).astype(float) * self.is_observed

    def cells_of(self, rows: Array, cols: Array) -> Array:
        """Of some observed arcs."""
        cells = np.flatnonzero(self.is_observed)
        by_pair = sparse.csr_array((cells, (self.rows[cells], self.cols[cells])))
        return values_at(by_pair, rows, cols)
