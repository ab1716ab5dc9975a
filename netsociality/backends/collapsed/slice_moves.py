"""A slice-sampling step for each effect (Neal, 2003).

Where the ties nearly separate from the non-ties, an effect is free between two walls, and no fixed
proposal fits the gap. A slice step finds the gap by shrinking a bracket, so it needs no tuning.
"""

from __future__ import annotations

import math

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.effect_moves import listed_change, move_effect, pair_sum_change
from netsociality.backends.collapsed.likelihood import Likelihood
from netsociality.backends.collapsed.state import RHO, SIGMA2, State, Structure, current_mu
from netsociality.numerics.jit import subroutine

_BRACKET_SDS, _ROAMING_SDS = 5.0, 2.0
_WIDEST_BRACKET = 12.0  # a far proposal widens the box, which slows every later step
_MOST_SHRINKS = 60  # by then the bracket is lost in rounding


@subroutine
def _likelihood_change(
    model: Likelihood, state: State, e: np.uint32, new: float, difference: Array
) -> float:
    """Of log L, when xₑ moves to `new`. NaN if that leaves the box."""
    for offset in state.offsets:
        if not model.expansion.floor <= new + offset <= model.expansion.high:
            return np.nan
    ties = listed_change(model.log_odds, model.ties, state.x, state.offsets, e, new)
    return ties + pair_sum_change(model, state, e, new, difference)


@subroutine
def slice_effects(
    rng: np.random.Generator,
    model: Likelihood,
    structure: Structure,
    state: State,
    scratch: State,
    sweep: int,
) -> bool:
    """Returns False, midway, if a proposal leaves the box.

    With ρ near ±1 a node's sender effect f pins its receiver effect e, and the reverse. So in every
    other sweep f follows e, by its regression on e, and e then has its marginal prior.
    """
    x, centre, variances, bounds = state.x, state.centre, state.variances, structure.bounds
    own_difference, partner_difference = scratch.moments[0, 0], scratch.moments[0, -1]
    mu, rho = current_mu(structure, x), variances[RHO]
    for role in range(len(bounds) - 1):
        sd_ratio = math.sqrt(variances[role] / variances[1 - role])
        lean, variance, follow = rho * sd_ratio, variances[role] * (1 - rho * rho), 0.0
        if structure.directed and sweep % 2 == 0:
            lean, variance, follow = 0.0, variances[role], rho / sd_ratio
        mu_weight = (1 + follow) * 2 / (len(bounds) - 1) / (bounds[role + 1] - bounds[role])
        to_partner = bounds[1] * (1 - 2 * role) if structure.directed else 0
        sd = math.sqrt(variance)
        width = min(_BRACKET_SDS * sd, _WIDEST_BRACKET / max(1.0, abs(follow)))
        if sweep % 4 < 2:  # an effect with a wall on one side alone roams as far as its prior
            width = max(width, _ROAMING_SDS * sd)
        for place in range(bounds[role], bounds[role + 1]):
            e, f = np.uint32(place), np.uint32(place + to_partner)
            residual = x[e] - centre[e] - lean * (x[f] - centre[f])
            level, left = -rng.standard_exponential(), -width * rng.random()
            right = left + width
            for _ in range(_MOST_SHRINKS):
                step = left + (right - left) * rng.random()
                new, partner_new, mu_change = x[e] + step, x[f] + follow * step, mu_weight * step
                gain = -step * (residual + step / 2) / variance
                gain -= mu_change * (mu + mu_change / 2) / variances[SIGMA2]
                gain += _likelihood_change(model, state, e, new, own_difference)
                if follow:  # e and f form no pair, so their changes add
                    gain += _likelihood_change(model, state, f, partner_new, partner_difference)
                if math.isnan(gain):
                    return False
                if gain > level:
                    move_effect(model, state, e, new, own_difference)
                    if follow:
                        move_effect(model, state, f, partner_new, partner_difference)
                    mu += mu_change
                    break
                left, right = (step, right) if step < 0 else (left, step)
    return True
