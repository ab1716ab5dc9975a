"""Annotated graphs to files, atomically."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from netsociality._common import REAL
from netsociality._files import atomic_path
from netsociality.graphs.content import Content
from netsociality.graphs.unobserved import UNOBSERVED_ID, UNOBSERVED_KEY
from netsociality.io.records import UNOBSERVED_PARTNERS

GRAPH_SUFFIXES = (".graphml", ".gexf", ".gml")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# Names that a format uses for itself, on graphs, nodes and edges.
_RESERVED = {
    ".graphml": ((), (), ()),
    ".gexf": (
        (),
        ("id", "pid", "start", "end", "spells", "parents"),
        ("type", "start", "end", "spells", "key"),
    ),
    ".gml": (("directed", "multigraph", "node", "edge"), ("id", "label"), ("source", "target")),
}


class Timed(list[tuple[Any, ...]]):
    """For GEXF: spans of time, or values with their spans. Any other list is written as text."""


def _storable(record: dict[Any, Any], suffix: str, reserved: Iterable[str]) -> dict[str, Any]:
    """The same attributes, under names and in shapes that the format can hold."""
    result: dict[str, Any] = {}
    for key, value in record.items():
        name = str(key)
        if isinstance(value, Timed):
            result[name] = list(value)
            continue
        if suffix == ".gml" and not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
            name = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"[^A-Za-z0-9_]", "_", name))
        name = f"original_{name}" if name in reserved else name
        while name in result:
            name += "_"
        if isinstance(value, dict) and not (suffix == ".gexf" and name == "viz"):
            parts = _storable(value, suffix, ())
            result |= (
                {name: parts} if suffix == ".gml" else {f"{name}_{k}": v for k, v in parts.items()}
            )
        elif isinstance(value, list | tuple):
            result[name] = json.dumps(value, default=str)
        elif isinstance(value, np.number | np.bool_ | str | int | float | dict):
            result[name] = value.item() if isinstance(value, np.number | np.bool_) else value
        elif value is not None:
            result[name] = str(value)
    return result


def _one_type_each(records: list[dict[str, Any]]) -> None:
    """GraphML and GEXF declare a type for each attribute."""
    kinds: dict[str, set[type]] = {}
    for record in records:
        for name, value in record.items():
            kinds.setdefault(name, set()).add(type(value))
    for name, types in kinds.items():
        cast = float if types == {int, float} else str
        for record in records if len(types) > 1 else ():
            if name in record:
                record[name] = cast(record[name])


def _suit_gexf(graph: nx.Graph) -> None:
    """Gephi's own tables say Label and Weight, and it refuses an edge whose id is taken."""
    nodes, edges = [x for _, x in graph.nodes(data=True)], [x for *_, x in graph.edges(data=True)]
    for records, own in ((nodes, "label"), (edges, "label"), (edges, "weight")):
        for record in records:
            twin = next((key for key in record if str(key).casefold() == own), own)
            if twin in record and (own == "label" or isinstance(record[twin], REAL)):
                record.setdefault(own, record[twin])
    ids = [str(record["id"]) for record in edges if "id" in record]
    for record in edges if len(set(ids)) < len(ids) or 0 < len(ids) < len(edges) else ():
        if "id" in record:
            record["original_id"] = record.pop("id")


def write_graph(content: Content, path: Path) -> None:
    write_networkx(content.to_networkx(), path)


def write_networkx(graph: nx.Graph, path: Path) -> None:
    """It changes the graph's attributes to suit the format, so give it a copy."""
    suffix = path.suffix.lower()
    if len(set(map(str, graph))) < len(graph):
        raise ValueError(
            "Two nodes have labels that read alike, as 1 and '1' do, and a file would merge them. "
            "Relabel one."
        )
    if suffix == ".gexf":
        node_of = {data.get(UNOBSERVED_ID, node): node for node, data in graph.nodes(data=True)}
        partners: dict[Any, list[Any]] = {}
        for u, v in json.loads(graph.graph.pop(UNOBSERVED_KEY, "[]")):
            partners.setdefault(node_of.get(u, u), []).append(v)
        nx.set_node_attributes(graph, partners, UNOBSERVED_PARTNERS)
        _suit_gexf(graph)
    groups = [
        [graph.graph],
        [r for _, r in graph.nodes(data=True)],
        [r for *_, r in graph.edges(data=True)],
    ]
    for records, reserved in zip(groups, _RESERVED[suffix], strict=True):
        for record in records:
            storable = _storable(record, suffix, reserved)
            record.clear()
            record.update(storable)
        _one_type_each(records)
    if suffix != ".gml":
        parts = (part for records in groups for r in records for item in r.items() for part in item)
        for text in (*map(str, graph), *parts):
            if isinstance(text, str) and _NOT_IN_XML.search(text):
                raise ValueError(
                    f"XML cannot hold the control character in {text[:40]!r}. Write GML or CSV."
                )
    with atomic_path(path) as temporary:
        {".graphml": nx.write_graphml_xml, ".gexf": nx.write_gexf, ".gml": nx.write_gml}[suffix](
            graph, temporary
        )
