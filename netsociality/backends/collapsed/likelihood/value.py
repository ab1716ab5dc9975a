"""The exact log-likelihood in O(effects + ties).

log L = Σ_ties g(η) + Σ_all pairs f(η) − Σ_excluded f(η), where f = log P(no tie) and g is the log
odds. The middle term comes from the moments of the expansion.

This is the likelihood of binary ties. `pairwise` gives the `by_type` functions here, and those of
`change`, a case for pairs that carry weights or covariates.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.layout import LOOK_AHEAD, Cells, Layout, PairList
from netsociality.backends.collapsed.likelihood.state import State
from netsociality.backends.limits import MAX_QUADRATIC_NODES
from netsociality.numerics.compiler.indexing import between, in_lanes, window
from netsociality.numerics.compiler.jit import (
    as_int,
    by_type,
    inlined,
    subroutine,
    view_of,
)
from netsociality.numerics.compiler.lanes import load, prefetch, store
from netsociality.numerics.compiler.references import by_reference
from netsociality.numerics.expansion import NO_EXPANSION, Expansion, basis, expand, locate
from netsociality.numerics.links import Link, lookup

FEW_PAIRS = 50


@by_reference
class Likelihood(NamedTuple):
    log_odds: Array
    log_non_tie: Array
    third_derivative_bound: float
    ties: PairList
    listed: PairList
    listed_sign: float
    """−1 if `listed` holds the excluded pairs, +1 if it stands in for the expansion."""
    mean_degree: int
    cells: Cells
    expansion: Expansion


def likelihood_on(
    layout: Layout, low: float, high: float, parameters: Array | None = None
) -> Likelihood:
    """The likelihood for effects, with and without their offsets, that lie in [low, high].

    It is the same for any `parameters`.
    """
    link, network = layout.link, layout.network
    assert isinstance(link, Link)
    expansion = expand(link, low, high) if network.n_pairs > FEW_PAIRS else None
    if expansion is None and layout.pairs.quadratic_size > MAX_QUADRATIC_NODES:
        raise ValueError(
            f"The posterior is too wide to sample in a network of over {MAX_QUADRATIC_NODES:,} "
            "nodes: the ties put no bound on some effects. Leave out the nodes that are tied to "
            "none or all, or give tau2 an InverseGamma prior with a larger shape."
        )
    listed, sign = (layout.observed, 1.0) if expansion is None else (layout.excluded, -1.0)
    tables = (link.log_odds, link.log_non_tie, link.third_derivative_bound)
    rest = (layout.mean_degree, layout.cells, expansion or NO_EXPANSION)
    return Likelihood(*tables, layout.ties, listed, sign, *rest)


@view_of
def offsets_of(cells: Cells, offsets: Array) -> Array:
    """The same array, whose length the compiler knows if the cells are `PlainCells`."""
    return window(offsets, 0, cells.patterns)


@inlined
def partner_value(pairs: PairList, x: Array, offsets: Array, k: int) -> float:
    """x_partner + offset, which is all of listed pair k's η but the effect that lists it."""
    prefetch(x, pairs.partners[np.uint64(k + LOOK_AHEAD)])
    value = x[pairs.partners[k]]
    return value + offsets[pairs.patterns[k]] if len(offsets) > 1 else value


@subroutine
def _listed_sum(table: Array, pairs: PairList, cells: Cells, x: Array, offsets: Array) -> float:
    """Σ table(η) over the pairs, each of which is listed from both its ends."""
    total, own = 0.0, offsets_of(cells, offsets)
    for e in range(len(x)):
        for k in between(pairs.starts[e], pairs.starts[e + 1]):
            total += lookup(table, x[e] + partner_value(pairs, x, own, k))
    return total / 2


@subroutine
def _fill_moments(
    expansion: Expansion, cells: Cells, x: Array, offsets: Array, pattern: int, moments: Array
) -> bool:
    """moments[cell] = Σ φ(xₑ + offset) over the cell. Returns False if one is out of range."""
    rank = len(expansion.signs)
    for cell in range(cells.size):
        for r in range(rank):
            moments[cell, r] = 0.0
    for e in range(len(x)):
        value = x[e] + offsets[pattern]
        if not expansion.floor <= value <= expansion.high:
            return False
        at, t = locate(expansion, value)
        for subset in range(pattern, cells.patterns):
            if cells.exactly[pattern, subset]:  # the pattern needs no other cells
                row = cells.own[e, subset] * rank
                for r in in_lanes(rank):
                    term = basis(expansion.table, at + r, t)
                    store(moments, row + r, load(moments, row + r) + term)
    return True


@subroutine
def expanded_sum(
    expansion: Expansion, cells: Cells, x: Array, offsets: Array, moments: Array
) -> float:
    """Σ f(η) over all pairs, or NaN if an effect lies outside the range. Fills in the moments.

    The pairs within a cell and its partner cell have Σ f = ½ Σᵣ sᵣ momentᵣ × partners' momentᵣ,
    with the offset in the first. Inclusion and exclusion leave those that share just the pattern.
    With one role, that counts each effect as half a pair with itself.
    """
    total = 0.0
    for pattern in range(cells.patterns):
        if not _fill_moments(expansion, cells, x, offsets, pattern, moments[pattern]):
            return np.nan
        for cell in range(cells.size):
            weight = cells.exactly[pattern, cells.subset[cell]] / 2
            for r in range(len(expansion.signs)):
                product = moments[pattern, cell, r] * moments[0, cell ^ cells.flip, r]
                total += weight * expansion.signs[r] * product
    return total


@inlined
def fill_kept_moments(expansion: Expansion, cells: Cells, state: State) -> bool:
    """Those that a sweep keeps up to date. Returns False if an effect lies outside the range."""
    first = as_int(0)
    if len(expansion.signs) == 0:
        return True
    return _fill_moments(expansion, cells, state.x, state.offsets, first, state.moments[first])


@subroutine
def _of_binary_ties(model: Likelihood, x: Array, offsets: Array, moments: Array) -> float:
    cells = model.cells
    total = _listed_sum(model.log_odds, model.ties, cells, x, offsets)
    total += model.listed_sign * _listed_sum(model.log_non_tie, model.listed, cells, x, offsets)
    if len(model.expansion.signs) == 0:
        return total
    total += expanded_sum(model.expansion, cells, x, offsets, moments)
    if cells.flip == 0:  # no effect forms a pair with itself
        for e in range(len(x)):
            total -= lookup(model.log_non_tie, 2 * x[e] + offsets[-1]) / 2
    return total


@by_type
def log_likelihood(model: Any, state: State) -> float:
    """NaN if an effect lies outside the range. The state's moments are left filled in."""
    return _of_binary_ties(model, state.x, state.offsets, state.moments)


@by_type
def refresh_moments(model: Any, state: State) -> bool:
    """And any settings. Returns False if an effect lies outside the range."""
    return fill_kept_moments(model.expansion, model.cells, state)
