"""The first partitions, by the Leiden algorithm (Traag, Waltman and van Eck, 2019)."""

from __future__ import annotations

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from netsociality._common import Array
from netsociality.graphs.export import to_igraph
from netsociality.graphs.network import Network, listed_ties

_ONE_AT_A_TIME = threading.Lock()


def _has_users_generator() -> bool:
    """igraph cannot say which generator it has. By default its main thread draws from `random`."""
    import igraph

    before = random.getstate()
    igraph.Graph.Erdos_Renyi(2, 0.5)
    is_default = random.getstate() != before
    random.setstate(before)
    return not is_default and threading.current_thread() is threading.main_thread()


@contextmanager
def _seeded_igraph(seed: int) -> Iterator[None]:
    """A generator that the user has set could not be put back, so it is used instead."""
    import igraph

    with _ONE_AT_A_TIME:
        if _has_users_generator():
            yield
            return
        igraph.set_random_number_generator(random.Random(seed))
        try:
            yield
        finally:
            igraph.set_random_number_generator(random)


def leiden_partitions(network: Network, count: int, seed: np.random.SeedSequence) -> list[Array]:
    """Each node's number, in several partitions of high modularity."""
    if not network.n_ties:
        return [np.zeros(network.n_nodes, np.int32)]
    graph = to_igraph(network, listed_ties(network))
    graph.to_undirected(mode="each")
    with _seeded_igraph(int(seed.generate_state(1)[0])):
        found = [graph.community_leiden("modularity").membership for _ in range(count)]
    return [np.array(labels, np.int32) for labels in found]
