"""What a file holds, as arrays: every reader's result, and the step before a graph or a fit."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from netsociality._common import Array, listing, plural
from netsociality.graphs.network import entries, is_symmetric, pattern
from netsociality.graphs.raw import RawGraph
from netsociality.graphs.source import Source
from netsociality.graphs.unobserved import UNOBSERVED_KEY


@dataclass
class Content:
    format: str
    labels: list[str]
    ends: Array
    """Two rows of node positions."""
    directed: bool = False
    unobserved: Array = field(default_factory=lambda: np.zeros((2, 0), np.int32))
    node_columns: dict[str, list[Any]] = field(default_factory=dict)
    edge_columns: dict[str, Array] = field(default_factory=dict)
    """None, in either kind of column, is a missing value."""
    graph_attributes: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    """What was dropped or guessed."""

    def keep_edges(self, which: Array) -> None:
        self.ends = self.ends[:, which]
        self.edge_columns = {name: column[which] for name, column in self.edge_columns.items()}

    def set_modes(self, first_mode: int) -> None:
        self.node_columns["bipartite"] = [0] * first_mode + [1] * (len(self.labels) - first_mode)

    def add_reverse_arcs(self, mutual: Array) -> None:
        """Turn the edges that run both ways into two arcs each."""
        count = self.ends.shape[1]
        self.keep_edges(np.append(np.arange(count), np.flatnonzero(mutual)))
        self.ends[:, count:] = self.ends[::-1, count:]
        self.directed = True

    def drop_zero_weights(self, weights: Array) -> None:
        if negative := int(np.sum(weights < 0)):
            self.notes.append(f"Counted {plural(negative, 'negative weight')} as ties.")
        if zeros := int(np.sum(weights == 0)):
            self.notes.append(f"Dropped {plural(zeros, 'row')} of weight 0, which is no tie.")
            self.keep_edges(weights != 0)

    def _keys(self, ends: Array, ordered: bool) -> Array:
        first, second = ends if ordered else (ends.min(axis=0), ends.max(axis=0))
        return first.astype(np.int64) * len(self.labels) + second

    def simplify(self, directed: bool | None) -> None:
        """Settle the direction, and leave each tie listed once."""
        if directed and not self.directed:
            self.add_reverse_arcs(np.ones(self.ends.shape[1], bool))
            self.unobserved = np.hstack([self.unobserved, self.unobserved[::-1]])
        if (loops := self.ends[0] == self.ends[1]).any():
            self.notes.append(f"Dropped {plural(int(loops.sum()), 'self-loop')}.")
            self.keep_edges(~loops)
        self.directed = self.directed if directed is None else directed
        n, listed = len(self.labels), self.ends.shape[1]
        if repeats := listed - pattern(n, *self.ends).nnz:
            self.notes.append(f"Merged {plural(repeats, 'repeated edge')}.")
        keys, first = np.unique(self._keys(self.ends, self.directed), return_index=True)
        if len(first) < listed:
            self.keep_edges(np.sort(first))
        hidden, first = np.unique(self._keys(self.unobserved, self.directed), return_index=True)
        self.unobserved = self.unobserved[:, first[~np.isin(hidden, keys)]]
        self.unobserved = self.unobserved[:, self.unobserved[0] != self.unobserved[1]]

    def to_networkx(self) -> nx.Graph:
        graph, labels = nx.DiGraph() if self.directed else nx.Graph(), np.array(self.labels, object)
        graph.graph.update(self.graph_attributes)
        graph.add_nodes_from(
            zip(self.labels, _records(self.node_columns, len(labels)), strict=True)
        )
        columns = {name: column.tolist() for name, column in self.edge_columns.items()}
        graph.add_edges_from(
            zip(*labels[self.ends], _records(columns, self.ends.shape[1]), strict=True)
        )
        if self.unobserved.size:
            graph.graph[UNOBSERVED_KEY] = json.dumps(labels[self.unobserved.T].tolist())
        return graph

    def to_raw(self) -> RawGraph:
        """What a model takes, with no NetworkX graph on the way."""
        n, mirror = len(self.labels), not self.directed
        arcs, unobserved = (
            pattern(n, *ends, mirror=mirror) for ends in (self.ends, self.unobserved)
        )
        mode = next((name for name in ("bipartite", "type") if name in self.node_columns), None)
        source, columns = Source(self.labels, "networkx"), self.node_columns
        return RawGraph(
            source, arcs, unobserved, self.directed, attributes=columns.copy, mode_attribute=mode
        )


def _records(columns: dict[str, list[Any]], count: int) -> Any:
    return ({name: x[i] for name, x in columns.items() if x[i] is not None} for i in range(count))


def numbered(count: int, start: int = 1) -> list[str]:
    return list(map(str, range(start, start + count)))


def distinguish(content: Content, tags: Sequence[object] | None = None) -> Content:
    """Nodes that share a label get a tag, by default their number, and keep it as `label`."""
    labels, counts = content.labels, Counter(content.labels)
    if len(counts) < len(labels):
        content.node_columns.setdefault("label", list(labels))
        shared = [label for label, count in counts.items() if count > 1]
        taken = set(labels)
        for i in [i for i, label in enumerate(labels) if counts[label] > 1]:
            while labels[i] in taken:
                labels[i] += f" ({i + 1 if tags is None else tags[i]})"
            taken.add(labels[i])
        content.notes.append(f"Kept apart the nodes that share a label: {listing(shared)}.")
    return content


def from_matrix(format: str, values: Any, labels: list[str], two_mode: bool) -> Content:
    """NaN is an unobserved pair. A square matrix is directed unless its ties are symmetric."""
    values = sparse.csr_array(values, dtype=float)
    values.sum_duplicates()
    ends, data = np.array(entries(values), np.int32), values.data
    if (wrong := (data < 0) | np.isinf(data)).any():
        row, column = ends[:, wrong][:, 0] + 1
        raise ValueError(
            f"Row {row}, column {column} of the matrix is {data[wrong][0]:g}. Use 0 for no tie, a "
            "positive number for a tie and NA for an unobserved pair."
        )
    ends[1] += values.shape[0] * two_mode
    content = Content(format, labels, ends[:, data > 0], unobserved=ends[:, np.isnan(data)])
    if (data[data > 0] != 1).any():
        content.edge_columns["weight"] = data[data > 0]
    if two_mode:
        content.set_modes(values.shape[0])
    else:
        parts = (pattern(len(labels), *pairs) for pairs in (content.ends, content.unobserved))
        content.directed = not all(map(is_symmetric, parts))
        if not content.directed:
            content.keep_edges(content.ends[0] <= content.ends[1])
    return distinguish(content)
