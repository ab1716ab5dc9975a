"""Step 1 of a thorough sweep: a slice-sampling step for each effect (Neal, 2003).

Where the ties nearly separate from the non-ties, an effect is free between two walls, and no fixed
proposal fits the gap. A slice step finds the gap by shrinking a bracket, so it needs no tuning.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.change import (
    effect_change,
    move_effect,
    twin_change,
)
from netsociality.backends.collapsed.likelihood.state import (
    RHO,
    SIGMA2,
    State,
    Structure,
    current_mu,
)
from netsociality.backends.collapsed.likelihood.value import Likelihood
from netsociality.backends.collapsed.mcmc.prior_density import given_twin, mu_weight, normal_cost
from netsociality.numerics.compiler.jit import subroutine

_BRACKET_SDS, _ROAMING_SDS = 5.0, 2.0
_WIDEST_BRACKET = 12.0  # a far proposal widens the range, which slows every later step
_MOST_SHRINKS = 60  # by then the bracket is lost in rounding


class _Line(NamedTuple):
    """The direction in which each of a role's effects moves, and its prior along that."""

    to_twin: int
    twin_follows: float
    """How far the twin moves when the effect moves by one."""
    mu_follows: float
    twin_slope: float
    """The prior mean of the residual is this times the twin's residual."""
    variance: float
    bracket: float


@subroutine
def _line(structure: Structure, variances: Array, role: int, sweep: int) -> _Line:
    """With ρ near ±1 a node's two effects pin each other.

    So in every other sweep the twin follows by its regression on the effect, ρ τ_twin / τ, and the
    effect then has its marginal prior.
    """
    to_twin, twin_slope, variance = given_twin(structure, variances, role)
    twin_follows = 0.0
    if sweep % 2 == 0:
        twin_follows = variances[RHO] / math.sqrt(variances[role] / variances[1 - role])
        twin_slope, variance = 0.0, variances[role]
    sd = math.sqrt(variance)
    bracket = min(_BRACKET_SDS * sd, _WIDEST_BRACKET / max(1.0, abs(twin_follows)))
    if sweep % 4 < 2:  # an effect with a wall on one side alone roams as far as its prior
        bracket = max(bracket, _ROAMING_SDS * sd)
    mu_follows = (1 + twin_follows) * mu_weight(structure.bounds, role)
    return _Line(to_twin, twin_follows, mu_follows, twin_slope, variance, bracket)


@subroutine
def slice_effects(
    rng: np.random.Generator,
    model: Likelihood,
    structure: Structure,
    state: State,
    scratch: State,
    sweep: int,
) -> bool:
    """Returns False, midway, if a proposal leaves the range.

    The slice holds the steps whose gain in log posterior is above −E, for a standard exponential E.
    Steps are tried uniformly in a bracket, which shrinks towards zero after each one outside it.
    """
    x, centre, bounds = state.x, state.centre, structure.bounds
    own_basis, twin_basis = scratch.moments[0, 0], scratch.moments[0, -1]
    mu, mu_precision = current_mu(bounds, x), 1 / state.variances[SIGMA2]
    for role in range(len(bounds) - 1):
        line = _line(structure, state.variances, role, sweep)
        for place in range(bounds[role], bounds[role + 1]):
            e, twin = np.uint32(place), np.uint32(place + line.to_twin)
            residual = x[e] - centre[e] - line.twin_slope * (x[twin] - centre[twin])
            level, left = -rng.standard_exponential(), -line.bracket * rng.random()
            right = left + line.bracket
            for _ in range(_MOST_SHRINKS):
                step = left + (right - left) * rng.random()
                new, twin_new = x[e] + step, x[twin] + line.twin_follows * step
                gain = effect_change(model, state, e, new, own_basis)
                if line.twin_follows:
                    gain += twin_change(model, state, e, new, twin, twin_new, twin_basis)
                gain -= normal_cost(residual, step, 1 / line.variance)
                gain -= normal_cost(mu, line.mu_follows * step, mu_precision)
                if math.isnan(gain):
                    return False
                if gain > level:
                    move_effect(model, state, e, new, own_basis)
                    if line.twin_follows:
                        move_effect(model, state, twin, twin_new, twin_basis)
                    mu += line.mu_follows * step
                    break
                left, right = (step, right) if step < 0 else (left, step)
    return True
