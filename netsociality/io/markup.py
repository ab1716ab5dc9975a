"""GraphML, GEXF and GML, through NetworkX once what it would refuse or misread is mended."""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Callable
from copy import deepcopy
from io import BytesIO
from typing import Any
from xml.etree.ElementTree import Element, ParseError, tostring

import networkx as nx
import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from netsociality.graphs.unobserved import UNOBSERVED_ID, UNOBSERVED_KEY
from netsociality.io.content import Content, distinguish
from netsociality.io.options import Options, chosen_relations

# GEXF has no graph attributes, so there each node lists its unobserved partners.
UNOBSERVED_PARTNERS = "unobserved_partners"
_GRAPHML = "http://graphml.graphdrawing.org/xmlns"
_GEXF = "http://www.gexf.net/1.2draft"


def _parse_xml(text: str, namespace: str) -> Element:
    """The tree, moved into the one namespace that NetworkX reads."""
    try:
        root: Element = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except DefusedXmlException:
        raise ValueError(
            "It declares XML entities, which are never expanded. Remove its DOCTYPE."
        ) from None
    except ParseError as error:
        raise ValueError(f"It is not well-formed XML: {error}.") from None
    own = root.tag.rpartition("}")[0].lstrip("{")
    for element in root.iter():
        space, _, name = element.tag.lstrip("{").rpartition("}")
        if space == own:
            element.tag = f"{{{namespace}}}{name}"
        elif namespace == _GEXF and space.endswith("viz"):
            element.tag = f"{{{namespace}/viz}}{name}"
    return root


def _settle_direction(
    graph: Element, default: str, own: str, directed_words: tuple[str, ...]
) -> None:
    """NetworkX refuses a mixture of edges and arcs, so each edge there becomes two arcs."""
    space = graph.tag.removesuffix("graph")
    edges = [(parent, edge) for parent in graph.iter() for edge in parent.findall(f"{space}edge")]
    usual = graph.get(default, "undirected").lower()
    is_arc = [edge.attrib.pop(own, usual).lower() in directed_words for _, edge in edges]
    directed = any(is_arc) or (not edges and usual == "directed")
    graph.set(default, "directed" if directed else "undirected")
    for (parent, edge), one_way in zip(edges, is_arc, strict=True):
        if directed and not one_way:
            parent.append(reverse := deepcopy(edge))
            reverse.attrib |= {"source": edge.get("target", ""), "target": edge.get("source", "")}
            reverse.set("id", f"{edge.get('id', len(parent))} reversed")


def _by_networkx(format: str, read: Callable[[], Any]) -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about ports and untyped keys, which do no harm
            return read()
    except (
        nx.NetworkXError,
        ParseError,
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        RecursionError,
    ) as error:
        raise ValueError(
            f"It is not valid {format}: {str(error)[:200]}. Export it again."
        ) from None


def _columns(records: list[dict[str, Any]], defaults: dict[str, Any]) -> dict[str, list[Any]]:
    names = dict.fromkeys([*defaults, *(name for record in records for name in record)])
    return {name: [record.get(name, defaults.get(name)) for record in records] for name in names}


def content_of_graph(format: str, graph: Any, label_key: str | None) -> Content:
    extras = dict(graph.graph)
    defaults = [extras.pop(key, None) for key in ("node_default", "edge_default")]
    node_defaults, edge_defaults = (each if isinstance(each, dict) else {} for each in defaults)
    columns = _columns([record for _, record in graph.nodes(data=True)], node_defaults)
    given = columns.pop(label_key or "", [None] * len(graph))
    labels = [
        str(node if label in (None, "") else label)
        for node, label in zip(graph, given, strict=True)
    ]
    position, edges = dict(zip(graph, range(len(graph)), strict=True)), list(graph.edges(data=True))
    ends = np.array([(position[u], position[v]) for u, v, _ in edges], np.int32).reshape(-1, 2).T
    content = Content(
        format, labels, ends, graph.is_directed(), node_columns=columns, graph_attributes=extras
    )
    for name, values in _columns([record for *_, record in edges], edge_defaults).items():
        content.edge_columns[name] = np.fromiter(values, object, len(values))
    if weight := next(
        (name for name in content.edge_columns if str(name).lower() == "weight"), None
    ):
        weights = (w if isinstance(w, int | float) else 1 for w in content.edge_columns[weight])
        content.drop_zero_weights(np.array([(w > 0) - (w < 0) for w in weights]))
    _restore_unobserved(distinguish(content, list(graph)))
    # igraph marks the modes with `type`, and a NetworkX graph needs them as `bipartite`.
    if "bipartite" not in columns and all(kind in (0, 1) for kind in columns.get("type", [None])):
        columns["bipartite"] = list(map(int, columns["type"]))
    return content


def _restore_unobserved(content: Content) -> None:
    ids = content.node_columns.pop(UNOBSERVED_ID, content.labels)
    # igraph writes every number as a float.
    names = [str(int(x) if isinstance(x, float) and x.is_integer() else x) for x in ids]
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
    content.unobserved = np.array(places, np.int32).reshape(-1, 2).T


def read_graphml(text: str, options: Options) -> Content:
    root = _parse_xml(text, _GRAPHML)
    graphs = root.findall(f"{{{_GRAPHML}}}graph")
    chosen = chosen_relations(
        [g.get("id", str(k)) for k, g in enumerate(graphs, 1)], options.relation
    )
    if not chosen:
        raise ValueError("It is XML, but holds no GraphML or GEXF graph.")
    whole = graphs[chosen[0]]
    for k, graph in enumerate(graphs):
        if graph is not whole:
            whole.extend(graph if k in chosen else ())
            root.remove(graph)
    for node in list(whole.iter(f"{{{_GRAPHML}}}node")):  # NetworkX skips most nested graphs
        for nested in node.findall(whole.tag):
            whole.extend(part for part in nested if part.tag.endswith(("}node", "}edge")))
            node.remove(nested)
            node.attrib.pop("yfiles.foldertype", None)
    for key in root.findall(f"{{{_GRAPHML}}}key"):
        key.attrib.setdefault("attr.name", key.get("id", ""))
    _settle_direction(whole, "edgedefault", "directed", ("true", "1", "directed"))
    graph = _by_networkx("GraphML", lambda: nx.read_graphml(BytesIO(tostring(root))))
    # igraph numbers its nodes n0, n1, ... and keeps their names in an attribute.
    named = all(
        re.fullmatch(r"n\d+", node) and "name" in own for node, own in graph.nodes(data=True)
    )
    return content_of_graph("GraphML", graph, "name" if named else None)


def read_gexf(text: str, options: Options) -> Content:
    root = _parse_xml(text, _GEXF)
    for graph in root.findall(f"{{{_GEXF}}}graph"):
        _settle_direction(graph, "defaultedgetype", "type", ("directed",))
    content = content_of_graph(
        "GEXF", _by_networkx("GEXF", lambda: nx.read_gexf(BytesIO(tostring(root)))), None
    )
    content.edge_columns.pop("networkx_key", None)
    if content.node_columns.get("label") == content.labels:
        del content.node_columns["label"]
    return content


def read_gml(text: str, options: Options) -> Content:
    def mend(match: re.Match[str]) -> str:
        if match[1]:  # an unquoted label would lose its leading zeros
            return f'label "{match[1]}"'
        if match[0].startswith('"'):
            return re.sub(r"[^ -~]", lambda char: f"&#{ord(char[0])};", match[0])
        return "graph [ multigraph 1 " if match[0].startswith("graph") else ""

    parts = r'"[^"]*"|#[^\n]*|\blabel\s+([^\s"\[\]]+)|\bmultigraph\s+\d+|\bgraph\s*\['
    graph = _by_networkx("GML", lambda: nx.parse_gml(re.sub(parts, mend, text), label="id"))
    # NetworkX reads the strings "()" and "[]" as empty collections.
    for _, record in graph.nodes(data=True):
        if record.get("label") in ((), []):
            record["label"] = str(record["label"])
    return content_of_graph("GML", graph, "label")
