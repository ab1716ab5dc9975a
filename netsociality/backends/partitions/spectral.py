"""Communities from the Bethe Hessian (Saade, Krzakala and Zdeborová, 2014).

It is belief propagation made linear. It has a negative eigenvalue for each community, and finds
them down to the limit of detection, where modularity sees only noise. But in a small network it
may count too few. A chain sheds a spare group far more easily than it finds a faint one, so the
partitions have a group or two more.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from netsociality._common import Array

_SPARE_GROUPS = (1, 1, 1, 2)
_MOST_GROUPS, _MOST_RESTARTS = 14, 200


def faint_communities(ties: sparse.csr_array, rng: np.random.Generator) -> list[Array]:
    """Of a symmetric matrix of ones. There are none if it shows no communities, or too many."""
    count, vectors = _lowest(ties, 1, rng)
    if not 1 < count <= _MOST_GROUPS - max(_SPARE_GROUPS):
        return []
    return [_clusters(vectors[:, : count + spare], count + spare, rng) for spare in _SPARE_GROUPS]


def repelling_groups(ties: sparse.csr_array, rng: np.random.Generator) -> list[Array]:
    """With fewer ties inside than outside. They have one negative eigenvalue too few."""
    count, vectors = _lowest(ties, -1, rng)
    return [_clusters(vectors[:, :count], count + 1, rng)] if 0 < count < _MOST_GROUPS else []


def _lowest(ties: sparse.csr_array, sign: int, rng: np.random.Generator) -> tuple[int, Array]:
    """How many of the lowest eigenvalues are negative, and their vectors in order."""
    from scipy.sparse.linalg import ArpackError, eigsh

    n, degrees = ties.shape[0], ties.sum(axis=1)
    branching = degrees @ degrees / degrees.sum() - 1
    if branching <= 1 or n <= 2 * _MOST_GROUPS:
        return 0, np.zeros((n, 0))
    # Less (branching − 1) I: a relative tolerance would be costly for eigenvalues near zero.
    shifted = sparse.diags_array(degrees) - sign * np.sqrt(branching) * ties
    try:
        values, vectors = eigsh(
            shifted, _MOST_GROUPS, which="SA", v0=rng.random(n), maxiter=_MOST_RESTARTS, tol=1e-2
        )
    except ArpackError:
        return 0, np.zeros((n, 0))
    return int(np.sum(values + branching - 1 < 0)), vectors[:, np.argsort(values)]


def _clusters(places: Array, count: int, rng: np.random.Generator) -> Array:
    """By direction from the origin."""
    from scipy.cluster.vq import kmeans, vq

    places = places / (np.linalg.norm(places, axis=1, keepdims=True) + 1e-12)
    return vq(places, kmeans(places, count, iter=3, rng=rng)[0])[0]
