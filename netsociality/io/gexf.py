"""GEXF 1.1 to 1.3. NetworkX lacks most of 1.3, and skips nested edges and all but one block.

Attributes get the names and forms that NetworkX gives them, so that it can write them again.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element

from netsociality.graphs.content import Content
from netsociality.graphs.options import Options
from netsociality.io.markup import parse_xml
from netsociality.io.records import Record, Records, nesting_note

Parser = Callable[[str], Any]
_TRUTH = {"true": True, "1": True, "false": False, "0": False}
_PARSERS: dict[str, Parser] = {
    **dict.fromkeys(("byte", "short", "int", "integer", "long", "biginteger"), int),
    **dict.fromkeys(("float", "double", "bigdecimal"), float),
    "boolean": lambda text: _TRUTH[text.strip().lower()],
}
_NO_VALUE = ("", "null", "NA")


@dataclass(frozen=True)
class _Attribute:
    title: str
    parser: Parser
    is_dynamic: bool = False

    def value(self, text: str | None) -> Any:
        if text is None or (self.parser is not str and text.strip() in _NO_VALUE):
            return None
        try:
            return self.parser(text)
        except (ValueError, KeyError):
            raise ValueError(
                f"Its attribute {self.title!r} has the value {text[:40]!r}, which is not of the "
                "declared type. Correct one or the other."
            ) from None


def read_gexf(text: str, options: Options) -> Content:
    if (graph := parse_xml(text).find("graph")) is None:
        raise ValueError("It is XML, but holds no GEXF graph.")
    content = _Reader(graph).records().to_content(options)
    content.edge_columns.pop("networkx_key", None)
    if content.node_columns.get("label") == content.labels:
        del content.node_columns["label"]
    return content


class _Reader:
    def __init__(self, graph: Element) -> None:
        self.graph = graph
        self.attributes: dict[str, dict[str | None, _Attribute]] = {
            "node": {},
            "edge": {"weight": _Attribute("weight", float)},
        }
        self.defaults: dict[str, Record] = {"node": {}, "edge": {}}
        for group in graph.findall("attributes"):
            self._declare(group)
        # The default format is double, but writers leave it out for dates too.
        form = graph.get("timeformat", graph.get("timetype", "")).lower()
        self.time = _Attribute("time", _PARSERS.get(form, str) if form else _number_or_text)

    def _declare(self, group: Element) -> None:
        owner = group.get("class", "")
        for declared in group.findall("attribute") if owner in self.attributes else ():
            attribute = self.attributes[owner][declared.get("id")] = _Attribute(
                declared.get("title", declared.get("id", "")),
                _PARSERS.get(declared.get("type", "").lower(), str),
                group.get("mode") == "dynamic",
            )
            if (default := attribute.value(declared.findtext("default"))) is not None:
                self.defaults[owner][attribute.title] = default

    def records(self) -> Records:
        graph, usual = self.graph, self.graph.get("defaultedgetype", "undirected")
        records = Records("GEXF", usual.lower() == "directed", kind_key="kind")
        records.node_defaults, records.edge_defaults = self.defaults["node"], self.defaults["edge"]
        records.graph = {key: graph.get(key) for key in ("name", "start", "end") if graph.get(key)}
        records.graph["mode"] = "dynamic" if graph.get("mode") == "dynamic" else "static"
        parents = {
            x: node.get("id") for node in graph.iter("node") for x in node.findall("nodes/node")
        }
        records.notes = nesting_note(list(dict.fromkeys(parents.values())))
        for node in graph.iter("node"):
            if "id" not in node.attrib:
                raise ValueError("One node has no id. Give it one.")
            record = self._record(node, ("label", "pid")) | _appearance(node)
            if node in parents:
                record.setdefault("pid", parents[node])
            if ancestors := [parent.get("for") for parent in node.findall("parents/parent")]:
                record["parents"] = ancestors
            records.nodes.setdefault(node.get("id"), {}).update(record)
        for edge in graph.iter("edge"):
            record = self._record(edge, ("id", "label", "kind"))
            if "weight" in edge.attrib:
                record["weight"] = _Attribute("weight", float).value(edge.get("weight"))
            is_arc = edge.get("type", usual).lower() == "directed"
            records.add_edge(edge.get("source"), edge.get("target"), record, is_arc)
        records.weigh_the_rest()
        return records

    def _record(self, element: Element, own: tuple[str, ...]) -> Record:
        """The declared attributes, the times, and the element's own XML attributes."""
        record: Record = {}
        for given in element.findall("attvalues/attvalue"):
            key = given.get("for", given.get("id"))
            if (attribute := self.attributes[element.tag].get(key)) is None:
                raise ValueError(
                    f"It has a value for {key!r}, which no attribute declares. Add one."
                )
            value, span = attribute.value(given.get("value")), self._span(given)
            if attribute.is_dynamic or span != (None, None):
                earlier = record.get(attribute.title)
                value = [*(earlier if isinstance(earlier, list) else ()), (value, *span)]
            record[attribute.title] = value
        record |= {
            k: x
            for k, x in zip(("start", "end"), self._span(element), strict=True)
            if x is not None
        }
        for part in ("spell", "slice"):
            if spans := list(map(self._span, element.findall(f"{part}s/{part}"))):
                record[f"{part}s"] = spans
        record |= {
            key: element.get(key)
            for key in ("timestamps", "intervals", *own)
            if key in element.attrib
        }
        return record

    def _span(self, element: Element) -> tuple[Any, Any]:
        start, end = (
            element.get(key, element.get(f"{key}open", element.get("timestamp")))
            for key in ("start", "end")
        )
        return self.time.value(start), self.time.value(end)


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _appearance(node: Element) -> Record:
    viz: Record = {}
    for part in node:
        space, _, name = part.tag.rpartition("}")
        try:
            if space.endswith("viz") and (value := _viz_value(name, part.attrib)) is not None:
                viz[name] = value
        except (ValueError, KeyError):
            raise ValueError(
                f"The {name} of node {node.get('id')!r} is not valid. Correct it."
            ) from None
    return {"viz": viz} if viz else {}


def _viz_value(name: str, given: dict[str, str]) -> Any:
    if name == "color":
        hexadecimal = given.get("hex", "").strip().lstrip("#")
        levels = bytes.fromhex(hexadecimal)[:3] or [round(float(given[key])) for key in "rgb"]
        opacity = float(given.get("a", given.get("alpha", 1)))
        return dict(zip("rgb", levels, strict=True)) | {"a": opacity}
    if name == "position":
        return {axis: float(given.get(axis, 0)) for axis in "xyz"}
    if name == "shape":
        return given.get("uri", given.get("value", given.get("shape")))
    return float(given["value"]) if name in ("size", "thickness") else None
