"""The communities' strengths: one at a time, and all together against μ."""

from __future__ import annotations

import math

import numpy as np

from netsociality.backends.collapsed.groups.communities.likelihood import (
    ALONE,
    CommunityLikelihood,
    fill_moments,
    row,
)
from netsociality.backends.collapsed.groups.communities.refit import (
    PRECISION,
    SIDES,
    member_effect,
    refit,
    save_members,
    start_from_habits,
    try_regrouping,
)
from netsociality.backends.collapsed.groups.communities.state import (
    INSIDE,
    Communities,
    append_members,
    effects_per_node,
    has_spare_slots,
    is_isolate,
    node_count,
    release_if_empty,
    role_of,
    take_slot,
)
from netsociality.backends.collapsed.likelihood.state import State, Structure, copy_state
from netsociality.backends.collapsed.likelihood.value import log_likelihood
from netsociality.backends.collapsed.mcmc.prior_density import log_global_prior, normal_cost
from netsociality.backends.partitions.strengths import MEAN_STRENGTH
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import as_int, compact, subroutine
from netsociality.specification.terms.communities import PRIOR_MEAN, PRIOR_SD

_SHARE_UPDATED, _SHIFT_ROUNDS = 0.15, 3
_INFORMATION_OF_A_TIE = 4.0  # about η, roughly
_NEWTON_ROUNDS, _NUDGE, _LONGEST_STEP = 8, 0.05, 1.0


@subroutine
def update_strengths(
    rng: np.random.Generator,
    model: CommunityLikelihood,
    structure: Structure,
    state: State,
    groups: Communities,
    every_one: bool,
    adapt: bool,
) -> None:
    """For some communities, and less often for those that hold many isolates.

    Each update is a regrouping into a new slot.
    """
    fit, information = groups.scratch.fits[0], groups.habits.information
    for node in between(0, node_count(groups)):
        old = as_int(model.labels[node])
        if groups.first_member[old] != node or groups.sizes[old] == 1:
            continue
        turn = 0.0 if every_one else rng.random() / _SHARE_UPDATED
        if turn > 1 or not has_spare_slots(model, groups):
            continue
        size, with_ties = append_members(groups, old, as_int(0)), 1
        for a in between(0, size):
            with_ties += not is_isolate(groups, as_int(groups.scratch.members[a]))
        if turn > with_ties / size:
            continue
        new = take_slot(groups)
        save_members(model, state, groups, size)
        start_from_habits(groups, size, (new, new), fit)
        refit(model, structure, state, groups, size, (new, new), fit)
        try_regrouping(
            rng, model, structure, state, groups, size, (old, old), (new, new), fit, fit, 0.0
        )
        release_if_empty(groups, old)
        release_if_empty(groups, new)
        for j in between(0, size * effects_per_node(groups) * adapt):
            e, _ = member_effect(groups, j)
            of_row = fit[SIDES + j, PRECISION] - 1 / state.variances[role_of(structure, e)]
            information[e] = (information[e] + max(of_row, 0.0)) / 2


@compact
def _raise_strengths(groups: Communities, step: float) -> None:
    groups.values[MEAN_STRENGTH] += step
    for slot in between(ALONE + 1, len(groups.strengths)):
        groups.strengths[slot] += step


@compact
def _raise_mu(state: State, step: float) -> None:
    state.coefficients[0] += step / 2
    for e in between(0, len(state.x)):
        state.x[e] += step / 2
        state.centre[e] += step / 2


@compact
def fit_levels(model: CommunityLikelihood, state: State, groups: Communities) -> None:
    """Start μ and the strengths where they suit the pairs outside and inside, by Newton's method.

    The chain comes from a fit without communities, and would take long to find them by itself.
    """
    for _ in between(0, _NEWTON_ROUNDS):
        outside = inside = 0.0
        of_outside = of_inside = 2.0  # about what the priors add to the curvatures
        for e in between(0, len(state.x)):
            here = row(model, state, e, state.x[e], as_int(model.labels[e]))
            near = row(model, state, e, state.x[e] - _NUDGE, as_int(model.labels[e]))
            bend = (near.slope_inside - here.slope_inside) / _NUDGE
            outside, inside = outside + here.slope - here.slope_inside, inside + here.slope_inside
            of_outside += abs((near.slope - here.slope) / _NUDGE - bend)
            of_inside += abs(bend)
        outside = min(max(outside / of_outside, -_LONGEST_STEP), _LONGEST_STEP)
        inside = min(max(inside / of_inside, -_LONGEST_STEP), _LONGEST_STEP)
        _raise_mu(state, outside)
        _raise_strengths(groups, inside - outside)
        fill_moments(model, state)
        if abs(outside) + abs(inside) < _NUDGE:
            break


@compact
def shift_strengths(
    rng: np.random.Generator,
    model: CommunityLikelihood,
    structure: Structure,
    state: State,
    trial: State,
    groups: Communities,
) -> None:
    """Random walks that raise γ̄ and every strength, and lower μ to keep the density of ties.

    Where nearly all ties are inside, the data fix only μ + γ, and single steps would crawl along
    that ridge.
    """
    values, inside, ties = groups.values, groups.values[INSIDE], len(groups.tie_sizes) / 2
    sd = 1 / math.sqrt(1 + _INFORMATION_OF_A_TIE * ties * inside * (1 - inside))
    current = log_likelihood(model, state)
    current += log_global_prior(structure, state)
    for _ in between(0, _SHIFT_ROUNDS):
        step = 2 * sd * rng.standard_normal()
        cost = normal_cost(values[MEAN_STRENGTH] - PRIOR_MEAN, step, 1 / PRIOR_SD**2)
        copy_state(state, trial)
        _raise_mu(trial, -inside * step)
        _raise_strengths(groups, step)
        proposed = log_likelihood(model, trial)
        proposed += log_global_prior(structure, trial)
        if proposed - current - cost > -rng.standard_exponential():
            copy_state(trial, state)
            current = proposed
        else:
            _raise_strengths(groups, -step)
