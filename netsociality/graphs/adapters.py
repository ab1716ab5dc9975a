"""Each library's graph as one raw form, before direction and modes are settled."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from netsociality._common import Array, listing, plural, warn
from netsociality.graphs.edge_columns import endpoint_columns
from netsociality.graphs.network import entries, pattern
from netsociality.graphs.source import Source

# A graph attribute holding JSON text, which every export format can carry.
UNOBSERVED_KEY = "unobserved_pairs"


@dataclass
class RawGraph:
    source: Source
    arcs: sparse.csr_array
    """Boolean and free of loops. Symmetric unless `directed`."""
    unobserved: sparse.csr_array
    directed: bool
    loops: int = 0
    parallel: int = 0
    modes: Array | None = None
    attributes: Callable[[], Mapping[Any, Sequence[Any]]] = field(default=dict)
    """Gives every node attribute as a column, with None where a node lacks it."""
    mode_attribute: str | None = None
    """The library's conventional name for the mode, if the graph has it."""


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
        return _from_frame(graph, bool(directed), incidence)
    if sparse.issparse(graph) or isinstance(graph, np.ndarray):
        return _from_matrix(graph, incidence)
    remedy = "Wrap a list of edges in networkx.Graph(...), or a nested list in numpy.array(...)."
    if isinstance(graph, str | os.PathLike):
        remedy = "Read a file with read_graph(path) first."
    raise TypeError(
        "Expected a NetworkX or igraph graph, a SciPy or NumPy adjacency matrix or a pandas edge "
        f"list, not {type(graph).__name__}. {remedy}"
    )


def from_edges(source: Source, rows: Array, cols: Array, directed: bool) -> RawGraph:
    n, proper = len(source.labels), rows != cols
    arcs = pattern(n, rows[proper], cols[proper], mirror=not directed)
    listed = int(proper.sum())
    parallel = listed - arcs.nnz // (1 if directed else 2)
    return RawGraph(source, arcs, pattern(n), directed, len(rows) - listed, parallel)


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


def _from_frame(frame: pd.DataFrame, directed: bool, incidence: bool) -> RawGraph:
    rows, columns = list(frame.index), list(frame.columns)
    if not (incidence or (len(rows) == len(columns) and set(rows) == set(columns))):
        return _from_edge_frame(frame, directed)
    labels = rows + columns if incidence else rows
    if len(set(labels)) < len(labels):
        raise ValueError("The table's node labels repeat. Give each node a label of its own.")
    try:
        values = (frame if incidence else frame[rows]).to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        raise TypeError("An adjacency table must hold numbers, or NaN where unobserved.") from None
    raw = _from_matrix(values, incidence)
    raw.source = Source(labels, "frame", incidence)
    return raw


def _from_edge_frame(frame: pd.DataFrame, directed: bool) -> RawGraph:
    names = [str(name) for name in frame.columns]
    found = endpoint_columns(names)
    if found is None and len(names) != 2:
        raise ValueError(
            f"Cannot tell which of the columns {listing(names)} hold the two ends of a tie. Pass "
            "just those two, or name them 'source' and 'target'. An adjacency table needs the "
            "same labels on its rows and columns, and an incidence table needs bipartite=True."
        )
    ends = frame.iloc[:, list(found or (0, 1))]
    if (empty := ends.isna().any(axis=1)).any():
        raise ValueError(
            f"The edge list lacks a node in rows {listing(frame.index[empty])}. Drop or fill them."
        )
    codes, labels = pd.factorize(ends.astype(object).to_numpy().ravel())
    rows, cols = codes[::2], codes[1::2]
    lowered = [name.lower() for name in names]
    if "weight" in lowered:
        present = (frame.iloc[:, lowered.index("weight")] != 0).fillna(True).to_numpy(bool)
        rows, cols = rows[present], cols[present]
    raw = from_edges(Source(labels.tolist(), "networkx"), rows, cols, directed)
    # Listing a tie from both ends is a convention, and no parallel edge.
    raw.parallel = from_edges(raw.source, rows, cols, True).parallel
    return raw


def _from_matrix(matrix: Any, incidence: bool) -> RawGraph:
    if matrix.ndim != 2:
        raise ValueError(f"An adjacency matrix has two dimensions, but this has {matrix.ndim}.")
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"An adjacency matrix must hold real numbers, not {matrix.dtype}.")
    height, width = matrix.shape
    if height != width and not incidence:
        raise ValueError(
            f"An adjacency matrix must be square, but this is {height} × {width}. If its rows and "
            "columns are the two modes of a two-mode network, pass bipartite=True."
        )
    library = "sparse" if sparse.issparse(matrix) else "dense"
    if np.ma.isMaskedArray(matrix):
        matrix = np.ma.filled(matrix.astype(float), np.nan)
    values = sparse.csr_array(matrix.astype(np.float32) if matrix.dtype == np.float16 else matrix)
    if not values.has_canonical_format:
        values = values.copy()  # the user's own arrays must not be sorted in place
        values.sum_duplicates()
    if (values.data < 0).any() or np.isinf(values.data).any():
        raise ValueError(
            "The matrix has negative or infinite entries. Use 0 for no tie, a positive number "
            "for a tie and NaN for an unobserved pair."
        )

    rows, cols = entries(values)
    tied, unseen = values.data > 0, np.isnan(values.data)
    if incidence:
        n, cols = height + width, cols + height
        raw = from_edges(Source(range(n), library, incidence=True), rows[tied], cols[tied], False)
        raw.unobserved = pattern(n, rows[unseen], cols[unseen], mirror=True)
        raw.modes = np.repeat(np.array([0, 1], np.int8), [height, width])
        return raw
    proper = rows != cols
    arcs, unobserved = _select(values, tied & proper), _select(values, unseen & proper)
    directed = not (is_symmetric(arcs) and is_symmetric(unobserved))
    loops = int(np.count_nonzero(tied)) - arcs.nnz
    return RawGraph(Source(range(height), library), arcs, unobserved, directed, loops)


def _select(values: sparse.csr_array, keep: Array) -> sparse.csr_array:
    if not keep.any():
        return pattern(values.shape[0])
    structure = (keep, values.indices.astype(np.int32), values.indptr.astype(np.int32))
    selected = sparse.csr_array(structure, shape=values.shape)
    selected.eliminate_zeros()
    return selected


def is_symmetric(matrix: sparse.csr_array) -> bool:
    by_column = matrix.tocsc()
    return np.array_equal(matrix.indptr, by_column.indptr) and np.array_equal(
        matrix.indices, by_column.indices
    )
