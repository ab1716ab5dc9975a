"""The first partitions, by the Leiden algorithm (Traag, Waltman and van Eck, 2019)."""

from __future__ import annotations

import numpy as np

from netsociality._common import Array
from netsociality.graphs.export import to_igraph
from netsociality.graphs.igraph_seed import seeded_igraph
from netsociality.graphs.network import Network, listed_ties


def leiden_partitions(network: Network, count: int, seed: np.random.SeedSequence) -> list[Array]:
    """Each node's number, in several partitions of high modularity."""
    if not network.n_ties:
        return [np.zeros(network.n_nodes, np.int32)]
    graph = to_igraph(network, listed_ties(network))
    graph.to_undirected(mode="each")
    with seeded_igraph(int(seed.generate_state(1)[0])):
        found = [graph.community_leiden("modularity").membership for _ in range(count)]
    return [np.array(labels, np.int32) for labels in found]
