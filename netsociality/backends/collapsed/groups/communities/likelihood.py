"""The likelihood with communities, one effect's pairs at a time, for any family.

slot      a community's number. The slots that no community has are *free*
strength  a community's γ
inside    a pair is inside if both its nodes are in one community
row       all the pairs of one effect

Each cell of the network's moments has a twin for each community, which holds the moments of just
its members. A row therefore costs O(degree + rank), however large the communities are. With
homophily most such cells would be empty, so they lie in a hash table, after the network's own.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood import value as generic
from netsociality.backends.collapsed.likelihood.pairwise import value as pairwise
from netsociality.backends.collapsed.likelihood.pairwise.densities import log_density, observed_at
from netsociality.backends.collapsed.likelihood.pairwise.pair_data import TIES, rest_of_eta
from netsociality.backends.collapsed.likelihood.state import State, Structure
from netsociality.backends.collapsed.mcmc.joint_moves import Tuning, apply_own_move
from netsociality.numerics.compiler.indexing import between, in_lanes
from netsociality.numerics.compiler.jit import as_int, case_of, compact, inlined, subroutine
from netsociality.numerics.compiler.lanes import (
    WIDTH,
    first_lanes,
    gather,
    load,
    prefetch,
    splat,
    store,
    total,
    where_positive,
)
from netsociality.numerics.compiler.references import by_reference
from netsociality.numerics.expansion import STEPS, basis, basis_with_slope, locate
from netsociality.numerics.links import lookup_with_slope
from netsociality.specification.families.base import OWN

ALONE = 0
"""A slot that stays empty. In it, none of a node's pairs are inside."""
UNUSED = -1
"""In place of a key."""
LOWER, HIGHER, MORE_SLOTS, MORE_CELLS = range(4)
"""What a sweep may lack."""
_SCATTER = 0x9E3779B1


@by_reference
class CommunityLikelihood(NamedTuple):
    plain: pairwise.PairwiseLikelihood
    """The same without communities."""
    labels: Array
    """Each effect's slot."""
    strengths: Array
    keys: Array
    """Of the hash table, whose length is a power of two: slot × the network's cells + cell."""
    used_keys: Array
    lacks: Array
    """By how much the range must reach lower or higher, and whether slots or cells ran out.

    Once one is set, all that the sweep goes on to compute is void.
    """
    found_cells: Array
    """Scratch space, by subset of the homophily attributes."""


class Row(NamedTuple):
    log_likelihood: float
    slope: float
    """In the effect."""
    slope_inside: float
    """The part of that from the pairs inside, which is also the slope in γ."""


@inlined
def is_void(model: CommunityLikelihood) -> bool:
    lacks = model.lacks
    return bool(lacks[LOWER] + lacks[HIGHER] + lacks[MORE_SLOTS] + lacks[MORE_CELLS])


@subroutine
def report_lack(model: CommunityLikelihood, kind: int, amount: float) -> None:
    """Only the first counts, as the later ones may follow from it."""
    if not is_void(model):
        model.lacks[kind] = amount


@inlined
def _locate(model: CommunityLikelihood, state: State, value: float) -> tuple[int, Any]:
    expansion = pairwise.shifted_expansion(model.plain, state)
    if value > expansion.high:
        report_lack(model, as_int(HIGHER), value - expansion.high)
    if value < expansion.floor:
        report_lack(model, as_int(LOWER), expansion.floor - value)
    return locate(expansion, value)


@inlined
def _place_of(model: CommunityLikelihood, key: int) -> int:
    """In the hash table. That of an unused key has moments of zero."""
    keys, mask = model.keys, len(model.keys) - 1
    place = key * _SCATTER & mask
    while keys[place] != key and keys[place] != UNUSED:
        place = place + 1 & mask
    return place


@inlined
def _claim_cell(model: CommunityLikelihood, slot: int, cell: int) -> int:
    """The community's twin of one of the network's cells."""
    key = slot * model.plain.cells.size + cell
    place = _place_of(model, key)
    if model.keys[place] == UNUSED:
        if 8 * model.used_keys[0] < 7 * len(model.keys) - 8:
            model.keys[place] = key
            model.used_keys[0] += 1
        else:
            report_lack(model, as_int(MORE_CELLS), 1.0)
    return model.plain.cells.size + place


@subroutine
def _add_to_moments(model: CommunityLikelihood, state: State, e: int, sign: float) -> None:
    """Those of the network, and those of the effect's community."""
    cells, table, moments = model.plain.cells, model.plain.expansion.table, state.moments
    rank, (at, t) = table.shape[2], _locate(model, state, state.x[e])
    for subset in between(0, cells.patterns):
        cell = as_int(cells.own[e, subset])
        whole, own = cell * rank, _claim_cell(model, as_int(model.labels[e]), cell) * rank
        for r in in_lanes(rank):
            term = basis(table, at + r, t) * sign
            store(moments, whole + r, load(moments, whole + r) + term)
            store(moments, own + r, load(moments, own + r) + term)


@inlined
def place(model: CommunityLikelihood, state: State, e: int, value: float, slot: int) -> None:
    """Give an effect a new value and slot."""
    _add_to_moments(model, state, e, -1.0)
    state.x[e], model.labels[e] = value, slot
    _add_to_moments(model, state, e, 1.0)


@inlined
def _of_listed_pairs(
    model: CommunityLikelihood, state: State, e: int, value: float, slot: int
) -> tuple[Any, Any, Any]:
    plain, settings, strength = model.plain, state.settings, model.strengths[slot]
    pair_data, betas = plain.pair_data, pairwise.betas_of(plain, state)
    own, of_pairs = value + pairwise.common_offset(plain, state), splat(0.0)
    slopes = slopes_inside = splat(0.0)
    for part in between(0, len(pair_data.starts)):
        if pair_data.starts[part, 0] == pair_data.starts[part, -1]:  # which spares a cache miss
            continue
        stop = pair_data.starts[part, e + 1]
        for k in range(pair_data.starts[part, e], stop, WIDTH):
            gap = gather(model.labels, pair_data.partners, k) - float(slot)
            inside = where_positive(gap * gap, splat(0.0), splat(1.0))
            eta = own + inside * strength + rest_of_eta(pair_data, state.x, state.offsets, betas, k)
            observed = observed_at(plain.curves, settings, pair_data, part, k)
            density, slope, _, _ = log_density(plain.curves, settings, part, observed, eta)
            of_pairs = of_pairs + first_lanes(density, stop - k)
            slope = first_lanes(slope, stop - k)
            slopes, slopes_inside = slopes + slope, slopes_inside + inside * slope
    return of_pairs, slopes, slopes_inside


@inlined
def _of_all_pairs(
    model: CommunityLikelihood, state: State, e: int, value: float, slot: int
) -> tuple[Any, Any, Any]:
    """Σᵣ sᵣ [φᵣ(value) × the others' moments + φᵣ(value + γ) × the members'], for each pattern.

    `change` explains how the moments of a pattern follow from those of the cells.
    """
    cells, expansion, moments = model.plain.cells, model.plain.expansion, state.moments
    table, rank, found = expansion.table, len(expansion.signs), model.found_cells
    for subset in between(0, cells.patterns):
        partners = as_int(cells.own[e, subset]) ^ cells.flip
        found[subset] = cells.size + _place_of(model, slot * cells.size + partners)
    of_pairs = slopes_outside = slopes_inside = splat(0.0)
    for pattern in between(0, cells.patterns):
        plain_at, plain_t = _locate(model, state, value + state.offsets[pattern])
        raised = value + state.offsets[pattern] + model.strengths[slot]
        raised_at, raised_t = _locate(model, state, raised)
        for r in in_lanes(rank):
            everyone = members = splat(0.0)
            for subset in between(pattern, cells.patterns):
                partners = as_int(cells.own[e, subset]) ^ cells.flip
                weight = load(expansion.signs, r) * cells.exactly[pattern, subset]
                everyone = everyone + load(moments, partners * rank + r) * weight
                members = members + load(moments, found[subset] * rank + r) * weight
            outside, outside_slope = basis_with_slope(table, plain_at + r, plain_t)
            inside, inside_slope = basis_with_slope(table, raised_at + r, raised_t)
            of_pairs = of_pairs + outside * (everyone - members) + inside * members
            slopes_outside = slopes_outside + outside_slope * (everyone - members)
            slopes_inside = slopes_inside + inside_slope * members
    return of_pairs, (slopes_outside + slopes_inside) * STEPS, slopes_inside * STEPS


@inlined
def prefetch_row(model: CommunityLikelihood, state: State, e: int) -> None:
    """A community's members lie far apart in memory."""
    pair_data = model.plain.pair_data
    prefetch(state.centre, e)
    prefetch(model.plain.cells.own, e * model.plain.cells.patterns)
    prefetch(pair_data.partners, pair_data.starts[TIES, e])
    prefetch(pair_data.partners, pair_data.starts[TIES, e + 1])


@subroutine
def row(model: CommunityLikelihood, state: State, e: int, value: float, slot: int) -> Row:
    """If the effect had this value and slot, and all the others stayed as they are."""
    plain, scale = model.plain, state.settings[OWN]
    of_self = slope_of_self = 0.0
    is_inside = 1.0 if model.labels[e] == slot else 0.0
    if plain.cells.flip == 0 and len(plain.expansion.signs):  # the moments pair it with itself
        eta = value + state.x[e] + state.offsets[-1] + is_inside * model.strengths[slot]
        eta += pairwise.common_offset(plain, state)
        of_self, slope_of_self = lookup_with_slope(plain.curves.log_non_tie, eta)
    listed = _of_listed_pairs(model, state, e, value, slot)
    every = _of_all_pairs(model, state, e, value, slot)
    return Row(
        total(listed[0] + every[0] * scale) - scale * of_self,
        total(listed[1] + every[1] * scale) - scale * slope_of_self,
        total(listed[2] + every[2] * scale) - scale * slope_of_self * is_inside,
    )


@subroutine
def fill_moments(model: CommunityLikelihood, state: State) -> float:
    """And the family's settings. Returns the part of log L that depends on those alone."""
    constant = model.plain.constant + pairwise.refresh_settings(model.plain, state)
    for k in in_lanes(state.moments.shape[1] * state.moments.shape[2]):
        store(state.moments, k, splat(0.0))
    for e in between(0, len(state.x)):
        _add_to_moments(model, state, e, 1.0)
    return constant


@subroutine
def rebuild_cells(model: CommunityLikelihood, state: State) -> None:
    """Forget the cells that have emptied, and any rounding drift."""
    for k in between(0, len(model.keys)):
        model.keys[k] = UNUSED
    model.used_keys[0] = 0
    fill_moments(model, state)


@case_of(generic.log_likelihood, CommunityLikelihood)
def _log_likelihood(model: CommunityLikelihood, state: State) -> float:
    """Each pair lies in two rows."""
    result = fill_moments(model, state)
    for e in between(0, len(state.x)):
        result += row(model, state, e, state.x[e], as_int(model.labels[e])).log_likelihood / 2
    return result


@case_of(apply_own_move, CommunityLikelihood, compact)
def _apply_own_move(
    model: CommunityLikelihood,
    structure: Structure,
    tuning: Tuning,
    state: State,
    move: int,
    step: float,
) -> float:
    return apply_own_move(model.plain, structure, tuning, state, move, step)
