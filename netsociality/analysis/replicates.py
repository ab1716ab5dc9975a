"""Exact replicates of a network, given one draw of the parameters.

Where η is a value for one end plus a value for the other, sorting the nodes by value makes the
chance of a tie fall along each row. Geometric skips with thinning (Miller and Hagberg, 2011) then
visit little more than the ties. Any other model visits every pair.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from netsociality._common import Array, Draw
from netsociality.analysis.predictor import Predictor
from netsociality.graphs.network import Ties
from netsociality.graphs.pairs import Pairs, UndirectedPairs
from netsociality.numerics.jit import kernel
from netsociality.numerics.links import lookup
from netsociality.specification.families.base import TieTables
from netsociality.specification.families.bernoulli import Bernoulli
from netsociality.specification.model import Specification
from netsociality.specification.terms.base import Block, BlockTerm, SeparableTerm, Side

MAX_GENERATED = 50_000_000
MAX_REPLICATES = 10_000_000
_PAIRS_AT_ONCE = 1 << 22

Ends: TypeAlias = tuple[Array, Array]


def replicate(specification: Specification, draw: Draw, rng: np.random.Generator) -> Ties:
    """The ties of one replicate. Unobserved pairs are drawn like any other."""
    family = specification.family
    rows, cols = map(np.concatenate, zip(*_tied_pairs(specification, draw, rng), strict=True))
    if not family.has_weights:
        return Ties(rows, cols)
    eta = Predictor(specification, rows, cols)(draw)
    return Ties(rows, cols, family.draw_weights(eta, draw, rng))


def _tied_pairs(
    specification: Specification, draw: Draw, rng: np.random.Generator
) -> Iterator[Ends]:
    pairs, tables = specification.pairs, specification.family.tie_tables(draw)
    separable = [term for term in specification.terms if isinstance(term, SeparableTerm)]
    match [term for term in specification.terms if not isinstance(term, SeparableTerm)]:
        case [] if tables:
            blocks = iter([_all_pairs(pairs)])
        case [BlockTerm() as term] if tables:
            blocks = term.blocks(pairs, draw)
        case _:
            return _pair_by_pair(specification, draw, rng)
    values = np.zeros(pairs.n_effects)
    for each in separable:
        values += each.by_effect(draw)
    return (_ties_in(block, pairs, values, tables, rng) for block in blocks)


def _pair_by_pair(
    specification: Specification, draw: Draw, rng: np.random.Generator
) -> Iterator[Ends]:
    pairs = specification.pairs
    for start in range(0, pairs.count, _PAIRS_AT_ONCE):
        rows, cols = pairs.at(np.arange(start, min(start + _PAIRS_AT_ONCE, pairs.count)))
        chance = specification.family.tie_chance(Predictor(specification, rows, cols)(draw), draw)
        tied = rng.random(len(rows)) < chance
        yield rows[tied], cols[tied]


def _all_pairs(pairs: Pairs) -> Block:
    def one_group(nodes: Array) -> Side:
        return Side(nodes, np.zeros(len(nodes), int), 0.0)

    first, second = pairs.sides()
    return Block(one_group(first), None if second is None else one_group(second))


def _ties_in(
    block: Block, pairs: Pairs, by_effect: Array, tables: TieTables, rng: np.random.Generator
) -> Ends:
    """η is the sum of the two ends' values in `by_effect`, and of their shares in the block."""
    row_side, column_side = block.first, block.second or block.first
    as_first, as_second = pairs.ends(by_effect)
    row_values = as_first[row_side.nodes] + row_side.share
    column_values = as_second[column_side.nodes] + column_side.share

    # Each group's columns lie together, with their values falling.
    column_order = np.lexsort((-column_values, column_side.groups))
    groups = max(row_side.groups.max(initial=0), column_side.groups.max(initial=0)) + 1
    group_starts = np.searchsorted(column_side.groups[column_order], np.arange(groups + 1))
    if block.second is None:  # a node meets only those that come after it
        row_order, starts = column_order, np.arange(1, len(column_order) + 1)
    else:
        row_order, starts = np.arange(len(row_values)), group_starts[row_side.groups]
    stops = group_starts[row_side.groups[row_order] + 1]

    found = _skip(rng, *tables, row_values[row_order], starts, stops, column_values[column_order])
    i, j = np.divmod(np.array(found, np.int64), max(1, len(column_order)))
    rows, cols = row_side.nodes[row_order[i]], column_side.nodes[column_order[j]]
    kept = pairs.exist(rows, cols)
    if block.keep:
        kept &= block.keep(rows, cols)
    return rows[kept], cols[kept]


@kernel
def _skip(
    rng: np.random.Generator,
    log_tie: Array,
    log_non_tie: Array,
    row_values: Array,
    starts: Array,
    stops: Array,
    column_values: Array,
) -> list[np.int64]:
    """Each tie as row × columns + column. Values must fall within each row's range of columns.

    No later pair in a row has an η above the current one, the *ceiling*. If they all had that η,
    the gap to the next tie would be ⌊E / −f(ceiling)⌋ for a standard exponential E. The pair that
    is reached is then a tie with chance P(tie | η) / P(tie | ceiling).
    """
    found = [np.int64(k) for k in range(0)]  # empty, with a type that numba can see
    for row in range(len(row_values)):
        column = starts[row]
        while column < stops[row]:
            ceiling = row_values[row] + column_values[column]
            gap = rng.standard_exponential() / abs(lookup(log_non_tie, ceiling))
            if not gap < stops[row] - column:
                break
            column += int(gap)
            eta = row_values[row] + column_values[column]
            if lookup(log_tie, ceiling) - lookup(log_tie, eta) <= rng.standard_exponential():
                found.append(row * len(column_values) + column)
            column += 1
    return found


def from_prior(rng: np.random.Generator, n: int, mu: float, tau2: float) -> tuple[Array, Ends]:
    """δ and the ties of a new network from the paper's model."""
    expected = n * (n - 1) / 2 * math.erfc(-mu / math.sqrt(2 + 4 * tau2)) / 2
    if max(n, expected) > MAX_GENERATED:
        raise ValueError(
            f"That is {n:,} nodes and about {expected:,.0f} ties, and the limit for each is "
            f"{MAX_GENERATED:,}. Lower n or mu."
        )
    delta = rng.normal(0, math.sqrt(tau2), n)
    delta -= delta.mean()
    pairs, tables = UndirectedPairs(n), Bernoulli("probit").tie_tables({})
    return delta, _ties_in(_all_pairs(pairs), pairs, delta + mu / 2, tables, rng)
