"""Any input as a `RawGraph`, and the two graph libraries in particular."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Hashable, Sequence
from functools import partial
from itertools import chain
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from netsociality._common import plural, warn
from netsociality.graphs.network import pattern
from netsociality.graphs.raw import RawGraph, from_edges
from netsociality.graphs.source import Source
from netsociality.graphs.tabular import from_array, from_frame

# A graph attribute holding JSON text, which every export format can carry.
UNOBSERVED_KEY = "unobserved_pairs"


def is_igraph(graph: Any) -> bool:
    # Importing igraph loads Matplotlib, and whoever holds such a graph has imported it already.
    return "igraph" in sys.modules and isinstance(graph, sys.modules["igraph"].Graph)


def adapt(graph: Any, *, directed: bool | None = None, incidence: bool = False) -> RawGraph:
    if isinstance(graph, RawGraph):
        return graph
    if isinstance(graph, nx.Graph):
        return _from_networkx(graph)
    if is_igraph(graph):
        return _from_igraph(graph)
    if isinstance(graph, pd.DataFrame):
        return from_frame(graph, bool(directed), incidence)
    if sparse.issparse(graph) or isinstance(graph, np.ndarray):
        return from_array(graph, incidence)
    remedy = "Wrap a list of edges in networkx.Graph(...), or a nested list in numpy.array(...)."
    if isinstance(graph, str | os.PathLike):
        remedy = "Read a file with read_graph(path) first."
    raise TypeError(
        "Expected a NetworkX or igraph graph, a SciPy or NumPy adjacency matrix or a pandas edge "
        f"list, not {type(graph).__name__}. {remedy}"
    )


def _from_networkx(graph: nx.Graph) -> RawGraph:
    records = dict(graph.nodes(data=True))
    source = Source(list(records), "networkx", graph=graph, node_records=list(records.values()))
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
    if any("bipartite" in record for record in records.values()):
        raw.mode_attribute = "bipartite"
    _add_stored_unobserved(raw, graph.graph.get(UNOBSERVED_KEY))
    return raw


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
    raw.attributes = lambda: {name: graph.vs[name] for name in graph.vs.attributes()}
    raw.mode_attribute = next(
        (name for name in ("type", "bipartite") if name in graph.vs.attributes()), None
    )
    if UNOBSERVED_KEY in graph.attributes():
        _add_stored_unobserved(raw, graph[UNOBSERVED_KEY])
    return raw


def _add_stored_unobserved(raw: RawGraph, text: Any) -> None:
    if text is None:
        return
    known = raw.source.position
    try:
        stored = json.loads(text)
        pairs = [(u, v) for u, v in stored if u in known and v in known]
    except (TypeError, ValueError):
        raise ValueError(
            f"The graph attribute {UNOBSERVED_KEY!r} must be JSON text that lists node pairs. "
            "Delete it, and pass missing=[(u, v), ...]."
        ) from None
    if len(pairs) < len(stored):
        warn(
            f"Ignored {plural(len(stored) - len(pairs), 'pair')} in the graph attribute "
            f"{UNOBSERVED_KEY!r}: those nodes are gone. If you relabelled them, pass missing=."
        )
    rows, cols = raw.source.locate_pairs([(u, v) for u, v in pairs if u != v], UNOBSERVED_KEY)
    raw.unobserved = pattern(len(known), rows, cols, mirror=not raw.directed)
    raw.arcs = raw.arcs > raw.unobserved
