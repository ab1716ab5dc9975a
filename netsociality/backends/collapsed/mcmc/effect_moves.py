"""Step 1 of a quick sweep: one Metropolis–Hastings step for each effect.

A proposal is accepted with chance min(1, likelihood ratio × prior ratio × proposal ratio). With E a
standard exponential, that is when

    the gain in log-likelihood > −E − log prior ratio − log proposal ratio,

and the right side is the proposal's *threshold*. The cheap terms are moved there first, so that
the ties, which cost most, need only be compared with it.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.change import (
    change_exceeds,
    joins_twins,
    move_effect,
    range_of,
)
from netsociality.backends.collapsed.likelihood.state import SIGMA2, State, Structure, current_mu
from netsociality.backends.collapsed.likelihood.value import Likelihood
from netsociality.backends.collapsed.mcmc.prior_density import given_twin, mu_weight, normal_cost
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import by_type, subroutine
from netsociality.numerics.compiler.lanes import sqrt
from netsociality.numerics.compiler.references import by_reference

WIDER = 1.05  # than the normal that it is fitted to, so that a proposal covers the tails
_WALK_SDS, _LONGEST_WALK = 2.5, 1.2
_BATCH = 512
# A stronger α would estimate each mean better still, but each spread far worse.
_ALPHA = -0.4
_NOISE = math.sqrt(1 - _ALPHA**2)


@by_reference
class Sites(NamedTuple):
    """Each effect's stand-in log-likelihood: (slope − across × twin) × x − precision × x² / 2."""

    precision: Array
    slope: Array
    across: Array
    """By node. Empty unless the likelihood joins twins."""
    walk_period: int
    """One sweep in this many is of random walks, which free an effect from a heavy tail."""


@subroutine
def _propose(
    rng: np.random.Generator,
    structure: Structure,
    sites: Sites,
    state: State,
    role: int,
    start: int,
    walk: bool,
    proposals: Array,
    thresholds: Array,
) -> None:
    """Proposals for a batch of one role's effects, and their thresholds but for μ's prior.

    A proposal comes from the effect's prior times its site, which is a normal with
    precision = prior precision + site precision, and
    mean = (prior precision × prior mean + site slope) / precision.
    It is overrelaxed, as `prior_moves` describes, which leaves the proposal ratio as it is.
    """
    for i in between(0, len(proposals)):
        proposals[i], thresholds[i] = rng.standard_normal(), -rng.standard_exponential()
    to_twin, twin_slope, prior_variance = given_twin(structure, state.variances, role)
    x, centre, prior_precision = state.x, state.centre, 1 / prior_variance
    site_precision, site_slope = sites.precision, sites.slope  # a loop that reads fields is scalar
    for i in between(0, len(proposals)):
        e, twin, z = np.uint64(start + i), np.uint64(start + to_twin + i), proposals[i]
        old, prior_mean = x[e], centre[e] + twin_slope * (x[twin] - centre[twin])
        precision = prior_precision + site_precision[e]
        variance = 1 / precision
        mean = (prior_precision * prior_mean + site_slope[e]) * variance
        sd = WIDER * sqrt(variance)
        if walk:
            new = old + _WALK_SDS * sd * min(max(z, -_LONGEST_WALK), _LONGEST_WALK)
            log_proposal_ratio = 0.0
        else:
            old_z = (old - mean) * sd * precision / WIDER**2  # ÷ sd, without a division
            new_z = _ALPHA * old_z + _NOISE * z
            new, log_proposal_ratio = mean + sd * new_z, (new_z * new_z - old_z * old_z) / 2
        proposals[i] = new
        prior_cost = normal_cost(old - prior_mean, new - old, prior_precision)
        thresholds[i] += prior_cost - log_proposal_ratio


@by_type
def update_nodes(
    model: Any,
    rng: np.random.Generator,
    structure: Structure,
    sites: Sites,
    state: State,
    walk: bool,
) -> None:
    """Takes this step's place for a likelihood that joins twins, which has no range."""


@subroutine
def update_effects(
    rng: np.random.Generator,
    model: Likelihood,
    structure: Structure,
    sites: Sites,
    state: State,
    scratch: State,
    sweep: int,
) -> bool:
    """Returns False, midway, if a proposal leaves the range."""
    x, bounds, basis_change = state.x, structure.bounds, scratch.moments
    low, high = floor, ceiling = range_of(model, state)
    for offset in state.offsets:  # x must stay in the range with every offset added
        low, high = max(low, floor - offset), min(high, ceiling - offset)
    mu, mu_precision = current_mu(bounds, x), 1 / state.variances[SIGMA2]
    walk = sweep % sites.walk_period == 0
    if joins_twins(model):
        update_nodes(model, rng, structure, sites, state, walk)
        return True
    for role in range(len(bounds) - 1):
        weight_in_mu = mu_weight(bounds, role)
        for start in range(bounds[role], bounds[role + 1], _BATCH):
            size = min(_BATCH, bounds[role + 1] - start)
            proposals, thresholds = scratch.x[:size], scratch.centre[:size]
            _propose(rng, structure, sites, state, role, start, walk, proposals, thresholds)
            for i in between(0, size):
                e, new = np.uint32(start + i), proposals[i]
                if not low <= new <= high:
                    return False
                mu_change = weight_in_mu * (new - x[e])
                threshold = thresholds[i] + normal_cost(mu, mu_change, mu_precision)
                if change_exceeds(model, state, e, new, basis_change, threshold):
                    move_effect(model, state, e, new, basis_change)
                    mu += mu_change
    return True
