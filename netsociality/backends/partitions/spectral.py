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


def spectral_partitions(ties: sparse.csr_array, rng: np.random.Generator) -> list[Array]:
    """Of a symmetric matrix of ones. There are none if it shows no communities, or too many."""
    from scipy.sparse.linalg import ArpackError, eigsh

    n, degrees = ties.shape[0], ties.sum(axis=1)
    branching = degrees @ degrees / degrees.sum() - 1
    if branching <= 1 or n <= 2 * _MOST_GROUPS:
        return []
    # Less (branching − 1) I: a relative tolerance would be costly for eigenvalues near zero.
    shifted = sparse.diags_array(degrees) - np.sqrt(branching) * ties
    try:
        values, vectors = eigsh(
            shifted, _MOST_GROUPS, which="SA", v0=rng.random(n), maxiter=_MOST_RESTARTS, tol=1e-2
        )
    except ArpackError:
        return []
    count, vectors = np.sum(values + branching - 1 < 0), vectors[:, np.argsort(values)]
    if not 1 < count <= _MOST_GROUPS - max(_SPARE_GROUPS):
        return []
    return [_clusters(vectors[:, : count + spare], rng) for spare in _SPARE_GROUPS]


def _clusters(places: Array, rng: np.random.Generator) -> Array:
    """As many as there are columns, by direction from the origin."""
    from scipy.cluster.vq import kmeans, vq

    places = places / (np.linalg.norm(places, axis=1, keepdims=True) + 1e-12)
    return vq(places, kmeans(places, places.shape[1], iter=3, rng=rng)[0])[0]
