"""Moves that split one community in two, or merge two into one.

Single nodes cannot do either, since every state on the way is unlikely. Here a rule that ignores
the communities picks two anchors. If they share one it is split between them, and otherwise
their two are merged. Each new community draws its strength from near its conditional. With

    odds = α (n₁ − 1)! (n₂ − 1)! / (n₁ + n₂ − 1)! × weight₁ weight₂ / weight of the union / q,

where a weight is exp(gain) × γ's prior / γ's proposal, and q is the chance of proposing those two
sides, a split is accepted with chance min(1, odds), and a merge with chance min(1, 1 / odds).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.groups.communities.bisection import ANCHORS, DRAW, bisect
from netsociality.backends.collapsed.groups.communities.membership_moves import (
    degree_of,
    neighbour_of,
)
from netsociality.backends.collapsed.groups.communities.state import (
    END,
    MERGE_SPLIT_COST,
    Communities,
    append_members,
    move_node,
    take_slot,
)
from netsociality.backends.collapsed.groups.communities.subsets import (
    Subset,
    collect,
    fit_strength,
    inner_log_likelihood,
    log_weight,
    rough_mode,
)
from netsociality.backends.collapsed.likelihood.state import State
from netsociality.backends.collapsed.likelihood.value import Likelihood
from netsociality.backends.partitions.restaurant import log_split_prior, pick
from netsociality.backends.partitions.strengths import (
    CONCENTRATION,
    draw_strength,
)
from netsociality.numerics.compiler.jit import as_int, subroutine

_FAR_ANCHORS, _LONGEST_WALK = 0.1, 4
_LEAST_COST = 6  # what a move costs beyond its nodes, in nodes
_COST_MEMORY = 0.98


class _Community(NamedTuple):
    strength: float
    log_weight: float
    """NaN outside the range."""


@subroutine
def _second_anchor(rng: np.random.Generator, model: Likelihood, n: int, first: int) -> int:
    """Mostly the end of a short walk, as communities that are worth merging are tied."""
    node = first
    if degree_of(model, n, first) and rng.random() > _FAR_ANCHORS:
        for _ in range(1 + pick(rng, _LONGEST_WALK)):
            node = neighbour_of(model, n, node, pick(rng, degree_of(model, n, node)))
    if node == first:
        node = pick(rng, n - 1)
        node += node >= first
    return node


@subroutine
def _weigh(
    rng: np.random.Generator,
    model: Likelihood,
    x: Array,
    groups: Communities,
    subset: Subset,
    strength: float,
) -> _Community:
    """The subset as a community with this strength, or given NaN with one that is drawn."""
    proposal = fit_strength(model, x, groups, subset)
    if math.isnan(strength):
        strength = draw_strength(rng, proposal)
    plain = inner_log_likelihood(model, x, groups, subset, 0.0)
    return _Community(strength, log_weight(model, x, groups, subset, proposal, strength) - plain)


@subroutine
def _shuffle(rng: np.random.Generator, members: Array, first: int, second: int) -> None:
    """The anchors to the front, and the rest in a random order."""
    for place, anchor in enumerate((first, second)):
        for a in range(place, len(members)):
            if members[a] == anchor:
                members[a], members[place] = members[place], members[a]
                break
    for a in range(ANCHORS + 1, len(members)):
        b = ANCHORS + pick(rng, a + 1 - ANCHORS)
        members[a], members[b] = members[b], members[a]


@subroutine
def _settle(
    model: Likelihood, state: State, groups: Communities, members: Array, slot: int, strength: float
) -> None:
    """Make these nodes the community in a slot."""
    groups.strengths[slot], groups.first_member[slot] = strength, END
    for node in members:
        if groups.labels[node] != slot:
            move_node(model, state, groups, as_int(node), slot)
        groups.next_member[node], groups.first_member[slot] = groups.first_member[slot], node


@subroutine
def _split(
    rng: np.random.Generator,
    model: Likelihood,
    state: State,
    groups: Communities,
    first: int,
    second: int,
) -> bool:
    x, scratch, slot = state.x, groups.scratch, as_int(groups.labels[first])
    members = scratch.members[: append_members(groups, slot, as_int(0))]
    _shuffle(rng, members, first, second)
    union = collect(model, x, groups, members)
    whole = _weigh(rng, model, x, groups, union, groups.strengths[slot])
    likeliest = rough_mode(model, groups.values, union)[0]
    log_chance = bisect(rng, model, x, groups, union, likeliest, as_int(DRAW))

    kept, start = 0, len(members)
    for a in range(len(members)):
        if scratch.side[a]:
            start -= 1
            scratch.parted[start] = members[a]
        else:
            scratch.parted[kept] = members[a]
            kept += 1
    staying, leaving = scratch.parted[:kept], scratch.parted[kept : len(members)]
    one = _weigh(rng, model, x, groups, collect(model, x, groups, staying), np.nan)
    other = _weigh(rng, model, x, groups, collect(model, x, groups, leaving), np.nan)
    log_odds = log_split_prior(groups.values[CONCENTRATION], len(staying), len(leaving))
    log_odds += one.log_weight + other.log_weight - whole.log_weight - log_chance
    if log_odds > -rng.standard_exponential():
        if not groups.free[0]:
            return False
        _settle(model, state, groups, leaving, as_int(take_slot(groups)), other.strength)
        _settle(model, state, groups, staying, slot, one.strength)
    return not math.isnan(log_odds)


@subroutine
def _merge(
    rng: np.random.Generator,
    model: Likelihood,
    state: State,
    groups: Communities,
    first: int,
    second: int,
) -> bool:
    x, strengths = state.x, groups.strengths
    slot, other_slot = as_int(groups.labels[first]), as_int(groups.labels[second])
    size = append_members(groups, slot, as_int(0))
    members = groups.scratch.members[: append_members(groups, other_slot, size)]
    one = _weigh(rng, model, x, groups, collect(model, x, groups, members[:size]), strengths[slot])
    joining = collect(model, x, groups, members[size:])
    other = _weigh(rng, model, x, groups, joining, strengths[other_slot])
    union = collect(model, x, groups, members)
    whole = _weigh(rng, model, x, groups, union, np.nan)
    log_odds = log_split_prior(groups.values[CONCENTRATION], size, len(members) - size)
    log_odds += one.log_weight + other.log_weight - whole.log_weight

    # Dividing by q can only raise the odds, so most merges fail without the cost of finding it.
    limit = rng.standard_exponential()
    if log_odds < limit:
        _shuffle(rng, members, first, second)
        likeliest = rough_mode(model, groups.values, union)[0]
        if log_odds - bisect(rng, model, x, groups, union, likeliest, other_slot) < limit:
            _settle(model, state, groups, members, slot, whole.strength)
    return not math.isnan(log_odds)


@subroutine
def merge_and_split(
    rng: np.random.Generator, model: Likelihood, state: State, groups: Communities, adapt: bool
) -> bool:
    """Returns False, midway, if a proposal leaves the range or finds no free slot.

    The number of tries may not depend on the state, so it follows a move's mean cost in warm-up.
    """
    labels, sizes, values, n = groups.labels, groups.sizes, groups.values, len(groups.next_member)
    tries = int(groups.merge_split_effort / values[MERGE_SPLIT_COST] + rng.random())
    for _ in range(tries if n > 1 else 0):
        first = pick(rng, n)
        second = _second_anchor(rng, model, n, first)
        together = labels[first] == labels[second]
        if adapt:
            cost = _LEAST_COST + sizes[labels[first]] + (0 if together else sizes[labels[second]])
            values[MERGE_SPLIT_COST] += (1 - _COST_MEMORY) * (cost - values[MERGE_SPLIT_COST])
        if together:
            if not _split(rng, model, state, groups, first, second):
                return False
        elif not _merge(rng, model, state, groups, first, second):
            return False
    return True
