"""The tiers' means, and the point that they are measured from."""

from __future__ import annotations

import math

import numpy as np

from netsociality.backends.collapsed.groups.tiers.normals import (
    dot,
    draw,
    identity,
    inverse,
    plus,
    times,
)
from netsociality.backends.collapsed.groups.tiers.state import (
    Tiers,
    add_to_node,
    covariance_of,
    residual_of,
)
from netsociality.backends.collapsed.likelihood.state import State, Structure, copy_state
from netsociality.backends.collapsed.likelihood.value import (
    Likelihood,
    log_likelihood,
    refresh_moments,
)
from netsociality.backends.collapsed.mcmc.prior_density import log_global_prior
from netsociality.backends.partitions.restaurant import pick
from netsociality.numerics.compiler.jit import subroutine

_SHIFT_ROUNDS = 2
_SHIFT_RANGE, _LONGEST_SHIFT = 16.0, 0.7  # a step's sd is 1 to 16 times what the ties allow


@subroutine
def update_means(
    rng: np.random.Generator, structure: Structure, state: State, groups: Tiers
) -> None:
    """Gibbs steps for each mean given the effects, and then for each pool's base given its means.

    With Q the precision of a node's residuals, a tier of n has precision = I + n Q, and
    conditional mean − current mean = precision⁻¹ (base − current mean + Q Σ residuals).
    """
    labels, sizes, means, sums = groups.labels, groups.sizes, groups.means, groups.sums
    for slot in range(len(sizes)):
        sums[slot] = 0
    for node in range(len(labels)):
        sums[labels[node]] += residual_of(structure, state, node)

    for pool in range(len(groups.bases)):
        precision = inverse(covariance_of(structure, state.variances, pool))
        count, total = 0, 0j
        for slot in range(len(sizes)):
            if sizes[slot] and groups.pools[slot] == pool:
                covariance = inverse(plus(identity(), float(sizes[slot]), precision))
                pull = groups.bases[pool] - means[slot] + times(precision, sums[slot])
                sums[slot] = times(covariance, pull) + draw(rng, covariance, structure.correlated)
                means[slot] += sums[slot]
                count, total = count + 1, total + means[slot]
        noise = draw(rng, identity(), structure.correlated)
        groups.bases[pool] = total * (1 / count) + noise * count**-0.5
    for node in range(len(labels)):
        add_to_node(structure, state.centre, node, sums[labels[node]])


@subroutine
def shift_tiers(
    rng: np.random.Generator,
    model: Likelihood,
    structure: Structure,
    state: State,
    trial: State,
    groups: Tiers,
) -> bool:
    """Random walks that carry a tier's effects along with its mean.

    The ties may set no bound, as on a tier of isolates, and single steps would then crawl.
    Returns False, midway, if a proposal leaves the range.
    """
    labels = groups.labels
    current = log_likelihood(model, state)
    current += log_global_prior(structure, state)
    for _ in range(_SHIFT_ROUNDS):
        slot, information = labels[pick(rng, len(labels))], 1.0
        for node in range(len(labels)):
            information += groups.information[node] * (labels[node] == slot)
        sd = min(_SHIFT_RANGE ** rng.random() / math.sqrt(information), _LONGEST_SHIFT)
        step = draw(rng, identity(), structure.correlated) * sd
        copy_state(state, trial)
        for node in range(len(labels)):
            if labels[node] == slot:
                add_to_node(structure, trial.x, node, step)
                add_to_node(structure, trial.centre, node, step)
        proposed = log_likelihood(model, trial)
        if math.isnan(proposed):
            return False
        proposed += log_global_prior(structure, trial)
        cost = dot(step, groups.means[slot] - groups.bases[groups.pools[slot]] + step * 0.5)
        if proposed - current - cost > -rng.standard_exponential():
            copy_state(trial, state)
            current = proposed
            groups.means[slot] += step
    return True


@subroutine
def recentre(model: Likelihood, structure: Structure, state: State, groups: Tiers) -> bool:
    """Rewrite the state so that in each role the nodes' tier means average zero.

    Nothing in the model changes if a role's means and base fall while the intercept rises, or if
    one role rises as a whole while the other falls. Left alone, the effects would drift that way,
    off their proposals and out of the range. The other moves never change the means or the labels,
    and the tiers' moves do not see such shifts, so choosing one keeps the chain exact.

    Returns False if an effect leaves the range.
    """
    bounds, sizes, means = structure.bounds, groups.sizes, groups.means
    by_role = 0j
    for pool in range(len(groups.bases)):
        average, nodes = 0j, groups.pool_bounds[pool + 1] - groups.pool_bounds[pool]
        for slot in range(len(sizes)):
            if groups.pools[slot] == pool:
                average += means[slot] * (sizes[slot] / nodes)
        for slot in range(len(sizes)):
            if groups.pools[slot] == pool:
                means[slot] -= average
        groups.bases[pool] -= average
        by_role += complex(0.0, average.real) if pool else average
    if len(bounds) == 2:
        state.coefficients[0] += by_role.real
        return True

    state.coefficients[0] += (by_role.real + by_role.imag) / 2
    excess = (by_role.real - by_role.imag) / 2
    for e in range(len(state.x)):
        change = -excess if e < bounds[1] else excess
        state.x[e] += change
        state.centre[e] += change
    return refresh_moments(model, state)
