"""The joint moves for pairs that carry data. `pairwise_proposals` chooses their directions."""

from __future__ import annotations

import math

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.pairwise.value import PairwiseLikelihood
from netsociality.backends.collapsed.likelihood.state import RHO, State, Structure
from netsociality.backends.collapsed.mcmc.joint_moves import PART_TWINS, Tuning, apply_own_move
from netsociality.backends.collapsed.mcmc.prior_density import log_effect_prior
from netsociality.numerics.compiler.jit import as_int, case_of, compact


@compact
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


@compact
def _add_multiple(values: Array, step: float, direction: Array, start: int) -> int:
    """Returns where the direction's next part starts."""
    for k in range(len(values)):
        values[k] += step * direction[start + k]
    return start + len(values)


@compact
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


@case_of(apply_own_move, PairwiseLikelihood, compact)
def _apply_own_move(
    model: PairwiseLikelihood,
    structure: Structure,
    tuning: Tuning,
    state: State,
    move: int,
    step: float,
) -> float:
    if tuning.kinds[move] == PART_TWINS:
        return _part_twins(structure.bounds, state, step)
    return _follow(structure, tuning.directions[tuning.targets[move]], state, step)
