"""The first partitions, by the Leiden algorithm (Traag, Waltman and van Eck, 2019).

A higher resolution of modularity gives smaller groups. Chains that start from several scales do
not share the faults of one, and so disagree where the ties leave room for it.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from netsociality._common import Array
from netsociality.graphs.igraph_seed import seeded_igraph
from netsociality.graphs.network import Network, listed_ties, member_degrees

_SCALES = (0.5, 0.7, 1.0, 1.4)
_COARSER = 4  # than the fitted resolution, which noise inflates in a sparse network


def leiden_partitions(network: Network, seed: np.random.SeedSequence) -> list[Array]:
    """Each member's number, at each scale. The isolates share one."""
    import igraph

    n, (rows, cols, weights) = network.pairs.n_members, listed_ties(network)
    if not network.n_ties:
        return [np.zeros(n, np.int32)]
    ends, has_ties = np.column_stack([rows, cols]) % n, member_degrees(network) > 0
    graph, sizes = igraph.Graph(n, ends), None if weights is None else np.log1p(np.abs(weights))

    @cache
    def at(resolution: float) -> Array:
        found = graph.community_leiden("modularity", sizes, resolution=resolution).membership
        return np.unique(np.where(has_ties, found, -1), return_inverse=True)[1].astype(np.int32)

    with seeded_igraph(int(seed.generate_state(1)[0])):
        # At the usual resolution of one, a large network's small communities run together.
        middle = max(1.0, _fitted_resolution(at(1.0)[ends]) / _COARSER)
        return [at(middle * scale) for scale in _SCALES]


def _fitted_resolution(groups_of_ends: Array) -> float:
    """That at which modularity is the likelihood of such groups (Newman, 2016).

    It is the logarithmic mean of the rates of ties inside and outside, each over that by chance.
    """
    inside = np.mean(groups_of_ends[:, 0] == groups_of_ends[:, 1])
    by_chance = np.sum((np.bincount(groups_of_ends.ravel()) / groups_of_ends.size) ** 2)
    if not by_chance < inside < 1:
        return 1.0
    within, between = inside / by_chance, (1 - inside) / (1 - by_chance)
    return float((within - between) / math.log(within / between))
