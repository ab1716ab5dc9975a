"""Exact replicates of a network, given one draw of the parameters.

Where η is a value for one end plus a value for the other, sorting the nodes by value makes the
chance of a tie fall along each row. Geometric skips with thinning (Miller and Hagberg, 2011) then
visit little more than the ties. The few pairs with a covariate of their own are drawn one by one.
`nearby` does the like on a map. Any other model visits every pair.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from netsociality._common import Array, Draw
from netsociality._threads import available_cores
from netsociality.analysis.blocks import (
    Ends,
    SortedBlock,
    all_pairs,
    in_batches,
    sort_block,
    sorted_blocks,
)
from netsociality.analysis.nearby import follows_a_map, ties_on_map
from netsociality.graphs.network import Network, Ties, both_ways, contains, entries
from netsociality.graphs.pair_values import require_dense_size
from netsociality.graphs.pairs import UndirectedPairs
from netsociality.numerics.compiler.jit import kernel
from netsociality.numerics.links import PROBIT, lookup
from netsociality.specification.families.base import ZeroCurve
from netsociality.specification.families.dyads.base import Dyadic
from netsociality.specification.model import Specification
from netsociality.specification.predictor import Predictor
from netsociality.specification.terms.cutoffs import Cutoffs

MAX_GENERATED = 50_000_000
MAX_REPLICATES = 10_000_000
_FEWEST_TIES_FOR_THREADS = 20_000


def threads_for(network: Network) -> int:
    """A small network's replicates are mostly Python, where threads only hinder each other."""
    return available_cores() if network.n_ties >= _FEWEST_TIES_FOR_THREADS else 1


def replicate(specification: Specification, draw: Draw, rng: np.random.Generator) -> Ties:
    """The ties of one replicate. Unobserved pairs are drawn like any other, unless impossible."""
    if cutoffs := specification.find(Cutoffs):
        terms = tuple(term for term in specification.terms if term is not cutoffs)
        free = replace(specification, terms=terms, family=specification.family.without_cap())
        ties = replicate(free, draw, rng)
        return cutoffs.capped(ties, Predictor(free, ties.rows, ties.cols)(draw), rng)
    rows, cols, weights = map(np.concatenate, zip(*_parts(specification, draw, rng), strict=True))
    ties = Ties(rows, cols, weights if specification.family.has_weights else None)
    if (impossible := specification.network.impossible) is not None:
        ties = ties.where(~contains(impossible, rows, cols))
    return ties


def _parts(specification: Specification, draw: Draw, rng: np.random.Generator) -> Iterator[Ties]:
    pairs, family = specification.pairs, specification.family
    if isinstance(family, Dyadic):
        for ends in in_batches(pairs.as_undirected()):
            yield _draw_dyads(specification, family, both_ways(*ends), draw, rng)
        return
    if not family.has_zeros:
        remedy = "Fit a part of the network, or use family='tobit', whose replicates are sparse."
        require_dense_size(pairs.quadratic_size, f"A replicate of family={family.kind!r}", remedy)
    curve, exceptions = (
        family.zero_curve(draw) if family.has_zeros else None,
        specification.exceptions,
    )
    if curve is not None and follows_a_map(specification):
        yield _weighed(
            specification, Ties(*ties_on_map(specification, draw, curve, rng)), draw, rng
        )
        return
    blocks = sorted_blocks(specification, draw)
    if curve is None or exceptions is None or blocks is None:
        for ends in in_batches(pairs):
            yield _draw_each(specification, ends, draw, rng)
        return

    for block in blocks:
        ties = Ties(*_ties_in(block, curve, rng))
        if exceptions.nnz:  # they were drawn with the wrong η
            ties = ties.where(~contains(exceptions, ties.rows, ties.cols))
        yield _weighed(specification, ties, draw, rng)
    if exceptions.nnz:
        yield _draw_each(specification, pairs.once(*entries(exceptions)), draw, rng)


def _weighed(
    specification: Specification, ties: Ties, draw: Draw, rng: np.random.Generator
) -> Ties:
    if not specification.family.has_weights:
        return ties._replace(weights=ties.y)
    eta = Predictor(specification, ties.rows, ties.cols)(draw)
    return ties._replace(weights=specification.family.draw_weights(eta, draw, rng))


def _draw_each(
    specification: Specification, ends: Ends, draw: Draw, rng: np.random.Generator
) -> Ties:
    y = specification.family.at(*ends).sample(Predictor(specification, *ends)(draw), draw, rng)
    return Ties(*ends, y).where(y != 0)


def _draw_dyads(
    specification: Specification, family: Dyadic, ends: Ends, draw: Draw, rng: np.random.Generator
) -> Ties:
    eta = Predictor(specification, *ends)(draw).reshape(2, -1)
    y = family.at(*ends).sample_dyads(eta, draw, rng).ravel()
    return Ties(*ends, y).where(y != 0)


def _ties_in(block: SortedBlock, curve: ZeroCurve, rng: np.random.Generator) -> Ends:
    found = _skip(
        rng,
        curve.table,
        float(curve.scale),
        curve.stretch * block.row_values - curve.shift,
        block.starts,
        block.stops,
        curve.stretch * block.column_values,
    )
    return block.pairs_at(found)


@kernel
def _skip(
    rng: np.random.Generator,
    table: Array,
    scale: float,
    row_values: Array,
    starts: Array,
    stops: Array,
    column_values: Array,
) -> Array:
    """Each tie as row × columns + column. Values must fall within each row's range of columns.

    No later pair in a row has an η above the current one, the *ceiling*. If they all had that η,
    the gap to the next tie would be ⌊E / −f(ceiling)⌋ for a standard exponential E. The pair that
    is reached is then a tie with chance P(tie | η) / P(tie | ceiling). Here f = scale × table.
    """
    found = [np.int64(k) for k in range(0)]  # empty, with a type that numba can see
    for row in range(len(row_values)):
        column = starts[row]
        while column < stops[row]:
            at_ceiling = scale * lookup(table, row_values[row] + column_values[column])
            gap = rng.standard_exponential() / abs(at_ceiling)
            if not gap < stops[row] - column:
                break
            column += int(gap)
            here = -scale * abs(lookup(table, row_values[row] + column_values[column]))
            # That chance is at least f(η) / f(ceiling), which mostly spares the logarithm.
            allowed = rng.standard_exponential()
            if (
                at_ceiling / here - 1 <= allowed
                or math.log(math.expm1(at_ceiling) / math.expm1(here)) <= allowed
            ):
                found.append(row * len(column_values) + column)
            column += 1
    cells = np.empty(len(found), np.int64)  # Python would be slow to take over a list
    for k in range(len(found)):
        cells[k] = found[k]
    return cells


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
    pairs, curve = UndirectedPairs(n), ZeroCurve(PROBIT.log_non_tie)
    return delta, _ties_in(sort_block(all_pairs(pairs), pairs, delta + mu / 2), curve, rng)
