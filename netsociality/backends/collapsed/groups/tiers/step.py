"""The tiers' step of a sweep, which costs O(nodes) but for an occasional likelihood."""

from __future__ import annotations

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.groups.step import record_groups, update_groups
from netsociality.backends.collapsed.groups.tiers.mean_moves import (
    recentre,
    shift_tiers,
    update_means,
)
from netsociality.backends.collapsed.groups.tiers.membership_moves import update_memberships
from netsociality.backends.collapsed.groups.tiers.merge_split import merge_or_split
from netsociality.backends.collapsed.groups.tiers.state import Tiers
from netsociality.backends.collapsed.likelihood.state import State, Structure
from netsociality.backends.collapsed.likelihood.value import Likelihood
from netsociality.backends.partitions.restaurant import draw_concentration
from netsociality.numerics.compiler.jit import case_of, inlined

_SHIFT_PERIOD = 16


@inlined
def _count(groups: Tiers) -> int:
    count = 0
    for size in groups.sizes:
        count += size > 0
    return count


@case_of(update_groups, Tiers)
def update_tiers(
    groups: Tiers,
    rng: np.random.Generator,
    model: Likelihood,
    structure: Structure,
    state: State,
    trial: State,
    sweep: int,
    adapt: bool,
) -> bool:
    if not update_memberships(rng, model, structure, state, trial, groups):
        return False
    merge_or_split(rng, structure, state, groups)
    update_means(rng, structure, state, groups)
    if sweep % _SHIFT_PERIOD == 0 and not shift_tiers(rng, model, structure, state, trial, groups):
        return False
    pools = (groups.pool_bounds[1], len(groups.labels) - groups.pool_bounds[1])
    concentration = groups.concentration
    concentration[0] = draw_concentration(rng, concentration[0], _count(groups), pools)
    return recentre(model, structure, state, groups)


@case_of(record_groups, Tiers)
def record_tiers(groups: Tiers, rank: Array, scalars: Array, arrays: Array) -> None:
    """The first scalar counts every group for now. Only all the draws tell which are found."""
    scalars[0], scalars[1] = _count(groups), groups.concentration[0]
    for i in range(len(groups.labels)):
        arrays[i] = groups.labels[rank[i]]
