"""The eigen model: η = ζ + uᵢᵀ Λ uⱼ.

The likelihood cannot tell a larger u from a larger Λ. The chain therefore holds u / σ and σ² Λ,
whose scales stay put, and σ² moves given those.
"""

from __future__ import annotations

import math

import numpy as np

from netsociality._common import Array
from netsociality.backends.driver import Sampler, sampling_backend
from netsociality.backends.latent.forces import DELTA, GLOBALS, pair_grid
from netsociality.backends.latent.hamiltonian import Block, HamiltonianChain, hamiltonian_sampler
from netsociality.backends.latent.shared import VARIANCE_PRIOR, intercept, spectrum
from netsociality.backends.run import Run
from netsociality.specification.model import Specification
from netsociality.specification.terms.base import LatentTerm

_SCALE_STEPS = 3


class _Chain(HamiltonianChain):
    leaps = 28
    _log_sigma2 = 0.0

    @property
    def _weights(self) -> Array:
        return self.position[GLOBALS, 1 : 1 + self.dimensions]

    def latent_block(self) -> Block:
        place = np.s_[GLOBALS, 1 : 1 + self.dimensions]
        return Block(VARIANCE_PRIOR, place, math.exp(2 * self._log_sigma2))

    def update_other_variances(self) -> list[float]:
        square, prior = float(self._weights @ self._weights), VARIANCE_PRIOR

        def height(log_sigma2: float) -> float:
            """With κ² integrated out."""
            scale = prior.scale + square * math.exp(-2 * log_sigma2) / 2
            shape = prior.shape + self.dimensions / 2
            fit = -self.dimensions * log_sigma2 - shape * math.log(scale)
            return fit + prior.log_density(log_sigma2)[0]

        for _ in range(_SCALE_STEPS):
            proposal = self._log_sigma2 + 0.9 * self.rng.standard_normal()
            if height(proposal) - height(self._log_sigma2) > -self.rng.standard_exponential():
                self._log_sigma2 = proposal
        self.precision[:DELTA, : self.n] = 1
        return [math.exp(self._log_sigma2)]

    def latent_arrays(self) -> list[Array]:
        sigma = math.exp(self._log_sigma2 / 2)
        return [sigma * self.position[:DELTA, : self.n].T, self._weights / sigma**2]


def sampler(specification: Specification, run: Run) -> Sampler:
    n, dimensions = specification.network.n_nodes, specification.term(LatentTerm).size
    pairs = pair_grid(specification.network, dimensions, is_distance=False)
    # The first eigenvector stands for degree, which δ takes over where there is one.
    skipped = int(specification.has_effects)
    values, vectors = spectrum(specification.network, dimensions + skipped)
    values, vectors = values[skipped:], vectors[skipped:]

    def start(rng: np.random.Generator) -> _Chain:
        position = np.zeros((dimensions + 2, max(n, dimensions + 1)))
        position[:DELTA, :n] = math.sqrt(n) * vectors + rng.normal(0, 0.3, (dimensions, n))
        position[DELTA, :n] = rng.normal(0, 0.1, n) * specification.has_effects
        position[GLOBALS, 0] = intercept(specification.network)
        position[GLOBALS, 1 : 1 + dimensions] = values * rng.uniform(0.3, 0.6, dimensions)
        return _Chain(specification, pairs, position, rng)

    return hamiltonian_sampler(specification, start)


fit = sampling_backend(sampler)
