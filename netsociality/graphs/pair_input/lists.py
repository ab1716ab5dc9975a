"""Pair values that are given as a list of pairs: a table, a graph or the network's own edges."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from netsociality._common import REAL, Array, listing, plural, warn
from netsociality.graphs.network import entries, pattern
from netsociality.graphs.pair_input.argument import PairArgument
from netsociality.graphs.pair_rows import PairRows
from netsociality.graphs.raw import EdgeValues, RawGraph, as_numbers_or_nan
from netsociality.graphs.tables import names as naming

_WIDEST_TABLE = 3


def is_table(argument: PairArgument, frame: pd.DataFrame) -> bool:
    if naming.endpoint_columns([str(name) for name in frame.columns]):
        return True
    has_nodes_above = all(name in argument.raw.source.position for name in frame.columns)
    is_square = set(frame.index) == set(frame.columns)
    is_numbered = isinstance(frame.columns, pd.RangeIndex)
    could_be = 2 <= frame.shape[1] <= _WIDEST_TABLE and not is_square
    return could_be and (is_numbered or not has_nodes_above)


def of_table(argument: PairArgument, frame: pd.DataFrame) -> sparse.csr_array:
    names = [str(name) for name in frame.columns]
    ends = naming.endpoint_columns(names) or (0, 1)
    others = [k for k in range(len(names)) if k not in ends]
    column = naming.find([names[k] for k in others], [argument.name.casefold()])
    if column is None and len(others) > 1:
        raise ValueError(
            f"{argument.subject} has the columns {listing(names, 12)}, so its values are unclear. "
            f"Keep the two ends and one more, or name that one {argument.name!r}."
        )
    values = frame.iloc[:, others[column or 0]].to_numpy() if others else np.ones(len(frame))
    rows, cols = _locate(argument, *(frame.iloc[:, k].tolist() for k in ends))
    matrix = _of_list(argument, EdgeValues(rows, cols, values))
    _question_gaps(argument, rows, cols, matrix)
    if argument.network.pairs.mirrored or argument.is_mask:
        return matrix
    return _both_ways(argument, matrix, rows, cols)


def _question_gaps(
    argument: PairArgument, rows: Array, cols: Array, matrix: sparse.csr_array
) -> None:
    """A measurement that is given for nearly every pair was probably meant for the rest."""
    pairs, n = argument.network.pairs, argument.network.n_nodes
    if len(rows) <= pairs.count / 2 or np.isin(matrix.data, (0, 1)).all():
        return
    every, is_listed = pairs.as_matrix(), pattern(n, rows, cols, mirror=pairs.mirrored)
    unlisted = every > is_listed + argument.network.unobserved
    if 0 < unlisted.nnz < (every.nnz + n) / 10:
        warn(
            f"{argument.subject} lists nearly every pair, but not "
            f"{argument.raw.source.some_pairs(*entries(unlisted))}. Those are taken as 0. "
            "List them, or pass them in missing=."
        )


def _both_ways(
    argument: PairArgument, matrix: sparse.csr_array, rows: Array, cols: Array
) -> sparse.csr_array:
    """For arcs. A table with each two nodes once, as of distances, serves both arcs."""
    n, is_pair = argument.network.n_nodes, argument.network.pairs.exist(rows, cols)
    keys = np.unique(rows[is_pair] * n + cols[is_pair])
    if np.isin(keys % n * n + keys // n, keys).any() or not len(keys):
        return matrix
    if 2 * len(keys) == argument.network.pairs.count:
        return matrix + matrix.T
    warn(
        f"{argument.subject} lists no pair in both orders, and each reverse arc is taken as 0. If "
        "the values hold both ways, pass an undirected graph. If not, pass a directed one."
    )
    return matrix


def of_graph(argument: PairArgument, other: RawGraph) -> sparse.csr_array:
    edges = other.edge_values(argument.name)
    if edges.values is None:
        edges = other.edge_values("weight")
    if edges.values is None:
        _question_attributes(argument, other, edges)
        edges = edges._replace(values=np.ones(len(edges.rows)))
    elif len(set(edges.values)) > 1:
        argument.raw.source.notes.append(f"{argument.subject} is its graph's {edges.name!r}.")
    ends = ([other.source.labels[i] for i in end.tolist()] for end in (edges.rows, edges.cols))
    rows, cols = _locate(argument, *ends)
    return _of_list(argument, edges._replace(rows=rows, cols=cols), both_ways=not other.directed)


def _question_attributes(argument: PairArgument, other: RawGraph, edges: EdgeValues) -> None:
    for name in edges.names():
        values = other.edge_values(name).values
        if values is not None and all(isinstance(value, REAL) for value in values):
            warn(
                f"The graph of {argument.subject} has no edge attribute {argument.name!r} or "
                f"'weight', so each of its edges counts as 1. To use {name!r}, rename it."
            )
            return


def of_own_edges(argument: PairArgument, name: str) -> sparse.csr_array:
    totals = argument.raw.added.effort if argument.is_effort else None
    edges = totals._replace(name=name) if totals else argument.raw.edge_values(name)
    if edges.values is None or edges.name != name:
        raise ValueError(
            f"{argument.subject} is {name!r}, which is no column or edge attribute of the network. "
            f"{edges.describe_names()} Name one, or pass the values themselves."
        )
    matrix = _of_list(argument, edges, both_ways=not argument.raw.directed)
    _question_gaps(argument, edges.rows, edges.cols, matrix)
    return matrix


def _of_list(
    argument: PairArgument, edges: EdgeValues, both_ways: bool = False
) -> sparse.csr_array:
    n, values = (
        argument.network.n_nodes,
        as_numbers_or_nan(edges, argument.raw.source, argument.subject),
    )
    ends = np.array([edges.rows, edges.cols], np.int64)
    ends, values = ends[:, ends[0] != ends[1]], values[ends[0] != ends[1]]
    if both_ways:
        ends, values = np.hstack([ends, ends[::-1]]), np.tile(values, 2)
    if argument.is_mask:
        _question_the_unlisted(argument, ends, values == 0)
    pairs = PairRows(ends, ordered=True)
    if argument.is_effort:
        if len(pairs.first_rows) < len(values):
            _report_repeats(
                argument, ends[:, pairs.totals(np.ones(len(values)))[pairs.pair_of] > 1]
            )
        return sparse.csr_array((pairs.totals(values), tuple(pairs.ends)), shape=(n, n))
    if (differs := pairs.differing(values)).any():
        raise ValueError(
            f"{argument.subject} gives {argument.first_pair(*ends[:, differs])} two "
            "different values. Keep one for each pair, or pass directed=True if they are arcs."
        )
    return sparse.csr_array((values[pairs.first_rows], tuple(pairs.ends)), shape=(n, n))


def _question_the_unlisted(argument: PairArgument, ends: Array, is_zero: Array) -> None:
    """A list that troubles to give untied pairs a 0 may mean those to be the only possible ones."""
    network, pairs = argument.network, argument.network.pairs
    is_pair = pairs.exist(*ends)
    listed, zeros = (
        pattern(network.n_nodes, *ends[:, chosen], mirror=pairs.mirrored)
        for chosen in (is_pair, is_pair & is_zero)
    )
    settled = (listed + network.ties + network.unobserved).nnz // (2 if pairs.mirrored else 1)
    if (zeros > network.ties).nnz and settled < pairs.count:
        warn(
            f"{argument.subject} says of some untied pairs that they were possible, but nothing of "
            f"{plural(pairs.count - settled, 'other')}. Those are taken as possible too. If they "
            "were not, list them as well, or name their groups in within=. If they were, list only "
            "the impossible pairs."
        )


def _report_repeats(argument: PairArgument, ends: Array) -> None:
    warn(
        f"Added up the {argument.subject} of pairs that it lists several times, such as "
        f"{argument.first_pair(*ends)}. If each row has the pair's total, keep one."
    )


def _locate(
    argument: PairArgument, first: Sequence[Any], second: Sequence[Any]
) -> tuple[Array, Array]:
    position = argument.raw.source.position
    rows, cols = (np.array([position.get(x, -1) for x in end], int) for end in (first, second))
    if len(unknown := np.flatnonzero((rows < 0) | (cols < 0))):
        k = unknown[0]
        stranger = first[k] if rows[k] < 0 else second[k]
        raise ValueError(
            f"{argument.subject} has the pair {(first[k], second[k])!r}, but {stranger!r} is not "
            f"in the network. {argument.label_advice([stranger])} Or leave that pair out."
        )
    return rows, cols
