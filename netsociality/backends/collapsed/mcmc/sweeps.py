"""The three sweeps of the collapsed sampler.

Each makes a sweep for every row of `scalars` and `vectors`, and records it there. Each returns
False, midway, if a proposal leaves the range that the expansion covers. In a new range, the moments
must first be filled in. They are separate kernels so that a network waits only for its own to
compile.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.groups.step import record_groups, update_groups
from netsociality.backends.collapsed.likelihood.state import SIGMA2, State, Structure, role_mean
from netsociality.backends.collapsed.likelihood.value import Likelihood, refresh_moments
from netsociality.backends.collapsed.mcmc.band_moves import stretch_bands
from netsociality.backends.collapsed.mcmc.effect_moves import Sites, update_effects
from netsociality.backends.collapsed.mcmc.joint_moves import IDLE_PERIOD, Tuning, update_jointly
from netsociality.backends.collapsed.mcmc.prior_moves import (
    update_independent_priors,
    update_priors,
)
from netsociality.backends.collapsed.mcmc.slice_moves import slice_effects
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import as_int, bare_kernel, compact


@compact
def record(
    structure: Structure, rank: Array, state: State, groups: Any, scalars: Array, vector: Array
) -> None:
    """δ = x less its role's mean, in the user's order. The scalars are in the summary's order."""
    bounds = structure.bounds
    first_mean = role_mean(bounds, state.x, as_int(0))
    second_mean = role_mean(bounds, state.x, as_int(1)) if len(bounds) > 2 else first_mean
    for i in between(0, len(rank)):
        vector[i] = state.x[rank[i]] - (first_mean if rank[i] < bounds[1] else second_mean)

    scalars[0], scalars[1] = first_mean + second_mean, state.variances[SIGMA2]
    slopes = state.coefficients[1:]
    slopes_start = 2 + (len(bounds) - 1) + structure.correlated
    parameters_start = slopes_start + len(slopes)
    groups_start = parameters_start + len(state.parameters)
    for k in range(slopes_start - 2):  # each τ², and any ρ
        scalars[2 + k] = state.variances[k]
    for k in range(len(slopes)):
        scalars[slopes_start + k] = slopes[k]
    for k in range(len(state.parameters)):
        scalars[parameters_start + k] = state.parameters[k]
    record_groups(groups, rank, scalars[groups_start:], vector[len(rank) :])


@bare_kernel
def plain_sweeps(
    sites: Sites,
    rng: np.random.Generator,
    model: Likelihood,
    structure: Structure,
    state: State,
    trial: State,
    groups: Any,
    rank: Array,
    first_sweep: int,
    is_new_range: bool,
    adapt: bool,
    scalars: Array,
    vectors: Array,
) -> bool:
    """The quick sweep of most networks, which have no twins or groups and need no joint moves."""
    for row in range(len(scalars)):
        sweep = first_sweep + row
        if (is_new_range and row == 0) or sweep % IDLE_PERIOD == 0:  # which clears rounding drift
            refresh_moments(model, state)
        if not update_effects(rng, model, structure, sites, state, trial, sweep):
            return False
        update_independent_priors(rng, structure, state)
        record(structure, rank, state, groups, scalars[row], vectors[row])
    return True


@bare_kernel
def quick_sweeps(
    sites: Sites,
    rng: np.random.Generator,
    model: Likelihood,
    structure: Structure,
    tuning: Tuning,
    state: State,
    trial: State,
    groups: Any,
    rank: Array,
    first_sweep: int,
    is_new_range: bool,
    adapt: bool,
    scalars: Array,
    vectors: Array,
) -> bool:
    """For a posterior in which each effect is close to normal."""
    if is_new_range:
        refresh_moments(model, state)
    for row in range(len(scalars)):
        sweep = first_sweep + row
        if not update_effects(rng, model, structure, sites, state, trial, sweep):
            return False
        if not update_jointly(rng, model, structure, tuning, state, trial, sweep, adapt):
            return False
        update_priors(rng, structure, state)
        if not update_groups(groups, rng, model, structure, state, trial, sweep, adapt):
            return False
        record(structure, rank, state, groups, scalars[row], vectors[row])
    return True


@bare_kernel
def thorough_sweeps(
    rng: np.random.Generator,
    model: Likelihood,
    structure: Structure,
    tuning: Tuning,
    state: State,
    trial: State,
    groups: Any,
    rank: Array,
    first_sweep: int,
    is_new_range: bool,
    adapt: bool,
    scalars: Array,
    vectors: Array,
) -> bool:
    """For a posterior in which the effects nearly separate the ties from the non-ties."""
    if is_new_range:
        refresh_moments(model, state)
    for row in range(len(scalars)):
        sweep = first_sweep + row
        if not slice_effects(rng, model, structure, state, trial, sweep):
            return False
        if not stretch_bands(rng, model, structure, state, trial):
            return False
        if not update_jointly(rng, model, structure, tuning, state, trial, sweep, adapt):
            return False
        update_priors(rng, structure, state)
        if not update_groups(groups, rng, model, structure, state, trial, sweep, adapt):
            return False
        record(structure, rank, state, groups, scalars[row], vectors[row])
    return True
