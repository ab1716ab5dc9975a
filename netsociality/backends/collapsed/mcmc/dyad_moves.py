"""Step 1 of a quick sweep under reciprocity: one Metropolis–Hastings step for each node.

A node's two effects lie in the same dyads, and trade off in them. So moving both at once costs
little more than moving one, and goes further. The proposal is their prior times their stand-ins:

    precision = the prior's + the stand-ins',    mean = precision⁻¹ (prior's × centre + slopes).
"""

from __future__ import annotations

import math

import numpy as np

from netsociality.backends.collapsed.likelihood.pairwise.value import (
    PairwiseLikelihood,
    change_of_dyads,
)
from netsociality.backends.collapsed.likelihood.state import (
    RHO,
    SIGMA2,
    State,
    Structure,
    current_mu,
)
from netsociality.backends.collapsed.mcmc.effect_moves import WIDER, Sites, update_nodes
from netsociality.backends.collapsed.mcmc.prior_density import normal_cost
from netsociality.numerics.compiler.jit import case_of, inlined

_WALK_SDS = 1.7

Symmetric = tuple[float, float, float]
"""A 2 × 2 matrix: its diagonal, and then the entry beside that."""


@inlined
def _square(matrix: Symmetric, a: float, b: float) -> float:
    """(a, b) matrix (a, b)ᵀ"""
    return matrix[0] * a * a + matrix[1] * b * b + 2 * matrix[2] * a * b


@inlined
def _prior_precision(state: State) -> Symmetric:
    first, second, rho = state.variances[0], state.variances[1], state.variances[RHO]
    unshared = 1 - rho * rho
    return (
        1 / (first * unshared),
        1 / (second * unshared),
        -rho / math.sqrt(first * second) / unshared,
    )


@case_of(update_nodes, PairwiseLikelihood)
def _update_nodes(
    model: PairwiseLikelihood,
    rng: np.random.Generator,
    structure: Structure,
    sites: Sites,
    state: State,
    walk: bool,
) -> None:
    x, centre, n, prior = state.x, state.centre, structure.bounds[1], _prior_precision(state)
    mu, mu_precision = current_mu(structure.bounds, x), 1 / state.variances[SIGMA2]
    for e in range(n):
        twin = e + n
        p = (
            prior[0] + sites.precision[e],
            prior[1] + sites.precision[twin],
            prior[2] + sites.across[e],
        )
        determinant = p[0] * p[1] - p[2] * p[2]
        pull_a = prior[0] * centre[e] + prior[2] * centre[twin] + sites.slope[e]
        pull_b = prior[1] * centre[twin] + prior[2] * centre[e] + sites.slope[twin]
        mean_a = (p[1] * pull_a - p[2] * pull_b) / determinant
        mean_b = (p[0] * pull_b - p[2] * pull_a) / determinant

        # Noise with that precision: the second from its margin, and the first given the second.
        noise_b = rng.standard_normal() * math.sqrt(p[0] / determinant)
        noise_a = rng.standard_normal() / math.sqrt(p[0]) - noise_b * p[2] / p[0]
        if walk:
            a, b, gain = x[e] + _WALK_SDS * noise_a, x[twin] + _WALK_SDS * noise_b, 0.0
        else:
            a, b = mean_a + WIDER * noise_a, mean_b + WIDER * noise_b
            was = _square(p, x[e] - mean_a, x[twin] - mean_b) / WIDER**2
            gain = (_square(p, noise_a, noise_b) - was) / 2

        gain += _square(prior, x[e] - centre[e], x[twin] - centre[twin]) / 2
        gain -= _square(prior, a - centre[e], b - centre[twin]) / 2
        mu_change = (a - x[e] + b - x[twin]) / n
        gain += change_of_dyads(model, state, e, a, b) - normal_cost(mu, mu_change, mu_precision)
        if gain > -rng.standard_exponential():
            x[e], x[twin], mu = a, b, mu + mu_change
