"""How some nodes' effects and strength follow when they are regrouped.

The effects have adapted to the communities that they are in, so with the effects held, almost any
other grouping or strength looks bad. A *fit* is a normal approximation to the posterior of the
members' effects and strengths, given their one or two communities and all the other nodes. A move
draws new strengths from the new fit, and gives each effect the same standard score there as it had
in the old one.

A fit is a table, with a row for the strength of each side, and then for each member's effects.
"""

from __future__ import annotations

import math

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.groups.communities.likelihood import (
    CommunityLikelihood,
    place,
    prefetch_row,
    row,
)
from netsociality.backends.collapsed.groups.communities.state import (
    END,
    MU,
    Communities,
    effects_per_node,
    node_count,
    relocate,
    role_of,
)
from netsociality.backends.collapsed.likelihood.state import State, Structure
from netsociality.backends.partitions.strengths import (
    MEAN_STRENGTH,
    STRENGTH_VARIANCE,
    Proposal,
    draw_strength,
    log_prior_over_proposal,
    near_normal,
)
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import as_int, inlined, subroutine

Slots = tuple[int, int]
"""Of the members on side 0 and on side 1. One community has the same slot twice."""

MODE, PRECISION, FOLLOWS = range(3)
"""A fit's columns. The last is how far an effect's mode rises when the strength rises by one."""
SIDES = 2
_SLOPE, _WEIGHT, _STEP, _GIVE = range(4)
_MOST_ROUNDS, _NUDGE = 6, 0.05
_LONGEST_STEP, _LONGEST_STRENGTH_STEP = 0.7, 1.5
_ERROR, _ERROR_FOR_EACH_EFFECT = 0.5, 0.01


@inlined
def member_effect(groups: Communities, j: int) -> tuple[int, int]:
    """The members' jth effect, and its member's place."""
    a, turn = (j, 0) if effects_per_node(groups) == 1 else (j >> 1, j & 1)
    return groups.scratch.members[a] + turn * node_count(groups), a


@inlined
def _side_of(groups: Communities, slots: Slots, a: int) -> int:
    return 0 if slots[0] == slots[1] else as_int(groups.scratch.side[a])


@inlined
def _side_count(slots: Slots) -> int:
    return 1 if slots[0] == slots[1] else 2


@subroutine
def _newton_step(
    model: CommunityLikelihood,
    structure: Structure,
    state: State,
    groups: Communities,
    size: int,
    slots: Slots,
    fit: Array,
) -> float:
    """Move the effects and strengths towards their mode. Returns about how far they may miss it.

    Let effect e have the slope gₑ, the curvature κₑ, and of that wₑ from its pairs inside. If those
    pairs rise by t through γ and the partners, it steps by (gₑ − wₑ t) / κₑ. Weighted by w, the
    mean step is then A − B t, and γ's own equation gives t.
    """
    sums, effects = groups.scratch.sums, size * effects_per_node(groups)
    for side in between(0, SIDES):
        sums[side, _SLOPE] = sums[side, _WEIGHT] = sums[side, _STEP] = sums[side, _GIVE] = 0.0
    for j in between(0, effects):
        e, a = member_effect(groups, j)
        side, x = _side_of(groups, slots, a), state.x[e]
        prior = 1 / state.variances[role_of(structure, e)]
        here = row(model, state, e, x, slots[side])
        near = row(model, state, e, x - _NUDGE, slots[side])
        weight = max(near.slope_inside - here.slope_inside, 0.0) / _NUDGE
        curvature = max((near.slope - here.slope) / _NUDGE, weight) + prior
        step = (here.slope - (x - state.centre[e]) * prior) / curvature
        fit[SIDES + j, MODE], fit[SIDES + j, PRECISION] = step, curvature
        fit[SIDES + j, FOLLOWS] = -weight / curvature
        sums[side, _SLOPE] += here.slope_inside / 2  # each pair is in two rows
        sums[side, _WEIGHT] += weight / 2
        sums[side, _STEP] += weight / 2 * step
        sums[side, _GIVE] += weight / 2 * weight / curvature

    prior, error = 1 / groups.values[STRENGTH_VARIANCE], 0.0
    for side in between(0, _side_count(slots)):
        weight, strength = sums[side, _WEIGHT] + 1e-12, model.strengths[slots[side]]
        mean_step, give = sums[side, _STEP] / weight, sums[side, _GIVE] / weight
        slope = sums[side, _SLOPE] - (strength - groups.values[MEAN_STRENGTH]) * prior
        precision = prior + weight * (1 - give) / (1 + give)
        step = (slope - 2 * weight * mean_step / (1 + give)) / precision
        step = min(max(step, -_LONGEST_STRENGTH_STEP), _LONGEST_STRENGTH_STEP)
        rise = (step + mean_step) / (1 + give)
        fit[side, MODE] = model.strengths[slots[side]] = strength + step
        fit[side, PRECISION], sums[side, _STEP], sums[side, _GIVE] = precision, rise, give
        error += weight * (2 * rise - step) ** 4

    for j in between(0, effects):
        e, a = member_effect(groups, j)
        side = _side_of(groups, slots, a)
        step = fit[SIDES + j, MODE] + fit[SIDES + j, FOLLOWS] * sums[side, _STEP]
        error += fit[SIDES + j, PRECISION] * step**4
        fit[SIDES + j, MODE] = state.x[e] + min(max(step, -_LONGEST_STEP), _LONGEST_STEP)
        fit[SIDES + j, FOLLOWS] /= 1 + sums[side, _GIVE]
    return error


@subroutine
def place_at_modes(
    model: CommunityLikelihood,
    state: State,
    groups: Communities,
    size: int,
    slots: Slots,
    fit: Array,
) -> None:
    for j in between(0, size * effects_per_node(groups)):
        e, a = member_effect(groups, j)
        place(model, state, e, fit[SIDES + j, MODE], slots[_side_of(groups, slots, a)])


@subroutine
def refit(
    model: CommunityLikelihood,
    structure: Structure,
    state: State,
    groups: Communities,
    size: int,
    slots: Slots,
    fit: Array,
) -> None:
    """By Newton's method, from the modes that the fit has. The slots must hold no other nodes."""
    for side in between(0, _side_count(slots)):
        model.strengths[slots[side]] = fit[side, MODE]
    for _ in between(0, _MOST_ROUNDS):
        place_at_modes(model, state, groups, size, slots, fit)
        error = _newton_step(model, structure, state, groups, size, slots, fit)
        if error < _ERROR + _ERROR_FOR_EACH_EFFECT * size:
            break


@subroutine
def start_from_habits(groups: Communities, size: int, slots: Slots, fit: Array) -> None:
    """Set a fit's modes, without a look at the current effects or strengths."""
    first = second = on_second = 0.0
    effects = size * effects_per_node(groups)
    for j in between(0, effects):
        e, a = member_effect(groups, j)
        fit[SIDES + j, MODE], side = groups.habits.x[e], _side_of(groups, slots, a)
        first += (1 - side) * groups.habits.strength[e]
        second, on_second = second + side * groups.habits.strength[e], on_second + side
    fit[0, MODE], fit[1, MODE] = first / (effects - on_second), second / max(on_second, 1.0)


@subroutine
def save_members(model: CommunityLikelihood, state: State, groups: Communities, size: int) -> None:
    for j in between(0, size * effects_per_node(groups)):
        e, a = member_effect(groups, j)
        prefetch_row(model, state, e)
        groups.scratch.saved_x[j], groups.scratch.saved_slots[a] = state.x[e], groups.labels[e]


@subroutine
def restore_members(
    model: CommunityLikelihood, state: State, groups: Communities, size: int
) -> None:
    for j in between(0, size * effects_per_node(groups)):
        e, a = member_effect(groups, j)
        place(model, state, e, groups.scratch.saved_x[j], as_int(groups.scratch.saved_slots[a]))


@inlined
def _proposal(fit: Array, side: int) -> Proposal:
    return near_normal(fit[side, MODE], fit[side, PRECISION])


@subroutine
def try_regrouping(
    rng: np.random.Generator,
    model: CommunityLikelihood,
    structure: Structure,
    state: State,
    groups: Communities,
    size: int,
    old: Slots,
    new: Slots,
    old_fit: Array,
    new_fit: Array,
    log_odds: float,
) -> None:
    """Move the saved members to the new slots, or leave them as they were saved.

    `log_odds` is what the partition's prior and proposal add to the acceptance ratio.
    """
    strengths, values, mu = model.strengths, groups.values, groups.values[MU]
    restore_members(model, state, groups, size)
    for side in between(0, _side_count(old)):
        log_odds -= log_prior_over_proposal(values, _proposal(old_fit, side), strengths[old[side]])
    for side in between(0, _side_count(new)):
        strengths[new[side]] = draw_strength(rng, _proposal(new_fit, side))
        log_odds += log_prior_over_proposal(values, _proposal(new_fit, side), strengths[new[side]])

    for j in between(0, size * effects_per_node(groups)):
        e, a = member_effect(groups, j)
        was, side, at = _side_of(groups, old, a), _side_of(groups, new, a), SIDES + j
        deviation = state.x[e] - old_fit[at, MODE]
        deviation -= old_fit[at, FOLLOWS] * (strengths[old[was]] - old_fit[was, MODE])
        stretch = math.sqrt(old_fit[at, PRECISION] / new_fit[at, PRECISION])
        value = new_fit[at, MODE] + stretch * deviation
        value += new_fit[at, FOLLOWS] * (strengths[new[side]] - new_fit[side, MODE])
        log_odds += relocate(model, structure, state, groups, e, value, new[side])
        log_odds += math.log(stretch)

    if log_odds > -rng.standard_exponential():
        _enrol_members(groups, size, new)
    else:
        restore_members(model, state, groups, size)
        values[MU] = mu


@subroutine
def _enrol_members(groups: Communities, size: int, slots: Slots) -> None:
    """Bring the sizes and the lists up to date. A list keeps the members' order."""
    groups.first_member[slots[0]] = groups.first_member[slots[1]] = END
    for a in range(size - 1, -1, -1):
        node = groups.scratch.members[a]
        slot = groups.labels[node]
        groups.sizes[groups.scratch.saved_slots[a]] -= 1
        groups.sizes[slot] += 1
        groups.next_member[node], groups.first_member[slot] = groups.first_member[slot], node
