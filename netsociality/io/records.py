"""Nodes and edges that each carry a dict of attributes, as the graph formats hold them."""

from __future__ import annotations

import json
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import networkx as nx
import numpy as np

from netsociality._common import listing
from netsociality.graphs.content import Content, distinguish
from netsociality.graphs.options import Options, chosen_or_merged, ignored
from netsociality.graphs.tables.names import RELATIONS
from netsociality.graphs.tables.words import cell_text
from netsociality.graphs.unobserved import UNOBSERVED_ID, UNOBSERVED_KEY
from netsociality.graphs.weights import apply_weight_attribute

Record = dict[str, Any]
RELATION_KEYS = (*RELATIONS, "interaction")
"""The edge attributes that `relation=` chooses by."""
# GEXF has no graph attributes, so there each node lists its unobserved partners.
UNOBSERVED_PARTNERS = "unobserved_partners"


@dataclass
class Records:
    format: str
    directed: bool = False
    """What a graph with no edges is."""
    nodes: dict[Hashable, Record] = field(default_factory=dict)
    edges: list[tuple[Hashable, Hashable, Record]] = field(default_factory=list)
    is_arc: list[bool] = field(default_factory=list)
    node_defaults: Record = field(default_factory=dict)
    edge_defaults: Record = field(default_factory=dict)
    graph: Record = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    kind_key: str | None = None
    """The edge attribute by which the format itself tells relations apart."""
    weight_key: str = "weight"

    def add_edge(self, source: Hashable, target: Hashable, record: Record, is_arc: bool) -> None:
        if source is None or target is None:
            end, other = ("source", target) if source is None else ("target", source)
            raise ValueError(
                f"An edge{'' if other is None else f' of {other!r}'} has no {end}. "
                "Fill it in or delete the edge."
            )
        self.edges.append((source, target, record))
        self.is_arc.append(is_arc)
        for node in (source, target):
            if node not in self.nodes:
                self.nodes[node] = {}

    def weigh_the_rest(self) -> None:
        """For the formats in which an edge with no weight has the weight 1."""
        if any("weight" in record for *_, record in self.edges):
            self.edge_defaults.setdefault("weight", 1.0)

    def to_content(self, options: Options, label_key: str | None = None) -> Content:
        """Nodes are labelled by the attribute `label_key` where they have it, else by their id."""
        columns = _columns(list(self.nodes.values()), self.node_defaults)
        given = columns.pop(label_key or "", [None] * len(self.nodes))
        labels = [
            str(node if label in (None, "") else label)
            for node, label in zip(self.nodes, given, strict=True)
        ]
        position = {node: k for k, node in enumerate(self.nodes)}
        ends = np.array([(position[u], position[v]) for u, v, _ in self.edges], np.int32)
        content = Content(self.format, labels, ends.reshape(-1, 2).T, node_columns=columns)
        content.graph_attributes, content.notes = self.graph, self.notes
        content.notes += ignored(options, "nobody")
        for name, values in _columns([x for *_, x in self.edges], self.edge_defaults).items():
            content.edge_columns[name] = np.fromiter(values, object, len(values))
        has_arcs = any(self.is_arc) or (self.directed and not self.edges)
        if has_arcs and options.directed is not False:
            content.add_reverse_arcs(~np.array(self.is_arc, bool))
        self._keep_relation(content, options)
        apply_weight_attribute(content, options, self.weight_key)
        _restore_unobserved(distinguish(content, list(self.nodes)))
        # igraph marks the modes with `type`, and a NetworkX graph needs them as `bipartite`.
        if "bipartite" not in columns and all(x in (0, 1) for x in columns.get("type", [None])):
            columns["bipartite"] = list(map(int, columns["type"]))
        return content

    def _keep_relation(self, content: Content, options: Options) -> None:
        keys = [self.kind_key, *(RELATION_KEYS if options.relation else ())]
        if (key := next((key for key in keys if key in content.edge_columns), None)) is not None:
            kinds = ["unnamed" if x is None else str(x) for x in content.edge_columns[key]]
            names = list(dict.fromkeys(kinds))
            chosen = {names[k] for k in chosen_or_merged(names, options, content.notes)}
            content.keep_edges(np.array([kind in chosen for kind in kinds], bool))
        else:
            content.notes += ignored(options, "relation")


def records_of_graph(format: str, graph: nx.Graph) -> Records:
    records = Records(format, graph.is_directed(), dict(graph.nodes(data=True)))
    records.edges, records.graph = list(graph.edges(data=True)), dict(graph.graph)
    records.is_arc = [graph.is_directed()] * len(records.edges)
    defaults = [records.graph.pop(key, None) for key in ("node_default", "edge_default")]
    records.node_defaults, records.edge_defaults = (
        x if isinstance(x, dict) else {} for x in defaults
    )
    return records


def nesting_note(groups: list[Any]) -> list[str]:
    if not groups:
        return []
    return [
        f"Flattened the nested graphs, and kept what held them as nodes: {listing(groups)}. "
        "Remove any that is only a group."
    ]


def _columns(records: list[Record], defaults: Record) -> dict[str, list[Any]]:
    names = dict.fromkeys([*defaults, *(name for record in records for name in record)])
    return {name: [record.get(name, defaults.get(name)) for record in records] for name in names}


def _restore_unobserved(content: Content) -> None:
    ids = content.node_columns.pop(UNOBSERVED_ID, content.labels)
    # igraph writes every number as a float.
    names = list(map(cell_text, ids))
    place = {name: k for k, name in enumerate(names)}
    try:
        pairs = json.loads(content.graph_attributes.pop(UNOBSERVED_KEY, "[]"))
        for label, text in zip(
            names, content.node_columns.pop(UNOBSERVED_PARTNERS, ()), strict=False
        ):
            pairs += [(label, partner) for partner in json.loads(text or "[]")]
        places = [(place[str(u)], place[str(v)]) for u, v in pairs]
    except (ValueError, TypeError, KeyError):
        raise ValueError(
            f"Its attribute {UNOBSERVED_KEY!r} or {UNOBSERVED_PARTNERS!r} is damaged, or names "
            "nodes that are gone. Correct or delete it."
        ) from None
    content.unobserved = np.hstack(
        [content.unobserved, np.array(places, np.int32).reshape(-1, 2).T]
    )
