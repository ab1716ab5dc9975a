"""The paper's Gibbs sampler, with Albert and Chib's latent z for every pair.

On Σδ = 0, μ and δ are independent given z, so each is drawn as one exact block. Both depend on z
only through its row sums.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from netsociality._common import Array
from netsociality.backends.driver import Sampler, sampling_backend
from netsociality.backends.limits import require_quadratic_size
from netsociality.backends.run import Run
from netsociality.graphs.network import outcome_signs
from netsociality.numerics.compiler.jit import bare_kernel, kernel
from netsociality.numerics.links import PROBIT
from netsociality.numerics.truncated import fill_normals_above
from netsociality.priors import InverseGamma
from netsociality.specification.assembly import normal_prior
from netsociality.specification.model import Specification
from netsociality.specification.terms.intercept import Intercept


def inverse_gamma_parameters(specification: Specification) -> tuple[float, float, float, float]:
    """Shape and scale for σ², then for τ²."""
    sigma2, tau2 = specification.term(Intercept).variance_prior, normal_prior(specification).tau2
    assert isinstance(sigma2, InverseGamma)
    assert isinstance(tau2, InverseGamma)
    return sigma2.shape, sigma2.scale, tau2.shape, tau2.scale


@bare_kernel
def draw_row_sums(
    rng: np.random.Generator,
    signs: Array,
    mu: float,
    delta: Array,
    sums: Array,
    scratch: tuple[Array, Array, Array],
) -> None:
    """Σⱼ zᵢⱼ for each i, where zᵢⱼ ~ N(μ + δᵢ + δⱼ, 1) has the sign of its pair's outcome."""
    bounds, draws, waiting = scratch
    for i in range(len(delta)):
        row, own, total = signs[i], mu + delta[i], 0.0
        for j in range(i):
            # An unobserved pair puts no constraint on its z.
            bounds[j] = -row[j] * (own + delta[j]) if row[j] else -np.inf
        fill_normals_above(rng, bounds[:i], draws, waiting)
        for j in range(i):
            z = own + delta[j] + (draws[j] if row[j] > 0 else -draws[j])
            total += z
            sums[j] += z
        sums[i] = total


@kernel
def _sweeps(
    rng: np.random.Generator,
    signs: Array,
    prior: tuple[float, float, float, float],
    state: Array,
    delta: Array,
    scalars: Array,
    vectors: Array,
) -> None:
    """A sweep for each row of `scalars`. `state` carries μ, σ² and τ² from call to call."""
    n = len(delta)
    sums, scratch = np.zeros(n), (np.zeros(n), np.zeros(n), np.zeros(n + 1, np.uint32))
    sigma2_shape, sigma2_scale, tau2_shape, tau2_scale = prior
    mu, sigma2, tau2 = state[0], state[1], state[2]
    for sweep in range(len(scalars)):
        draw_row_sums(rng, signs, mu, delta, sums, scratch)

        # μ | z ~ N(v Σ z, v) over all pairs, with 1 / v = 1 / σ² + n (n − 1) / 2
        variance = 1 / (1 / sigma2 + n * (n - 1) / 2)
        mu = variance * sums.sum() / 2 + math.sqrt(variance) * rng.standard_normal()

        # δᵢ | z ~ N(v Σⱼ zᵢⱼ, v), with 1 / v = n − 2 + 1 / τ², and then centred
        variance = 1 / (n - 2 + 1 / tau2)
        for i in range(n):
            delta[i] = variance * sums[i] + math.sqrt(variance) * rng.standard_normal()
        centre, squares = delta.sum() / n, 0.0
        for i in range(n):
            delta[i] -= centre
            squares += delta[i] ** 2
            vectors[sweep, i] = delta[i]

        # σ² | μ ~ IG(shape + 1/2, scale + μ²/2), and τ² | δ ~ IG(shape + n/2, scale + Σδ²/2)
        sigma2 = (sigma2_scale + mu * mu / 2) / rng.standard_gamma(sigma2_shape + 0.5)
        tau2 = (tau2_scale + squares / 2) / rng.standard_gamma(tau2_shape + n / 2)
        scalars[sweep, 0], scalars[sweep, 1], scalars[sweep, 2] = mu, sigma2, tau2
    state[0], state[1], state[2] = mu, sigma2, tau2


class _Chain:
    def __init__(
        self, specification: Specification, signs: Array, rng: np.random.Generator
    ) -> None:
        self.rng, self.signs, self.prior = rng, signs, inverse_gamma_parameters(specification)
        density = (np.sum(signs > 0) + 1) / (np.count_nonzero(signs) + 2)
        self.state = np.array([PROBIT.quantile(density) + rng.normal(0, 0.3), 1.0, 1.0])
        self.delta = rng.normal(0, 0.3, len(signs))
        self.delta -= self.delta.mean()

    def advance(self, scalars: Array, vectors: Array, warmup_left: int) -> None:
        _sweeps(self.rng, self.signs, self.prior, self.state, self.delta, scalars, vectors)


def sampler(specification: Specification, run: Run) -> Sampler:
    network = specification.network
    require_quadratic_size(network, "The backend 'gibbs'", "Use fit('mcmc'), the same posterior.")
    signs = outcome_signs(network)
    start = partial(_Chain, specification, signs)
    return Sampler.of(specification, start, sweep_work=2 * network.n_pairs)


fit = sampling_backend(sampler)
