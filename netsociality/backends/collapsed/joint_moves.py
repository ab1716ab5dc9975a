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
from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood import Likelihood, log_likelihood
from netsociality.backends.collapsed.prior_density import log_effect_prior, log_global_prior
from netsociality.backends.collapsed.state import RHO, SIGMA2, State, Structure, copy_state
from netsociality.numerics.jit import as_int, subroutine

SHIFT_COEFFICIENT, SHIFT_HOMOPHILY, STRETCH_ROLE, STRETCH_ALL, TURN_ROLE, PART_TWINS, FOLLOW = (
    range(7)
)
MOST_ROUNDS = 3
_IDLE_PERIOD = 32
_TARGET_ACCEPTANCE, _LONGEST_STEP = 0.35, 3.0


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

    def without(self, kind: int) -> Tuning:
        kept = self.kinds != kind
        return Tuning._make([*(column[kept] for column in self[:-2]), *self[-2:]])

    def with_directions(self, directions: Array, step: float, rounds: int, period: int) -> Tuning:
        """And a move along each, which is always worthwhile."""
        targets = np.arange(len(directions))
        added = np.broadcast_arrays(FOLLOW, targets, step, 0.0, 0.0, rounds, period)
        return Tuning._make([*map(np.append, self, added), self.homophily_shift, directions])


@subroutine
def _shift_coefficient(design: Array, state: State, k: int, step: float) -> None:
    """coefficientₖ += step, and both x and centre += step × designₖ"""
    state.coefficients[k] += step
    for e in range(len(state.x)):
        state.x[e] += step * design[k, e]
        state.centre[e] += step * design[k, e]


@subroutine
def _stretch_role(bounds: Array, state: State, role: int, factor: float) -> None:
    """The role's τ and residuals grow by `factor`."""
    x, centre = state.x, state.centre
    state.variances[role] *= factor * factor
    for e in range(bounds[role], bounds[role + 1]):
        x[e] = centre[e] + factor * (x[e] - centre[e])


@subroutine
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


@subroutine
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


@subroutine
def _part_twins(bounds: Array, state: State, step: float) -> float:
    """The gap between each node's two residuals grows by exp(step), and their sum stays.

    That is a linear map A, which takes their covariance Σ to A Σ Aᵀ. Returns the log Jacobian: it
    is det A³ for Σ's three entries, and those have (τ τ′)³ (1 − ρ²) for the scales.
    """
    x, centre, variances, gain = state.x, state.centre, state.variances, math.expm1(step) / 2
    for e in range(bounds[1]):
        twin = e + bounds[1]
        gap = (x[e] - centre[e]) - (x[twin] - centre[twin])
        x[e], x[twin] = x[e] + gain * gap, x[twin] - gain * gap
    a, b, rho = variances[0], variances[1], variances[RHO]
    across = rho * math.sqrt(a * b)
    of_gap = gain * gain * (a + b - 2 * across)
    new_a, new_b = a + 2 * gain * (a - across) + of_gap, b + 2 * gain * (b - across) + of_gap
    new_across = across - gain * (a + b - 2 * across) - of_gap
    variances[0], variances[1], variances[RHO] = new_a, new_b, new_across / math.sqrt(new_a * new_b)
    # a b (1 − ρ²) is det Σ, which grows by exp(2 step).
    return step + math.log(a * b / (new_a * new_b)) / 2


@subroutine
def _add_multiple(values: Array, step: float, direction: Array, start: int) -> int:
    """Returns where the direction's next part starts."""
    for k in range(len(values)):
        values[k] += step * direction[start + k]
    return start + len(values)


@subroutine
def _follow(structure: Structure, direction: Array, state: State, step: float) -> float:
    """Returns the gain in the effects' log prior."""
    before, start = log_effect_prior(structure, state), as_int(0)
    for values in (state.x, state.centre, state.coefficients, state.parameters):
        start = _add_multiple(values, step, direction, start)
    for pattern in range(len(state.offsets)):
        state.offsets[pattern] = 0.0
        for k in range(structure.members.shape[1]):
            state.offsets[pattern] += structure.members[pattern, k] * state.parameters[k]
    return log_effect_prior(structure, state) - before


@subroutine
def _apply(structure: Structure, tuning: Tuning, state: State, move: int, step: float) -> float:
    """Make the move. Returns the log Jacobian of the globals."""
    kind, target = tuning.kinds[move], tuning.targets[move]
    if kind == FOLLOW:
        return _follow(structure, tuning.directions[target], state, step)
    if kind == PART_TWINS:
        return _part_twins(structure.bounds, state, step)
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
        log_jacobian = _apply(structure, tuning, trial, move, step)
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
