"""Matrices and DataFrames as a `RawGraph`."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from netsociality._common import Array, listing
from netsociality.graphs.edge_columns import endpoint_columns, endpoints
from netsociality.graphs.network import entries, is_symmetric, pattern
from netsociality.graphs.raw import RawGraph, from_edges
from netsociality.graphs.source import Source

_WIDEST_EDGE_LIST = 5


def from_array(matrix: Any, incidence: bool) -> RawGraph:
    if incidence and not sparse.issparse(matrix):
        _require_no_edge_list(np.asarray(matrix))
    return _from_matrix(matrix, incidence)


def from_frame(frame: pd.DataFrame, directed: bool, incidence: bool) -> RawGraph:
    rows, columns = list(frame.index), list(frame.columns)
    is_adjacency = len(rows) == len(columns) and set(rows) == set(columns)
    if _lists_edges(frame) if incidence else not is_adjacency:
        return _from_edge_frame(frame, directed, two_mode=incidence)
    if incidence and pd.api.types.is_integer_dtype(frame.index) and frame.index.name is None:
        _require_no_edge_list(frame.select_dtypes("number").to_numpy(float, na_value=np.nan))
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


def _lists_edges(frame: pd.DataFrame) -> bool:
    """Whether a two-mode table has a row for each tie, and not one for each node of a mode."""
    if endpoint_columns([str(name) for name in frame.columns]):
        return True
    if len(frame.columns) != 2 or not pd.api.types.is_integer_dtype(frame.index):
        return False
    try:
        return frame.index.name is None and _holds_ids(frame.to_numpy(float, na_value=np.nan))
    except (TypeError, ValueError):
        return True


def _holds_ids(ends: Array) -> bool:
    """Two columns of node ids have few zeros, which an incidence matrix cannot do without."""
    whole = ends.size > 0 and bool((ends == np.round(ends)).all())
    return whole and bool(ends.max() > 1 and np.mean(ends == 0) <= 1 / 3)


def _require_no_edge_list(table: Array) -> None:
    if table.ndim == 2 and table.dtype.kind in "iuf":
        tall = table if len(table) >= table.shape[1] else table.T
        if 2 <= tall.shape[1] <= _WIDEST_EDGE_LIST and _holds_ids(tall[:, :2]):
            raise ValueError(
                "This looks like an edge list, but bipartite=True reads it as an incidence matrix. "
                "Pass a DataFrame with the columns 'source' and 'target', one for each mode. If it "
                "is a matrix of counts, pass matrix > 0."
            )


def _from_edge_frame(frame: pd.DataFrame, directed: bool, two_mode: bool) -> RawGraph:
    names = [str(name) for name in frame.columns]
    ends = endpoints(
        frame,
        "An adjacency table needs the same labels on its rows and columns, and an incidence table "
        "needs bipartite=True.",
    )
    if (empty := ends.isna().any(axis=1)).any():
        raise ValueError(
            f"The edge list lacks a node in rows {listing(frame.index[empty])}. Drop or fill them."
        )
    codes, labels = pd.factorize(ends.astype(object).to_numpy().ravel())
    rows, cols = codes[::2], codes[1::2]
    modes = _modes_by_column(labels, rows, cols) if two_mode else None
    lowered = [name.lower() for name in names]
    if "weight" in lowered:
        present = (frame.iloc[:, lowered.index("weight")] != 0).fillna(True).to_numpy(bool)
        rows, cols = rows[present], cols[present]
    raw = from_edges(Source(labels.tolist(), "networkx"), rows, cols, directed)
    # Listing a tie from both ends is a convention, and no parallel edge.
    raw.parallel = from_edges(raw.source, rows, cols, True).parallel
    raw.modes = modes
    return raw


def _modes_by_column(labels: Array, first: Array, second: Array) -> Array:
    if len(both := np.intersect1d(first, second)):
        raise ValueError(
            f"Read as a two-mode edge list, the table has {listing(labels[both].tolist())} "
            "in both columns. Give each mode labels of its own, as with 'item ' + "
            "table['target'].astype(str). If it is an incidence table of counts, pass table > 0."
        )
    return np.isin(np.arange(len(labels)), second).astype(np.int8)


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
