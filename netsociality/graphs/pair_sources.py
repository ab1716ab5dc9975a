"""What a user gives for each pair, in any of its forms, as a matrix in the network's node order."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from netsociality._common import Array, listing, warn
from netsociality.graphs.adapters import is_igraph, read_ties
from netsociality.graphs.frames import as_frame
from netsociality.graphs.network import Network, entries, is_symmetric, values_at
from netsociality.graphs.pair_values import require_dense_size
from netsociality.graphs.raw import EdgeValues, RawGraph, as_numbers
from netsociality.graphs.tables import names as naming

_FORMS = (
    "a square DataFrame with labels, a table of source, target and value, a graph, a matrix in the "
    "graph's node order, or the name of an edge attribute"
)
_WIDEST_TABLE = 3


@dataclass(frozen=True)
class PairReader:
    raw: RawGraph
    network: Network
    subject: str
    """How a message names the argument."""
    name: str
    """What a column or an edge attribute that holds the values is likely to be called."""

    def read(self, given: Any) -> sparse.csr_array:
        """Zero wherever no value is given, and NaN where it is given as missing."""
        matrix = self._matrix(given)
        matrix.sum_duplicates()
        rows, cols = entries(matrix)
        matrix.data[~self.network.pairs.exist(rows, cols)] = 0
        matrix.eliminate_zeros()
        if (infinite := np.isinf(matrix.data)).any():
            pair = self.first_pair(*(ends[infinite] for ends in entries(matrix)))
            raise ValueError(f"{self.subject} is infinite for {pair}. Give it a finite value.")
        return self._symmetric(matrix) if self.network.pairs.mirrored else matrix

    def first_pair(self, rows: Array, cols: Array) -> str:
        return self.raw.source.some_pairs(rows[:1], cols[:1])

    def _matrix(self, given: Any) -> sparse.csr_array:
        if isinstance(given, str):
            return self._of_own_edges(given)
        if isinstance(given, nx.Graph) or is_igraph(given):
            return self._of_graph(read_ties(given))
        if sparse.issparse(given) or isinstance(given, np.ndarray):
            return self._of_array(given)
        if isinstance(given, pd.Series | Mapping):
            keys = list(given.keys())
            if not all(isinstance(key, tuple) and len(key) == 2 for key in keys):
                raise TypeError(f"{self.subject} must be keyed by pairs of nodes, such as (u, v).")
            given = [(*key, value) for key, value in given.items()]
        if (frame := as_frame(given)) is None:
            raise TypeError(f"{self.subject} must be {_FORMS}, not {type(given).__name__}.")
        return self._of_table(frame) if self._is_table(frame) else self._of_labelled_matrix(frame)

    # Matrices

    def _of_array(self, array: Any) -> sparse.csr_array:
        n, (first, second) = self.network.n_nodes, self.network.pairs.sides()
        if array.shape == (n, n):
            return self._placed(array, np.arange(n), np.arange(n))
        if second is not None and array.shape == (len(first), len(second)):
            return self._placed(array, first, second)
        raise ValueError(
            f"{self.subject} is a matrix of shape {array.shape}, but the network has {n:,} nodes. "
            "Give it a row and a column for each node, in the graph's order, or pass a DataFrame "
            "with labels."
        )

    def _of_labelled_matrix(self, frame: pd.DataFrame) -> sparse.csr_array:
        """It may describe other nodes too. Two modes may have a side each."""
        source, (first, second) = self.raw.source, self.network.pairs.sides()
        sides: list[Any] = [np.arange(self.network.n_nodes)] * 2
        if self.network.modes is not None and set(frame.index) != set(frame.columns):
            sides = [first, second] if source.labels[first[0]] in frame.index else [second, first]
        places = []
        for axis, nodes, noun in zip(frame.axes, sides, ("row", "column"), strict=True):
            place = {label: k for k, label in enumerate(axis)}
            if len(place) < len(axis):
                raise ValueError(
                    f"{self.subject} has more than one {noun} for "
                    f"{listing(axis[axis.duplicated()])}. Keep one each."
                )
            labels = [source.labels[i] for i in nodes]
            if absent := [label for label in labels if label not in place]:
                raise ValueError(
                    f"{self.subject} has no {noun} for {listing(absent)}, so no value for pairs "
                    f"such as {self._pair_with(absent[0])}. {self._label_advice(list(axis))}"
                )
            places.append([place[label] for label in labels])
        try:
            values = frame.to_numpy(float, na_value=np.nan)
        except (TypeError, ValueError):
            raise TypeError(f"{self.subject} must hold numbers, and nothing else.") from None
        return self._placed(values[np.ix_(*places)], *sides)

    def _pair_with(self, label: Hashable) -> str:
        node, nodes = self.raw.source.position[label], np.arange(self.network.n_nodes)
        partners = nodes[self.network.pairs.exist(np.full_like(nodes, node), nodes)]
        return self.first_pair(np.array([node]), partners)

    def _placed(self, array: Any, rows: Array, cols: Array) -> sparse.csr_array:
        if array.dtype.kind not in "biuf":
            raise TypeError(f"{self.subject} must hold real numbers, not {array.dtype}.")
        if np.ma.isMaskedArray(array):
            array = np.ma.filled(array.astype(float), np.nan)
        n, filled = (
            self.network.n_nodes,
            array.nnz if sparse.issparse(array) else np.count_nonzero(array),
        )
        if filled > array.shape[0] * array.shape[1] / 2:
            self.require_dense_size()
        matrix = sparse.csr_array(array.astype(float))  # a copy, as it is changed in place
        if matrix.shape == (n, n):
            return matrix
        first, second = entries(matrix)
        return sparse.csr_array((matrix.data, (rows[first], cols[second])), shape=(n, n))

    def require_dense_size(self) -> None:
        remedy = "A pair covariate that is mostly zero, or one exposure for all, has no limit."
        require_dense_size(self.network.n_nodes, f"A fit with {self.subject}", remedy)

    # Lists of pairs

    def _is_table(self, frame: pd.DataFrame) -> bool:
        if naming.endpoint_columns([str(name) for name in frame.columns]):
            return True
        has_nodes_above = all(name in self.raw.source.position for name in frame.columns)
        is_square = set(frame.index) == set(frame.columns)
        is_numbered = isinstance(frame.columns, pd.RangeIndex)
        could_be = 2 <= frame.shape[1] <= _WIDEST_TABLE and not is_square
        return could_be and (is_numbered or not has_nodes_above)

    def _of_table(self, frame: pd.DataFrame) -> sparse.csr_array:
        names = [str(name) for name in frame.columns]
        ends = naming.endpoint_columns(names) or (0, 1)
        others = [k for k in range(len(names)) if k not in ends]
        column = naming.find([names[k] for k in others], [self.name.casefold()])
        if column is None and len(others) > 1:
            raise ValueError(
                f"{self.subject} has the columns {listing(names, 12)}, so its values are unclear. "
                f"Keep the two ends and one more, or name that one {self.name!r}."
            )
        values = frame.iloc[:, others[column or 0]].to_numpy() if others else np.ones(len(frame))
        rows, cols = self._locate(*(frame.iloc[:, k].tolist() for k in ends))
        matrix = self._of_list(EdgeValues(rows, cols, values))
        self._question_gaps(rows, cols, matrix)
        return matrix if self.network.pairs.mirrored else self._both_ways(matrix, rows, cols)

    def _question_gaps(self, rows: Array, cols: Array, matrix: sparse.csr_array) -> None:
        """A measurement that is given for nearly every pair was probably meant for the rest."""
        pairs, n = self.network.pairs, self.network.n_nodes
        if len(rows) <= pairs.count / 2 or np.isin(matrix.data, (0, 1)).all():
            return
        is_listed = self.network.unobserved.toarray()
        is_listed[rows, cols] = True
        nodes = np.arange(n)
        is_listed |= ~pairs.exist(nodes[:, None], nodes) | (is_listed.T & pairs.mirrored)
        if 0 < np.sum(~is_listed) < is_listed.size / 10:
            warn(
                f"{self.subject} lists nearly every pair, but not "
                f"{self.raw.source.some_pairs(*np.nonzero(~is_listed))}. Those are taken as 0. "
                "List them, or pass them in missing=."
            )

    def _both_ways(self, matrix: sparse.csr_array, rows: Array, cols: Array) -> sparse.csr_array:
        """For arcs. A table with each two nodes once, as of distances, serves both arcs."""
        n, is_pair = self.network.n_nodes, rows != cols
        keys = np.unique(rows[is_pair] * n + cols[is_pair])
        if np.isin(keys % n * n + keys // n, keys).any() or not len(keys):
            return matrix
        if 2 * len(keys) == self.network.pairs.count:
            return matrix + matrix.T
        warn(
            f"{self.subject} lists no pair in both orders, and each reverse arc is taken as 0. If "
            "the values hold both ways, pass an undirected graph. If not, pass a directed one."
        )
        return matrix

    def _of_graph(self, other: RawGraph) -> sparse.csr_array:
        edges = other.edge_values(self.name)
        if edges.values is None:
            edges = other.edge_values("weight")
        if edges.values is None:
            self._question_attributes(other, edges)
            edges = edges._replace(values=np.ones(len(edges.rows)))
        elif len(set(edges.values)) > 1:
            self.raw.source.notes.append(f"{self.subject} is its graph's {edges.name!r}.")
        ends = ([other.source.labels[i] for i in end.tolist()] for end in (edges.rows, edges.cols))
        rows, cols = self._locate(*ends)
        return self._of_list(edges._replace(rows=rows, cols=cols), both_ways=not other.directed)

    def _question_attributes(self, other: RawGraph, edges: EdgeValues) -> None:
        for name in edges.names():
            values = other.edge_values(name).values
            if values is not None and all(isinstance(value, numbers.Real) for value in values):
                warn(
                    f"The graph of {self.subject} has no edge attribute {self.name!r} or 'weight', "
                    f"so each of its edges counts as 1. To use {name!r}, rename it."
                )
                return

    def _of_own_edges(self, name: str) -> sparse.csr_array:
        edges = self.raw.edge_values(name)
        if edges.values is None or edges.name != name:
            raise ValueError(
                f"{self.subject} is {name!r}, which is no column or edge attribute of the network. "
                f"{edges.describe_names()} Name one, or pass the values themselves."
            )
        matrix = self._of_list(edges, both_ways=not self.raw.directed)
        self._question_gaps(edges.rows, edges.cols, matrix)
        return matrix

    def _of_list(self, edges: EdgeValues, both_ways: bool = False) -> sparse.csr_array:
        n, remedy = self.network.n_nodes, "Give each pair that is listed a number."
        if (is_blank := pd.isna(given := pd.Series(edges.values))).any():
            edges = edges._replace(values=given.astype(object).mask(is_blank, np.nan).to_numpy())
        values = as_numbers(edges, self.raw.source, self.subject, remedy)
        rows, cols = edges.rows.astype(np.int64), edges.cols.astype(np.int64)
        if both_ways:
            rows, cols, values = np.append(rows, cols), np.append(cols, rows), np.tile(values, 2)
        _, first, inverse = np.unique(rows * n + cols, return_index=True, return_inverse=True)
        if (differs := ~_agree(values[first][inverse], values)).any():
            raise ValueError(
                f"{self.subject} gives {self.first_pair(rows[differs], cols[differs])} two "
                "different values. Keep one for each pair, or pass directed=True if they are arcs."
            )
        return sparse.csr_array((values[first], (rows[first], cols[first])), shape=(n, n))

    def _locate(self, first: Sequence[Any], second: Sequence[Any]) -> tuple[Array, Array]:
        position = self.raw.source.position
        rows, cols = (np.array([position.get(x, -1) for x in end], int) for end in (first, second))
        if len(unknown := np.flatnonzero((rows < 0) | (cols < 0))):
            k = unknown[0]
            stranger = first[k] if rows[k] < 0 else second[k]
            raise ValueError(
                f"{self.subject} has the pair {(first[k], second[k])!r}, but {stranger!r} is not "
                f"in the network. {self._label_advice([stranger])} Or leave that pair out."
            )
        return rows, cols

    def _label_advice(self, given: Sequence[Hashable]) -> str:
        labels = self.raw.source.labels
        advice = f"Labels are matched by name, and the network's look like {listing(labels, 3)}."
        if given and type(given[0]) is not type(labels[0]):
            return f"{advice} Give these, such as {given[0]!r}, the same type."
        return f"{advice} Correct these to match."

    def _symmetric(self, matrix: sparse.csr_array) -> sparse.csr_array:
        """For ties without direction. Each pair is given once, or else the same in both orders."""
        mirror = matrix.T.tocsr()
        if is_symmetric(matrix) and _agree(matrix.data, mirror.data).all():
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
        rows, cols = entries(abs(matrix) + abs(mirror))
        forth, back = values_at(matrix, rows, cols), values_at(mirror, rows, cols)
        k = np.argmin(_agree(forth, back))
        raise ValueError(
            f"{self.subject} is {forth[k]:g} for {self.first_pair(rows[k:], cols[k:])} and "
            f"{back[k]:g} for its reverse, but the network has no direction. Make it symmetric, or "
            "pass directed=True."
        )


def _agree(first: Array, second: Array) -> Array:
    return np.isclose(first, second, rtol=1e-9, atol=0, equal_nan=True)
