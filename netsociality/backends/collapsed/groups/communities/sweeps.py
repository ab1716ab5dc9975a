"""A sweep of a model with communities, which costs O(nodes + ties)."""

from __future__ import annotations

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.groups.communities.effect_moves import update_effects
from netsociality.backends.collapsed.groups.communities.isolate_moves import stretch_isolates
from netsociality.backends.collapsed.groups.communities.likelihood import (
    CommunityLikelihood,
    is_void,
    rebuild_cells,
)
from netsociality.backends.collapsed.groups.communities.membership_moves import update_memberships
from netsociality.backends.collapsed.groups.communities.merge_split import merge_and_split
from netsociality.backends.collapsed.groups.communities.state import (
    ACROSS,
    INSIDE,
    MU,
    Communities,
    group_count,
    link_members,
    list_free_slots,
    node_count,
)
from netsociality.backends.collapsed.groups.communities.strength_moves import (
    fit_levels,
    shift_strengths,
    update_strengths,
)
from netsociality.backends.collapsed.groups.step import record_groups
from netsociality.backends.collapsed.likelihood.pairwise.pair_data import TIES
from netsociality.backends.collapsed.likelihood.state import State, Structure, current_mu
from netsociality.backends.collapsed.mcmc.joint_moves import Tuning, update_jointly
from netsociality.backends.collapsed.mcmc.prior_moves import update_priors
from netsociality.backends.collapsed.mcmc.sweeps import record
from netsociality.backends.partitions.restaurant import draw_concentration
from netsociality.backends.partitions.strengths import (
    CONCENTRATION,
    MEAN_STRENGTH,
    STRENGTH_VARIANCE,
    update_strength_prior,
)
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import bare_kernel, case_of, compact, subroutine

_RAREST_ISOLATES, _REBUILD_PERIOD = 32, 32
_TIE_ENDS_BETWEEN_SHIFTS, _RAREST_SHIFT = 32, 16  # few ties leave the strengths loose
_SETTLING_SWEEPS = 4  # in which the strengths and effects come to suit the first partition
_HABIT_MEMORY = 20  # in sweeps
_LEAST_OUTSIDE = 0.02


@subroutine
def _share_inside(model: CommunityLikelihood) -> float:
    pair_data, labels, count = model.plain.pair_data, model.labels, 0
    for e in between(0, len(labels)):
        for k in between(pair_data.starts[TIES, e], pair_data.starts[TIES, e + 1]):
            count += labels[pair_data.partners[k]] == labels[e]
    return count / max(pair_data.starts[TIES, len(labels)], 1)


@compact
def _learn_habits(state: State, groups: Communities, sweep: int) -> None:
    habits, rate = groups.habits, 1 / min(1 + sweep / 4, _HABIT_MEMORY)
    for e in between(0, len(state.x)):
        habits.x[e] += rate * (state.x[e] - habits.x[e])
        habits.strength[e] += rate * (groups.strengths[groups.labels[e]] - habits.strength[e])
    groups.values[ACROSS] = max(1 - groups.values[INSIDE], _LEAST_OUTSIDE) * len(groups.tie_sizes)


@subroutine
def _update_communities(
    rng: np.random.Generator,
    model: CommunityLikelihood,
    structure: Structure,
    state: State,
    groups: Communities,
    sweep: int,
    adapt: bool,
) -> None:
    values, is_settling = groups.values, sweep < _SETTLING_SWEEPS
    list_free_slots(groups)
    if not is_settling:
        with_isolates = sweep % min(groups.full_period**2, _RAREST_ISOLATES) == 0
        update_memberships(rng, model, structure, state, groups, with_isolates)
    link_members(groups)
    update_strengths(rng, model, structure, state, groups, is_settling, adapt)
    merge_and_split(rng, model, structure, state, groups, adapt, sweep < groups.search_sweeps)
    update_strength_prior(rng, groups.sizes, groups.strengths, values)
    count, pools = group_count(groups), (node_count(groups), 0)
    values[CONCENTRATION] = draw_concentration(rng, values[CONCENTRATION], count, pools)
    values[INSIDE] = _share_inside(model)


@bare_kernel
def community_sweeps(
    rng: np.random.Generator,
    model: CommunityLikelihood,
    structure: Structure,
    tuning: Tuning,
    state: State,
    trial: State,
    groups: Communities,
    rank: Array,
    first_sweep: int,
    is_new_range: bool,
    adapt: bool,
    scalars: Array,
    vectors: Array,
) -> bool:
    """Like those of `mcmc.sweeps`. Returns False, midway, once `model.lacks` something."""
    shift_period = min(1 + len(groups.tie_sizes) // _TIE_ENDS_BETWEEN_SHIFTS, _RAREST_SHIFT)
    for row in between(0, len(scalars)):
        sweep, is_crowded = first_sweep + row, 2 * model.used_keys[0] > len(model.keys)
        full_sweeps, is_full = sweep // groups.full_period, sweep % groups.full_period == 0
        if (is_new_range and row == 0) or is_crowded or sweep % _REBUILD_PERIOD == 0:
            rebuild_cells(model, state)
        if sweep == 0:
            fit_levels(model, state, groups)
        if adapt or sweep == 0:
            _learn_habits(state, groups, sweep)

        groups.values[MU] = current_mu(structure.bounds, state.x)
        update_effects(rng, model, structure, state, groups, is_full)
        _update_communities(rng, model, structure, state, groups, sweep, adapt)
        if is_full and full_sweeps % shift_period == 0:
            shift_strengths(rng, model, structure, state, trial, groups)
        if is_full:
            update_jointly(rng, model, structure, tuning, state, trial, full_sweeps, adapt)
        if is_full and groups.full_period > 1:
            stretch_isolates(rng, model, structure, state, trial, groups)
        update_priors(rng, structure, state)
        if is_void(model):
            return False
        record(structure, rank, state, groups, scalars[row], vectors[row])
    return True


@case_of(record_groups, Communities)
def record_communities(groups: Communities, rank: Array, scalars: Array, arrays: Array) -> None:
    """The first scalar counts every group for now. Only all the draws tell which are found."""
    values, n = groups.values, node_count(groups)
    scalars[0] = group_count(groups)
    scalars[1], scalars[2] = values[MEAN_STRENGTH], values[STRENGTH_VARIANCE]
    scalars[3], scalars[4] = values[CONCENTRATION], values[INSIDE]
    for i in between(0, n):
        slot = groups.labels[rank[i]]
        arrays[i], arrays[n + i] = slot, groups.strengths[slot]
