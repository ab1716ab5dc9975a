"""How the log-likelihood changes when one effect moves, in O(degree + rank).

With φ the expansion's basis and s its signs, the pairs of effect e with a set of partners have

    Σ f(xₑ + x_partner + offset) = Σᵣ sᵣ φᵣ(xₑ + offset) fieldᵣ,   fieldᵣ = Σ φᵣ(x_partner).

The field is read from the moments, so no partner is visited.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.layout import Cells, PairList, PlainCells
from netsociality.backends.collapsed.likelihood.state import State
from netsociality.backends.collapsed.likelihood.value import Likelihood, offsets_of, partner_value
from netsociality.numerics.compiler.indexing import between, in_lanes
from netsociality.numerics.compiler.jit import as_int, by_type, case_of, inlined, subroutine
from netsociality.numerics.compiler.lanes import load, splat, store, total
from netsociality.numerics.expansion import Expansion, basis, locate
from netsociality.numerics.links import lookup


@inlined
def listed_change(
    table: Array, pairs: PairList, x: Array, offsets: Array, e: np.uint32, new: float
) -> float:
    """Σ table(new + other) − table(xₑ + other), where `other` is the rest of a listed pair's η."""
    change = 0.0
    for k in between(pairs.starts[e], pairs.starts[e + 1]):
        other = partner_value(pairs, x, offsets, k)
        change += lookup(table, new + other) - lookup(table, x[e] + other)
    return change


@inlined
def rough_tie_change(
    model: Likelihood, x: Array, offsets: Array, e: np.uint32, new: float
) -> tuple[float, float]:
    """The change in Σ g(η) over xₑ's ties with every neighbour at their mean, and its worst error.

    By Taylor's theorem, that is max |g‴| × |new − xₑ| × Σ (other − mean)² / 2. It nearly always
    settles a comparison, exactly, at the cost of a sparse matrix-vector product.
    """
    ties, log_odds = model.ties, model.log_odds
    start, stop = ties.starts[e], ties.starts[e + 1]
    others = squares = 0.0
    for k in between(start, stop):
        other = partner_value(ties, x, offsets, k)
        others += other
        squares += other * other
    degree = float(stop - start)
    mean = others / max(degree, 1.0)
    change = degree * (lookup(log_odds, new + mean) - lookup(log_odds, x[e] + mean))
    return change, model.third_derivative_bound * abs(new - x[e]) * (squares - others * mean) / 2


@inlined
def _field(
    cells: Cells, moments: Array, e: np.uint32, pattern: int, rank: int, first_term: int
) -> Any:
    """Lanes of Σ φᵣ(x) over the effects that share with e just the attributes of a pattern.

    The moments are kept for the effects that share *at least* some subset of the attributes. So by
    inclusion and exclusion, this is the pattern's own subset, less each subset with one attribute
    more, plus each with two more, and so on. `cells.exactly` has those signs.
    """
    field = load(moments, (cells.own[e, pattern] ^ cells.flip) * rank + first_term)
    for subset in range(pattern + 1, cells.patterns):
        partners = cells.own[e, subset] ^ cells.flip
        field = field + load(moments, partners * rank + first_term) * cells.exactly[pattern, subset]
    return field


@inlined
def _own_share(cells: Cells, pattern: int) -> float:
    """1 where that field includes e, which is not its own partner. Otherwise 0.

    An effect shares every attribute with itself, and with one role it is in its partners' cell.
    """
    return 1.0 if cells.flip == 0 and pattern == cells.patterns - 1 else 0.0


@inlined
def _pattern_change(
    expansion: Expansion, cells: Cells, state: State, e: np.uint32, new: float, pattern: int
) -> Any:
    """Lanes of Σᵣ sᵣ [φᵣ(new + offset) − φᵣ(xₑ + offset)] fieldᵣ, for one pattern's partners."""
    old, offset = state.x[e], state.offsets[pattern]
    table, rank, change = expansion.table, len(expansion.signs), splat(0.0)
    new_at, new_t = locate(expansion, new + offset)
    old_at, old_t = locate(expansion, old + offset)
    own_at, own_t = locate(expansion, old)
    for r in in_lanes(rank):
        field = _field(cells, state.moments, e, pattern, rank, r)
        if _own_share(cells, pattern):
            field = field - basis(table, own_at + r, own_t)
        moved = basis(table, new_at + r, new_t) - basis(table, old_at + r, old_t)
        change = change + load(expansion.signs, r) * moved * field
    return change


@by_type
def _shared_change(
    cells: Cells, expansion: Expansion, state: State, e: np.uint32, new: float
) -> Any:
    """Lanes of the change in Σ f(η) over the partners that share any attribute."""
    change = splat(0.0)
    for pattern in range(1, cells.patterns):
        change = change + _pattern_change(expansion, cells, state, e, new, pattern)
    return change


@case_of(_shared_change, PlainCells, inlined)
def _no_change(cells: Cells, expansion: Expansion, state: State, e: np.uint32, new: float) -> Any:
    return splat(0.0)


@inlined
def expanded_change(
    expansion: Expansion, cells: Cells, state: State, e: np.uint32, new: float, basis_change: Array
) -> float:
    """The change in Σ f(η) over all pairs. Leaves φ(new) − φ(xₑ) in `basis_change`."""
    old, table, rank = state.x[e], expansion.table, len(expansion.signs)
    change, nothing_shared = _shared_change(cells, expansion, state, e, new), as_int(0)
    # The partners that share no attribute have no offset, so their φ also updates the moments.
    new_at, new_t = locate(expansion, new)
    old_at, old_t = locate(expansion, old)
    own_share = _own_share(cells, nothing_shared)
    for r in in_lanes(rank):
        before = basis(table, old_at + r, old_t)
        moved = basis(table, new_at + r, new_t) - before
        store(basis_change, r, moved)
        field = _field(cells, state.moments, e, nothing_shared, rank, r) - before * own_share
        change = change + load(expansion.signs, r) * moved * field
    return total(change)


@inlined
def pair_sum_change(
    model: Likelihood, state: State, e: np.uint32, new: float, basis_change: Array
) -> float:
    """The change in Σ f(η) over the observed pairs."""
    offsets = offsets_of(model.cells, state.offsets)
    change = expanded_change(model.expansion, model.cells, state, e, new, basis_change)
    listed = listed_change(model.log_non_tie, model.listed, state.x, offsets, e, new)
    return change + model.listed_sign * listed


@by_type
def range_of(model: Any, state: State) -> tuple[float, float]:
    """The range in which x must stay, with and without each offset."""
    return model.expansion.floor, model.expansion.high


@by_type
def change_in_range(
    model: Any, state: State, e: np.uint32, new: float, basis_change: Array
) -> float:
    """Of log L, when xₑ moves to `new`. Leaves the `basis_change` that `move_effect` needs."""
    offsets = offsets_of(model.cells, state.offsets)
    ties = listed_change(model.log_odds, model.ties, state.x, offsets, e, new)
    return ties + pair_sum_change(model, state, e, new, basis_change)


@by_type
def change_exceeds(
    model: Any, state: State, e: np.uint32, new: float, basis_change: Array, threshold: float
) -> bool:
    """Whether `change_in_range` is above the threshold."""
    return change_in_range(model, state, e, new, basis_change) > threshold


@case_of(change_exceeds, Likelihood, inlined)
def _exceeds_by_a_bound(
    model: Any, state: State, e: np.uint32, new: float, basis_change: Array, threshold: float
) -> bool:
    offsets = offsets_of(model.cells, state.offsets)
    # This comes first since it is slow to arrive, and the processor can meanwhile do the rest.
    rough_change, greatest_error = rough_tie_change(model, state.x, offsets, e, new)
    threshold -= pair_sum_change(model, state, e, new, basis_change)
    if abs(rough_change - threshold) > greatest_error:
        return rough_change > threshold
    return listed_change(model.log_odds, model.ties, state.x, offsets, e, new) > threshold


@by_type
def joins_twins(model: Any) -> bool:
    """Whether some term of log L holds both effects of a node."""
    return False


@subroutine
def effect_change(model: Any, state: State, e: np.uint32, new: float, basis_change: Array) -> float:
    """Of log L, when xₑ moves to `new`. NaN if that leaves the range."""
    low, high = range_of(model, state)
    for offset in offsets_of(model.cells, state.offsets):
        if not low <= new + offset <= high:
            return np.nan
    return change_in_range(model, state, e, new, basis_change)


@inlined
def twin_change(
    model: Any,
    state: State,
    e: np.uint32,
    new: float,
    twin: np.uint32,
    twin_new: float,
    basis_change: Array,
) -> float:
    """What a move of the twin adds to `effect_change`, if xₑ moves to `new` with it."""
    old = state.x[e]
    if joins_twins(model):
        state.x[e] = new
    change = effect_change(model, state, twin, twin_new, basis_change)
    state.x[e] = old
    return change


@inlined
def move_effect(model: Any, state: State, e: np.uint32, new: float, basis_change: Array) -> None:
    """Set xₑ, and add to its cells' moments the `basis_change` that `expanded_change` left."""
    state.x[e], rank = new, len(model.expansion.signs)
    for subset in range(model.cells.patterns):
        cell = model.cells.own[e, subset] * rank
        for r in in_lanes(rank):
            store(state.moments, cell + r, load(state.moments, cell + r) + load(basis_change, r))
