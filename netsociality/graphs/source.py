"""Where a network came from: its labels, its library and the user's own graph."""

from __future__ import annotations

import datetime
import numbers
import re
import sys
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netsociality._common import Array, listing
from netsociality.graphs.mode_names import UNNAMED
from netsociality.graphs.network import Network
from netsociality.graphs.pairs import TwoModePairs
from netsociality.graphs.times import as_time


@dataclass(eq=False)
class Source:
    labels: Sequence[Hashable]
    library: str
    """What replicates come back as: networkx, igraph, sparse, dense or frame."""
    incidence: bool = False
    """Whether a matrix had one mode in its rows and the other in its columns."""
    notes: list[str] = field(default_factory=list)
    """What the summary should say about how the input was read."""
    graph: Any = None
    node_records: list[dict[Any, Any]] | None = None
    """NetworkX's attribute dict for each node. Its identity survives no relabelling."""
    vertex_columns: dict[Any, Sequence[Any]] = field(default_factory=dict)
    """A table's attributes, or igraph's as they were, since deleting a vertex would shift them."""
    inputs: dict[Any, Sequence[Any]] = field(default_factory=dict)
    """The node attributes that the model read, as they were."""
    is_view: bool = False
    """Whether the user gave a NetworkX view, of which `graph` is then a copy."""
    weight: str = "weight"
    """The edge attribute that holds any weights."""
    keys: Sequence[Hashable] = ()
    """Of the layers or snapshots, if any. A range, if they came as a list."""
    groups: Sequence[Hashable] = ()
    """Their labels, if pairs lie only inside groups."""
    slices: Sequence[Source] = ()
    """Their own sources, if they came as graphs of their own."""
    graph_ties: Network | None = None
    """Those of `graph`, if it is the one that they were cut from."""
    order_is_incidental: bool = False
    """Whether the nodes are merely in the order in which a table's rows first name them."""
    title: str = "the network"
    """What a message calls it."""
    mode_names: Sequence[str] = ()
    """Those of two modes, if the input gave any."""
    warnings: Sequence[str] = ()
    """Those that were given while the input was read. A report repeats them."""

    @property
    def _names_of_modes(self) -> dict[str, str]:
        return dict(zip(TwoModePairs.roles, self.mode_names or UNNAMED, strict=True))

    def role_name(self, role: str | None) -> str:
        """What a reader sees for a role."""
        return self._names_of_modes.get(role or "", role or "")

    def role_called(self, name: str | None) -> str | None:
        """Undoes `role_name`."""
        if not isinstance(name, str) or name in TwoModePairs.roles:
            return name
        return next((role for role, own in self._names_of_modes.items() if own == name), name)

    def row_name(self, row: str) -> str:
        """What a reader sees for a row of the summary: `tau2[woman]` for `tau2_mode0`."""
        if not (found := re.fullmatch(r"(\w+)_(mode\d)(?:\[(.*)\])?", row, re.DOTALL)):
            return row
        return f"{found[1]}[{','.join(filter(None, (self.role_name(found[2]), found[3])))}]"

    @property
    def is_numbered(self) -> bool:
        """Whether the labels are mere positions, as in a matrix or in igraph without names."""
        if self.library == "frame":
            return list(self.labels) == list(range(len(self.labels)))
        return isinstance(self.labels, range)

    @cached_property
    def position(self) -> dict[Hashable, int]:
        return dict(zip(self.labels, range(len(self.labels)), strict=True))

    def index(self, positions: Iterable[int] | None = None) -> pd.Index:
        """Labels as a pandas index that neither casts them nor splits tuples."""
        labels = self.labels if positions is None else [self.labels[i] for i in positions]
        if isinstance(labels, range):
            return pd.RangeIndex(len(labels), name="node")
        uniform = set(map(type, labels)) in ({int}, {str})
        return pd.Index(labels, None if uniform else object, name="node", tupleize_cols=False)

    def among(self, nodes: Array, title: str) -> Source:
        """For some of the nodes, with their attributes."""
        kept = nodes.tolist()
        return Source(
            [self.labels[i] for i in kept],
            self.library,
            self.incidence,
            node_records=self.node_records and [self.node_records[i] for i in kept],
            vertex_columns={name: [x[i] for i in kept] for name, x in self.vertex_columns.items()},
            weight=self.weight,
            groups=self.groups,
            title=title,
            mode_names=self.mode_names,
        )

    def locate(self, nodes: Iterable[Hashable], argument: str) -> Array:
        nodes = list(nodes)
        if nodes and "igraph" in sys.modules and isinstance(nodes[0], sys.modules["igraph"].Vertex):
            nodes = [self._label_of(vertex) for vertex in nodes]
        try:
            return np.array([self.position[node] for node in nodes], np.int64)
        except KeyError:
            unknown = dict.fromkeys(node for node in nodes if node not in self.position)
            raise ValueError(
                f"{argument} names nodes that are not in {self.title}: {listing(unknown)}. "
                f"Its labels look like {listing(self.labels, 3)}."
            ) from None

    def locate_one_or_more(self, nodes: Any, argument: str) -> Array:
        """A label may itself be a tuple or a string, which is then no list of labels."""
        is_one = isinstance(nodes, str | bytes) or not isinstance(nodes, Iterable)
        with suppress(TypeError):  # a list has no hash, and is no label
            is_one = is_one or nodes in self.position
        return self.locate([nodes] if is_one else nodes, argument)

    def locate_one(self, node: Any, argument: str) -> int:
        if isinstance(node, list | set | dict | np.ndarray):
            raise TypeError(f"{argument} must be one node's label, not a {type(node).__name__}.")
        return int(self.locate([node], argument)[0])

    def locate_slice(self, key: Any, noun: str) -> int:
        """By its key. A date may also be given as text, or by its place in the order."""
        keys = list(self.keys)
        if isinstance(key, pd.Period | np.datetime64) and key not in keys:
            key = as_time(key)
        if isinstance(key, Hashable) and not isinstance(key, bool) and key in keys:
            return keys.index(key)
        if all(isinstance(each, datetime.date) for each in keys):
            if isinstance(key, numbers.Integral) and -len(keys) <= int(key) < len(keys):
                return int(key) % len(keys)
            if isinstance(key, datetime.date) or re.match(r"\d{4}-", str(key)):
                with suppress(ValueError):
                    dates = [pd.Timestamp(each).tz_localize(None) for each in keys]
                    days, wanted = [each.normalize() for each in dates], pd.Timestamp(key)
                    return (days if days.count(wanted) == 1 else dates).index(wanted)
        raise ValueError(f"There is no {noun} {key!r}. Choose from {listing(keys, 12)}.")

    def _label_of(self, vertex: Any) -> Any:
        if not hasattr(vertex, "attributes"):
            return vertex
        if self.is_numbered:
            return vertex.index
        return vertex.attributes().get("name", vertex.attributes().get("_nx_name"))

    def some_pairs(self, rows: Array, cols: Array) -> str:
        """The first few, for a message."""
        pairs = ((self.labels[u], self.labels[v]) for u, v in zip(rows, cols, strict=True))
        return listing(pairs, 3)
