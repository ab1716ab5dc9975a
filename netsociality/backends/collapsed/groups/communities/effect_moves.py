"""One Langevin step for each effect, in its community.

An effect's likelihood moves with its community, so no fixed stand-in fits it. The proposal is
normal, around where Newton's method would go with the curvature that warm-up has seen.
"""

from __future__ import annotations

import math

import numpy as np

from netsociality.backends.collapsed.groups.communities.likelihood import (
    CommunityLikelihood,
    place,
    row,
)
from netsociality.backends.collapsed.groups.communities.state import MU, Communities, is_isolate
from netsociality.backends.collapsed.likelihood.state import SIGMA2, State, Structure
from netsociality.backends.collapsed.mcmc.prior_density import given_twin, mu_weight, normal_cost
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import as_int, inlined, subroutine

_LONGEST_DRIFT = 2.5  # in sds. Beside a steep wall, Newton's method would overshoot
_LONGEST_STEP = 4.0  # an isolate would otherwise try effects that need a far wider range


@inlined
def _drift(slope: float, sd: float) -> float:
    """In sds."""
    return min(max(slope * sd, -_LONGEST_DRIFT), _LONGEST_DRIFT)


@subroutine
def update_effects(
    rng: np.random.Generator,
    model: CommunityLikelihood,
    structure: Structure,
    state: State,
    groups: Communities,
    with_isolates: bool,
) -> None:
    x, centre, bounds, values = state.x, state.centre, structure.bounds, groups.values
    for role in between(0, len(bounds) - 1):
        to_twin, twin_slope, variance = given_twin(structure, state.variances, role)
        precision, weight_in_mu = 1 / variance, mu_weight(bounds, role)
        for e in between(bounds[role], bounds[role + 1]):
            if not with_isolates and is_isolate(groups, e):
                continue
            slot = as_int(model.labels[e])
            sd = 1 / math.sqrt(precision + groups.habits.information[e])
            residual = x[e] - centre[e] - twin_slope * (x[e + to_twin] - centre[e + to_twin])
            here, noise = row(model, state, e, x[e], slot), rng.standard_normal()
            step = sd * (_drift(here.slope - residual * precision, sd) + noise)
            if abs(step) > _LONGEST_STEP:
                continue
            there = row(model, state, e, x[e] + step, slot)
            noise_back = step / sd + _drift(there.slope - (residual + step) * precision, sd)

            gain = there.log_likelihood - here.log_likelihood
            gain -= normal_cost(residual, step, precision)
            gain -= normal_cost(values[MU], weight_in_mu * step, 1 / state.variances[SIGMA2])
            if gain + (noise * noise - noise_back * noise_back) / 2 > -rng.standard_exponential():
                place(model, state, e, x[e] + step, slot)
                values[MU] += weight_in_mu * step
