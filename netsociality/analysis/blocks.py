"""The pairs of a network, arranged so that those with a high η can be found without the rest.

In most models the pairs fall into a few *blocks*, inside which η is a value for the row plus a
value for the column. With the columns sorted, η then falls along each row.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from netsociality._common import Array, Draw
from netsociality.graphs.attributes import combined
from netsociality.graphs.pairs import Pairs
from netsociality.specification.model import Specification
from netsociality.specification.terms.base import Block, BlockTerm, PairTerm, SeparableTerm, Side

PAIRS_AT_ONCE = 1 << 22

Ends: TypeAlias = tuple[Array, Array]


class SortedBlock(NamedTuple):
    """Row r meets the columns from `starts[r]` up to `stops[r]`, whose values fall."""

    row_nodes: Array
    row_values: Array
    starts: Array
    stops: Array
    column_nodes: Array
    column_values: Array
    has: Callable[[Array, Array], Array]
    """Whether two nodes that meet there are a pair, and one of this block."""

    def pairs_at(self, cells: Array) -> Ends:
        """The block's pairs among some cells, each given as row × columns + column."""
        i, j = np.divmod(cells, max(1, len(self.column_nodes)))
        rows, cols = self.row_nodes[i], self.column_nodes[j]
        kept = self.has(rows, cols)
        return rows[kept], cols[kept]


def sorted_blocks(
    specification: Specification, draw: Draw, end: int | None = None
) -> Iterator[SortedBlock] | None:
    """They give η at every pair but the specification's exceptions. None if there are no such.

    With an `end`, 0 or 1, the rows are the nodes at that end, and each meets all its partners.
    """
    pairs = specification.pairs
    match [term for term in specification.terms if not isinstance(term, SeparableTerm | PairTerm)]:
        case []:
            blocks = iter([all_pairs(pairs)])
        case [BlockTerm() as term]:
            blocks = term.blocks(pairs, draw)
        case _:
            return None
    values = separable_values(specification, draw)
    return (sort_block(block, pairs, values, end) for block in blocks)


def separable_values(specification: Specification, draw: Draw) -> Array:
    """What each effect adds to the η of all its pairs."""
    values = np.zeros(specification.pairs.n_effects)
    for separable in specification.find_all(SeparableTerm):
        values += separable.by_effect(draw)
    for pair_term in specification.find_all(PairTerm):
        values += pair_term.common / 2
    return values


def all_pairs(pairs: Pairs) -> Block:
    def one_group(nodes: Array) -> Side:
        return Side(nodes, np.zeros(len(nodes), int), 0.0)

    first, second = pairs.sides()
    return Block(one_group(first), None if second is None else one_group(second))


def sort_block(block: Block, pairs: Pairs, by_effect: Array, end: int | None = None) -> SortedBlock:
    """η is the sum of the two ends' values in `by_effect`, and of their shares in the block."""
    row_side, column_side = _inside_groups(pairs, block.first, block.second or block.first)
    of_rows, of_columns = pairs.ends(by_effect)
    if end:
        row_side, column_side, of_rows, of_columns = column_side, row_side, of_columns, of_rows
    row_values = of_rows[row_side.nodes] + row_side.share
    column_values = of_columns[column_side.nodes] + column_side.share

    # Each group's columns lie together, with their values falling.
    column_order = _by_group_and_falling(column_side.groups, column_values)
    groups = max(row_side.groups.max(initial=0), column_side.groups.max(initial=0)) + 1
    group_starts = np.searchsorted(column_side.groups[column_order], np.arange(groups + 1))
    if block.second is None and end is None:  # a node meets only those that come after it
        row_order, starts = column_order, np.arange(1, len(column_order) + 1)
    else:
        row_order, starts = np.arange(len(row_values)), group_starts[row_side.groups]
    stops = group_starts[row_side.groups[row_order] + 1]

    def has(rows: Array, cols: Array) -> Array:
        exist = pairs.exist(rows, cols)
        return exist & block.keep(rows, cols) if block.keep else exist

    return SortedBlock(
        row_side.nodes[row_order],
        row_values[row_order],
        starts,
        stops,
        column_side.nodes[column_order],
        column_values[column_order],
        has,
    )


def _inside_groups(pairs: Pairs, first: Side, second: Side) -> tuple[Side, Side]:
    """A block's groups are cut where they cross the network's own, in which all pairs lie."""
    if pairs.n_groups == 1:
        return first, second
    nodes, own = np.append(first.nodes, second.nodes), np.append(first.groups, second.groups)
    cut = np.split(combined(np.array([own, pairs.node_groups()[nodes]])), [len(first.nodes)])
    return first._replace(groups=cut[0]), second._replace(groups=cut[1])


def _by_group_and_falling(groups: Array, values: Array) -> Array:
    order = np.argsort(-values)
    if not np.diff(values[order]).all():  # equal values need the slower, stable sort
        order = np.argsort(-values, kind="stable")
    return order[np.argsort(groups[order], kind="stable")]


def in_batches(pairs: Pairs) -> Iterator[Ends]:
    """Every pair, for a model that has no blocks."""
    for start in range(0, pairs.count, PAIRS_AT_ONCE):
        yield pairs.at(np.arange(start, min(start + PAIRS_AT_ONCE, pairs.count)))
