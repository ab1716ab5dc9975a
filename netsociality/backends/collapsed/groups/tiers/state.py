"""A chain's tiers, and the names that their moves share.

node   a node's place in the layout, which is also the place of its first effect
pool   the nodes that may share a tier: all of them, or those of one mode
slot   a tier's number. A slot of size zero is free
mean   a tier's vector, which is part of the `centre` of each of its members

So to the other moves, the tiers are just a part of the regression.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from netsociality._common import Array
from netsociality.backends.collapsed.groups.tiers.normals import Symmetric
from netsociality.backends.collapsed.likelihood.state import RHO, State, Structure
from netsociality.numerics.compiler.jit import inlined
from netsociality.numerics.compiler.references import by_reference

FULL = -1
"""In place of a free slot. The model has no more tiers than slots, so such a move is refused."""


@by_reference
class Tiers(NamedTuple):
    labels: Array
    """Each node's slot."""
    pool_bounds: Array
    """Where each pool starts, and where the last ends."""
    sizes: Array
    pools: Array
    means: Array
    bases: Array
    """By pool: a tier's mean is N(this, I). `recentre` says why it is not fixed at zero."""
    concentration: Array
    """One value."""
    information: Array
    """By node: roughly the precision with which the ties fix its effects."""
    sums: Array
    """Scratch space, with a vector for each slot."""


@inlined
def residual_of(structure: Structure, state: State, node: int) -> complex:
    own = state.x[node] - state.centre[node]
    if not structure.correlated:
        return complex(own, 0.0)
    twin = node + structure.bounds[1]
    return complex(own, state.x[twin] - state.centre[twin])


@inlined
def add_to_node(structure: Structure, values: Array, node: int, vector: complex) -> None:
    """`values` are laid out like x."""
    values[node] += vector.real
    if structure.correlated:
        values[node + structure.bounds[1]] += vector.imag


@inlined
def covariance_of(structure: Structure, variances: Array, pool: int) -> Symmetric:
    """Of a node's residuals, which all the pool's tiers share."""
    if not structure.correlated:
        return Symmetric(variances[pool], 1.0, 0.0)
    across = variances[RHO] * math.sqrt(variances[0] * variances[1])
    return Symmetric(variances[0], variances[1], across)


@inlined
def free_slot(groups: Tiers) -> int:
    for slot in range(len(groups.sizes)):
        if not groups.sizes[slot]:
            return slot
    return FULL


@inlined
def relabel(groups: Tiers, node: int, slot: int) -> None:
    groups.sizes[groups.labels[node]] -= 1
    groups.sizes[slot] += 1
    groups.labels[node] = slot
