"""Moves that split one community in two, or merge two into one (Jain and Neal, 2004).

Single nodes can do neither, since every state on the way is unlikely. Here a rule that ignores the
communities picks two anchors. If they share one it is split between them, and otherwise their two
are merged. Either way the members are fitted as one community and as two, and `refit` carries their
effects from one fit to the other.

A split starts from the guess of `bisection`, and one Gibbs scan of the true model then draws each
member's side. A merge must find the chance that the same steps would give the current two.

That chance is tiny wherever the guess is far from the current two, so good merges can be rare. The
*search*, early in warm-up, takes the current two as its guess. It is not exact, and keeps no draws.
"""

from __future__ import annotations

import math

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.groups.communities.bisection import (
    ANCHORS,
    guess_sides,
    link_ties,
    rough_log_odds,
)
from netsociality.backends.collapsed.groups.communities.likelihood import CommunityLikelihood, place
from netsociality.backends.collapsed.groups.communities.membership_moves import likeliest_in
from netsociality.backends.collapsed.groups.communities.refit import (
    MODE,
    SIDES,
    Slots,
    place_at_modes,
    refit,
    save_members,
    start_from_habits,
    try_regrouping,
)
from netsociality.backends.collapsed.groups.communities.state import (
    ACROSS,
    MERGE_SPLIT_COST,
    Communities,
    append_members,
    degree_of,
    effects_per_node,
    has_spare_slots,
    neighbour_of,
    node_count,
    release_if_empty,
    take_slot,
)
from netsociality.backends.collapsed.likelihood.state import State, Structure
from netsociality.backends.partitions.restaurant import log_split_prior, pick, pick_but
from netsociality.backends.partitions.strengths import CONCENTRATION
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import as_int, inlined, subroutine

_FAR_ANCHORS, _LONGEST_WALK = 0.1, 4
_LEAST_COST, _COST_OF_A_GUESS = 0.3, 0.06
_HOPELESS_SPLIT, _HOPELESS_MERGE = -12.0, 5.0  # in rough log odds
_FAIR, _SLIM = 0.15, 0.02
_COST_MEMORY = 0.98
_SUREST = 12.0  # in log odds. The scan is not exact, so it rules out neither side
_DRAW = -1  # in place of a slot: draw the sides, instead of reading them from the saved slots
_CAUTION = 2.0  # a merge in the search counts the chance of its split so many times


@subroutine
def _anchors(
    rng: np.random.Generator, model: CommunityLikelihood, groups: Communities
) -> tuple[int, int]:
    """Mostly the ends of a short walk, as communities that are worth merging are tied."""
    start = pick(rng, len(groups.tied_nodes))
    first = node = as_int(groups.tied_nodes[start])
    if rng.random() > _FAR_ANCHORS:
        for _ in between(0, 1 + pick(rng, _LONGEST_WALK)):
            node = neighbour_of(model, groups, node, pick(rng, degree_of(model, groups, node)))
    if node == first:
        node = as_int(groups.tied_nodes[pick_but(rng, len(groups.tied_nodes), start)])
    return first, node


@subroutine
def _shuffle(rng: np.random.Generator, members: Array, size: int, anchors: tuple[int, int]) -> None:
    """The anchors to the front, and the rest in a random order."""
    for front in between(0, ANCHORS):
        for a in between(front, size):
            if members[a] == anchors[front]:
                members[a], members[front] = members[front], members[a]
    for a in between(ANCHORS + 1, size):
        b = ANCHORS + pick(rng, a + 1 - ANCHORS)
        members[a], members[b] = members[b], members[a]


@subroutine
def _scan(
    rng: np.random.Generator,
    model: CommunityLikelihood,
    structure: Structure,
    state: State,
    groups: Communities,
    size: int,
    slots: Slots,
    fit: Array,
    second_slot: int,
) -> tuple[float, int]:
    """Give each member but the anchors a side.

    Returns the log chance of doing so, and how many are then on the second.
    """
    scratch, per_node, log_chance, on_second = groups.scratch, effects_per_node(groups), 0.0, 0
    place_at_modes(model, state, groups, size, slots, fit)
    for a in between(0, size):
        on_second += scratch.side[a]
    for a in between(ANCHORS, size):
        node, on_second = as_int(scratch.members[a]), on_second - scratch.side[a]
        first = likeliest_in(model, structure, state, groups, node, slots[0], state.x)
        second = likeliest_in(model, structure, state, groups, node, slots[1], state.x)
        gap = min(max(second.log_density - first.log_density, -_SUREST), _SUREST)
        odds = on_second / (size - 1 - on_second) * math.exp(gap)
        if second_slot == _DRAW:
            side = as_int(rng.random() * (1 + odds) > 1)
        else:
            side = as_int(scratch.saved_slots[a] == second_slot)
        log_chance += math.log((odds if side else 1.0) / (1 + odds))
        for turn in between(0, per_node * (side != scratch.side[a])):
            value = second.effects[turn] if side else first.effects[turn]
            fit[SIDES + a * per_node + turn, MODE] = value
            place(model, state, node + turn * node_count(groups), value, slots[side])
        scratch.side[a], on_second = side, on_second + side
    return log_chance, on_second


@inlined
def _chance_of_guess(guess: tuple[float, float]) -> float:
    """Of going on from it. That is the same for a merge and a split, so it cancels."""
    log_odds, smaller = guess
    return _SLIM if log_odds < _HOPELESS_SPLIT else _FAIR if smaller == 1 else 1.0


@inlined
def _chance_of_merge(groups: Communities, size: int) -> float:
    """Of trying to merge the two sides. A split is accepted less often to match."""
    log_odds, _ = rough_log_odds(groups, size, groups.values[ACROSS])
    return _SLIM if log_odds > _HOPELESS_MERGE else 1.0


@subroutine
def _consider(
    rng: np.random.Generator,
    model: CommunityLikelihood,
    structure: Structure,
    state: State,
    groups: Communities,
    size: int,
    old: Slots,
    caution: float,
) -> None:
    """Merge or split the members, from a guess at their sides."""
    save_members(model, state, groups, size)
    union, halves = take_slot(groups), (take_slot(groups), take_slot(groups))
    as_one, as_two, is_split = groups.scratch.fits[0], groups.scratch.fits[1], old[0] == old[1]
    for slots, fit in (((union, union), as_one), (halves, as_two)):
        start_from_habits(groups, size, slots, fit)
        refit(model, structure, state, groups, size, slots, fit)
    second_slot = as_int(_DRAW) if is_split else old[1]
    log_chance, on_second = _scan(
        rng, model, structure, state, groups, size, halves, as_two, second_slot
    )
    refit(model, structure, state, groups, size, halves, as_two)

    log_odds = log_split_prior(groups.values[CONCENTRATION], size - on_second, on_second)
    log_odds += math.log(_chance_of_merge(groups, size)) - caution * log_chance
    new = halves if is_split else (union, union)
    fits = (as_one, as_two) if is_split else (as_two, as_one)
    log_odds = log_odds if is_split else -log_odds
    try_regrouping(rng, model, structure, state, groups, size, old, new, fits[0], fits[1], log_odds)
    if not is_split:
        release_if_empty(groups, old[1])
    for slot in (old[0], halves[1], halves[0], union):
        release_if_empty(groups, slot)


@subroutine
def _merge_or_split(
    rng: np.random.Generator,
    model: CommunityLikelihood,
    structure: Structure,
    state: State,
    groups: Communities,
    is_search: bool,
) -> float:
    """Returns what the try cost, in nodes fitted."""
    scratch, anchors = groups.scratch, _anchors(rng, model, groups)
    old = as_int(model.labels[anchors[0]]), as_int(model.labels[anchors[1]])
    size, is_merge = append_members(groups, old[0], as_int(0)), old[0] != old[1]
    size = append_members(groups, old[1], size) if is_merge else size
    _shuffle(rng, scratch.members, size, anchors)
    link_ties(model, groups, size)
    cost = _LEAST_COST + _COST_OF_A_GUESS * size
    if is_merge:
        for a in between(0, size):
            scratch.side[a] = model.labels[scratch.members[a]] == old[1]
        if rng.random() > _chance_of_merge(groups, size):
            return cost
    is_shortcut = is_search and is_merge
    if not is_shortcut and rng.random() > _chance_of_guess(guess_sides(rng, groups, size)):
        return cost
    _consider(rng, model, structure, state, groups, size, old, _CAUTION if is_shortcut else 1.0)
    return cost + size


@subroutine
def merge_and_split(
    rng: np.random.Generator,
    model: CommunityLikelihood,
    structure: Structure,
    state: State,
    groups: Communities,
    adapt: bool,
    is_search: bool,
) -> None:
    """The number of tries may not depend on the state, so it follows their cost in warm-up."""
    values, effort = groups.values, groups.search_effort if is_search else groups.merge_split_effort
    tries = int(effort / values[MERGE_SPLIT_COST] + rng.random())
    for _ in between(0, tries if len(groups.tied_nodes) else 0):
        if has_spare_slots(model, groups):
            cost = _merge_or_split(rng, model, structure, state, groups, is_search)
            values[MERGE_SPLIT_COST] += (
                adapt * (1 - _COST_MEMORY) * (cost - values[MERGE_SPLIT_COST])
            )
