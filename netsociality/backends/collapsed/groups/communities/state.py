"""A chain's communities, and the names that their moves share.

node      a node's place in the layout, which is also the place of its first effect
slot      a community's number. The slots that no community has are *free*
strength  a community's γ
inside    a pair is inside if both its nodes are in one community

To the effects' moves a community is a category of homophily, with an offset of its own. So each
slot has a cell of moments for each role, after the cells of the whole network.
"""

from __future__ import annotations

from typing import NamedTuple

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.state import State
from netsociality.backends.collapsed.likelihood.value import Likelihood
from netsociality.numerics.compiler.indexing import in_lanes
from netsociality.numerics.compiler.jit import inlined, subroutine
from netsociality.numerics.compiler.lanes import load, store
from netsociality.numerics.compiler.references import by_reference
from netsociality.numerics.expansion import basis, locate

END = -1
"""Of a list of members."""

# After those of `groups.strengths`, `values` has the share of ties inside, and a move's mean cost.
INSIDE, MERGE_SPLIT_COST = 3, 4


@by_reference
class Scratch(NamedTuple):
    """Room to work on one set of nodes. Nothing in it outlives a move."""

    members: Array
    parted: Array
    """The same nodes, with those of the first side before those of the second."""
    place: Array
    """By effect: 1 + its node's place among the members, or 0 between uses."""
    tie_etas: Array
    listed_etas: Array
    own_etas: Array
    """Of each member with itself."""
    moments: Array
    side: Array
    weights: Array
    starts: Array
    neighbours: Array
    queue: Array


@by_reference
class Communities(NamedTuple):
    labels: Array
    """Each effect's slot."""
    sizes: Array
    strengths: Array
    values: Array
    free: Array
    """A stack of the free slots. Its first entry counts them."""
    first_member: Array
    next_member: Array
    """With `first_member`, each slot's nodes as a linked list. Made afresh in each sweep."""
    merge_split_effort: float
    """How many nodes the merges and splits of one sweep should visit."""
    scratch: Scratch


@inlined
def roles_of(model: Likelihood) -> int:
    return model.cells.flip + 1


@inlined
def cell_of(model: Likelihood, slot: int, role: int) -> int:
    return roles_of(model) * (1 + slot) + role


@inlined
def in_range(model: Likelihood, value: float) -> bool:
    return model.expansion.floor <= value <= model.expansion.high


@inlined
def add_basis(model: Likelihood, x: float, sign: float, moments: Array, cell: int) -> None:
    """moments[cell] += sign × φ(x)"""
    expansion, rank = model.expansion, len(model.expansion.signs)
    at, t = locate(expansion, x)
    for r in in_lanes(rank):
        entry = cell * rank + r
        store(moments, entry, load(moments, entry) + basis(expansion.table, at + r, t) * sign)


@inlined
def take_slot(groups: Communities) -> int:
    """There must be a free one."""
    groups.free[0] -= 1
    return groups.free[groups.free[0] + 1]


@inlined
def release_slot(groups: Communities, slot: int) -> None:
    groups.free[0] += 1
    groups.free[groups.free[0]] = slot


@subroutine
def list_free_slots(groups: Communities) -> None:
    """The lowest comes first, so that a chain does not depend on how many slots it has."""
    groups.free[0] = 0
    for slot in range(len(groups.sizes) - 1, -1, -1):
        if not groups.sizes[slot]:
            release_slot(groups, slot)


@subroutine
def link_members(groups: Communities) -> None:
    for slot in range(len(groups.sizes)):
        groups.first_member[slot] = END
    for node in range(len(groups.next_member) - 1, -1, -1):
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
def move_node(model: Likelihood, state: State, groups: Communities, node: int, slot: int) -> None:
    """Its label, both sizes and both communities' moments. A slot that empties is released."""
    old, n = groups.labels[node], len(groups.next_member)
    groups.sizes[old] -= 1
    groups.sizes[slot] += 1
    if not groups.sizes[old]:
        release_slot(groups, old)
    for role in range(roles_of(model)):
        e = node + role * n
        groups.labels[e] = slot
        add_basis(model, state.x[e], -1.0, state.moments, cell_of(model, old, role))
        add_basis(model, state.x[e], 1.0, state.moments, cell_of(model, slot, role))
