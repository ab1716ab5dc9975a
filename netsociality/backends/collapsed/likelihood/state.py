"""The state of a collapsed chain, and what stays fixed while it runs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.numerics.compiler.indexing import between, copy_into
from netsociality.numerics.compiler.jit import compact, inlined, subroutine
from netsociality.numerics.compiler.references import by_reference
from netsociality.numerics.variances import HalfCauchyLaw, InverseGammaLaw, VarianceLaw


@by_reference
class State(NamedTuple):
    x: Array
    centre: Array
    """design · coefficients"""
    coefficients: Array
    parameters: Array
    """Those of the likelihood: each γ, and then any of the pair covariates and the family."""
    offsets: Array
    """By pattern."""
    variances: Array
    """τ² of the first and the second role, then ρ, then σ². Without twins ρ stays at zero."""
    moments: Array
    """By pattern, cell and term of the expansion. Only pattern 0 is kept up to date."""
    settings: Array
    """What a family's kernels need of its parameters. `log_likelihood` fills them in."""


RHO, SIGMA2 = 2, 3


class Hyperprior(NamedTuple):
    """An inverse gamma, or with a shape of zero a half-Cauchy."""

    shape: float
    scale: float

    @classmethod
    def of(cls, law: VarianceLaw) -> Hyperprior:
        if isinstance(law, HalfCauchyLaw):
            return cls(0.0, law.scale)
        assert isinstance(law, InverseGammaLaw)
        return cls(law.shape, law.scale)


@by_reference
class Structure(NamedTuple):
    bounds: Array
    """Where each role starts, and where the last ends."""
    correlated: bool
    """Whether each effect has a twin, at the same place in the other role."""
    design: Array
    members: Array
    """Which attributes each homophily pattern shares."""
    sigma2: Hyperprior
    tau2: Hyperprior
    location_precisions: Array
    """Of the normal priors of the coefficients, and the parameters. The intercept's is zero."""


@subroutine
def role_mean(bounds: Array, x: Array, role: int) -> float:
    total = 0.0
    for e in between(bounds[role], bounds[role + 1]):
        total += x[np.uint64(e)]
    return total / (bounds[role + 1] - bounds[role])


@inlined
def current_mu(bounds: Array, x: Array) -> float:
    """μ = the mean of x at a pair's first end + its mean at the second."""
    total, roles = 0.0, len(bounds) - 1
    for role in range(roles):
        total += role_mean(bounds, x, role)
    return 2 * total / roles


@subroutine
def residual_product(bounds: Array, state: State, role: int, other: int) -> float:
    """The inner product of two roles' residuals. Different roles must be twins."""
    x, centre, total = state.x, state.centre, 0.0
    for i in between(0, bounds[role + 1] - bounds[role]):
        e, f = np.uint64(bounds[role] + i), np.uint64(bounds[other] + i)
        total += (x[e] - centre[e]) * (x[f] - centre[f])
    return total


@compact
def copy_state(source: State, target: State) -> None:
    copy_into(source.x, target.x)
    copy_into(source.centre, target.centre)
    copy_into(source.coefficients, target.coefficients)
    copy_into(source.parameters, target.parameters)
    copy_into(source.offsets, target.offsets)
    copy_into(source.variances, target.variances)
    copy_into(source.settings, target.settings)
    for cell in range(source.moments.shape[1]):
        copy_into(source.moments[0, cell], target.moments[0, cell])
