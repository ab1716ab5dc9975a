"""Pair values that are given as a matrix, with labels or in the order of the nodes."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from netsociality._common import REAL, Array, listing
from netsociality.graphs.network import entries
from netsociality.graphs.node_order import question_order
from netsociality.graphs.pair_input.argument import PairArgument

_REMEDY = "Pass a DataFrame with the labels as its index and its columns."


def of_array(argument: PairArgument, array: Any) -> sparse.csr_array:
    n, (first, second) = argument.network.n_nodes, argument.network.pairs.sides()
    if array.shape == (n, n):
        question_order(argument.raw.source, argument.subject, _REMEDY)
        return _placed(argument, array, np.arange(n), np.arange(n))
    if second is not None and array.shape == (len(first), len(second)):
        question_order(argument.raw.source, argument.subject, _REMEDY, (first, second))
        return _placed(argument, array, first, second)
    raise ValueError(
        f"{argument.subject} is a matrix of shape {array.shape}, but the network has {n:,} nodes. "
        "Give it a row and a column for each node, in the graph's order, or pass a DataFrame "
        "with labels."
    )


def of_labelled_matrix(argument: PairArgument, frame: pd.DataFrame) -> sparse.csr_array:
    """It may describe other nodes too. Two modes may have a side each."""
    source, (first, second) = argument.raw.source, argument.network.pairs.sides()
    sides: list[Any] = [np.arange(argument.network.n_nodes)] * 2
    if argument.network.modes is not None and set(frame.index) != set(frame.columns):
        sides = [first, second] if source.labels[first[0]] in frame.index else [second, first]
    places = []
    for axis, nodes, noun in zip(frame.axes, sides, ("row", "column"), strict=True):
        place = {label: k for k, label in enumerate(axis)}
        if len(place) < len(axis):
            raise ValueError(
                f"{argument.subject} has more than one {noun} for "
                f"{listing(axis[axis.duplicated()])}. Keep one each."
            )
        labels = [source.labels[i] for i in nodes]
        if absent := [label for label in labels if label not in place]:
            raise ValueError(
                f"{argument.subject} has no {noun} for {listing(absent)}, so no value for pairs "
                f"such as {_pair_with(argument, absent[0])}. {argument.label_advice(list(axis))}"
            )
        places.append([place[label] for label in labels])
    try:
        values = frame.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        raise TypeError(f"{argument.subject} must hold numbers, and nothing else.") from None
    return _placed(argument, values[np.ix_(*places)], *sides)


def _pair_with(argument: PairArgument, label: Hashable) -> str:
    node, nodes = argument.raw.source.position[label], np.arange(argument.network.n_nodes)
    partners = nodes[argument.network.pairs.exist(np.full_like(nodes, node), nodes)]
    return argument.first_pair(np.array([node]), partners)


def _placed(argument: PairArgument, array: Any, rows: Array, cols: Array) -> sparse.csr_array:
    if array.dtype == object and all(isinstance(x, REAL) for x in array.flat):
        array = array.astype(float)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{argument.subject} must hold real numbers, not {array.dtype}.")
    if np.ma.isMaskedArray(array):
        array = np.ma.filled(array.astype(float), np.nan)
    n, filled = (
        argument.network.n_nodes,
        array.nnz if sparse.issparse(array) else np.count_nonzero(array),
    )
    if filled > array.shape[0] * array.shape[1] / 2:
        argument.require_dense_size()
    matrix = sparse.csr_array(array.astype(float))  # a copy, as it is changed in place
    if matrix.shape == (n, n):
        return matrix
    first, second = entries(matrix)
    return sparse.csr_array((matrix.data, (rows[first], cols[second])), shape=(n, n))
