"""Random walks that stretch one band of the effects, and keep the sign of every η.

In a pecking order each effect is hemmed in by its neighbours in rank, so single steps change the
gaps only slowly. Give each effect a level, such that the sign of xₑ + x_f depends only on which
level is higher. The level is |x|, or with two roles it may be x in the first and −x in the last.
Any rising map of the levels then keeps the ties apart from the non-ties.
"""

from __future__ import annotations

import math

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.joint_moves import copy_state, log_global_prior
from netsociality.backends.collapsed.likelihood import Likelihood, log_likelihood
from netsociality.backends.collapsed.state import (
    RHO,
    State,
    Structure,
    residual_product,
    role_mean,
)
from netsociality.numerics.jit import inlined, subroutine

_FEWEST_BANDS, _MOST_BANDS, _TIES_FOR_EACH_BAND = 4, 16, 10
_OPEN_ENDED = 0.2  # the share of bands that start at zero, and of those that have no top
# A far proposal widens the box, which slows every later step. One of these limits must hold.
_LONGEST_SHIFT, _LONGEST_STEP = 6.0, 0.5
_LEAST_SQUARES = 1e-3


@inlined
def _orientation(structure: Structure, x: Array, e: int, by_size: bool) -> float:
    """The sign that turns xₑ into its level."""
    return 1.0 if (x[e] > 0 if by_size else e < structure.bounds[1]) else -1.0


@subroutine
def _stretch_band(rng: np.random.Generator, structure: Structure, x: Array) -> float:
    """Stretch the levels between those of two effects, and lift all above them.

    Returns the log Jacobian, or −∞ to refuse. The same two effects and the opposite step undo it.
    """
    by_size = len(structure.bounds) == 2 or rng.random() < 0.5
    first, second, kind = int(rng.random() * len(x)), int(rng.random() * len(x)), rng.random()
    one = _orientation(structure, x, first, by_size) * x[first]
    other = _orientation(structure, x, second, by_size) * x[second]
    if by_size and kind < _OPEN_ENDED:
        one = 0.0
    low, high = min(one, other), np.inf if kind > 1 - _OPEN_ENDED else max(one, other)

    inside = 0
    for e in range(len(x)):
        inside += low < _orientation(structure, x, e, by_size) * x[e] <= high
    step = 2 * rng.standard_normal() / math.sqrt(inside + 1)
    growth, average = math.expm1(step), 0.0
    for e in range(len(x)):
        sign = _orientation(structure, x, e, by_size)
        shift = growth * (min(max(sign * x[e], low), high) - low)
        if abs(shift) > _LONGEST_SHIFT and abs(step) > _LONGEST_STEP:
            return -np.inf
        x[e] += sign * shift
        average += shift / len(x)
    if not by_size:  # the two roles share one intercept, so keep their means as far apart
        for e in range(len(x)):
            x[e] -= _orientation(structure, x, e, by_size) * average
    return inside * step


@subroutine
def _scatter(structure: Structure, state: State, role: int, other: int) -> float:
    """The sum of products of two roles' residuals about their means."""
    bounds, x, centre = structure.bounds, state.x, state.centre
    count = bounds[role + 1] - bounds[role]
    first = role_mean(structure, x, role) - role_mean(structure, centre, role)
    second = role_mean(structure, x, other) - role_mean(structure, centre, other)
    products = residual_product(state, bounds[role], bounds[other], count)
    return products - count * first * second + _LEAST_SQUARES * (role == other)


@subroutine
def _shift_prior(structure: Structure, effects: State, target: State, sign: float) -> None:
    """Add to the intercept, log τ² and artanh ρ of `target` those of the sample, times `sign`."""
    roles, level, squares = len(structure.bounds) - 1, 0.0, 1.0
    for role in range(roles):
        level += sign * role_mean(structure, effects.x, role) / roles
        scatter = _scatter(structure, effects, role, role)
        target.variances[role] *= scatter**sign
        squares *= scatter
    if structure.directed:
        correlation = _scatter(structure, effects, roles - 2, roles - 1) / math.sqrt(squares)
        change = sign * math.atanh(correlation)
        target.variances[RHO] = math.tanh(math.atanh(target.variances[RHO]) + change)
    target.coefficients[0] += level
    for e in range(len(target.x)):
        target.centre[e] += level


@subroutine
def _log_posterior(model: Likelihood, structure: Structure, state: State) -> float:
    """As a density in x, the coefficients, log τ² and artanh ρ. NaN outside the box."""
    bounds, variances, rho = structure.bounds, state.variances, state.variances[RHO]
    total, slack = log_global_prior(structure, state), 1 - rho * rho
    for role in range(len(bounds) - 1):
        count = bounds[role + 1] - bounds[role]
        squares = residual_product(state, bounds[role], bounds[role], count)
        total -= count * math.log(variances[role] * math.sqrt(slack)) / 2
        total -= squares / (2 * variances[role] * slack)
    if structure.directed:
        products = residual_product(state, bounds[0], bounds[1], bounds[1])
        total += rho * products / (math.sqrt(variances[0] * variances[1]) * slack)
    return total + log_likelihood(model, state.x, state.offsets, state.moments)


@subroutine
def stretch_bands(
    rng: np.random.Generator, model: Likelihood, structure: Structure, state: State, trial: State
) -> bool:
    """Returns False, midway, if a proposal leaves the box."""
    current = _log_posterior(model, structure, state)
    # The more ties hem each effect in, the more of the travelling is left to the bands.
    mean_degree = len(model.ties.partners) // len(state.x)
    for _ in range(min(_FEWEST_BANDS + mean_degree // _TIES_FOR_EACH_BAND, _MOST_BANDS)):
        copy_state(state, trial)
        jacobian = _stretch_band(rng, structure, trial.x)
        if jacobian == -np.inf:
            continue
        # The prior moves as the sample does. That is a shift, so it adds nothing to the Jacobian.
        _shift_prior(structure, state, trial, -1.0)
        _shift_prior(structure, trial, trial, 1.0)
        height = _log_posterior(model, structure, trial)
        if math.isnan(height):
            return False
        if height + jacobian - current > -rng.standard_exponential():
            copy_state(trial, state)
            current = height
    return True
