"""The prior's densities, which every move of the collapsed sampler weighs against the likelihood.

A role's residuals are N(0, τ²), and twins have the correlation ρ, which is uniform. μ ~ N(0, σ²).
The coefficients and the likelihood's parameters are normal, and τ² and σ² have their hyperpriors.
Constants are left out.
"""

from __future__ import annotations

import math

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.state import (
    RHO,
    SIGMA2,
    Hyperprior,
    State,
    Structure,
    current_mu,
    residual_product,
)
from netsociality.numerics.compiler.jit import as_int, compact, inlined


@inlined
def log_hyperprior(prior: Hyperprior, variance: float) -> float:
    """The log density of log v: of v^−shape exp(−scale / v), or of √v / (v + scale²)."""
    if prior.shape:
        return -prior.shape * math.log(variance) - prior.scale / variance
    return math.log(variance) / 2 - math.log(variance + prior.scale * prior.scale)


@inlined
def normal_cost(value: float, step: float, precision: float) -> float:
    """How far the log density of a centred normal falls from `value` to `value + step`."""
    return step * (value + step / 2) * precision


@inlined
def mu_weight(bounds: Array, role: int) -> float:
    """How much μ rises when one of the role's effects rises by one."""
    return 2 / (len(bounds) - 1) / (bounds[role + 1] - bounds[role])


@inlined
def given_twin(structure: Structure, variances: Array, role: int) -> tuple[int, float, float]:
    """How far along an effect's twin lies, and the slope and variance of its regression on that.

    residual | twin's residual ~ N(ρ τ / τ_twin × twin's residual, τ² (1 − ρ²))

    An effect with no twin gets itself, and a slope of zero.
    """
    rho = variances[RHO]
    to_twin = structure.bounds[1] * (1 - 2 * role) if structure.correlated else 0
    slope = rho * math.sqrt(variances[role] / variances[1 - role])
    return to_twin, slope, variances[role] * (1 - rho * rho)


@compact
def log_effect_prior(structure: Structure, state: State) -> float:
    """log p(x | centre, τ², ρ)"""
    bounds, variances, rho = structure.bounds, state.variances, state.variances[RHO]
    total, unshared = 0.0, 1 - rho * rho
    for role in range(len(bounds) - 1):
        count = bounds[role + 1] - bounds[role]
        squares = residual_product(bounds, state, role, role)
        total -= count * math.log(variances[role] * math.sqrt(unshared)) / 2
        total -= squares / (2 * variances[role] * unshared)
    if structure.correlated:
        products = residual_product(bounds, state, as_int(0), as_int(1))
        total += rho * products / (math.sqrt(variances[0] * variances[1]) * unshared)
    return total


@compact
def log_global_prior(structure: Structure, state: State) -> float:
    """log p(μ | σ²) + log p(log σ², log τ², artanh ρ, coefficients, parameters)"""
    sigma2, precisions = state.variances[SIGMA2], structure.location_precisions
    total = log_hyperprior(structure.sigma2, sigma2) + math.log(1 - state.variances[RHO] ** 2)
    total -= (math.log(sigma2) + current_mu(structure.bounds, state.x) ** 2 / sigma2) / 2
    for role in range(len(structure.bounds) - 1):
        total += log_hyperprior(structure.tau2, state.variances[role])
    for k in range(len(state.coefficients)):
        total -= precisions[k] * state.coefficients[k] ** 2 / 2
    for k in range(len(state.parameters)):
        total -= precisions[len(state.coefficients) + k] * state.parameters[k] ** 2 / 2
    return total
