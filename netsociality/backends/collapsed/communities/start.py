"""A first partition, by the Leiden algorithm (Traag, Waltman and van Eck, 2019)."""

from __future__ import annotations

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from netsociality._common import Array
from netsociality.graphs.export import to_igraph
from netsociality.graphs.network import Network, listed_ties

_ONE_AT_A_TIME = threading.Lock()


@contextmanager
def _seeded_igraph(seed: int) -> Iterator[None]:
    """igraph has one generator for the process, and cannot say which. Leave it as it was.

    By default it draws from `random`. If it does not, the user has set another, which then stays.
    """
    import igraph

    with _ONE_AT_A_TIME:
        before = random.getstate()
        igraph.Graph.Erdos_Renyi(2, 0.5)
        is_default = random.getstate() != before
        random.setstate(before)
        if is_default:
            igraph.set_random_number_generator(random.Random(seed))
        try:
            yield
        finally:
            if is_default:
                igraph.set_random_number_generator(random)


class Leiden:
    def __init__(self, network: Network) -> None:
        self._graph: Any = to_igraph(network, listed_ties(network))
        self._graph.to_undirected(mode="each")

    def partition(self, rng: np.random.Generator, resolution: float = 1.0) -> Array:
        """Each node's number, in a partition of high modularity."""
        if not self._graph.ecount():
            return np.zeros(self._graph.vcount(), np.int32)
        with _seeded_igraph(int(rng.integers(2**63))):
            found = self._graph.community_leiden("modularity", resolution=resolution)
        return np.array(found.membership, np.int32)
