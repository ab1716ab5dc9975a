"""The communities' strengths, and their prior: γₖ ~ N(γ̄, s²)."""

from __future__ import annotations

import math

import numpy as np

from netsociality.backends.collapsed.groups.communities.state import (
    INSIDE,
    Communities,
    append_members,
)
from netsociality.backends.collapsed.groups.communities.subsets import (
    collect,
    fit_strength,
    log_weight,
)
from netsociality.backends.collapsed.likelihood.state import State, Structure, copy_state
from netsociality.backends.collapsed.likelihood.value import Likelihood, log_likelihood
from netsociality.backends.collapsed.mcmc.prior_density import log_global_prior, normal_cost
from netsociality.backends.partitions.strengths import (
    MEAN_STRENGTH,
    draw_strength,
)
from netsociality.numerics.compiler.jit import as_int, subroutine
from netsociality.specification.terms.communities import (
    PRIOR_MEAN,
    PRIOR_SD,
)

_SHIFT_ROUNDS = 3
_INFORMATION_OF_A_TIE = 4.0  # about η, roughly


@subroutine
def update_strengths(
    rng: np.random.Generator, model: Likelihood, state: State, groups: Communities
) -> bool:
    """An independence step for each strength. Returns False, midway, if one leaves the range."""
    x = state.x
    for slot in range(len(groups.sizes)):
        if groups.sizes[slot] > 1:
            members = groups.scratch.members[: append_members(groups, slot, as_int(0))]
            subset = collect(model, x, groups, members)
            proposal = fit_strength(model, x, groups, subset)
            new = draw_strength(rng, proposal)
            gain = log_weight(model, x, groups, subset, proposal, new)
            gain -= log_weight(model, x, groups, subset, proposal, groups.strengths[slot])
            if math.isnan(gain):
                return False
            if gain > -rng.standard_exponential():
                groups.strengths[slot] = new
    return True


@subroutine
def shift_strengths(
    rng: np.random.Generator,
    model: Likelihood,
    structure: Structure,
    state: State,
    trial: State,
    groups: Communities,
) -> bool:
    """Random walks that raise γ̄ and every strength, and lower μ to keep the density of ties.

    Where nearly all ties are inside, the data fix only μ + γ, and single steps would crawl along
    that ridge. Returns False, midway, if a proposal leaves the range.
    """
    values, inside = groups.values, groups.values[INSIDE]
    ties = model.ties.starts[len(state.x)] / 2
    sd = 1 / math.sqrt(1 + _INFORMATION_OF_A_TIE * ties * inside * (1 - inside))
    current = log_likelihood(model, state)
    current += log_global_prior(structure, state)
    for _ in range(_SHIFT_ROUNDS):
        step = 2 * sd * rng.standard_normal()
        copy_state(state, trial)
        trial.coefficients[0] -= inside * step / 2
        for e in range(len(trial.x)):
            trial.x[e] -= inside * step / 2
            trial.centre[e] -= inside * step / 2
            trial.offsets[2 * e + 1] += step
        proposed = log_likelihood(model, trial)
        if math.isnan(proposed):
            return False
        proposed += log_global_prior(structure, trial)
        cost = normal_cost(values[MEAN_STRENGTH] - PRIOR_MEAN, step, 1 / PRIOR_SD**2)
        if proposed - current - cost > -rng.standard_exponential():
            copy_state(trial, state)
            current = proposed
            values[MEAN_STRENGTH] += step
            for slot in range(len(groups.sizes)):
                groups.strengths[slot] += step
    return True
