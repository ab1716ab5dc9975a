"""Ties back to a graph in the user's library, and scores back onto the user's graph."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from netsociality._common import Array, listing, plural, warn
from netsociality.graphs.adapters import adapt, igraph_names, is_igraph
from netsociality.graphs.network import Network, pattern
from netsociality.graphs.source import Source


def to_igraph(network: Network, rows: Array, cols: Array) -> Any:
    import igraph

    edges = zip(rows.tolist(), cols.tolist(), strict=True)
    return igraph.Graph(n=network.n_nodes, edges=list(edges), directed=network.directed)


def to_library(source: Source, network: Network, rows: Array, cols: Array) -> Any:
    """A graph like the input, with all its nodes and the given ties."""
    labels, modes = source.labels, network.modes
    if source.library == "networkx":
        graph = nx.DiGraph() if network.directed else nx.Graph()
        graph.add_nodes_from((label, {}) for label in labels)
        if modes is not None:
            nx.set_node_attributes(
                graph, dict(zip(labels, modes.tolist(), strict=True)), "bipartite"
            )
        pairs = zip(rows.tolist(), cols.tolist(), strict=True)
        graph.add_edges_from((labels[u], labels[v]) for u, v in pairs)
        return graph
    if source.library == "igraph":
        graph = to_igraph(network, rows, cols)
        if not isinstance(labels, range):
            graph.vs["name"] = list(labels)
        if modes is not None:
            graph.vs["type"] = modes.astype(bool).tolist()
        return graph

    matrix = pattern(network.n_nodes, rows, cols, mirror=not network.directed).astype(np.int64)
    first = second = np.arange(network.n_nodes)
    if source.incidence:
        first, second = first[modes == 0], second[modes == 1]
        matrix = matrix[first][:, second]
    if source.library == "frame":
        return pd.DataFrame(matrix.toarray(), source.index(first), source.index(second))
    return matrix if source.library == "sparse" else matrix.toarray()


def write_attributes(
    graph: Any, source: Source, network: Network, columns: Mapping[str, list[Any]]
) -> None:
    """Write each column onto the nodes that the fit knows, or raise before writing anything."""
    if isinstance(graph, nx.Graph):
        records = dict(graph.nodes(data=True))
        positions = _match(list(records), source)
        if graph is source.graph and source.node_records:
            original = source.node_records
            positions = [
                i if i is not None and record is original[i] else None
                for i, record in zip(positions, records.values(), strict=True)
            ]
        _report_unmatched(list(records), positions, source, graph is source.graph)
        targets = [
            (r, i) for r, i in zip(records.values(), positions, strict=True) if i is not None
        ]
        for name, column in columns.items():
            for record, i in targets:
                record[name] = column[i]
    elif is_igraph(graph):
        names = igraph_names(graph)
        if names is None or isinstance(source.labels, range):
            _require_same_ties(graph, network)
            names = list(source.labels)
        positions = _match(names, source)
        _report_unmatched(names, positions, source, graph is source.graph)
        for name, column in columns.items():
            graph.vs[name] = [None if i is None else column[i] for i in positions]
    else:
        raise TypeError(
            f"Only a NetworkX or igraph graph can hold attributes, not {type(graph).__name__}. "
            "Pass one as annotate(graph), or take the scores as a table from intervals()."
        )


def _match(labels: list[Any], source: Source) -> list[int | None]:
    if labels == source.labels:
        return list(range(len(labels)))
    return [source.position.get(label) for label in labels]


def _report_unmatched(
    labels: list[Any], positions: list[int | None], source: Source, same_graph: bool
) -> None:
    unmatched = [label for label, i in zip(labels, positions, strict=True) if i is None]
    if len(unmatched) == len(labels):
        raise ValueError(
            f"None of the graph's nodes ({listing(labels, 3)}) is one that was fitted "
            f"({listing(source.labels, 3)}). Annotate the original graph, or fit this one."
        )
    if unmatched:
        warn(
            f"{plural(len(unmatched), 'node')} got no score, being added or relabelled after the "
            f"model was made: {listing(unmatched)}. Make a new model to score them."
        )
    elif same_graph and len(labels) < len(source.labels):
        warn("Nodes were removed after the model was made. The scores are for the earlier graph.")


def _require_same_ties(graph: Any, network: Network) -> None:
    """igraph renumbers vertices on deletion, so without names only the ties identify them."""
    arcs = adapt(graph).arcs
    if not network.directed:
        arcs = arcs + arcs.T
    if arcs.shape != network.ties.shape or ((arcs > network.unobserved) != network.ties).nnz:
        raise ValueError(
            "This igraph graph differs from the one that was fitted, and its vertices cannot be "
            "matched by name. Make a new model, after giving each vertex a unique 'name'."
        )
