"""Pair values in any of their forms, as one matrix in the network's node order."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from netsociality._common import warn
from netsociality.graphs.adapters import is_igraph, read_ties
from netsociality.graphs.frames import as_frame
from netsociality.graphs.network import entries, is_symmetric, values_at
from netsociality.graphs.pair_input.argument import PairArgument
from netsociality.graphs.pair_input.lists import is_table, of_graph, of_own_edges, of_table
from netsociality.graphs.pair_input.matrices import of_array, of_labelled_matrix
from netsociality.graphs.pair_rows import agree

_FORMS = (
    "a square DataFrame with labels, a table of source, target and value, a graph, a matrix in the "
    "graph's node order, or the name of an edge attribute"
)
_LARGEST = 1e100  # whose square is still finite


def read_pair_values(argument: PairArgument, given: Any) -> sparse.csr_array:
    """Zero wherever no value is given, and NaN where it is given as missing."""
    matrix = _matrix(argument, given)
    matrix.sum_duplicates()
    rows, cols = entries(matrix)
    matrix.data[~argument.network.pairs.exist(rows, cols)] = 0
    matrix.eliminate_zeros()
    sizes = np.nan_to_num(np.abs(matrix.data), posinf=np.inf)
    if sizes.any() and not 1 / _LARGEST < sizes.max() < _LARGEST:
        k = sizes.argmax()
        pair = argument.first_pair(*(ends[k:] for ends in entries(matrix)))
        raise ValueError(
            f"{argument.subject} is {matrix.data[k]:g} for {pair}. Give it finite values, in units "
            "that make them neither huge nor tiny."
        )
    return _symmetric(argument, matrix) if argument.network.pairs.mirrored else matrix


def _matrix(argument: PairArgument, given: Any) -> sparse.csr_array:
    if isinstance(given, str):
        return of_own_edges(argument, given)
    if isinstance(given, nx.Graph) or is_igraph(given):
        return of_graph(argument, read_ties(given))
    if sparse.issparse(given) or isinstance(given, np.ndarray):
        return of_array(argument, given)
    if isinstance(given, pd.Series | Mapping):
        keys = list(given.keys())
        if not all(isinstance(key, tuple) and len(key) == 2 for key in keys):
            raise TypeError(f"{argument.subject} must be keyed by pairs of nodes, such as (u, v).")
        given = [(*key, value) for key, value in given.items()]
    if (frame := as_frame(given)) is None:
        raise TypeError(f"{argument.subject} must be {_FORMS}, not {type(given).__name__}.")
    read = of_table if is_table(argument, frame) else of_labelled_matrix
    return read(argument, frame)


def _symmetric(argument: PairArgument, matrix: sparse.csr_array) -> sparse.csr_array:
    """For ties without direction. Each pair is given once, or else the same in both orders."""
    mirror = matrix.T.tocsr()
    if is_symmetric(matrix) and agree(matrix.data, mirror.data).all():
        matrix.data = (matrix.data + mirror.data) / 2
        return matrix
    known = matrix.copy()
    known.data[np.isnan(known.data)] = 0
    if not (known * known.T).count_nonzero():
        rows, cols = entries(matrix)
        is_void = np.isnan(matrix.data) & np.isnan(values_at(mirror, rows, cols))
        void = sparse.csr_array(
            (matrix.data[is_void], (rows[is_void], cols[is_void])), matrix.shape
        )
        return known + known.T + void
    if argument.is_effort and (argument.raw.added.orders or argument.raw.added.rows):
        warn(
            f"Added up the {argument.subject} of each pair's two orders, as its weights were. If "
            "the two are one and the same, make it symmetric."
        )
        return matrix + mirror
    rows, cols = entries(abs(matrix) + abs(mirror))
    forth, back = values_at(matrix, rows, cols), values_at(mirror, rows, cols)
    k = np.argmin(agree(forth, back))
    raise ValueError(
        f"{argument.subject} is {forth[k]:g} for {argument.first_pair(rows[k:], cols[k:])} and "
        f"{back[k]:g} for its reverse, but the network has no direction. Make it symmetric, or "
        "pass directed=True."
    )
