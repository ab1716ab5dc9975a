"""Random walks that carry all the effects along with one global parameter.

Single steps crawl where the prior outweighs the data (τ near zero) or the data set no bound (a
star). Each move here costs a whole likelihood, so warm-up finds out which ones earn it.

Moves are numbered: one for each coefficient, for each homophily attribute and for each role's τ,
then a stretch of everything about zero, and in a directed network two for ρ: the senders give way,
or the receivers.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood import Likelihood, log_likelihood
from netsociality.backends.collapsed.state import (
    RHO,
    SIGMA2,
    State,
    Structure,
    current_mu,
    log_hyperprior,
)
from netsociality.numerics.jit import subroutine

MOST_ROUNDS = 3
_IDLE_PERIOD = 32
_TARGET_ACCEPTANCE = 0.35


class Tuning(NamedTuple):
    steps: Array
    worthwhile: Array
    """A move is worthwhile if its step exceeds this. Any other runs only now and then."""
    tries: Array
    homophily_shift: Array
    """How far the effects give way when a homophily coefficient rises by one."""
    rounds: Array
    periods: Array
    """A worthwhile move runs `rounds` times, in one sweep out of `periods`."""


@subroutine
def _copy(source: Array, target: Array) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@subroutine
def copy_state(source: State, target: State) -> None:
    _copy(source.x, target.x)
    _copy(source.centre, target.centre)
    _copy(source.coefficients, target.coefficients)
    _copy(source.gamma, target.gamma)
    _copy(source.offsets, target.offsets)
    _copy(source.variances, target.variances)
    for cell in range(source.moments.shape[1]):
        _copy(source.moments[0, cell], target.moments[0, cell])


@subroutine
def _apply(structure: Structure, tuning: Tuning, state: State, move: int, step: float) -> float:
    """Make the move, which keeps the standardised x − centre as it is. Returns the log Jacobian."""
    x, centre, bounds = state.x, state.centre, structure.bounds
    attribute = move - len(state.coefficients)
    role = attribute - len(state.gamma)
    factor = math.exp(step)
    if role < 0:
        row = move
        if attribute >= 0:
            state.gamma[attribute] += step
            for p in range(len(state.offsets)):
                state.offsets[p] += step * structure.members[p, attribute]
            row, step = 0, -step * tuning.homophily_shift[attribute]
        state.coefficients[row] += step
        for e in range(len(x)):
            x[e] += step * structure.design[row, e]
            centre[e] += step * structure.design[row, e]
    elif role < len(bounds) - 1:
        state.variances[role] *= factor * factor
        for e in range(bounds[role], bounds[role + 1]):
            x[e] = centre[e] + factor * (x[e] - centre[e])
    elif role >= len(bounds):
        moved, old = role - len(bounds), state.variances[RHO]
        state.variances[RHO] = new = math.tanh(math.atanh(old) + step)
        ratio = math.sqrt(state.variances[moved] / state.variances[1 - moved])
        shrink = math.sqrt((1 - new * new) / (1 - old * old))
        for node in range(bounds[1]):
            e, f = bounds[moved] + node, bounds[1 - moved] + node
            own, other = x[e] - centre[e], ratio * (x[f] - centre[f])
            x[e] = centre[e] + new * other + shrink * (own - old * other)
    else:
        for e in range(len(x)):
            x[e] *= factor
            centre[e] *= factor
        for k in range(len(state.coefficients)):
            state.coefficients[k] *= factor
        for k in range(len(bounds) - 1):
            state.variances[k] *= factor * factor
        state.variances[SIGMA2] *= factor * factor
        return step * len(state.coefficients)
    return 0.0


@subroutine
def log_global_prior(structure: Structure, state: State) -> float:
    """The terms that a joint move can change, as a density in the log variances."""
    sigma2 = state.variances[SIGMA2]
    total = log_hyperprior(structure.sigma2, sigma2) + math.log(1 - state.variances[RHO] ** 2)
    total -= (math.log(sigma2) + current_mu(structure, state.x) ** 2 / sigma2) / 2
    for role in range(len(structure.bounds) - 1):
        total += log_hyperprior(structure.tau2, state.variances[role])
    for k in range(1, len(state.coefficients)):
        total -= structure.location_precisions[k] * state.coefficients[k] ** 2 / 2
    for k in range(len(state.gamma)):
        total -= (
            structure.location_precisions[len(state.coefficients) + k] * state.gamma[k] ** 2 / 2
        )
    return total


@subroutine
def update_jointly(
    rng: np.random.Generator,
    model: Likelihood,
    structure: Structure,
    tuning: Tuning,
    state: State,
    trial: State,
    sweep: int,
    adapt: bool,
) -> bool:
    """Returns False if a proposal leaves the box. Also clears the moments of rounding drift."""
    current, moves = np.nan, len(tuning.steps)
    idle_turn = sweep // _IDLE_PERIOD % moves if sweep % _IDLE_PERIOD == 0 else -1
    for turn in range(MOST_ROUNDS * moves):
        move = turn % moves
        due = turn // moves < tuning.rounds[move] and sweep % tuning.periods[move] == 0
        if not (due and tuning.steps[move] > tuning.worthwhile[move]) and turn != idle_turn:
            continue
        if math.isnan(current):
            current = log_likelihood(model, state.x, state.offsets, state.moments)
            current += log_global_prior(structure, state)
        copy_state(state, trial)
        # Steps of nearly one length do better than normal ones.
        step = tuning.steps[move] * (0.7 + 0.6 * rng.random())
        jacobian = _apply(structure, tuning, trial, move, step if rng.random() < 0.5 else -step)
        height = log_likelihood(model, trial.x, trial.offsets, trial.moments)
        if math.isnan(height):
            return False
        height += log_global_prior(structure, trial)
        accepted = height + jacobian - current > -rng.standard_exponential()
        if accepted:
            copy_state(trial, state)
            current = height
        if adapt:
            tuning.tries[move] += 1
            rate = 2 / (tuning.tries[move] + 3) ** 0.6
            change = math.exp(rate * ((1.0 if accepted else 0.0) - _TARGET_ACCEPTANCE))
            tuning.steps[move] = min(tuning.steps[move] * change, 3.0)
    return True
