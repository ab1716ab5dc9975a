"""A move of all the isolates' effects at once, for a network that has many.

The ties say only that an isolate's effect lies below some ceiling, and the prior says how far.
With many of them, τ follows their spread and their spread follows τ, so both would crawl. Here
their distances from the ceiling all grow by one factor, and so do τ and that of the prior's mean.
"""

from __future__ import annotations

import math

import numpy as np

from netsociality.backends.collapsed.groups.communities.likelihood import CommunityLikelihood
from netsociality.backends.collapsed.groups.communities.state import Communities, is_isolate
from netsociality.backends.collapsed.likelihood.state import State, Structure, copy_state
from netsociality.backends.collapsed.mcmc.band_moves import log_posterior
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import compact

_ROUNDS, _STEP = 3, 1.8


@compact
def _stretch(structure: Structure, state: State, groups: Communities, step: float) -> float:
    """By exp(step). Returns the log Jacobian."""
    x, centre, growth, ceiling, count = state.x, state.centre, math.expm1(step), -np.inf, 0
    for e in between(0, len(x)):
        if is_isolate(groups, e):
            ceiling, count = max(ceiling, groups.habits.x[e]), count + 1
    shift = growth * (state.coefficients[0] - ceiling)
    state.coefficients[0] += shift
    for e in between(0, len(x)):
        x[e] += is_isolate(groups, e) * (shift + growth * (x[e] - centre[e]))
        centre[e] += shift
    for role in between(0, len(structure.bounds) - 1):
        state.variances[role] *= (1 + growth) ** 2
    return (count + 1) * step


@compact
def stretch_isolates(
    rng: np.random.Generator,
    model: CommunityLikelihood,
    structure: Structure,
    state: State,
    trial: State,
    groups: Communities,
) -> None:
    """There must be one."""
    current = log_posterior(model, structure, state)
    for _ in between(0, _ROUNDS):
        copy_state(state, trial)
        step = _STEP * rng.standard_normal() / math.sqrt(len(groups.tied_nodes) + 10)
        log_jacobian = _stretch(structure, trial, groups, step)
        proposed = log_posterior(model, structure, trial)
        if proposed + log_jacobian - current > -rng.standard_exponential():
            copy_state(trial, state)
            current = proposed
