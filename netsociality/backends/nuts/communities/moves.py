"""The moves of the communities, given all the other parameters. `strengths` names the `values`."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.nuts.gains import (
    Dyads,
    choose_dyads_of,
    copy_chosen,
    gain_at,
    score_chosen,
)
from netsociality.backends.partitions.restaurant import log_split_prior, pick, pick_but
from netsociality.backends.partitions.strengths import (
    CONCENTRATION,
    MEAN_STRENGTH,
    STRENGTH_VARIANCE,
    Proposal,
    draw_strength,
    log_prior_over_proposal,
    near_normal,
    prior_strength,
)
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import as_int, inlined, subroutine
from netsociality.numerics.compiler.references import by_reference

_NEWTON_STEPS, _FIRST_STEP, _NEAR_SDS = 12, 0.1, 1.0
_ANCHORS, _EARLY_SCANS = 2, 2
_OUTSIDE, _UNPLACED = -1, 2  # beside the sides 0 and 1
_DRAW = -1  # in place of a slot: draw the sides, instead of reading them from the labels


@by_reference
class Communities(NamedTuple):
    labels: Array
    """Each member's slot. There are as many slots as members, and a free one has size zero."""
    sizes: Array
    strengths: Array
    values: Array
    tie_starts: Array
    neighbours: Array
    # Scratch space
    by_slot: Array
    members: Array
    sides: Array
    dyad_gains: Array


@inlined
def _free_slot(groups: Communities) -> int:
    """There is one unless every member is alone."""
    slot = 0
    while groups.sizes[slot]:
        slot += 1
    return slot


@subroutine
def update_memberships(rng: np.random.Generator, dyads: Dyads, groups: Communities) -> None:
    """A Gibbs step for each member.

    It joins a community in proportion to its size × exp(the gain of the member's dyads with it), or
    starts one in proportion to the concentration.
    """
    labels, sizes, odds, partners = groups.labels, groups.sizes, groups.by_slot, dyads.partners
    slots = 0  # no higher one is in use
    for member in between(0, len(labels)):
        slots = max(slots, labels[member] + 1)
    for member in between(0, len(labels)):
        first, count = partners.starts[member], choose_dyads_of(dyads, as_int(member))
        for k in between(0, count):
            dyads.added[k] = groups.strengths[labels[partners.members[first + k]]]
        score_chosen(dyads, count)

        sizes[labels[member]] -= 1
        for slot in between(0, slots):
            odds[slot] = 0.0
        for k in between(0, count):
            odds[labels[partners.members[first + k]]] += dyads.gains[k]
        best = 0.0
        for slot in between(0, slots):
            best = max(best, odds[slot])
        total = groups.values[CONCENTRATION] * math.exp(-best)
        for slot in between(0, slots):
            odds[slot] = sizes[slot] * math.exp(odds[slot] - best)
            total += odds[slot]
        left, slot = total * rng.random(), 0
        while slot < slots and left >= odds[slot]:
            left, slot = left - odds[slot], slot + 1
        if slot == slots:
            slot = _free_slot(groups)
            groups.strengths[slot] = prior_strength(rng, groups.values)
        labels[member], slots = slot, max(slots, slot + 1)
        sizes[slot] += 1


@subroutine
def _gather(groups: Communities, slot: int, other: int) -> int:
    """List the members of two slots, which are then sides 0 and 1. Returns their number."""
    size = 0
    for member in between(0, len(groups.labels)):
        label = groups.labels[member]
        groups.sides[member] = 0 if label == slot else 1 if label == other else _OUTSIDE
        if groups.sides[member] != _OUTSIDE:
            groups.members[size], size = member, size + 1
    return size


@subroutine
def _choose(dyads: Dyads, groups: Communities, size: int, low: int, high: int) -> int:
    """The dyads among the listed members whose side is from low to high. Returns their number."""
    partners, sides, count = dyads.partners, groups.sides, 0
    for member in groups.members[:size]:
        if low <= sides[member] <= high:
            for k in between(partners.starts[member], partners.starts[member + 1]):
                other = partners.members[k]
                dyads.chosen[count] = partners.dyads[k]  # kept only if the count goes up
                count += (other < member) & (low <= sides[other]) & (sides[other] <= high)
    copy_chosen(dyads, count)
    return count


@subroutine
def _fit_strength(dyads: Dyads, values: Array, count: int) -> Proposal:
    """For the chosen dyads as one community, by the secant method. It never sees a current γ."""
    mean, precision = values[MEAN_STRENGTH], 1 / values[STRENGTH_VARIANCE]
    mode, slope, curvature = mean, gain_at(dyads, count, mean)[1], precision
    step = math.copysign(_FIRST_STEP, slope)
    for _ in range(_NEWTON_STEPS):
        mode += step
        last, slope = slope, gain_at(dyads, count, mode)[1] - (mode - mean) * precision
        curvature = max((last - slope) / step, precision)
        step = min(max(slope / curvature, -1.0), 1.0)
        if step * step * curvature < _NEAR_SDS**2:
            break
    return near_normal(mode + step, curvature)


@subroutine
def _log_weight(dyads: Dyads, values: Array, count: int, proposal: Proposal, gamma: float) -> float:
    """log (exp(gain) × γ's prior / γ's proposal)"""
    return gain_at(dyads, count, gamma)[0] + log_prior_over_proposal(values, proposal, gamma)


@subroutine
def update_strengths(rng: np.random.Generator, dyads: Dyads, groups: Communities) -> None:
    """An independence step for each."""
    for slot in between(0, len(groups.sizes)):
        if groups.sizes[slot] > 1:
            count = _choose(dyads, groups, _gather(groups, slot, slot), as_int(0), as_int(0))
            proposal = _fit_strength(dyads, groups.values, count)
            new = draw_strength(rng, proposal)
            gain = _log_weight(dyads, groups.values, count, proposal, new)
            gain -= _log_weight(dyads, groups.values, count, proposal, groups.strengths[slot])
            if gain > -rng.standard_exponential():
                groups.strengths[slot] = new


@subroutine
def _weigh(
    rng: np.random.Generator, dyads: Dyads, values: Array, count: int, strength: float
) -> tuple[float, float]:
    """The chosen dyads' strength, which is drawn if it is NaN, and their log weight with it."""
    proposal = _fit_strength(dyads, values, count)
    if math.isnan(strength):
        strength = draw_strength(rng, proposal)
    return strength, _log_weight(dyads, values, count, proposal, strength)


@subroutine
def _scan(
    rng: np.random.Generator, dyads: Dyads, groups: Communities, size: int, second: int
) -> float:
    """Give each listed member but the anchors a side, and return the log chance of doing so."""
    partners, sides, log_chance = dyads.partners, groups.sides, 0.0
    on_first = on_second = 0
    for member in groups.members[:size]:
        on_first, on_second = on_first + (sides[member] == 0), on_second + (sides[member] == 1)
    for member in groups.members[_ANCHORS:size]:
        on_first, on_second = on_first - (sides[member] == 0), on_second - (sides[member] == 1)
        log_odds = math.log(on_second / on_first)
        for k in between(partners.starts[member], partners.starts[member + 1]):
            side = sides[partners.members[k]]
            if side == 0 or side == 1:
                log_odds += (2 * side - 1) * groups.dyad_gains[partners.dyads[k]]
        chance = 1 / (1 + math.exp(-min(max(log_odds, -30.0), 30.0)))
        joins = rng.random() < chance if second == _DRAW else groups.labels[member] == second
        log_chance += math.log(chance if joins else 1 - chance)
        sides[member], on_first, on_second = joins, on_first + (not joins), on_second + joins
    return log_chance


@subroutine
def _bisect(
    rng: np.random.Generator, dyads: Dyads, groups: Communities, size: int, second: int
) -> float:
    """Split the listed members between the anchors. Returns the log chance of that split.

    The scans judge a side by its gain at one strength from the prior. All but the last are blind
    to the current communities.
    """
    count, members = _choose(dyads, groups, size, as_int(0), as_int(1)), groups.members
    gain_at(dyads, count, prior_strength(rng, groups.values))
    for k in between(0, count):
        groups.dyad_gains[dyads.chosen[k]] = dyads.gains[k]
    for a in between(0, size):
        groups.sides[members[a]] = a if a < _ANCHORS else _UNPLACED
        if a > _ANCHORS:
            b = _ANCHORS + pick(rng, a + 1 - _ANCHORS)
            members[a], members[b] = members[b], members[a]
    for _ in range(_EARLY_SCANS):
        _scan(rng, dyads, groups, size, as_int(_DRAW))
    return _scan(rng, dyads, groups, size, second)


@subroutine
def _anchors(rng: np.random.Generator, groups: Communities) -> tuple[int, int]:
    """Half the time they are neighbours, as communities that are worth merging are tied."""
    first = pick(rng, len(groups.labels))
    degree = groups.tie_starts[first + 1] - groups.tie_starts[first]
    if degree and rng.random() < 0.5:
        return first, groups.neighbours[groups.tie_starts[first] + pick(rng, degree)]
    return first, pick_but(rng, len(groups.labels), first)


@subroutine
def merge_or_split(rng: np.random.Generator, dyads: Dyads, groups: Communities) -> None:
    """Split the community of two anchors between them, or merge their two (Jain and Neal, 2004).

    With odds = the prior's × weight₁ weight₂ / the union's weight / the chance of those two sides,
    a split is accepted with chance min(1, odds), and a merge with chance min(1, 1 / odds).
    """
    labels, strengths, values, members = (
        groups.labels,
        groups.strengths,
        groups.values,
        groups.members,
    )
    first, second = _anchors(rng, groups)
    slot, other, zero, one = labels[first], labels[second], as_int(0), as_int(1)
    size, splits, limit = _gather(groups, slot, other), slot == other, rng.standard_exponential()
    for place, anchor in enumerate((first, second)):
        for a in between(place, size):
            if members[a] == anchor:
                members[a], members[place] = members[place], anchor

    count = _choose(dyads, groups, size, zero, one)
    together, log_odds = _weigh(rng, dyads, values, count, strengths[slot] if splits else np.nan)
    log_odds = -log_odds - (_bisect(rng, dyads, groups, size, as_int(_DRAW)) if splits else 0.0)
    count = _choose(dyads, groups, size, zero, zero)
    of_first, weight = _weigh(rng, dyads, values, count, np.nan if splits else strengths[slot])
    count, log_odds = _choose(dyads, groups, size, one, one), log_odds + weight
    of_second, weight = _weigh(rng, dyads, values, count, np.nan if splits else strengths[other])
    leaving = 0
    for member in members[:size]:
        leaving += groups.sides[member]
    log_odds += weight + log_split_prior(values[CONCENTRATION], size - leaving, leaving)

    if splits and log_odds > -limit:
        other = _free_slot(groups)
        strengths[slot], strengths[other] = of_first, of_second
        groups.sizes[slot], groups.sizes[other] = size - leaving, leaving
        for member in members[:size]:
            labels[member] = other if groups.sides[member] else slot
    # The chance of the sides can only raise the odds, so most merges fail without finding it.
    elif (
        not splits
        and log_odds < limit
        and log_odds - _bisect(rng, dyads, groups, size, other) < limit
    ):
        strengths[slot], groups.sizes[slot], groups.sizes[other] = together, size, 0
        for member in members[:size]:
            labels[member] = slot
