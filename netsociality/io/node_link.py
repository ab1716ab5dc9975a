"""Networks as JSON: node-link, adjacency, Cytoscape's, the JSON Graph Format, and plain lists."""

from __future__ import annotations

import json
from dataclasses import replace
from typing import Any

import pandas as pd

from netsociality._common import listing
from netsociality.graphs.content import Content
from netsociality.graphs.frames import as_frame, read_frame
from netsociality.graphs.options import Options, chosen_relations
from netsociality.graphs.tables.direction import direction_doubt
from netsociality.graphs.tables.words import cell_text
from netsociality.io.records import Record, Records

START = r'\A\s*(?:\{\s*["}]|\[\s*["{\[])'
_UNKNOWN_LAYOUT = (
    "It is JSON, but holds no network in a known layout. Save it with 'nodes' and 'links', as "
    "networkx.node_link_data does."
)
_END_KEYS = (("source", "target"), ("from", "to"))


def read_json(text: str, options: Options) -> Content:
    data = _parse(text)
    if isinstance(data, dict) and isinstance(graphs := data.get("graphs"), list) and graphs:
        names = [str(_object(x).get("label", x.get("id", k))) for k, x in enumerate(graphs, 1)]
        if len(chosen := chosen_relations(names, options.relation)) > 1:
            raise ValueError(f"Its graphs cannot be merged. Choose one of {listing(names, 20)}.")
        data, options = graphs[chosen[0]], replace(options, relation=None)
    elif isinstance(data, dict) and "nodes" not in data and "nodes" in _members(data.get("graph")):
        data = data["graph"]
    if isinstance(data, list) and data and all("data" in _members(x) for x in data):
        data = {"elements": data}
    if isinstance(data, dict) and "elements" in data:
        data = _from_cytoscape(data)
    if isinstance(data, dict) and "adjacency" in data:
        data = _from_adjacency(data)
    if isinstance(data, dict) and ("links" in data or "edges" in data):
        return _read_node_link(data, options)
    return _read_as_table(data, options)


def _parse(text: str) -> Any:
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return [json.loads(line) for line in text.split("\n") if line.strip()]
    except (ValueError, RecursionError) as error:
        raise ValueError(f"It is not valid JSON: {error}.") from None


def _members(value: Any) -> Record:
    return value if isinstance(value, dict) else {}


def _object(value: Any) -> Record:
    if not isinstance(value, dict):
        raise ValueError(_UNKNOWN_LAYOUT)
    return value


def _array(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise ValueError(_UNKNOWN_LAYOUT)
    return value


def _from_cytoscape(data: Record) -> Record:
    elements = data["elements"]
    if isinstance(elements, dict):
        elements = _array(elements.get("nodes", [])) + _array(elements.get("edges", []))
    records = [_object(_object(element).get("data")) for element in _array(elements)]
    is_edge = [{"source", "target"} <= record.keys() for record in records]
    return data | {
        "nodes": [record for record, edge in zip(records, is_edge, strict=True) if not edge],
        "edges": [record for record, edge in zip(records, is_edge, strict=True) if edge],
    }


def _from_adjacency(data: Record) -> Record:
    nodes, lists = _array(data.get("nodes")), _array(data["adjacency"])
    if len(nodes) != len(lists):
        raise ValueError("Its 'adjacency' needs a list for each node. Check that it is whole.")
    edges = [
        {key: value for key, value in _object(edge).items() if key != "id"}
        | {"source": _object(node).get("id"), "target": edge.get("id")}
        for node, neighbours in zip(nodes, lists, strict=True)
        for edge in _array(neighbours)
    ]
    if not data.get("directed"):  # each edge is there from both ends
        edges = [edge for edge in edges if str(edge["source"]) <= str(edge["target"])]
    return data | {"edges": edges}


def _flat(item: Record) -> Record:
    """Some layouts keep an item's attributes one level down."""
    record = dict(item)
    for key in ("attributes", "metadata", "data"):
        if isinstance(record.get(key), dict):
            record = record.pop(key) | record
    return record


def _id(value: Any) -> str | None:
    """D3 puts the node itself in place of its id, once it has drawn a graph."""
    value = value.get("id", value.get("index")) if isinstance(value, dict) else value
    return None if value is None else cell_text(tuple(value) if isinstance(value, list) else value)


def _read_node_link(data: Record, options: Options) -> Content:
    kind = _members(data.get("options")).get("type")  # as graphology states it
    stated = data.get("directed", kind and kind != "undirected")
    records = Records("JSON", bool(stated), graph=dict(_members(data.get("graph"))))
    label_key = _add_nodes(records, data.get("nodes", []))
    links = [_link(link) for link in _array(data.get("links", data.get("edges")))]
    by_index = _index_ids(records, links)
    for source, target, record in links:
        if data.get("multigraph"):
            record.pop("key", None)
        is_arc = bool(record.pop("directed", stated and not record.pop("undirected", False)))
        records.add_edge(by_index.get(source, source), by_index.get(target, target), record, is_arc)
    if not any("weight" in record for *_, record in links):
        records.weight_key = "value"
    if stated is None and options.directed:
        records.is_arc = [True] * len(links)
    content = records.to_content(options, label_key)
    if stated is None and options.directed is None and not content.directed:
        content.notes += direction_doubt(content)
    return content


def _add_nodes(records: Records, nodes: Any) -> str | None:
    """Gives the attribute that labels them, if they have no ids."""
    if isinstance(nodes, dict):
        nodes = [_object(record) | {"id": key} for key, record in nodes.items()]
    nodes = [_flat(node) if isinstance(node, dict) else {"id": node} for node in _array(nodes)]
    key = next((key for key in ("id", "key", "name") if all(key in node for node in nodes)), None)
    ids = [_id(node[key]) for node in nodes] if key else []
    if len(set(ids) - {None}) == len(nodes):
        records.nodes = {
            x: {k: v for k, v in node.items() if k != key}
            for x, node in zip(ids, nodes, strict=True)
        }
        return None
    if key in ("id", "key"):
        raise ValueError(f"Its nodes' {key}s repeat or are null. Give each node its own.")
    records.nodes = {str(k): node for k, node in enumerate(nodes)}
    return key or "label"


def _link(link: Any) -> tuple[Any, Any, Record]:
    if isinstance(link, list) and len(link) in (2, 3):
        link = dict(zip(("source", "target", "weight"), link, strict=False))
    record = _flat(_object(link))
    keys = next((keys for keys in _END_KEYS if record.keys() & keys), _END_KEYS[0])
    return _id(record.pop(keys[0], None)), _id(record.pop(keys[1], None)), record


def _index_ids(records: Records, links: list[tuple[Any, Any, Record]]) -> Record:
    """Older D3 files give an end as a position in the list of nodes, whatever its id."""
    ends = {end for *pair, _ in links for end in pair} - {None}
    by_index = {str(k): node for k, node in enumerate(records.nodes)}
    if not records.nodes or ends <= records.nodes.keys():
        return {}
    if ends <= by_index.keys():
        return by_index
    strays = sorted(ends - records.nodes.keys())
    records.notes.append(f"Added the ends that are not among its nodes: {listing(strays)}.")
    return {}


def _read_as_table(data: Any, options: Options) -> Content:
    """A list of rows, a list of pairs, or for each node a list of those that it names."""
    frame = None
    if isinstance(data, list) and data and all(isinstance(row, dict) for row in data):
        frame = pd.DataFrame(data, dtype=object)
    elif isinstance(data, list):
        frame = as_frame(data)
    elif "nodes" not in _members(data) and set(map(type, _members(data).values())) == {list}:
        frame = pd.DataFrame({"node": list(data), "neighbours": list(data.values())})
    if frame is None:
        raise ValueError(_UNKNOWN_LAYOUT)
    return read_frame(frame, replace(options, format=None))
