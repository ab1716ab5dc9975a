"""The state of a collapsed chain, and the prior densities that its moves share."""

from __future__ import annotations

import math
from typing import NamedTuple

from netsociality._common import Array
from netsociality.numerics.jit import inlined
from netsociality.numerics.variances import HalfCauchyLaw, InverseGammaLaw, VarianceLaw


class State(NamedTuple):
    x: Array
    centre: Array
    """Each effect's prior mean: design · coefficients."""
    coefficients: Array
    gamma: Array
    offsets: Array
    """The homophily offset of each pattern."""
    variances: Array
    """τ² of the first and last role, then ρ, then σ²."""
    moments: Array


RHO, SIGMA2 = 2, 3


class Hyperprior(NamedTuple):
    """The shape is zero for a half-Cauchy."""

    shape: float
    scale: float

    @classmethod
    def of(cls, law: VarianceLaw) -> Hyperprior:
        if isinstance(law, HalfCauchyLaw):
            return cls(0.0, law.scale)
        assert isinstance(law, InverseGammaLaw)
        return cls(law.shape, law.scale)


class Structure(NamedTuple):
    bounds: Array
    """Where each role starts, and where the last ends."""
    directed: bool
    design: Array
    members: Array
    sigma2: Hyperprior
    tau2: Hyperprior
    location_precisions: Array
    """Of the normal priors of the coefficients, and then of each γ. The intercept's is zero."""


@inlined
def log_hyperprior(prior: Hyperprior, variance: float) -> float:
    """The log density of the log variance, up to a constant."""
    if prior.shape:
        return -prior.shape * math.log(variance) - prior.scale / variance
    return math.log(variance) / 2 - math.log(variance + prior.scale * prior.scale)


@inlined
def role_mean(structure: Structure, x: Array, role: int) -> float:
    part, total = x[structure.bounds[role] : structure.bounds[role + 1]], 0.0
    for e in range(len(part)):
        total += part[e]
    return total / len(part)


@inlined
def current_mu(structure: Structure, x: Array) -> float:
    first = role_mean(structure, x, 0)
    return first + (role_mean(structure, x, 1) if len(structure.bounds) > 2 else first)


@inlined
def residual_product(state: State, first: int, second: int, count: int) -> float:
    """The inner product of x − centre over two runs of effects, which start at the given places."""
    x, centre = state.x[first : first + count], state.centre[first : first + count]
    y, other = state.x[second : second + count], state.centre[second : second + count]
    total = 0.0
    for e in range(count):
        total += (x[e] - centre[e]) * (y[e] - other[e])
    return total
