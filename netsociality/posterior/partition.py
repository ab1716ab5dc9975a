"""Nodes in groups, as a result."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from netsociality._common import Array, listing
from netsociality.graphs.adapters import read_ties
from netsociality.graphs.matching import match_nodes
from netsociality.graphs.network import Network
from netsociality.graphs.source import Source
from netsociality.posterior.fitted import Fitted

if TYPE_CHECKING:
    import igraph
    import pandas as pd

_FEW_NODES = 5000


class Partition(list[set[Hashable]]):
    """A list of sets of nodes, as NetworkX's community functions take.

    Attributes
    ----------
    unassigned : set
        Of communities: the set in the list that holds the nodes in none. It may be empty, and is
        then not listed.
    rivals : list of Partition
        Of communities: if the draws fall into camps, the partition of each, from the most backed.
    share : float or None
        Of a rival: the share of the draws that are nearer to it than to the other rivals. It is
        rough, since chains seldom pass between rivals.
    bic : pandas.Series or None
        The BIC of each number of components tried; lower is better. None where the model itself
        has the groups.
    note : str
        What a reader of the sets should know, if anything. It is printed with them.
    noun : str
        What a plot calls each set: "tier", "community" or "class".
    """

    unassigned: set[Hashable] | frozenset[Hashable] = frozenset()
    rivals: Sequence[Partition] = ()
    share: float | None = None
    bic: pd.Series | None = None
    note: str = ""
    noun: str = "group"
    _indexed: tuple[list[Any], dict[Hashable, int]] = ([], {})
    _fitted_to: tuple[Source, Network] | None = None

    def __init__(
        self, sets: Iterable[set[Hashable]] = (), _fitted_to: tuple[Source, Network] | None = None
    ) -> None:
        super().__init__(sets)
        self._fitted_to = _fitted_to

    @property
    def membership(self) -> dict[Hashable, int]:
        """Each node's place in the list. igraph would misread a dict: give it `to_igraph(g)`.

        It follows edits to the sets. Past 5,000 nodes, it notices only those that change a size.
        """
        # Kept between calls, or a loop over the nodes would be quadratic.
        is_small = sum(map(len, self)) <= _FEW_NODES
        sets = [set(group) if is_small else (id(group), len(group)) for group in self]
        if not sets or sets != self._indexed[0]:
            self._indexed = sets, {node: k for k, group in enumerate(self) for node in group}
        return self._indexed[1]

    def to_igraph(self, g: igraph.Graph) -> igraph.VertexClustering:
        """The same sets in the same order, as a clustering of an igraph graph of these nodes.

        Its vertices are matched to the fitted nodes as `Posterior.annotate` matches them.

        Examples
        --------
        >>> import igraph as ig
        >>> g = ig.Graph.from_networkx(nx.connected_caveman_graph(4, 8))
        >>> clustering = ns.CommunityModel(g).fit(seed=1).communities().to_igraph(g)
        >>> clustering.sizes(), round(clustering.modularity, 2)
        ([8, 8, 8, 8], 0.71)
        """
        import igraph

        if not isinstance(g, igraph.Graph):
            raise TypeError(
                f"to_igraph takes an igraph Graph, not a {type(g).__name__}. NetworkX's community "
                "functions take the partition as it is."
            )
        nodes, membership = self._nodes_of(g), self.membership
        if strays := [vertex for vertex, node in enumerate(nodes) if node not in membership]:
            raise ValueError(
                f"The vertices with the indices {listing(strays)} are in no set of this partition. "
                "Pass the graph that was fitted, and a partition of all its nodes."
            )
        return igraph.VertexClustering(g, [membership[node] for node in nodes])

    def _nodes_of(self, g: igraph.Graph) -> Sequence[Hashable]:
        """None for a vertex that was not fitted."""
        if self._fitted_to is None:
            return read_ties(g).source.labels
        labels, positions = self._fitted_to[0].labels, match_nodes(g, *self._fitted_to).positions
        return [labels[i] if i >= 0 else None for i in positions.tolist()]

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{self.note}".strip()


def as_partition(fitted: Fitted, nodes: Array, numbers: Array, noun: str) -> Partition:
    source = fitted.source
    groups = np.split(nodes[np.argsort(numbers, kind="stable")], np.cumsum(np.bincount(numbers)))
    # Without the user's graph, which a copy or a pickle of the partition should not take along.
    bare = Source(source.labels, source.library, weight=source.weight)
    result = Partition(
        ({source.labels[i] for i in group.tolist()} for group in groups[:-1]),
        None if fitted.network.stack else (bare, fitted.network),  # a stack is no one graph
    )
    result.noun = noun
    return result
