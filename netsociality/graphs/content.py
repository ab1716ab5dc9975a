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
from netsociality.graphs import mode_names
from netsociality.graphs.network import orders_differ, pattern
from netsociality.graphs.options import Options
from netsociality.graphs.pair_rows import PairRows
from netsociality.graphs.raw import (
    DROPPED_ZEROS_KEY,
    MERGED_ARCS_KEY,
    MERGED_ROWS_KEY,
    EdgeValues,
    RawGraph,
)
from netsociality.graphs.source import Source
from netsociality.graphs.unobserved import UNOBSERVED_ID, UNOBSERVED_KEY, describe_pairs

_NUMERIC = ("integer", "floating", "mixed-integer-float", "decimal")  # as pandas names them


class Rows(NamedTuple):
    ends: Array
    columns: dict[str, Array]


class NonTies(NamedTuple):
    ends: Array
    columns: dict[str, Array]
    unseen: Array
    """Which are unobserved pairs."""

    def where(self, which: Array) -> NonTies:
        columns = {name: x[which] for name, x in self.columns.items()}
        return NonTies(self.ends[:, which], columns, self.unseen[which])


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
    unequal_weights: str | None = None
    """As a `RawGraph` has it."""
    non_ties: NonTies | None = None
    """The other rows, whose columns may give a pair's exposure or covariates."""
    unmerged: Rows | None = None
    """The ties before their repeats were merged, for a model of their columns."""

    def has_unequal_arcs(self) -> bool:
        """Whether some pair is listed in both orders, with different weights."""
        weights = self.edge_columns.get(self.weight_name)
        return weights is not None and weights.dtype != object and orders_differ(self.ends, weights)

    def edge_values(self, name: Any) -> EdgeValues:
        """Of every row, the ties first, in the same order whatever the name."""
        if is_weight := name is True or str(name).casefold() == self.weight_name.casefold():
            name = self.weight_name
        ties = self.unmerged or Rows(self.ends, self.edge_columns)
        values = ties.columns.get(name)
        if not (others := self.non_ties):
            return EdgeValues(ties.ends[0], ties.ends[1], values, name, self.edge_columns.keys)
        of_others = np.where(others.unseen, np.nan, 0.0)
        if values is not None:
            values = np.concatenate([values, of_others if is_weight else others.columns[name]])
        counts = np.append(np.ones(ties.ends.shape[1]), of_others)
        rows, cols = np.hstack([ties.ends, others.ends])
        return EdgeValues(rows, cols, values, name, self.edge_columns.keys, counts)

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
        keys = np.multiply(first, len(self.labels), dtype=np.int64)
        return np.add(keys, second, out=keys)

    def count_pairs(self, ends: Array) -> tuple[int, int]:
        """How many different pairs there are, loops aside: with their order, and without."""
        keys = self.pair_keys(ends, ordered=False)
        keys <<= 1
        keys |= ends[0] > ends[1]
        if not (is_pair := ends[0] != ends[1]).all():
            keys = keys[is_pair]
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
                ends = np.hstack([rows.ends, rows.ends[::-1]])
                self.non_ties = NonTies(ends, columns, np.tile(rows.unseen, 2))
        if (loops := self.ends[0] == self.ends[1]).any():
            self.notes.append(f"Dropped {plural(int(loops.sum()), 'self-loop')}.")
            self.keep_edges(~loops)
        self.directed = self.directed if options.directed is None else options.directed
        self.multigraph = options.multigraph
        if options.keeps_weights or self.edge_columns:
            self.unmerged = Rows(self.ends, self.edge_columns)
        if not options.keeps_weights:
            self._mark_dropped_zeros()
        if not self.multigraph:
            self._merge_repeats(options)
        if self.unobserved.size:
            hidden, first = np.unique(
                self.pair_keys(self.unobserved, self.directed), return_index=True
            )
            is_tied = np.isin(hidden, self.pair_keys(self.ends, self.directed))
            self.unobserved = self.unobserved[:, first[~is_tied]]
            self.unobserved = self.unobserved[:, self.unobserved[0] != self.unobserved[1]]

    def _measurements(self) -> dict[str, Array]:
        """The edge columns that hold numbers."""
        kinds = {name: pd.api.types.infer_dtype(x) for name, x in self.edge_columns.items()}
        return {name: x for name, x in self.edge_columns.items() if kinds[name] in _NUMERIC}

    def _mark_dropped_zeros(self) -> None:
        if self.non_ties and self.non_ties.ends.size and len(self._measurements()) > 1:
            zeros, ties = (
                self.pair_keys(x, self.directed) for x in (self.non_ties.ends, self.ends)
            )
            if np.isin(zeros, ties).any():
                self.graph_attributes[DROPPED_ZEROS_KEY] = 1

    def _mark_merged_weights(self, has_repeats: bool, has_both_orders: bool) -> None:
        """For a model of the weights, which would have added up what is about to be dropped."""
        if not (columns := self._measurements()):
            return
        if has_repeats:
            self.graph_attributes[MERGED_ROWS_KEY] = 1
        if has_both_orders:
            pairs = PairRows(self.ends, ordered=False)
            if any(
                pairs.second_listings(pd.Series(x).to_numpy(float, na_value=np.nan)) is None
                for name, x in columns.items()
                if name == self.weight_name or self.weight_name not in columns
            ):
                self.graph_attributes[MERGED_ARCS_KEY] = 1

    def _merge_repeats(self, options: Options) -> None:
        listed = self.ends.shape[1]
        arcs, pairs = self.count_pairs(self.ends)
        if listed == (arcs if self.directed else pairs):
            return
        self._mark_merged_weights(listed > arcs, not self.directed and arcs > pairs)
        # Listing a tie from both ends is a convention, and no repeat.
        if (repeats := listed - arcs) and not options.keeps_weights:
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
        source.vertex_columns = dict(columns)
        source.mode_names = mode_names.in_graph_attributes(self.graph_attributes)
        raw = RawGraph(source, arcs, unobserved, self.directed, mode_attribute=mode)
        raw.attributes, raw.edge_values = columns.copy, self.edge_values
        raw.unequal_weights = self.unequal_weights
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
