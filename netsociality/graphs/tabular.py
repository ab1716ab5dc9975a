"""Matrices and DataFrames as a `RawGraph`."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from netsociality._common import Array, warn
from netsociality.graphs import mode_names
from netsociality.graphs.frames import has_own_index, read_frame
from netsociality.graphs.network import entries, is_symmetric, pattern
from netsociality.graphs.options import Options
from netsociality.graphs.raw import EdgeValues, RawGraph, are_unequal, from_edges
from netsociality.graphs.source import Source
from netsociality.graphs.tables.names import WEIGHTS, are_two_kinds, endpoint_columns, is_tie_name
from netsociality.graphs.tables.totals import lines_to_keep
from netsociality.graphs.weights import coded_cells

_WIDEST_EDGE_LIST = 5
_LONG_TABLE = 100_000
_STEPS = 2**14  # above the largest code for a missing value
_REPEATED_LABELS = "The table's node labels repeat. Give each node a label of its own."


def from_array(matrix: Any, incidence: bool, is_weighted: bool = False) -> RawGraph:
    if incidence and not (is_weighted or sparse.issparse(matrix)):
        _require_no_edge_list(np.asarray(matrix))
    return _from_matrix(matrix, incidence, is_weighted)


def from_frame(
    frame: pd.DataFrame, directed: bool | None, bipartite: bool | None, weight: Any = None
) -> RawGraph:
    """A DataFrame that is plainly a matrix keeps that form. Any other is read as a file is."""
    options = Options(
        directed=directed, bipartite=bipartite, merges_relations=True, keeps_edge_attributes=False
    )
    if weight is not None:
        options = replace(options, weight=None if weight is True else weight).for_weights()
    incidence = bipartite is True
    if _is_matrix(frame, incidence):
        return _from_matrix_frame(frame, incidence, options)
    try:
        content = read_frame(frame if options.keeps_weights else _coarsened(frame), options)
    except ValueError as error:
        raise ValueError(for_a_model(f"Cannot read the table. {error}")) from None
    report(content.notes)
    rows, cols = content.ends
    source = Source(content.labels, "networkx", order_is_incidental="matrix" not in content.format)
    raw = from_edges(source, rows, cols, content.directed)
    if not content.directed:  # listing a tie from both ends is a convention, and no parallel edge
        raw.parallel = len(rows) - raw.loops - content.count_pairs(content.ends)[0]
    unobserved = content.unobserved[:, content.unobserved[0] != content.unobserved[1]]
    if unobserved.size:
        raw.unobserved = (
            pattern(len(content.labels), *unobserved, mirror=not raw.directed) > raw.arcs
        )
    if modes := content.node_columns.pop("bipartite", None):
        raw.modes = np.array(modes, np.int8)
        source.mode_names = mode_names.in_graph_attributes(content.graph_attributes)
    raw.attributes = content.node_columns.copy
    raw.edge_values, raw.unequal_weights = content.edge_values, content.unequal_weights
    if not options.keeps_edge_attributes:  # so read them only if they are asked for
        raw.edge_values = partial(_edge_values, frame, options)
    return raw


def _edge_values(frame: pd.DataFrame, options: Options, name: Any) -> EdgeValues:
    return read_frame(frame, replace(options, keeps_edge_attributes=True)).edge_values(name)


def _coarsened(frame: pd.DataFrame) -> pd.DataFrame:
    """A long edge list without its dates, and with its measurements to four digits or so.

    A model needs no more of them, and millions of different values are slow to examine.
    """
    ends = endpoint_columns([str(name) for name in frame.columns])
    if ends is None or len(frame) < _LONG_TABLE:
        return frame
    columns = []
    for k, (_, column) in enumerate(frame.items()):
        if k not in ends and column.dtype == float and (column % 1 > 0).any():
            # Whole numbers may be codes, so they stay. No other value is moved onto or past a code.
            fraction, exponent = np.frexp(column)
            rounded = np.ldexp((np.floor(fraction * _STEPS) + 0.5) / _STEPS, exponent)
            column = column.mask(column % 1 > 0, rounded)
        if k in ends or column.dtype.kind not in "mM":
            columns.append(column)
    return pd.concat(columns, axis=1)


def for_a_model(message: str) -> str:
    """A reader's message names the command's flags, and arguments that a model lacks."""
    message = re.sub(r" \(--[^()]*\)", "", message)
    if set(re.findall(r"\b([a-z_]+)=", message)) - {"directed", "bipartite", "missing"}:
        message += " For such arguments, pass the table through read_graph(table, ...) first."
    return message


def report(notes: list[str]) -> None:
    if notes:
        warn(for_a_model(" ".join(notes)))


def _is_matrix(frame: pd.DataFrame, incidence: bool) -> bool:
    if not incidence:
        is_square = len(frame) == frame.shape[1] and set(frame.index) == set(frame.columns)
        return is_square and (has_own_index(frame) or not _holds_text(frame))
    if _lists_edges(frame):
        return False
    if not has_own_index(frame):
        if _holds_text(frame):
            return False  # its labels are in a column
        _require_no_edge_list(frame.select_dtypes("number").to_numpy(float, na_value=np.nan))
    return True


def _holds_text(frame: pd.DataFrame) -> bool:
    try:
        frame.select_dtypes(exclude=["number", "bool"]).to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        return True
    return False


def _from_matrix_frame(frame: pd.DataFrame, incidence: bool, options: Options) -> RawGraph:
    rows, columns, notes = list(frame.index), list(frame.columns), list[str]()
    if len(set(rows)) < len(rows) or len(set(columns)) < len(columns):
        raise ValueError(_REPEATED_LABELS)
    try:
        values = (frame if incidence else frame[rows]).to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        raise TypeError("An adjacency table must hold numbers, or NaN where unobserved.") from None
    columns = columns if incidence else rows
    kept_rows, kept_columns = lines_to_keep(values, (rows, columns), notes)
    if not incidence:
        kept_rows = kept_columns = kept_rows | kept_columns
    labels = list(compress(rows, kept_rows)) + list(compress(columns, kept_columns)) * incidence
    if len(set(labels)) < len(labels):
        raise ValueError(_REPEATED_LABELS)
    matrix = sparse.csr_array(values)[kept_rows][:, kept_columns]
    matrix.data[coded_cells(matrix, incidence, options, notes)] = np.nan
    raw = _from_matrix(matrix, incidence, options.keeps_weights)
    raw.source = Source(labels, "frame", incidence)
    raw.source.mode_names = mode_names.as_names([frame.index.name, frame.columns.name])
    report(notes)
    return raw


def _lists_edges(frame: pd.DataFrame) -> bool:
    """Whether a two-mode table has a row for each tie, and not one for each node of a mode."""
    names = [str(name) for name in frame.columns]
    if endpoint_columns(names) or (len(names) > 1 and are_two_kinds(*names[:2])):
        return True
    if len(names) == 3 and (is_tie_name(names[2]) or names[2].casefold() in WEIGHTS):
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


def _from_matrix(matrix: Any, incidence: bool, is_weighted: bool) -> RawGraph:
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
    # A model of the weights has its own checks, which name the pair.
    if not is_weighted and ((values.data < 0).any() or np.isinf(values.data).any()):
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
        return _with_cells(raw, rows, cols, values.data)
    proper = rows != cols
    arcs, unobserved = _select(values, tied & proper), _select(values, unseen & proper)
    directed = not (is_symmetric(arcs) and is_symmetric(unobserved))
    if is_weighted and not directed:
        known = sparse.csr_array((np.nan_to_num(values.data), cols, values.indptr), values.shape)
        directed = bool((known != known.T).nnz)
    loops = int(np.count_nonzero(tied)) - arcs.nnz
    raw = RawGraph(Source(range(height), library), arcs, unobserved, directed, loops)
    return _with_cells(raw, rows, cols, values.data)


def _with_cells(raw: RawGraph, rows: Array, cols: Array, values: Array) -> RawGraph:
    raw.edge_values = partial(_cells, rows, cols, values)
    off_diagonal = (x for x, u, v in zip(values, rows, cols, strict=True) if u != v)
    raw.unequal_weights = "weight" if are_unequal(off_diagonal) else None
    return raw


def _cells(rows: Array, cols: Array, values: Array, name: Any) -> EdgeValues:
    return EdgeValues(
        rows, cols, values if name in (True, "weight") else None, "weight", ["weight"].copy
    )


def _select(values: sparse.csr_array, keep: Array) -> sparse.csr_array:
    if not keep.any():
        return pattern(values.shape[0])
    structure = (keep, values.indices.astype(np.int32), values.indptr.astype(np.int32))
    selected = sparse.csr_array(structure, shape=values.shape)
    if not keep.all():
        selected.eliminate_zeros()
    selected.has_canonical_format = True
    return selected
