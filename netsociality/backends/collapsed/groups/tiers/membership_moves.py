"""One Metropolis–Hastings step for each node's tier (Neal, 2000, algorithm 5).

The proposal is the prior: the tier of a random other node, or a new one. So the prior of the
partition cancels, and what is left depends on which of two things is held:

- the node's effects. Its residual changes, and that has a normal prior.
- its residual. The effects are *carried* to the new tier, and the likelihood changes. Without this,
  a node with few ties would stay in a narrow tier for ever.
"""

from __future__ import annotations

import math

import numpy as np

from netsociality.backends.collapsed.groups.tiers.normals import dot, draw, identity, inverse, times
from netsociality.backends.collapsed.groups.tiers.state import (
    FULL,
    Tiers,
    add_to_node,
    covariance_of,
    free_slot,
    relabel,
    residual_of,
)
from netsociality.backends.collapsed.likelihood.change import (
    effect_change,
    move_effect,
    twin_change,
)
from netsociality.backends.collapsed.likelihood.state import SIGMA2, State, Structure, current_mu
from netsociality.backends.collapsed.likelihood.value import Likelihood
from netsociality.backends.collapsed.mcmc.prior_density import mu_weight, normal_cost
from netsociality.backends.partitions.restaurant import pick
from netsociality.numerics.compiler.jit import as_int, inlined, subroutine

_CARRIED_SHARE = 0.2  # such a move costs as much as ten of the other kind
_FARTHEST_SDS, _FARTHEST = 3.0, 2.0  # a far proposal widens the range, which slows every later step


@inlined
def _may_carry(information: float, variance: float, shift: complex) -> bool:
    """Whether the tier binds the node more than its ties do, and they might allow the shift.

    The answer is the same for the way back, so the choice of move needs no correction.
    """
    square = dot(shift, shift)
    is_near = square * information < _FARTHEST_SDS**2 and square < _FARTHEST**2
    return information * variance < 1 and is_near


@subroutine
def update_memberships(
    rng: np.random.Generator,
    model: Likelihood,
    structure: Structure,
    state: State,
    scratch: State,
    groups: Tiers,
) -> bool:
    """Returns False, midway, if a proposal leaves the range."""
    x, twins, labels, means = state.x, structure.correlated, groups.labels, groups.means
    own_basis, twin_basis = scratch.moments[0, 0], scratch.moments[0, -1]
    mu, mu_precision = current_mu(structure.bounds, x), 1 / state.variances[SIGMA2]
    for pool in range(len(groups.bases)):
        start, stop = groups.pool_bounds[pool], groups.pool_bounds[pool + 1]
        covariance = covariance_of(structure, state.variances, pool)
        precision, weight_in_mu = inverse(covariance), mu_weight(structure.bounds, pool)
        for node in range(start, stop):
            old = as_int(labels[node])
            other = start + pick(rng, stop - start - 1 + groups.concentration[0])
            if other < stop - 1:
                new = as_int(labels[other + (other >= node)])
                if new == old:
                    continue
                mean = means[new]
            else:
                new = old if groups.sizes[old] == 1 else free_slot(groups)
                if new == FULL:
                    continue
                mean = groups.bases[pool] + draw(rng, identity(), twins)

            shift, threshold = mean - means[old], -rng.standard_exponential()
            may_carry = _may_carry(groups.information[node], covariance.first, shift)
            if may_carry and rng.random() < _CARRIED_SHARE:
                e, twin = np.uint32(node), np.uint32(node + stop * twins)
                moved, twin_moved = x[e] + shift.real, x[twin] + shift.imag
                gain = effect_change(model, state, e, moved, own_basis)
                if twins:
                    gain += twin_change(model, state, e, moved, twin, twin_moved, twin_basis)
                if math.isnan(gain):
                    return False
                mu_change = weight_in_mu * (shift.real + shift.imag)
                if gain - normal_cost(mu, mu_change, mu_precision) <= threshold:
                    continue
                move_effect(model, state, e, moved, own_basis)
                if twins:
                    move_effect(model, state, twin, twin_moved, twin_basis)
                mu += mu_change
            else:
                halfway = residual_of(structure, state, node) - shift * 0.5
                if dot(halfway, times(precision, shift)) <= threshold:
                    continue
            add_to_node(structure, state.centre, node, shift)
            relabel(groups, node, new)
            means[new], groups.pools[new] = mean, pool
    return True
