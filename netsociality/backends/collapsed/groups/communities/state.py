"""A chain's communities, and the steps that their moves share.

A node is known by the place of its first effect. With direction its second is `nodes` further on.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.groups.communities.likelihood import (
    ALONE,
    MORE_SLOTS,
    CommunityLikelihood,
    place,
    report_lack,
    row,
)
from netsociality.backends.collapsed.likelihood.pairwise.pair_data import TIES
from netsociality.backends.collapsed.likelihood.state import SIGMA2, State, Structure
from netsociality.backends.collapsed.mcmc.prior_density import given_twin, mu_weight, normal_cost
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import as_int, inlined, subroutine
from netsociality.numerics.compiler.references import by_reference

END = -1
"""Of a list of members."""
INSIDE, MU, MERGE_SPLIT_COST, ACROSS = range(3, 7)
"""`values` has these after those of `partitions.strengths`.

The first is the share of the ties that are inside, and the last is `bisection`'s rate across.
"""
_SPARE_SLOTS = 3  # a merge or split tries the union, and both its sides


@by_reference
class Habits(NamedTuple):
    """What warm-up has seen of each effect.

    A proposal that started from the current state could not be undone, so they start from these.
    """

    x: Array
    strength: Array
    information: Array
    """The curvature of its row."""


@by_reference
class Scratch(NamedTuple):
    """Room to work on one set of nodes, the *members*. Nothing in it outlives a move."""

    members: Array
    side: Array
    """Of each member: 0 or 1."""
    saved_x: Array
    saved_slots: Array
    fits: Array
    """Two of them, which `refit` describes."""
    sums: Array
    # The members' ties to each other
    place: Array
    """By node: 1 + its place among the members, or 0 between uses."""
    starts: Array
    neighbours: Array
    tie_sizes: Array
    queue: Array

    @classmethod
    def of(cls, nodes: int, effects: int, tie_ends: int) -> Scratch:
        def places(size: int) -> Array:
            return np.zeros(size, np.int32)

        return cls(
            members=places(nodes),
            side=places(nodes),
            saved_x=np.zeros(effects),
            saved_slots=places(nodes),
            fits=np.zeros((2, effects + 2, 3)),
            sums=np.zeros((2, 4)),
            place=places(nodes),
            starts=places(nodes + 1),
            neighbours=places(tie_ends + 1),
            tie_sizes=np.zeros(tie_ends + 1, np.float32),
            queue=places(nodes),
        )


@by_reference
class Communities(NamedTuple):
    labels: Array
    strengths: Array
    """These two are the likelihood's own arrays."""
    sizes: Array
    values: Array
    free: Array
    """A stack of the free slots. Its first entry counts them."""
    first_member: Array
    next_member: Array
    """With `first_member`, each slot's nodes as a linked list."""
    tied_nodes: Array
    full_period: int
    """Only one sweep in so many is *full*, and makes the moves that visit every isolate."""
    tie_sizes: Array
    """Of each end of each tie. Heavy ties count for more in the proposals."""
    node_sizes: Array
    """Their sum at each node, as a share of that at all nodes."""
    merge_split_effort: float
    """How many nodes the merges and splits of one sweep should visit."""
    search_effort: float
    """The same, in the search."""
    search_sweeps: int
    """How many of the first sweeps search for a good partition, with moves that are not exact."""
    habits: Habits
    scratch: Scratch


@inlined
def node_count(groups: Communities) -> int:
    return len(groups.next_member)


@inlined
def effects_per_node(groups: Communities) -> int:
    return 1 if len(groups.labels) == len(groups.next_member) else 2


@inlined
def is_isolate(groups: Communities, e: int) -> bool:
    return bool(groups.node_sizes[e if e < node_count(groups) else e - node_count(groups)] == 0)


@inlined
def role_of(structure: Structure, e: int) -> int:
    return as_int(e >= structure.bounds[1])


@inlined
def degree_of(model: CommunityLikelihood, groups: Communities, node: int) -> int:
    """Ties in and out together."""
    starts, degree = model.plain.pair_data.starts, 0
    for turn in between(0, effects_per_node(groups)):
        e = node + turn * node_count(groups)
        degree += starts[TIES, e + 1] - starts[TIES, e]
    return degree


@inlined
def node_at(model: CommunityLikelihood, groups: Communities, k: int) -> int:
    """The node at the other end of a listed tie."""
    partner = as_int(model.plain.pair_data.partners[k])
    return partner if partner < node_count(groups) else partner - node_count(groups)


@inlined
def neighbour_of(model: CommunityLikelihood, groups: Communities, node: int, number: int) -> int:
    """Its ties are counted as `degree_of` counts them."""
    starts = model.plain.pair_data.starts
    own = starts[TIES, node + 1] - starts[TIES, node]
    e, k = (node, number) if number < own else (node + node_count(groups), number - own)
    return node_at(model, groups, starts[TIES, e] + k)


@inlined
def has_spare_slots(model: CommunityLikelihood, groups: Communities) -> bool:
    if groups.free[0] < _SPARE_SLOTS:
        report_lack(model, as_int(MORE_SLOTS), 1.0)
    return bool(groups.free[0] >= _SPARE_SLOTS)


@inlined
def take_slot(groups: Communities) -> int:
    groups.free[0] -= 1
    return groups.free[groups.free[0] + 1]


@inlined
def release_if_empty(groups: Communities, slot: int) -> None:
    if not groups.sizes[slot]:
        groups.free[0] += 1
        groups.free[groups.free[0]] = slot


@subroutine
def list_free_slots(groups: Communities) -> None:
    """The lowest comes first, so that a chain does not depend on how many slots it has."""
    groups.free[0] = 0
    for slot in range(len(groups.sizes) - 1, ALONE, -1):
        release_if_empty(groups, slot)


@inlined
def group_count(groups: Communities) -> int:
    return len(groups.sizes) - 1 - groups.free[0]


@subroutine
def link_members(groups: Communities) -> None:
    for slot in between(0, len(groups.sizes)):
        groups.first_member[slot] = END
    for node in range(node_count(groups) - 1, -1, -1):
        groups.next_member[node] = groups.first_member[groups.labels[node]]
        groups.first_member[groups.labels[node]] = node


@subroutine
def append_members(groups: Communities, slot: int, count: int) -> int:
    """Copy a community's nodes to `scratch.members`, after the first `count`. Returns the total."""
    node = groups.first_member[slot]
    while node != END:
        groups.scratch.members[count] = node
        node, count = groups.next_member[node], count + 1
    return count


@subroutine
def relocate(
    model: CommunityLikelihood,
    structure: Structure,
    state: State,
    groups: Communities,
    e: int,
    value: float,
    slot: int,
) -> float:
    """`place` an effect. Returns the gain in the log-likelihood and the effects' log prior."""
    x, centre, role, step = state.x, state.centre, role_of(structure, e), value - state.x[e]
    gain = row(model, state, e, value, slot).log_likelihood
    gain -= row(model, state, e, x[e], as_int(model.labels[e])).log_likelihood
    to_twin, twin_slope, variance = given_twin(structure, state.variances, role)
    residual = x[e] - centre[e] - twin_slope * (x[e + to_twin] - centre[e + to_twin])
    mu_step = mu_weight(structure.bounds, role) * step
    gain -= normal_cost(residual, step, 1 / variance)
    gain -= normal_cost(groups.values[MU], mu_step, 1 / state.variances[SIGMA2])
    groups.values[MU] += mu_step
    place(model, state, e, value, slot)
    return gain
