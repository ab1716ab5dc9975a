"""A Metropolis–Hastings step for each node's community, in O(degree + rank).

With D ties, a node proposes a random neighbour's community D times in D + 1, and otherwise a draw
from the prior: the community of a random other node, or a new one. With d of those neighbours in a
community that has m other members, proposal / prior is therefore in proportion to

    d / m + 1 / (n − 1 + α).

A hub that is left out of its community explains its ties by a high effect. It cannot join with that
effect, nor lower it without joining. So its effects shift too, by the gap between their likeliest
values in the two communities. Finding those also tells roughly how good the move is, and most
proposals are turned down on that alone (delayed acceptance: Christen and Fox, 2005).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.groups.communities.likelihood import (
    ALONE,
    CommunityLikelihood,
    place,
    row,
)
from netsociality.backends.collapsed.groups.communities.state import (
    MU,
    Communities,
    degree_of,
    effects_per_node,
    has_spare_slots,
    neighbour_of,
    node_count,
    release_if_empty,
    relocate,
    role_of,
    take_slot,
)
from netsociality.backends.collapsed.likelihood.pairwise.pair_data import TIES
from netsociality.backends.collapsed.likelihood.state import State, Structure
from netsociality.backends.partitions.restaurant import pick
from netsociality.backends.partitions.strengths import CONCENTRATION, prior_strength
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import as_int, inlined, subroutine

_LONGEST_STEP = 1.0
_TRIES_OF_A_LEAF = 3  # or of an isolate. They are the least sure nodes, and the cheapest to move
_BENEFIT_OF_DOUBT = 1.5  # the error in log odds that the rough test allows for


class Likeliest(NamedTuple):
    log_density: float
    effects: tuple[float, float]


@subroutine
def likeliest_in(
    model: CommunityLikelihood,
    structure: Structure,
    state: State,
    groups: Communities,
    node: int,
    slot: int,
    start: Array,
) -> Likeliest:
    """Of a node's effects if it were in a slot, by one Newton step from `start`."""
    log_density = first = last = 0.0
    for turn in between(0, effects_per_node(groups)):
        e = node + turn * node_count(groups)
        here = row(model, state, e, start[e], slot)
        precision = 1 / state.variances[role_of(structure, e)]
        slope = here.slope - (start[e] - state.centre[e]) * precision
        curvature = precision + groups.habits.information[e]
        step = min(max(slope / curvature, -_LONGEST_STEP), _LONGEST_STEP)
        log_density += here.log_likelihood + step * (slope - curvature * step / 2)
        last = start[e] + step
        first = first if turn else last
    return Likeliest(log_density, (first, last))


@inlined
def _proposal_over_prior(
    model: CommunityLikelihood, groups: Communities, node: int, slot: int, others: int
) -> float:
    pair_data, ties = model.plain.pair_data, 0
    for turn in between(0, effects_per_node(groups)):
        e = node + turn * node_count(groups)
        for k in between(pair_data.starts[TIES, e], pair_data.starts[TIES, e + 1]):
            ties += model.labels[pair_data.partners[k]] == slot
    return ties / max(others, 1) + 1 / (node_count(groups) - 1 + groups.values[CONCENTRATION])


@inlined
def _propose(
    rng: np.random.Generator, model: CommunityLikelihood, groups: Communities, node: int
) -> int:
    """A slot, or `ALONE` for a new community."""
    degree, n = degree_of(model, groups, node), node_count(groups)
    number = pick(rng, degree + 1)
    if number < degree:
        return as_int(model.labels[neighbour_of(model, groups, node, number)])
    other = pick(rng, n - 1 + groups.values[CONCENTRATION])
    return as_int(model.labels[other + (other >= node)] if other < n - 1 else ALONE)


@subroutine
def _consider(
    rng: np.random.Generator,
    model: CommunityLikelihood,
    structure: Structure,
    state: State,
    groups: Communities,
    node: int,
    new: int,
) -> None:
    old, sizes, n = as_int(model.labels[node]), groups.sizes, node_count(groups)
    before = likeliest_in(model, structure, state, groups, node, old, groups.habits.x)
    after = likeliest_in(model, structure, state, groups, node, new, groups.habits.x)
    back = _proposal_over_prior(model, groups, node, old, sizes[old] - 1)
    log_odds = math.log(back / _proposal_over_prior(model, groups, node, new, sizes[new]))
    rough = log_odds + after.log_density - before.log_density
    rough = math.copysign(max(abs(rough) - _BENEFIT_OF_DOUBT, 0.0), rough)
    if rough < 0 and rough < -rng.standard_exponential():
        return

    if new == ALONE:
        new = take_slot(groups)
        model.strengths[new] = prior_strength(rng, groups.values)
    saved, mu = (state.x[node], state.x[len(state.x) - n + node]), groups.values[MU]
    for turn in between(0, effects_per_node(groups)):
        value = saved[turn] + after.effects[turn] - before.effects[turn]
        log_odds += relocate(model, structure, state, groups, node + turn * n, value, new)
    if log_odds - rough > -rng.standard_exponential():
        sizes[old] -= 1
        sizes[new] += 1
        release_if_empty(groups, old)
    else:
        for turn in between(0, effects_per_node(groups)):
            place(model, state, node + turn * n, saved[turn], old)
        groups.values[MU] = mu
        release_if_empty(groups, new)


@subroutine
def update_memberships(
    rng: np.random.Generator,
    model: CommunityLikelihood,
    structure: Structure,
    state: State,
    groups: Communities,
    with_isolates: bool,
) -> None:
    for k in between(0, node_count(groups) if with_isolates else len(groups.tied_nodes)):
        node = k if with_isolates else as_int(groups.tied_nodes[k])
        for _ in between(0, _TRIES_OF_A_LEAF if degree_of(model, groups, node) <= 1 else 1):
            new = _propose(rng, model, groups, node)
            if new != model.labels[node] and has_spare_slots(model, groups):
                _consider(rng, model, structure, state, groups, node, new)
