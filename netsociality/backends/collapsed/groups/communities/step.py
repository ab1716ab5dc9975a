"""The communities' step of a sweep, which costs O(nodes + ties)."""

from __future__ import annotations

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.groups.communities.membership_moves import update_memberships
from netsociality.backends.collapsed.groups.communities.merge_split import merge_and_split
from netsociality.backends.collapsed.groups.communities.state import (
    INSIDE,
    Communities,
    cell_of,
    link_members,
    list_free_slots,
)
from netsociality.backends.collapsed.groups.communities.strength_moves import (
    shift_strengths,
    update_strengths,
)
from netsociality.backends.collapsed.groups.step import record_groups, update_groups
from netsociality.backends.collapsed.likelihood.layout import PairList
from netsociality.backends.collapsed.likelihood.state import State, Structure
from netsociality.backends.collapsed.likelihood.value import Likelihood
from netsociality.backends.partitions.restaurant import draw_concentration
from netsociality.backends.partitions.strengths import (
    CONCENTRATION,
    MEAN_STRENGTH,
    STRENGTH_VARIANCE,
    update_strength_prior,
)
from netsociality.numerics.compiler.jit import bare_kernel, case_of, subroutine

_SHIFT_PERIOD, _NODE_SHIFT_PERIOD = 8, 3


@subroutine
def _mark_inside(pairs: PairList, labels: Array) -> int:
    """Give the listed pairs that are inside the pattern 1, and count them."""
    count = 0
    for e in range(len(labels)):
        for k in range(pairs.starts[e], pairs.starts[e + 1]):
            inside = labels[pairs.partners[k]] == labels[e]
            pairs.patterns[k] = inside
            count += inside
    return count


@bare_kernel
def publish(model: Likelihood, offsets: Array, groups: Communities) -> None:
    """Show the communities to the effects' moves, as cells, offsets and patterns."""
    labels, n = groups.labels, len(groups.next_member)
    for e in range(len(labels)):
        model.cells.own[e, 1] = cell_of(model, labels[e], e >= n)
        offsets[2 * e + 1] = groups.strengths[labels[e]]
    _mark_inside(model.listed, labels)
    ends = model.ties.starts[len(labels)]
    groups.values[INSIDE] = _mark_inside(model.ties, labels) / max(ends, 1)


@case_of(update_groups, Communities)
def update_communities(
    groups: Communities,
    rng: np.random.Generator,
    model: Likelihood,
    structure: Structure,
    state: State,
    trial: State,
    sweep: int,
    adapt: bool,
) -> bool:
    list_free_slots(groups)
    with_shifts = sweep % _NODE_SHIFT_PERIOD == 0
    if not update_memberships(rng, model, structure, state, trial, groups, with_shifts):
        return False
    link_members(groups)
    if not update_strengths(rng, model, state, groups):
        return False
    if not merge_and_split(rng, model, state, groups, adapt):
        return False
    update_strength_prior(rng, groups.sizes, groups.strengths, groups.values)
    values, count = groups.values, len(groups.sizes) - groups.free[0]
    pools = (len(groups.next_member), 0)
    values[CONCENTRATION] = draw_concentration(rng, values[CONCENTRATION], count, pools)
    publish(model, state.offsets, groups)
    if sweep % _SHIFT_PERIOD:
        return True
    return shift_strengths(rng, model, structure, state, trial, groups)


@case_of(record_groups, Communities)
def record_communities(groups: Communities, rank: Array, scalars: Array, arrays: Array) -> None:
    """The first scalar counts every group for now. Only all the draws tell which are found."""
    values, n = groups.values, len(groups.next_member)
    scalars[0] = len(groups.sizes) - groups.free[0]
    scalars[1], scalars[2] = values[MEAN_STRENGTH], values[STRENGTH_VARIANCE]
    scalars[3], scalars[4] = values[CONCENTRATION], values[INSIDE]
    for i in range(n):
        slot = groups.labels[rank[i]]
        arrays[i], arrays[n + i] = slot, groups.strengths[slot]
