"""Rough places for the nodes, from which the samplers of latent terms start."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from netsociality._common import Array
from netsociality.graphs.network import Network, entries, values_at
from netsociality.graphs.slices import among

_DENSE_NODES, _LANDMARKS, _CENTRING_ROUNDS = 500, 500, 3
_RANDOM_LANDMARKS, _SMALL_SHARE, _JITTER = 24, 0.02, 0.05


def member_ties(network: Network) -> sparse.csr_array:
    """The ties of all slices added up. Heavy weights count for more, but only by their log."""
    n, ties = network.pairs.n_members, network.ties if network.weights is None else network.weights
    sizes = np.log2(1 + np.abs(ties.data.astype(float)))
    return sparse.csr_array((sizes, tuple(ends % n for ends in entries(ties))), shape=(n, n))


def _leading(matrix: sparse.csr_array, size: int, which: str) -> tuple[Array, Array]:
    """Eigenvalues, and eigenvectors as rows, of a symmetric matrix that is normalised by degree.

    `which` is "LM" for the largest in size, or "LA" for the highest. Adding the mean degree keeps
    small components from taking the leading places. Zeros fill in where there are too few nodes.
    """
    from scipy.sparse.linalg import eigsh

    degree, n = matrix.sum(axis=1), matrix.shape[0]
    if not matrix.nnz:
        return np.zeros(size), np.zeros((size, n))
    scale = sparse.diags_array((degree + degree.mean() + 1) ** -0.5)
    matrix = scale @ matrix @ scale
    if n <= _DENSE_NODES:
        values, vectors = np.linalg.eigh(matrix.toarray())
    else:
        values, vectors = eigsh(matrix, size, which=which, tol=1e-2, v0=np.cos(np.arange(n)))
    order = np.argsort(-np.abs(values) if which == "LM" else -values)[:size]
    lacking = (0, max(0, size - n))
    return np.pad(values[order], lacking), np.pad(vectors.T[order], (lacking, (0, 0)))


def spectrum(network: Network, size: int, skips_degree: bool = False) -> tuple[Array, Array]:
    """Of ties without direction. The first eigenvector stands for degree."""
    values, vectors = _leading(member_ties(network), size + skips_degree, "LM")
    return values[skips_degree:], vectors[skips_degree:]


def singular_vectors(network: Network, size: int) -> Array:
    """Of arcs or of two modes, as columns, with a row for each effect of the members.

    The first stands for degree, and is left out.
    """
    matrix = network.pairs.of_members.between_effects(member_ties(network))
    return _leading(matrix, size + 1, "LA")[1][1:].T


def residual_spectrum(network: Network, size: int) -> tuple[Array, Array]:
    """Of measurements less their rows' and columns' means, added up over any slices.

    It gives the eigenvalues over the number of members, and as columns the eigenvectors, with a row
    for each effect of the members. With roles they are the singular values and vectors.
    """
    from scipy.sparse.linalg import eigsh

    assert network.weights is not None
    pairs, n = network.pairs.of_members, network.pairs.n_members
    by_member = tuple(ends % n for ends in entries(network.weights))
    totals = sparse.csr_array((network.weights.data.astype(float), by_member), shape=(n, n))
    ends = entries(pairs.as_matrix())
    by_pair = values_at(totals, *ends) * n / network.n_nodes
    for nodes in ends[::-1] * _CENTRING_ROUNDS:
        by_pair -= (np.bincount(nodes, by_pair) / np.maximum(np.bincount(nodes), 1))[nodes]
    residuals = sparse.csr_array((by_pair, ends), shape=(n, n))
    matrix = pairs.between_effects(residuals + residuals.T if pairs.mirrored else residuals)
    if matrix.shape[0] <= _DENSE_NODES:
        values, vectors = np.linalg.eigh(matrix.toarray())
    else:
        which, start = "LA" if pairs.roles else "LM", np.cos(np.arange(matrix.shape[0]))
        values, vectors = eigsh(matrix, size, which=which, tol=1e-2, v0=start)
    order, lacking = (
        np.argsort(-values if pairs.roles else -np.abs(values))[:size],
        (0, max(0, size - len(values))),
    )
    return np.pad(values[order], lacking) / n / (1 + pairs.mirrored), np.pad(
        vectors[:, order], ((0, 0), lacking)
    )


def geodesic_positions(network: Network, dimensions: int) -> Array:
    """Classical multidimensional scaling of the geodesic distances, with a row for each node."""
    landmarks = np.arange(network.n_nodes)[:: -(-network.n_nodes // _LANDMARKS)]
    return _scaled_geodesics(network.ties, landmarks, dimensions)


def _scaled_geodesics(ties: sparse.csr_array, landmarks: Array, dimensions: int) -> Array:
    """From the distances to the landmarks alone (Brandes and Pich, 2007), with an sd of one."""
    from scipy.sparse.csgraph import shortest_path

    steps = shortest_path(ties.astype(float), unweighted=True, indices=landmarks)
    reached = np.isfinite(steps)
    squares = np.where(reached, steps, steps[reached].mean() + 2) ** 2
    squares -= squares.mean(axis=0) + squares.mean(axis=1, keepdims=True) - squares.mean()
    _, sizes, axes = np.linalg.svd(squares, full_matrices=False)
    coordinates = np.sqrt(sizes[:dimensions]) * axes[:dimensions].T
    lacking = dimensions - coordinates.shape[1]
    return np.pad(coordinates / (coordinates.std() or 1), ((0, 0), (0, lacking)))


def member_components(network: Network) -> Array:
    """Each member's weak component in all slices together, numbered from the largest down."""
    from scipy.sparse.csgraph import connected_components

    labels = connected_components(member_ties(network), directed=False)[1]
    return np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels]


def rough_map(network: Network, dimensions: int, rng: np.random.Generator) -> Array:
    """Random positions of the members, with an sd near one, that follow the geodesic distances.

    Each component lies about a random point, and a small one lies at that point.
    """
    ties, components = member_ties(network), member_components(network)
    ties, shares = sparse.csr_array(ties + ties.T), np.bincount(components) / len(components)
    centres = rng.standard_normal((len(shares), dimensions)) * np.sqrt(1 - shares)[:, None]
    result = centres[components] + rng.normal(0, _JITTER, (len(components), dimensions))
    for component in np.flatnonzero(shares >= _SMALL_SHARE):
        nodes = np.flatnonzero(components == component)
        landmarks = rng.choice(len(nodes), min(len(nodes), _RANDOM_LANDMARKS), replace=False)
        own = _scaled_geodesics(among(ties, nodes), landmarks, dimensions)
        result[nodes] += np.sqrt(shares[component]) * own
    return result
