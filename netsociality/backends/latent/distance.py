"""The distance model: η = ζ − ‖uᵢ − uⱼ‖."""

from __future__ import annotations

import numpy as np

from netsociality._common import Array
from netsociality.backends.driver import Sampler, sampling_backend
from netsociality.backends.latent.forces import DELTA, GLOBALS, pair_grid
from netsociality.backends.latent.hamiltonian import Block, HamiltonianChain, hamiltonian_sampler
from netsociality.backends.latent.shared import VARIANCE_PRIOR, intercept
from netsociality.backends.run import Run
from netsociality.graphs.network import Network
from netsociality.specification.model import Specification
from netsociality.specification.terms.base import LatentTerm

_LANDMARKS = 500


class _Chain(HamiltonianChain):
    leaps = 12

    def latent_block(self) -> Block:
        return Block(VARIANCE_PRIOR, np.s_[:DELTA, : self.n])

    def latent_arrays(self) -> list[Array]:
        return [self.position[:DELTA, : self.n].T]

    def pooled(self, squares: Array) -> Array:
        return squares.mean(axis=0)


def _scaling(network: Network, dimensions: int) -> Array:
    """Classical multidimensional scaling of the geodesic distances, with a row for each axis."""
    from scipy.sparse.csgraph import shortest_path

    landmarks = np.arange(network.n_nodes)[:: -(-network.n_nodes // _LANDMARKS)]
    steps = shortest_path(network.ties.astype(float), unweighted=True, indices=landmarks)
    reached = np.isfinite(steps)
    squares = np.where(reached, steps, steps[reached].mean() + 2) ** 2
    squares -= squares.mean(axis=0) + squares.mean(axis=1, keepdims=True) - squares.mean()
    _, sizes, axes = np.linalg.svd(squares, full_matrices=False)
    coordinates = np.sqrt(sizes[:dimensions, None]) * axes[:dimensions]
    return np.pad(
        coordinates / (coordinates.std() or 1), ((0, dimensions - len(coordinates)), (0, 0))
    )


def sampler(specification: Specification, run: Run) -> Sampler:
    n, dimensions = specification.network.n_nodes, specification.term(LatentTerm).size
    pairs = pair_grid(specification.network, dimensions, is_distance=True)
    coordinates = _scaling(specification.network, dimensions)

    def start(rng: np.random.Generator) -> _Chain:
        position = np.zeros((dimensions + 2, n))
        position[:DELTA] = rng.uniform(0.7, 1.3) * coordinates + rng.normal(0, 0.3, (dimensions, n))
        position[DELTA] = rng.normal(0, 0.1, n) * specification.has_effects
        position[GLOBALS, 0] = intercept(specification.network) + np.sqrt(dimensions)
        return _Chain(specification, pairs, position, rng)

    return hamiltonian_sampler(specification, start)


fit = sampling_backend(sampler)
