"""Step 3 of a sweep: the prior's coefficients and variances, which see the ties only through x.

A normal conditional is drawn by overrelaxation (Adler, 1981). In sds from its mean,

    new = α × old + √(1 − α²) × a standard normal,

which keeps that normal for any α in (−1, 1). A negative α steps past the mean, and so offsets the
drag between these parameters and the effects.
"""

from __future__ import annotations

import math

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.state import (
    RHO,
    SIGMA2,
    Hyperprior,
    State,
    Structure,
    current_mu,
    residual_product,
    role_mean,
)
from netsociality.backends.collapsed.mcmc.prior_density import log_hyperprior
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import as_int, compact, inlined, subroutine

# A stronger α would blur the spread of τ² where the ties fix the effects, as in a dense network.
_ALPHA = -0.9
_NOISE = math.sqrt(1 - _ALPHA**2)
_NEARLY_NORMAL_SHAPE = 10.0
_CORRELATED_ROUNDS = 8
_LEAST_SQUARES = 1e-3


@subroutine
def _products(
    structure: Structure, state: State, k: int, role: int, other: int
) -> tuple[float, float]:
    """Of one role's part of row k of the design: with the other's residuals, and with its part."""
    bounds, design = structure.bounds, structure.design
    with_residual = with_design = 0.0
    for i in between(0, bounds[role + 1] - bounds[role]):
        e, f = np.uint64(bounds[role] + i), np.uint64(bounds[other] + i)
        with_residual += design[k, e] * (state.x[f] - state.centre[f])
        with_design += design[k, e] * design[k, f]
    return with_residual, with_design


@compact
def _update_coefficients(rng: np.random.Generator, structure: Structure, state: State) -> None:
    """Each coefficient given the rest is normal, as in a linear regression of x on the design.

    With d its row of the design, Q the effects' prior precision and p that of its own prior,
    precision = p + dᵀ Q d, and mean − current value = (dᵀ Q residual − p × value) / precision.
    """
    bounds, variances, centre = structure.bounds, state.variances, state.centre
    rho = variances[RHO]
    for k in range(len(structure.design)):
        precision = structure.location_precisions[k]
        pull = -precision * state.coefficients[k]
        for role in range(len(bounds) - 1):
            for other in range(len(bounds) - 1):
                if other == role or structure.correlated:
                    q = (1.0 if other == role else -rho) / (1 - rho * rho)
                    q /= math.sqrt(variances[role] * variances[other])
                    with_residual, with_design = _products(structure, state, k, role, other)
                    pull += q * with_residual
                    precision += q * with_design
        step = (1 - _ALPHA) * pull / precision
        step += _NOISE * rng.standard_normal() / math.sqrt(precision)
        state.coefficients[k] += step
        for e in between(0, len(centre)):
            centre[e] += step * structure.design[k, e]


@compact
def _draw_variance(
    rng: np.random.Generator, prior: Hyperprior, count: float, squares: float, current: float
) -> float:
    """v | `count` normals with this sum of squares ~ IG(shape + count / 2, scale + squares / 2)"""
    shape, scale = prior.shape, prior.scale
    if not shape:  # a half-Cauchy is a gamma mixture of inverse gammas
        shape, scale = 0.5, rng.standard_exponential() / (1 / scale**2 + 1 / current)
    shape, scale = shape + count / 2, scale + squares / 2
    if shape < _NEARLY_NORMAL_SHAPE:
        return scale / rng.standard_gamma(shape)

    # The cube root of the gamma variable scale / v is nearly normal. So overrelax it as if it
    # were, and correct for the difference with a Metropolis–Hastings test, which seldom refuses.
    mode = shape - 1 / 3
    old_root, root_sd = (scale / current / mode) ** (1 / 3), 1 / math.sqrt(9 * mode)
    old_z = (old_root - 1) / root_sd
    new_z = _ALPHA * old_z + _NOISE * rng.standard_normal()
    new_root = 1 + root_sd * new_z
    if new_root > 0:
        gain = mode * (3 * math.log(new_root / old_root) - new_root**3 + old_root**3)
        if gain + (new_z * new_z - old_z * old_z) / 2 > -rng.standard_exponential():
            return scale / (mode * new_root**3)
    return current


@compact
def _update_correlated(rng: np.random.Generator, structure: Structure, state: State) -> None:
    """Random walks on both log τ² and artanh ρ, which cost nothing given the sums of squares.

    With variances a and b, and the residuals' sums of squares and products S, n twins have

    log p = −n/2 log(a b (1 − ρ²)) − (S_aa / a + S_bb / b − 2 ρ S_ab / √(a b)) / 2 (1 − ρ²).
    """
    bounds, variances, first, second = structure.bounds, state.variances, as_int(0), as_int(1)
    s_aa = residual_product(bounds, state, first, first)
    s_bb = residual_product(bounds, state, second, second)
    s_ab, n = residual_product(bounds, state, first, second), bounds[1]
    current = -np.inf
    for turn in range(3 * _CORRELATED_ROUNDS + 1):  # the first stays put, to find the density
        a, b, rho = variances[0], variances[1], variances[RHO]
        step = 2.4 * rng.standard_normal() / math.sqrt(n + 4) if turn else 0.0
        if turn % 3 == 0:  # both variances
            a, b = a * math.exp(step), b * math.exp(step)
        elif turn % 3 == 1:  # their ratio
            a, b = a * math.exp(step), b * math.exp(-step)
        else:
            rho = math.tanh(math.atanh(rho) + step)
        unshared = 1 - rho * rho
        proposed = -n / 2 * math.log(a * b * unshared)
        proposed -= (s_aa / a + s_bb / b - 2 * rho * s_ab / math.sqrt(a * b)) / (2 * unshared)
        proposed += log_hyperprior(structure.tau2, a) + log_hyperprior(structure.tau2, b)
        proposed += math.log(unshared)  # a uniform ρ, as a density of artanh ρ
        if proposed - current > -rng.standard_exponential():
            current, variances[0], variances[1], variances[RHO] = proposed, a, b, rho


@inlined
def _update_sigma2(rng: np.random.Generator, structure: Structure, state: State) -> None:
    mu, variances = current_mu(structure.bounds, state.x), state.variances
    variances[SIGMA2] = _draw_variance(rng, structure.sigma2, 1.0, mu * mu, variances[SIGMA2])


@compact
def update_independent_priors(rng: np.random.Generator, structure: Structure, state: State) -> None:
    """The coefficients given x, then each τ² given the residuals, then σ² given μ."""
    variances, bounds = state.variances, structure.bounds
    _update_coefficients(rng, structure, state)
    for role in range(len(bounds) - 1):
        count, squares = (
            bounds[role + 1] - bounds[role],
            residual_product(bounds, state, role, role),
        )
        variances[role] = _draw_variance(
            rng, structure.tau2, float(count), squares, variances[role]
        )
    _update_sigma2(rng, structure, state)


@compact
def update_priors(rng: np.random.Generator, structure: Structure, state: State) -> None:
    """The same, and ρ too if the effects have twins."""
    if structure.correlated:
        _update_coefficients(rng, structure, state)
        _update_correlated(rng, structure, state)
        _update_sigma2(rng, structure, state)
    else:
        update_independent_priors(rng, structure, state)


@subroutine
def _scatter(bounds: Array, state: State, role: int, other: int) -> float:
    """The sum of products of two roles' residuals about their means."""
    x, centre, count = state.x, state.centre, bounds[role + 1] - bounds[role]
    first = role_mean(bounds, x, role) - role_mean(bounds, centre, role)
    second = role_mean(bounds, x, other) - role_mean(bounds, centre, other)
    products = residual_product(bounds, state, role, other)
    return products - count * first * second + _LEAST_SQUARES * (role == other)


@subroutine
def add_sample_to_prior(structure: Structure, sample: State, target: State, sign: float) -> None:
    """Add to the intercept, log τ² and artanh ρ of `target` their values in `sample`, × `sign`.

    Those are the mean of its x, the log of its residuals' scatter, and artanh of their correlation.
    """
    bounds, roles = structure.bounds, len(structure.bounds) - 1
    level, scatter_product = 0.0, 1.0
    for role in range(roles):
        level += sign * role_mean(bounds, sample.x, role) / roles
        scatter = _scatter(bounds, sample, role, role)
        target.variances[role] *= scatter**sign
        scatter_product *= scatter
    if structure.correlated:
        correlation = _scatter(bounds, sample, roles - 2, roles - 1) / math.sqrt(scatter_product)
        change = sign * math.atanh(correlation)
        target.variances[RHO] = math.tanh(math.atanh(target.variances[RHO]) + change)
    target.coefficients[0] += level
    for e in range(len(target.x)):
        target.centre[e] += level
