"""GraphML, through NetworkX once what it would refuse or misread is mended."""

from __future__ import annotations

import re
from copy import deepcopy
from dataclasses import replace
from io import BytesIO
from xml.etree.ElementTree import Element, tostring

import networkx as nx

from netsociality.graphs.content import Content
from netsociality.graphs.options import Options, chosen_relations
from netsociality.io.markup import by_networkx, parse_xml
from netsociality.io.records import RELATION_KEYS, nesting_note, records_of_graph

_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
_PARSED_TYPES = ("boolean", "int", "integer", "long", "float", "double")


def read_graphml(text: str, options: Options) -> Content:
    root = parse_xml(text)
    if not (graphs := root.findall("graph")):
        raise ValueError("It is XML, but holds no GraphML or GEXF graph.")
    names = [graph.get("id", str(k)) for k, graph in enumerate(graphs, 1)]
    if len(graphs) > 1 or options.relation in names or not _has_relation_key(root):
        graphs = [graphs[k] for k in chosen_relations(names, options.relation)]
        options = replace(options, relation=None)
    groups = _flatten(root, graphs)
    _settle_direction(graphs[0], options)
    _mend_keys(root)
    for element in root.iter():
        element.tag = element.tag if element.tag[0] == "{" else f"{{{_NAMESPACE}}}{element.tag}"
    graph = by_networkx("GraphML", lambda: nx.read_graphml(BytesIO(tostring(root))))
    records = records_of_graph("GraphML", graph)
    records.notes = nesting_note(groups)
    # igraph numbers its nodes n0, n1, ... and keeps their names in an attribute.
    is_named = all(
        re.fullmatch(r"n\d+", str(x)) and "name" in own for x, own in records.nodes.items()
    )
    return records.to_content(options, "name" if is_named else None)


def _has_relation_key(root: Element) -> bool:
    names = {key.get("attr.name", key.get("id")) for key in root.findall("key")}
    return not names.isdisjoint(RELATION_KEYS)


def _flatten(root: Element, graphs: list[Element]) -> list[str]:
    """Move all nodes and edges into the first graph. Gives the nodes that held a graph."""
    whole, groups = graphs[0], []
    waiting = [(graph, "undirected") for graph in graphs]
    for graph, inherited in waiting:
        usual = graph.get("edgedefault", inherited).strip().lower()
        if graph.find("hyperedge") is not None:
            raise ValueError("It has hyperedges. Save each as a node that is tied to its members.")
        parts = [part for part in graph if part.tag in ("node", "edge")]
        for part in parts:
            for needed in ("id",) if part.tag == "node" else ("source", "target"):
                if needed not in part.attrib:
                    raise ValueError(
                        f"One {part.tag} has no {needed}, only {str(part.attrib)[:80]}. Fill it in "
                        f"or delete the {part.tag}."
                    )
            if part.tag == "edge":
                part.attrib.setdefault("directed", usual)
            for nested in part.findall("graph"):
                waiting.append((nested, usual))
                part.remove(nested)
                groups += [part.attrib["id"]] if part.tag == "node" else []
            part.attrib.pop("yfiles.foldertype", None)
        if graph is not whole:
            whole.extend(parts)
    root[:] = [part for part in root if part.tag != "graph" or part is whole]
    return groups


def _settle_direction(graph: Element, options: Options) -> None:
    """NetworkX refuses a mixture of edges and arcs, so each edge there becomes two arcs."""
    edges = graph.findall("edge")
    is_arc = [x.attrib.pop("directed").strip().lower() in ("true", "1", "directed") for x in edges]
    directed = any(is_arc) or (not edges and graph.get("edgedefault", "").lower() == "directed")
    graph.set("edgedefault", "directed" if directed else "undirected")
    for edge, one_way in zip(edges, is_arc, strict=True):
        if directed and not one_way and options.directed is not False:
            graph.append(reverse := deepcopy(edge))
            reverse.attrib |= {"source": edge.attrib["target"], "target": edge.attrib["source"]}
            reverse.set("id", f"{edge.get('id', len(graph))} reversed")


def _mend_keys(root: Element) -> None:
    """A key is for all elements unless it says otherwise, and a number may have space around it."""
    parsed = set()
    for key in root.findall("key"):
        key.attrib.setdefault("attr.name", key.get("id", ""))
        is_parsed = key.get("attr.type") in _PARSED_TYPES
        parsed |= {key.get("id")} if is_parsed else set()
        for default in key.findall("default"):
            default.text = (default.text or "").strip() if is_parsed else default.text
            if not default.text:
                key.remove(default)
        if key.get("for", "all") == "all" and key.find("default") is not None:
            # NetworkX applies defaults only from keys that are for one kind of element.
            root.append(for_nodes := deepcopy(key))
            for_nodes.attrib |= {"for": "node", "id": f"{key.get('id')} of nodes"}
            key.set("for", "edge")
    for holder in list(root.iter()):
        for data in holder.findall("data"):
            if data.get("key") in parsed:
                data.text = (data.text or "").strip()
                if data.text in ("", "NA"):
                    holder.remove(data)
