"""What a file or table holds, as arrays: each reader's result, on its way to a graph or a fit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from netsociality._common import Array, listing, plural
from netsociality.graphs.network import orders_differ, pattern
from netsociality.graphs.options import Options
from netsociality.graphs.raw import MERGED_ARCS_KEY, EdgeValues, RawGraph
from netsociality.graphs.source import Source
from netsociality.graphs.unobserved import UNOBSERVED_ID, UNOBSERVED_KEY, describe_pairs


class Rows(NamedTuple):
    ends: Array
    columns: dict[str, Array]
    unseen: Array | None = None
    """Among rows that are no ties, which are unobserved pairs."""


@dataclass
class Content:
    format: str
    labels: list[Any]
    ends: Array
    """Two rows of node positions."""
    directed: bool = False
    unobserved: Array = field(default_factory=lambda: np.zeros((2, 0), np.int32))
    node_columns: dict[str, list[Any]] = field(default_factory=dict)
    edge_columns: dict[str, Array] = field(default_factory=dict)
    """None, in either kind of column, is a missing value."""
    graph_attributes: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    """What was dropped or guessed. `read_graph` warns of these."""
    remarks: list[str] = field(default_factory=list)
    """How something that the data settle was read. Only the command prints these."""
    zero_rows: int = 0
    multigraph: bool = False
    weight_name: str = "weight"
    """The edge column that says which rows are ties."""
    non_ties: Rows | None = None
    """The other rows, whose columns may give a pair's exposure or covariates."""
    unmerged: Rows | None = None
    """The ties before their repeats were merged, for a model of their weights."""

    def rows_where(self, which: Array) -> Rows:
        return Rows(self.ends[:, which], {name: x[which] for name, x in self.edge_columns.items()})

    def has_unequal_arcs(self) -> bool:
        """Whether some pair is listed in both orders, with different weights."""
        weights = self.edge_columns.get(self.weight_name)
        return weights is not None and weights.dtype != object and orders_differ(self.ends, weights)

    def edge_values(self, name: Any) -> EdgeValues:
        parts = [self.unmerged or Rows(self.ends, self.edge_columns)]
        if name is True or str(name).casefold() == self.weight_name.casefold():
            name = self.weight_name
        elif self.non_ties and name in self.non_ties.columns:
            parts.append(self.non_ties)
        rows, cols = np.hstack([part.ends for part in parts])
        values = None
        if name in self.edge_columns:
            values = np.concatenate([part.columns[name] for part in parts])
        return EdgeValues(rows, cols, values, name, self.edge_columns.keys)

    def keep_edges(self, which: Array) -> None:
        """By a mask, or by position."""
        self.ends = self.ends.take(np.flatnonzero(which) if which.dtype == bool else which, axis=1)
        self.edge_columns = {name: column[which] for name, column in self.edge_columns.items()}

    def set_modes(self, first_mode: int) -> None:
        self.node_columns["bipartite"] = [0] * first_mode + [1] * (len(self.labels) - first_mode)

    def add_reverse_arcs(self, mutual: Array) -> None:
        """Turn the edges that run both ways into two arcs each."""
        count = self.ends.shape[1]
        self.keep_edges(np.append(np.arange(count), np.flatnonzero(mutual)))
        self.ends[:, count:] = self.ends[::-1, count:]
        self.directed = True

    def pair_keys(self, ends: Array, ordered: bool) -> Array:
        """One number for each pair."""
        first, second = ends if ordered else (np.minimum(*ends), np.maximum(*ends))
        return first.astype(np.int64) * len(self.labels) + second

    def count_pairs(self, ends: Array) -> tuple[int, int]:
        """How many different pairs there are, loops aside: with their order, and without."""
        keys = 2 * self.pair_keys(ends, ordered=False) + (ends[0] > ends[1])
        keys = keys[ends[0] != ends[1]]
        keys.sort()
        changes = keys[1:] ^ keys[:-1]
        first = min(len(keys), 1)
        return first + int(np.count_nonzero(changes)), first + int(np.count_nonzero(changes > 1))

    def simplify(self, options: Options) -> None:
        """Settle the direction, and leave each tie listed once unless repeats are wanted."""
        if self.zero_rows and not options.keeps_weights:
            self.notes.append(
                f"Dropped {plural(self.zero_rows, 'row')} of weight 0, which is no tie."
            )
        if options.directed and not self.directed:
            self.add_reverse_arcs(np.ones(self.ends.shape[1], bool))
            self.unobserved = np.hstack([self.unobserved, self.unobserved[::-1]])
            if rows := self.non_ties:
                columns = {name: np.tile(x, 2) for name, x in rows.columns.items()}
                self.non_ties = Rows(
                    np.hstack([rows.ends, rows.ends[::-1]]),
                    columns,
                    None if rows.unseen is None else np.tile(rows.unseen, 2),
                )
        if (loops := self.ends[0] == self.ends[1]).any():
            self.notes.append(f"Dropped {plural(int(loops.sum()), 'self-loop')}.")
            self.keep_edges(~loops)
        self.directed = self.directed if options.directed is None else options.directed
        self.multigraph = options.multigraph
        if options.keeps_weights:
            self.unmerged = Rows(self.ends, self.edge_columns)
        if not self.multigraph:
            self._merge_repeats()
        if self.unobserved.size:
            hidden, first = np.unique(
                self.pair_keys(self.unobserved, self.directed), return_index=True
            )
            is_tied = np.isin(hidden, self.pair_keys(self.ends, self.directed))
            self.unobserved = self.unobserved[:, first[~is_tied]]
            self.unobserved = self.unobserved[:, self.unobserved[0] != self.unobserved[1]]

    def _merge_repeats(self) -> None:
        listed = self.ends.shape[1]
        arcs, pairs = self.count_pairs(self.ends)
        if listed == (arcs if self.directed else pairs):
            return
        if not self.directed and arcs > pairs and self.has_unequal_arcs():
            self.graph_attributes[MERGED_ARCS_KEY] = 1
        # Listing a tie from both ends is a convention, and no repeat.
        if (repeats := listed - arcs) and not self.unmerged:
            self.notes.append(
                f"Merged {plural(repeats, 'repeated edge')}."
                + " Keep each with multigraph=True (--multigraph)." * bool(self.edge_columns)
            )
        keys = self.pair_keys(self.ends, self.directed)
        in_order = np.sort(keys)
        # Hashing only the keys that repeat is several times as fast as hashing all.
        repeated = pd.Series(keys).isin(in_order[1:][in_order[1:] == in_order[:-1]]).to_numpy()
        is_first = ~repeated
        is_first[repeated] = ~pd.Series(keys[repeated]).duplicated().to_numpy()
        self.keep_edges(is_first)

    def to_networkx(self) -> nx.Graph:
        kinds = (nx.MultiGraph, nx.MultiDiGraph) if self.multigraph else (nx.Graph, nx.DiGraph)
        graph, labels = kinds[self.directed](), np.fromiter(self.labels, object, len(self.labels))
        graph.graph.update(self.graph_attributes)
        graph.add_nodes_from(
            zip(self.labels, _records(self.node_columns, len(labels)), strict=True)
        )
        columns = {name: column.tolist() for name, column in self.edge_columns.items()}
        graph.add_edges_from(
            zip(*labels[self.ends], _records(columns, self.ends.shape[1]), strict=True)
        )
        if self.unobserved.size:
            ids, graph.graph[UNOBSERVED_KEY] = describe_pairs(self.labels, *self.unobserved)
            if ids != self.labels:
                nx.set_node_attributes(
                    graph, dict(zip(self.labels, ids, strict=True)), UNOBSERVED_ID
                )
        return graph

    def to_raw(self) -> RawGraph:
        """What a model takes, with no NetworkX graph on the way."""
        n, mirror = len(self.labels), not self.directed
        arcs, unobserved = (
            pattern(n, *ends, mirror=mirror) for ends in (self.ends, self.unobserved)
        )
        mode = next((name for name in ("bipartite", "type") if name in self.node_columns), None)
        source, columns = Source(self.labels, "networkx"), self.node_columns
        raw = RawGraph(source, arcs, unobserved, self.directed, mode_attribute=mode)
        raw.attributes, raw.edge_values = columns.copy, self.edge_values
        return raw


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
                labels[i] = f"{labels[i]} ({i + 1 if tags is None else tags[i]})"
            taken.add(labels[i])
        content.notes.append(f"Kept apart the nodes that share a label: {listing(shared)}.")
    return content
