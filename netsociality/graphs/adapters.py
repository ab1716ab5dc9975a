"""Any input as a `RawGraph`, and the two graph libraries in particular."""

from __future__ import annotations

import os
import sys
from collections.abc import Hashable, Sequence
from functools import partial
from itertools import chain
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from netsociality._common import Array
from netsociality.graphs import mode_names
from netsociality.graphs.frames import as_frame
from netsociality.graphs.network import pattern
from netsociality.graphs.raw import (
    FIRST_FEW,
    LOSS_KEYS,
    EdgeValues,
    RawGraph,
    are_unequal,
    from_edges,
)
from netsociality.graphs.source import Source
from netsociality.graphs.tabular import from_array, from_frame
from netsociality.graphs.unobserved import UNOBSERVED_KEY, stored_pairs


def is_igraph(graph: Any) -> bool:
    # Importing igraph loads Matplotlib, and whoever holds such a graph has imported it already.
    return "igraph" in sys.modules and isinstance(graph, sys.modules["igraph"].Graph)


def adapt(
    graph: Any, *, directed: bool | None = None, bipartite: bool | None = None, weight: Any = None
) -> RawGraph:
    """`weight` is that of a model which fits the weights."""
    if isinstance(graph, RawGraph):
        return graph
    if isinstance(graph, nx.Graph):
        return _with_unobserved(_from_networkx(graph), graph.graph.get(UNOBSERVED_KEY))
    if is_igraph(graph):
        stored = graph[UNOBSERVED_KEY] if UNOBSERVED_KEY in graph.attributes() else None
        return _with_unobserved(_from_igraph(graph), stored)
    if sparse.issparse(graph) or isinstance(graph, np.ndarray):
        return from_array(graph, incidence=bipartite is True, is_weighted=weight is not None)
    if (frame := as_frame(graph)) is not None:
        return from_frame(frame, directed, bipartite, weight)
    remedy = "Wrap a dict of lists in networkx.Graph(...), or a nested list in numpy.array(...)."
    if isinstance(graph, str | os.PathLike):
        remedy = "Read a file with read_graph(path) first."
    raise TypeError(
        "Expected a NetworkX or igraph graph, a SciPy or NumPy adjacency matrix, a table or a list "
        f"of pairs, not {type(graph).__name__}. {remedy}"
    )


def read_ties(graph: Any) -> RawGraph:
    """A NetworkX or igraph graph's nodes and edges, whether or not it calls them unobserved."""
    return _from_igraph(graph) if is_igraph(graph) else _from_networkx(graph)


def _from_networkx(graph: nx.Graph) -> RawGraph:
    # A view has no attributes of its own, may not pickle, and can miscount its neighbours.
    if is_view := hasattr(graph, "_graph") and nx.is_frozen(graph):
        graph = graph.copy()
    records = dict(graph.nodes(data=True))
    source = Source(list(records), "networkx", graph=graph, is_view=is_view)
    source.node_records = list(records.values())
    source.mode_names = mode_names.in_graph_attributes(graph.graph)
    n, directed = len(records), graph.is_directed()
    adjacency = dict(graph.adjacency())
    neighbours = [adjacency[node] for node in source.labels]
    rows = np.repeat(np.arange(n, dtype=np.int32), np.fromiter(map(len, neighbours), int, n))
    ends = map(source.position.__getitem__, chain.from_iterable(neighbours))
    cols = np.fromiter(ends, np.int32, len(rows))

    proper = rows != cols
    raw = RawGraph(source, pattern(n, rows[proper], cols[proper]), pattern(n), directed)
    raw.loops = len(rows) - raw.arcs.nnz
    if graph.is_multigraph():
        raw.loops = nx.number_of_selfloops(graph)
        raw.parallel = graph.number_of_edges() - raw.loops - raw.arcs.nnz // (1 if directed else 2)
    raw.attributes = partial(_columns, list(records.values()))
    raw.edge_values = partial(_networkx_edges, graph, source)
    if are_unequal(weight for *_, weight in graph.edges(data="weight")):
        raw.unequal_weights = "weight"
    raw.losses = graph.graph.keys() & LOSS_KEYS
    if any("bipartite" in record for record in records.values()):
        raw.mode_attribute = "bipartite"
    return raw


def _networkx_edges(graph: nx.Graph, source: Source, name: Any) -> EdgeValues:
    name = "weight" if name is True else name
    edges = list(graph.edges(data=name))
    rows, cols = (
        np.fromiter((source.position[edge[end]] for edge in edges), np.int32, len(edges))
        for end in (0, 1)
    )

    def names() -> dict[Any, None]:
        return dict.fromkeys(key for *_, record in graph.edges(data=True) for key in record)

    values = [edge[2] for edge in edges]
    is_absent = bool(edges) and all(value is None for value in values)
    return EdgeValues(rows, cols, None if is_absent else values, name, names)


def _columns(records: list[dict[Any, Any]]) -> dict[Any, Sequence[Any]]:
    names = dict.fromkeys(chain.from_iterable(records))
    return {name: [record.get(name) for record in records] for name in names}


def igraph_names(graph: Any) -> list[Hashable] | None:
    """The vertex names, if they identify the vertices."""
    if "name" not in graph.vs.attributes():
        return None
    names = graph.vs["name"]
    try:
        distinct = set(names)
    except TypeError:
        return None
    return names if len(distinct) == len(names) and None not in distinct else None


def _from_igraph(graph: Any) -> RawGraph:
    source = Source(igraph_names(graph) or range(graph.vcount()), "igraph", graph=graph)
    ends = np.fromiter(chain.from_iterable(graph.get_edgelist()), np.int32, 2 * graph.ecount())
    raw = from_edges(source, ends[::2], ends[1::2], graph.is_directed())
    source.vertex_columns = {name: graph.vs[name] for name in graph.vs.attributes()}
    source.mode_names = mode_names.in_graph_attributes({x: graph[x] for x in graph.attributes()})
    raw.attributes = source.vertex_columns.copy
    raw.edge_values = partial(_igraph_edges, graph, ends)
    if "weight" in graph.es.attributes() and are_unequal(graph.es[:FIRST_FEW]["weight"]):
        raw.unequal_weights = "weight"
    raw.losses = set(graph.attributes()) & set(LOSS_KEYS)
    raw.mode_attribute = next(
        (name for name in ("type", "bipartite") if name in graph.vs.attributes()), None
    )
    return raw


def _igraph_edges(graph: Any, ends: Array, name: Any) -> EdgeValues:
    name, names = "weight" if name is True else name, graph.es.attributes
    values = graph.es[name] if name in names() else None if len(ends) else []
    return EdgeValues(ends[::2], ends[1::2], values, name, names)


def _with_unobserved(raw: RawGraph, text: Any) -> RawGraph:
    if text is not None:
        labels, igraph = raw.source.labels, raw.source.library == "igraph"
        pairs = stored_pairs(text, labels, raw.attributes(), igraph)
        raw.unobserved = pattern(len(labels), *pairs, mirror=not raw.directed)
        raw.arcs = raw.arcs > raw.unobserved
    return raw
