"""The two sweeps of the collapsed sampler.

Each makes a sweep for every row of `scalars` and `deltas`, and records it there. Each returns
False, midway, if a proposal leaves the box that the expansion covers. They are separate kernels so
that an ordinary network never waits for the thorough one to compile.
"""

from __future__ import annotations

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.band_moves import stretch_bands
from netsociality.backends.collapsed.effect_moves import Sites, update_effects
from netsociality.backends.collapsed.joint_moves import Tuning, update_jointly
from netsociality.backends.collapsed.likelihood import Likelihood
from netsociality.backends.collapsed.prior_moves import update_priors
from netsociality.backends.collapsed.slice_moves import slice_effects
from netsociality.backends.collapsed.state import SIGMA2, State, Structure, role_mean
from netsociality.numerics.jit import bare_kernel, subroutine


@subroutine
def _record(structure: Structure, rank: Array, state: State, scalars: Array, delta: Array) -> None:
    roles, split = len(structure.bounds) - 1, structure.bounds[1]
    first = role_mean(structure, state.x, 0)
    last = role_mean(structure, state.x, 1) if roles > 1 else first
    for i in range(len(rank)):
        delta[i] = state.x[rank[i]] - (first if rank[i] < split else last)
    scalars[0], scalars[1] = first + last, state.variances[SIGMA2]
    column = 2 + roles + structure.directed
    for k in range(column - 2):
        scalars[2 + k] = state.variances[k]
    for k in range(1, len(state.coefficients)):
        scalars[column + k - 1] = state.coefficients[k]
    for k in range(len(state.gamma)):
        scalars[len(scalars) - len(state.gamma) + k] = state.gamma[k]


@bare_kernel
def quick_sweeps(
    sites: Sites,
    rng: np.random.Generator,
    model: Likelihood,
    structure: Structure,
    tuning: Tuning,
    state: State,
    trial: State,
    rank: Array,
    first: int,
    adapt: bool,
    scalars: Array,
    deltas: Array,
) -> bool:
    """For a posterior in which each effect is close to normal."""
    for row in range(len(scalars)):
        if not update_effects(rng, model, structure, sites, state, trial, first + row):
            return False
        if not update_jointly(rng, model, structure, tuning, state, trial, first + row, adapt):
            return False
        update_priors(rng, structure, state)
        _record(structure, rank, state, scalars[row], deltas[row])
    return True


@bare_kernel
def thorough_sweeps(
    rng: np.random.Generator,
    model: Likelihood,
    structure: Structure,
    tuning: Tuning,
    state: State,
    trial: State,
    rank: Array,
    first: int,
    adapt: bool,
    scalars: Array,
    deltas: Array,
) -> bool:
    """For a posterior in which the effects nearly separate the ties from the non-ties."""
    for row in range(len(scalars)):
        if not slice_effects(rng, model, structure, state, trial, first + row):
            return False
        if not stretch_bands(rng, model, structure, state, trial):
            return False
        if not update_jointly(rng, model, structure, tuning, state, trial, first + row, adapt):
            return False
        update_priors(rng, structure, state)
        _record(structure, rank, state, scalars[row], deltas[row])
    return True
