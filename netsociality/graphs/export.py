"""Ties back to a graph in the user's library."""

from __future__ import annotations

from collections.abc import Collection, Hashable
from itertools import chain
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from netsociality._common import Array
from netsociality.graphs.network import Network, Ties, listed_once, listed_ties
from netsociality.graphs.scores import all_score_names, node_attributes
from netsociality.graphs.source import Source
from netsociality.graphs.unobserved import UNOBSERVED_ID, UNOBSERVED_KEY, describe_pairs


def to_igraph(network: Network, ties: Ties) -> Any:
    import igraph

    edges = zip(ties.rows.tolist(), ties.cols.tolist(), strict=True)
    return igraph.Graph(n=network.n_nodes, edges=list(edges), directed=network.directed)


def to_library(source: Source, network: Network, ties: Ties) -> Any:
    """A graph like the input, with its nodes, their attributes but no scores, and these ties."""
    if source.library == "networkx":
        return _networkx_like(source, network, ties)
    if source.library == "igraph":
        return _igraph_like(source, network, ties)
    matrix = ties.as_matrix(network.pairs)
    first = second = np.arange(network.n_nodes)
    if source.incidence:
        first, second = first[network.modes == 0], second[network.modes == 1]
        matrix = matrix[first][:, second]
    if source.library == "frame":
        return pd.DataFrame(matrix.toarray(), source.index(first), source.index(second))
    return matrix if source.library == "sparse" else matrix.toarray()


def rebuild_graph(source: Source, network: Network) -> Any:
    """The fitted network as a new graph, from which a model would read the same."""
    in_igraph = source.library == "igraph"
    graph = (_igraph_like if in_igraph else _networkx_like)(source, network, listed_ties(network))
    if network.n_unobserved:
        ids, text = describe_pairs(source.labels, *listed_once(network, network.unobserved))
        node_attributes(graph).put(UNOBSERVED_ID, list(range(len(ids))), ids)
        (graph if in_igraph else graph.graph)[UNOBSERVED_KEY] = text
    return graph


def _own_names(names: Collection[Any], source: Source) -> set[Any]:
    """Scores describe the fitted ties, and no others."""
    return set(names) - (all_score_names(names) - source.inputs.keys())


def _networkx_like(source: Source, network: Network, ties: Ties) -> nx.Graph:
    labels, records = source.labels, source.node_records or []
    graph = nx.DiGraph() if network.directed else nx.Graph()
    graph.add_nodes_from((label, {}) for label in labels)
    if network.modes is not None:
        modes = dict(zip(labels, network.modes.tolist(), strict=True))
        nx.set_node_attributes(graph, modes, "bipartite")
    if own := _own_names(set(chain.from_iterable(records)), source):
        for (_, copy), record in zip(graph.nodes(data=True), records, strict=True):
            copy.update((name, value) for name, value in record.items() if name in own)
    pairs = zip(ties.rows.tolist(), ties.cols.tolist(), strict=True)
    edges = ((labels[u], labels[v]) for u, v in pairs)
    if ties.weights is None:
        graph.add_edges_from(edges)
    else:
        weighted = zip(edges, ties.weights.tolist(), strict=True)
        graph.add_edges_from((u, v, {source.weight: weight}) for (u, v), weight in weighted)
    return graph


def _igraph_like(source: Source, network: Network, ties: Ties) -> Any:
    graph, own = to_igraph(network, ties), _own_names(source.vertex_columns, source)
    if ties.weights is not None:
        graph.es[source.weight] = ties.weights.tolist()
    if not isinstance(source.labels, range):
        graph.vs["name"] = list(source.labels)
    if network.modes is not None:
        graph.vs["type"] = network.modes.astype(bool).tolist()
    for name, column in source.vertex_columns.items():
        if name in own:
            graph.vs[name] = column
    return graph


def as_layout(source: Source, points: Array) -> dict[Hashable, Array]:
    """By label, in a form that the drawing of the input's library takes."""
    by_label = dict(zip(source.labels, points, strict=True))
    if source.library != "igraph":
        return by_label
    from netsociality.graphs.igraph_layout import LabelledLayout

    return LabelledLayout(by_label)
