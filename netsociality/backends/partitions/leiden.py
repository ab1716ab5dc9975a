"""The first partitions, by the Leiden algorithm (Traag, Waltman and van Eck, 2019)."""

from __future__ import annotations

import numpy as np

from netsociality._common import Array
from netsociality.graphs.igraph_seed import seeded_igraph
from netsociality.graphs.network import Network, listed_ties


def leiden_partitions(network: Network, count: int, seed: np.random.SeedSequence) -> list[Array]:
    """Each member's number, in several partitions of high modularity."""
    import igraph

    n, (rows, cols, weights) = network.pairs.n_members, listed_ties(network)
    if not network.n_ties:
        return [np.zeros(n, np.int32)]
    graph = igraph.Graph(n, np.column_stack([rows, cols]) % n)
    sizes = None if weights is None else np.log1p(np.abs(weights))
    with seeded_igraph(int(seed.generate_state(1)[0])):
        found = [graph.community_leiden("modularity", sizes).membership for _ in range(count)]
    return [np.array(labels, np.int32) for labels in found]
