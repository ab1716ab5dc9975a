"""Pair values in any of their forms, as one matrix in the network's node order."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from netsociality._common import REAL, warn
from netsociality.graphs.adapters import is_igraph, read_ties
from netsociality.graphs.frames import as_frame
from netsociality.graphs.network import entries, is_symmetric, values_at
from netsociality.graphs.pair_input.argument import PairArgument, values_by_slice
from netsociality.graphs.pair_input.lists import is_table, of_graph, of_own_edges, of_table
from netsociality.graphs.pair_input.matrices import of_array, of_labelled_matrix
from netsociality.graphs.pair_rows import agree
from netsociality.graphs.raw import SliceInput
from netsociality.graphs.slices import on_the_diagonal, placed, subnetwork
from netsociality.graphs.stacked_pairs import Stack

_FORMS = (
    "a square DataFrame with labels, a table of source, target and value, a graph, a matrix in the "
    "graph's node order, or the name of an edge attribute"
)
_LARGEST = 1e100  # whose square is still finite


def read_pair_values(argument: PairArgument, given: Any) -> sparse.csr_array:
    """Zero wherever no value is given, and NaN where it is given as missing.

    In a stack, absent members keep their values, since a forecast may need them.
    """
    if argument.network.stack is not None:
        return on_the_diagonal(list(_of_slices(argument, argument.network.stack, given)))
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


def _of_slices(argument: PairArgument, stack: Stack, given: Any) -> Iterator[sparse.csr_array]:
    """Each among all the members."""
    raw, n = argument.raw, argument.network.pairs.n_members
    by_slice, shared = values_by_slice(raw.source, given, stack.noun), None
    for k, own in enumerate(raw.slices):
        members = subnetwork(argument.network, np.arange(k * n, (k + 1) * n))
        in_slice = replace(argument, raw=replace(raw, added=own.raw.added), network=members)
        named = replace(in_slice, subject=f"{argument.subject} of {stack.noun} {stack.names[k]!r}")
        if isinstance(given, str):
            yield _of_own_graph(named, own, given)
        elif by_slice is not None:
            yield _of_one_slice(named, by_slice.get(k))
        else:
            shared = read_pair_values(in_slice, given) if shared is None else shared
            yield shared


def _of_own_graph(argument: PairArgument, own: SliceInput, attribute: str) -> sparse.csr_array:
    n = argument.network.n_nodes
    if not len(own.raw.edge_values(attribute).rows):
        return sparse.csr_array((n, n))
    listed = replace(argument, raw=own.raw, network=subnetwork(argument.network, own.members))
    return placed(read_pair_values(listed, attribute), own.members, n)


def _of_one_slice(argument: PairArgument, given: Any) -> sparse.csr_array:
    if given is None or isinstance(given, str):
        raise ValueError(
            f"There are no values for {argument.subject}. In a dict, give the values themselves "
            "for every key. The name of an edge attribute goes alone, and serves them all."
        )
    if not isinstance(given, REAL):
        return read_pair_values(argument, given)
    argument.require_dense_size()
    return argument.network.pairs.as_matrix() * float(given)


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
