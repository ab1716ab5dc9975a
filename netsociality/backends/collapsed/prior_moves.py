"""Updates of the prior's coefficients and variances, which see the ties only through x."""

from __future__ import annotations

import math

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.state import (
    RHO,
    SIGMA2,
    Hyperprior,
    State,
    Structure,
    current_mu,
    log_hyperprior,
    residual_product,
)
from netsociality.numerics.jit import subroutine

# Stepping past the conditional mean offsets the drag between these parameters and the effects.
_OVERRELAXATION = -0.8
_NOISE = math.sqrt(1 - _OVERRELAXATION**2)
_NEARLY_NORMAL_SHAPE = 10.0
_CORRELATED_ROUNDS = 8


@subroutine
def _inner(u: Array, v: Array, minus: Array, factor: float) -> float:
    total = 0.0
    for e in range(len(u)):
        total += u[e] * (v[e] - factor * minus[e])
    return total


@subroutine
def _update_coefficients(rng: np.random.Generator, structure: Structure, state: State) -> None:
    bounds, variances, x, centre = structure.bounds, state.variances, state.x, state.centre
    rho = variances[RHO]
    for k in range(len(structure.design)):
        row, precision = structure.design[k], structure.location_precisions[k]
        pull = -precision * state.coefficients[k]
        for role in range(len(bounds) - 1):
            column = row[bounds[role] : bounds[role + 1]]
            for other in range(len(bounds) - 1):
                if other == role or structure.directed:
                    weight = (1.0 if other == role else -rho) / (1 - rho * rho)
                    weight /= math.sqrt(variances[role] * variances[other])
                    a, b = bounds[other], bounds[other + 1]
                    pull += weight * _inner(column, x[a:b], centre[a:b], 1.0)
                    precision += weight * _inner(column, row[a:b], row[a:b], 0.0)
        step = (1 - _OVERRELAXATION) * pull / precision
        step += _NOISE * rng.standard_normal() / math.sqrt(precision)
        state.coefficients[k] += step
        for e in range(len(x)):
            centre[e] += step * row[e]


@subroutine
def _draw_variance(
    rng: np.random.Generator, prior: Hyperprior, count: int, squares: float, current: float
) -> float:
    shape, scale = prior.shape, prior.scale
    if not shape:  # a half-Cauchy is a gamma mixture of inverse gammas
        shape, scale = 0.5, rng.standard_exponential() / (1 / scale**2 + 1 / current)
    shape, scale = shape + count / 2, scale + squares / 2
    if shape < _NEARLY_NORMAL_SHAPE:
        return scale / rng.standard_gamma(shape)
    # The cube root of a gamma variable is so nearly normal that this is seldom refused.
    mode = shape - 1 / 3
    root, sd = (scale / current / mode) ** (1 / 3), 1 / math.sqrt(9 * mode)
    old = (root - 1) / sd
    new = _OVERRELAXATION * old + _NOISE * rng.standard_normal()
    proposed = 1 + sd * new
    if proposed > 0:
        gain = mode * (3 * math.log(proposed / root) - proposed**3 + root**3)
        if gain + (new * new - old * old) / 2 > -rng.standard_exponential():
            return scale / (mode * proposed**3)
    return current


@subroutine
def _update_correlated(rng: np.random.Generator, structure: Structure, state: State) -> None:
    """Random walks on log τ² and artanh ρ, which cost nothing given the sums of squares."""
    n, variances = structure.bounds[1], state.variances
    aa, bb = residual_product(state, 0, 0, n), residual_product(state, n, n, n)
    ab = residual_product(state, 0, n, n)
    current = -np.inf
    for turn in range(3 * _CORRELATED_ROUNDS + 1):
        a, b, rho = variances[0], variances[1], variances[RHO]
        step = 2.4 * rng.standard_normal() / math.sqrt(n + 4) if turn else 0.0
        if turn % 3 == 0:
            a, b = a * math.exp(step), b * math.exp(step)
        elif turn % 3 == 1:
            a, b = a * math.exp(step), b * math.exp(-step)
        else:
            rho = math.tanh(math.atanh(rho) + step)
        slack = 1 - rho * rho
        height = math.log(slack) - n / 2 * math.log(a * b * slack)
        height -= (aa / a + bb / b - 2 * rho * ab / math.sqrt(a * b)) / (2 * slack)
        height += log_hyperprior(structure.tau2, a) + log_hyperprior(structure.tau2, b)
        if height - current > -rng.standard_exponential():
            current, variances[0], variances[1], variances[RHO] = height, a, b, rho


@subroutine
def update_priors(rng: np.random.Generator, structure: Structure, state: State) -> None:
    variances, bounds = state.variances, structure.bounds
    _update_coefficients(rng, structure, state)
    if structure.directed:
        _update_correlated(rng, structure, state)
    else:
        for role in range(len(bounds) - 1):
            count = bounds[role + 1] - bounds[role]
            squares = residual_product(state, bounds[role], bounds[role], count)
            variances[role] = _draw_variance(rng, structure.tau2, count, squares, variances[role])
    square, one = (
        current_mu(structure, state.x) ** 2,
        int(len(bounds) > 0),
    )  # not a literal, or it compiles twice
    variances[SIGMA2] = _draw_variance(rng, structure.sigma2, one, square, variances[SIGMA2])
