"""A shift of one node's effects, to go with a change of its community.

A hub that is left out of its community explains its ties by a high effect. It cannot join with that
effect, nor lower it without joining. So in some sweeps a node that moves from a to b also shifts by

    γₐ × the share of its ties in a − γ_b × the share of its ties in b,

which roughly keeps its expected degree. The way back has the opposite shift, so the proposal ratio
stays as it is.
"""

from __future__ import annotations

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.groups.communities.state import (
    Communities,
    add_basis,
    cell_of,
    roles_of,
)
from netsociality.backends.collapsed.likelihood.change import effect_change
from netsociality.backends.collapsed.likelihood.state import SIGMA2, State, Structure
from netsociality.backends.collapsed.likelihood.value import Likelihood
from netsociality.backends.collapsed.mcmc.prior_density import given_twin, mu_weight, normal_cost
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import as_int, subroutine


@subroutine
def shift_between(model: Likelihood, groups: Communities, node: int, old: int, new: int) -> float:
    ties, n, total, degree = model.ties, len(groups.next_member), 0.0, 0
    for role in range(roles_of(model)):
        for k in between(ties.starts[node + role * n], ties.starts[node + role * n + 1]):
            slot = groups.labels[ties.partners[k]]
            total += groups.strengths[slot] * (as_int(slot == old) - as_int(slot == new))
            degree += 1
    return total / max(degree, 1)


@subroutine
def _shift_effect(
    model: Likelihood, state: State, groups: Communities, e: int, role: int, shift: float
) -> None:
    """And the moments of the whole network, and of the effect's community."""
    for cell in (as_int(role), cell_of(model, as_int(groups.labels[e]), role)):
        add_basis(model, state.x[e], -1.0, state.moments, cell)
        add_basis(model, state.x[e] + shift, 1.0, state.moments, cell)
    state.x[e] += shift


@subroutine
def shift_alone(
    model: Likelihood,
    structure: Structure,
    state: State,
    groups: Communities,
    node: int,
    shift: float,
    mu: float,
    scratch: Array,
) -> float:
    """Shift the node. Returns the gain in log posterior, were it in no community.

    That is NaN outside the range. The node's offsets are left at zero, for `publish` to restore.
    """
    x, centre, gain = state.x, state.centre, 0.0
    for role in range(roles_of(model)):
        e = node + role * len(groups.next_member)
        to_twin, twin_slope, variance = given_twin(structure, state.variances, role)
        residual = x[e] - centre[e] - twin_slope * (x[e + to_twin] - centre[e + to_twin])
        state.offsets[2 * e + 1] = 0.0
        gain += effect_change(model, state, np.uint32(e), x[e] + shift, scratch)
        gain -= normal_cost(residual, shift, 1 / variance)
        _shift_effect(model, state, groups, e, role, shift)
    return gain - normal_cost(mu, mu_change(structure, shift), 1 / state.variances[SIGMA2])


@subroutine
def shift_back(
    model: Likelihood, state: State, groups: Communities, node: int, shift: float
) -> None:
    for role in range(roles_of(model)):
        _shift_effect(model, state, groups, node + role * len(groups.next_member), role, -shift)


@subroutine
def mu_change(structure: Structure, shift: float) -> float:
    """When each of one node's effects shifts."""
    return (len(structure.bounds) - 1) * mu_weight(structure.bounds, as_int(0)) * shift
