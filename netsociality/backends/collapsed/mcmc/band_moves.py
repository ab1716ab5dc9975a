"""A thorough sweep's extra step: stretch one band of the effects, and keep the sign of every η.

In a pecking order each effect is hemmed in by its neighbours in rank, so single steps change the
gaps only slowly. Give each effect a level, such that the sign of xₑ + x_f depends only on which
level is higher. The level is |x|, or with two roles it may be x in the first and −x in the last.
Any rising map of the levels then keeps the ties apart from the non-ties.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.state import State, Structure, copy_state
from netsociality.backends.collapsed.likelihood.value import Likelihood, log_likelihood
from netsociality.backends.collapsed.mcmc.prior_density import log_effect_prior, log_global_prior
from netsociality.backends.collapsed.mcmc.prior_moves import add_sample_to_prior
from netsociality.numerics.compiler.jit import inlined, subroutine

_FEWEST_BANDS, _MOST_BANDS, _TIES_FOR_EACH_BAND = 4, 16, 10
_OPEN_ENDED = 0.2  # the share of bands that start at zero, and of those that have no top
# A far proposal widens the range, which slows every later step. One of these limits must hold.
_LONGEST_SHIFT, _LONGEST_STEP = 6.0, 0.5


@inlined
def _orientation(bounds: Array, x: Array, e: int, by_size: bool) -> float:
    """The sign that turns xₑ into its level."""
    return 1.0 if (x[e] > 0 if by_size else e < bounds[1]) else -1.0


@subroutine
def _stretch_band(rng: np.random.Generator, bounds: Array, x: Array) -> float:
    """Stretch the levels between those of two effects, and lift all above them.

    level += (exp(step) − 1) × (level clipped to [low, high] − low)

    Returns the log Jacobian, which is step × the number of effects in the band, or −∞ to refuse.
    The same two effects and the opposite step undo the move.
    """
    by_size = len(bounds) == 2 or rng.random() < 0.5
    first, second = int(rng.random() * len(x)), int(rng.random() * len(x))
    shape = rng.random()  # near 0 the band starts at zero, and near 1 it has no top
    one = _orientation(bounds, x, first, by_size) * x[first]
    other = _orientation(bounds, x, second, by_size) * x[second]
    if by_size and shape < _OPEN_ENDED:
        one = 0.0
    low, high = min(one, other), np.inf if shape > 1 - _OPEN_ENDED else max(one, other)

    inside = 0
    for e in range(len(x)):
        inside += low < _orientation(bounds, x, e, by_size) * x[e] <= high
    step = 2 * rng.standard_normal() / math.sqrt(inside + 1)
    growth, mean_shift = math.expm1(step), 0.0
    for e in range(len(x)):
        sign = _orientation(bounds, x, e, by_size)
        shift = growth * (min(max(sign * x[e], low), high) - low)
        if abs(shift) > _LONGEST_SHIFT and abs(step) > _LONGEST_STEP:
            return -np.inf
        x[e] += sign * shift
        mean_shift += shift / len(x)
    if not by_size:  # the two roles share one intercept, so keep their means as far apart
        for e in range(len(x)):
            x[e] -= _orientation(bounds, x, e, by_size) * mean_shift
    return inside * step


@subroutine
def log_posterior(model: Any, structure: Structure, state: State) -> float:
    """As a density in x, the coefficients, log τ² and artanh ρ. NaN outside the range."""
    prior = log_global_prior(structure, state) + log_effect_prior(structure, state)
    return prior + log_likelihood(model, state)


@subroutine
def stretch_bands(
    rng: np.random.Generator, model: Likelihood, structure: Structure, state: State, trial: State
) -> bool:
    """Returns False, midway, if a proposal leaves the range."""
    current = log_posterior(model, structure, state)
    # The more ties hem each effect in, the more of the travelling is left to the bands.
    for _ in range(min(_FEWEST_BANDS + model.mean_degree // _TIES_FOR_EACH_BAND, _MOST_BANDS)):
        copy_state(state, trial)
        log_jacobian = _stretch_band(rng, structure.bounds, trial.x)
        if log_jacobian == -np.inf:
            continue
        # The prior moves as the sample does. That is a shift, so it adds nothing to the Jacobian.
        add_sample_to_prior(structure, state, trial, -1.0)
        add_sample_to_prior(structure, trial, trial, 1.0)
        proposed = log_posterior(model, structure, trial)
        if math.isnan(proposed):
            return False
        if proposed + log_jacobian - current > -rng.standard_exponential():
            copy_state(trial, state)
            current = proposed
    return True
