"""Step 2 of a sweep: random walks that carry all the effects along with one global parameter.

Single steps crawl where the prior outweighs the data (τ near zero) or the data set no bound (a
star). Most moves here keep the standardised residuals as they are, so the effects' prior cancels
against the Jacobian of x. What is left is accepted with chance

    min(1, likelihood ratio × ratio of the globals' prior × their Jacobian).

A move that follows a given direction has the ratio of the effects' prior in place of a Jacobian.
Each move costs a whole likelihood, so warm-up finds out which ones earn it.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.state import (
    RHO,
    SIGMA2,
    State,
    Structure,
    copy_state,
)
from netsociality.backends.collapsed.likelihood.value import log_likelihood
from netsociality.backends.collapsed.mcmc.prior_density import log_global_prior
from netsociality.numerics.compiler.jit import by_type, compact
from netsociality.numerics.compiler.references import by_reference

SHIFT_COEFFICIENT, SHIFT_HOMOPHILY, STRETCH_ROLE, STRETCH_ALL, TURN_ROLE, PART_TWINS, FOLLOW = (
    range(7)
)
MOST_ROUNDS = 3
IDLE_PERIOD = 32
_FIRST_STEP_EXCESS = 1.5  # warm-up shortens a stretch's first step by about this much
_TARGET_ACCEPTANCE, _LONGEST_STEP = 0.35, 3.0


@by_reference
class Tuning(NamedTuple):
    """An entry for each move, but in the last two arrays."""

    kinds: Array
    targets: Array
    """The coefficient, homophily attribute, role or direction that it moves."""
    steps: Array
    worthwhile: Array
    """A move is worthwhile if its step exceeds this. Any other runs only now and then."""
    tries: Array
    rounds: Array
    periods: Array
    """A worthwhile move runs `rounds` times, in one sweep out of `periods`."""
    homophily_shift: Array
    """By attribute: how far the effects give way when its γ rises by one."""
    directions: Array
    """Rows of the changes in x, centre, the coefficients and the parameters, end to end."""

    @property
    def is_promising(self) -> bool:
        """Whether some move is likely to be worthwhile, to judge by its first step."""
        return bool(np.any(self.steps > _FIRST_STEP_EXCESS * self.worthwhile))

    def without(self, kind: int) -> Tuning:
        kept = self.kinds != kind
        return Tuning._make([*(column[kept] for column in self[:-2]), *self[-2:]])

    def with_directions(self, directions: Array, step: float, rounds: int, period: int) -> Tuning:
        """And a move along each, which is always worthwhile."""
        targets = np.arange(len(directions))
        added = np.broadcast_arrays(FOLLOW, targets, step, 0.0, 0.0, rounds, period)
        return Tuning._make([*map(np.append, self, added), self.homophily_shift, directions])


@compact
def _shift_coefficient(design: Array, state: State, k: int, step: float) -> None:
    """coefficientₖ += step, and both x and centre += step × designₖ"""
    state.coefficients[k] += step
    for e in range(len(state.x)):
        state.x[e] += step * design[k, e]
        state.centre[e] += step * design[k, e]


@compact
def _stretch_role(bounds: Array, state: State, role: int, factor: float) -> None:
    """The role's τ and residuals grow by `factor`."""
    x, centre = state.x, state.centre
    state.variances[role] *= factor * factor
    for e in range(bounds[role], bounds[role + 1]):
        x[e] = centre[e] + factor * (x[e] - centre[e])


@compact
def _stretch_all(roles: int, state: State, factor: float) -> None:
    """x, centre, the coefficients, τ and σ all grow by `factor`."""
    for e in range(len(state.x)):
        state.x[e] *= factor
        state.centre[e] *= factor
    for k in range(len(state.coefficients)):
        state.coefficients[k] *= factor
    for role in range(roles):
        state.variances[role] *= factor * factor
    state.variances[SIGMA2] *= factor * factor


@compact
def _turn_role(bounds: Array, state: State, role: int, step: float) -> None:
    """artanh ρ += step, and the role's residuals turn towards their twins to match.

    residual = ρ × twin's residual, on this role's scale, + √(1 − ρ²) × a part that stays as it is
    """
    x, centre, variances, old_rho = state.x, state.centre, state.variances, state.variances[RHO]
    variances[RHO] = new_rho = math.tanh(math.atanh(old_rho) + step)
    sd_ratio = math.sqrt(variances[role] / variances[1 - role])
    shrink = math.sqrt((1 - new_rho * new_rho) / (1 - old_rho * old_rho))
    for node in range(bounds[1]):
        e, twin = bounds[role] + node, bounds[1 - role] + node
        own, twins = x[e] - centre[e], sd_ratio * (x[twin] - centre[twin])
        x[e] = centre[e] + new_rho * twins + shrink * (own - old_rho * twins)


@by_type
def apply_own_move(
    model: Any, structure: Structure, tuning: Tuning, state: State, move: int, step: float
) -> float:
    """`_apply`, for the kinds from PART_TWINS on, which binary ties never need."""
    return 0.0


@compact
def _apply(
    model: Any, structure: Structure, tuning: Tuning, state: State, move: int, step: float
) -> float:
    """Make the move. Returns the log Jacobian of the globals."""
    kind, target = tuning.kinds[move], tuning.targets[move]
    if kind >= PART_TWINS:
        return apply_own_move(model, structure, tuning, state, move, step)
    if kind == STRETCH_ALL:
        _stretch_all(len(structure.bounds) - 1, state, math.exp(step))
        return step * len(state.coefficients)
    if kind == STRETCH_ROLE:
        _stretch_role(structure.bounds, state, target, math.exp(step))
    elif kind == TURN_ROLE:
        _turn_role(structure.bounds, state, target, step)
    else:
        if kind == SHIFT_HOMOPHILY:  # and the intercept gives way, to keep the density of ties
            state.parameters[target] += step
            for pattern in range(len(state.offsets)):
                state.offsets[pattern] += step * structure.members[pattern, target]
            target, step = 0, -step * tuning.homophily_shift[target]
        _shift_coefficient(structure.design, state, target, step)
    return 0.0


@compact
def update_jointly(
    rng: np.random.Generator,
    model: Any,
    structure: Structure,
    tuning: Tuning,
    state: State,
    trial: State,
    sweep: int,
    adapt: bool,
) -> bool:
    """Returns False if a proposal leaves the range. Also clears the moments of rounding drift."""
    current, moves = np.nan, len(tuning.steps)
    idle_turn = sweep // IDLE_PERIOD % moves if sweep % IDLE_PERIOD == 0 else -1
    for turn in range(MOST_ROUNDS * moves):
        move = turn % moves
        is_due = turn // moves < tuning.rounds[move] and sweep % tuning.periods[move] == 0
        is_worthwhile = tuning.steps[move] > tuning.worthwhile[move]
        if not (is_due and is_worthwhile) and turn != idle_turn:
            continue
        if math.isnan(current):  # most sweeps of a large network make no move, and never need it
            current = log_likelihood(model, state)
            current += log_global_prior(structure, state)

        # Steps of nearly one length do better than normal ones.
        length = tuning.steps[move] * (0.7 + 0.6 * rng.random())
        step = length if rng.random() < 0.5 else -length
        copy_state(state, trial)
        log_jacobian = _apply(model, structure, tuning, trial, move, step)
        proposed = log_likelihood(model, trial)
        if math.isnan(proposed):
            return False
        proposed += log_global_prior(structure, trial)
        accepted = proposed + log_jacobian - current > -rng.standard_exponential()
        if accepted:
            copy_state(trial, state)
            current = proposed

        if adapt:  # Robbins–Monro: log step += rate × (accepted − target), at a falling rate
            tuning.tries[move] += 1
            rate = 2 / (tuning.tries[move] + 3) ** 0.6
            growth = math.exp(rate * ((1.0 if accepted else 0.0) - _TARGET_ACCEPTANCE))
            tuning.steps[move] = min(tuning.steps[move] * growth, _LONGEST_STEP)
    return True
