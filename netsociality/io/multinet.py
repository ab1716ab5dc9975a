"""The .mpx files of the multinet library: actors, and their ties in several layers."""

from __future__ import annotations

import csv
import re
from collections import defaultdict
from dataclasses import replace
from typing import Any, TypeAlias

from netsociality._common import listing, plural
from netsociality.graphs.content import Content
from netsociality.graphs.options import ALL_RELATIONS, Options, chosen_relations
from netsociality.graphs.tables.layers import between_layers_note
from netsociality.io.pajek import Line, number
from netsociality.io.records import Record, Records

_SECTIONS = "VERSION|TYPE|LAYERS|(?:ACTOR|NODE|VERTEX|EDGE) ATTRIBUTES|ACTORS|VERTICES|NODES|EDGES"
_HEADING = re.compile(rf"#\s*({_SECTIONS})\b\s*(.*)", re.IGNORECASE)
# An edge list may have a comment such as "#edges", so a heading needs some more evidence.
START = (
    r"^#(?:type\s+multi(?:plex|layer)\s*$|(?:actor|vertex|edge) attributes\s*$"
    r"|(?-i:LAYERS|ACTORS)[ \t]*$(?s:.*)^#(?:edges|actors|vertices)"
    r"|(?-i:EDGES)\s*\n[^,\n]+,[^,\n]+, *[a-z][^,\n]*\n"
    r"|layers\s+.*,\s*(?:un)?directed\b)"
)
_NUMERIC = ("numeric", "double", "integer")
Sections: TypeAlias = defaultdict[str, list[Line]]
Declared: TypeAlias = list[tuple[str, bool]]
"""Attributes in the order of their values, each with whether it is a number."""


def read_multinet(text: str, options: Options) -> Content:
    sections = _sections(text)
    records = Records("multinet", kind_key="layer")
    of_actors = _declared(sections["actor attributes"])
    for line, (actor, *values) in sections["actors"]:
        records.nodes[actor] = _record(of_actors, values, line)
    _add_vertices(records, sections)
    edges = _edges(sections, records.notes)
    is_directed = {
        words[0]: "directed" in map(str.lower, words[1:])
        for _, words in sections["layers"]
        if not _joins_layers(words)
    }
    layers = list(dict.fromkeys([*is_directed, *(layer for _, _, layer, _ in edges)]))
    is_asked = options.relation is not None or not options.multigraph
    chosen = {layers[k] for k in chosen_relations(layers, options.relation)} if is_asked else layers
    for source, target, layer, record in edges:
        records.nodes.setdefault(source, {})
        records.nodes.setdefault(target, {})
        if layer in chosen:
            records.add_edge(
                source, target, record | {"layer": layer}, is_directed.get(layer, False)
            )
    return records.to_content(replace(options, relation=ALL_RELATIONS))


def _sections(text: str) -> Sections:
    sections: Sections = defaultdict(list)
    name = "edges"
    for line, content in enumerate(map(str.strip, text.split("\n")), 1):
        if heading := _HEADING.fullmatch(content):
            name, content = heading[1].lower().replace("node ", "vertex "), heading[2]
        elif content.startswith("#"):
            raise ValueError(f"Line {line} has the unknown section {content[:40]!r}. Correct it.")
        if content and not content.startswith("--"):
            words = next(csv.reader([content], skipinitialspace=True))
            sections[name].append((line, [word.strip() for word in words]))
    return sections


def _joins_layers(words: list[str]) -> bool:
    return len(words) > 2 and words[2].lower() in ("directed", "undirected")


def _declared(lines: list[Line], layer: str | None = None) -> Declared:
    """A layer's own attributes, and then those that are for every layer."""
    for line, words in lines:
        if len(words) not in (2, 3):
            raise ValueError(f"Line {line} should be an attribute's name and type. Correct it.")
    own = [words[1:] for _, words in lines if len(words) == 3 and words[0] == layer]
    shared = [words for _, words in lines if len(words) == 2]
    return [(name, kind.lower() in _NUMERIC) for name, kind in own + shared]


def _record(declared: Declared, values: list[str], line: int) -> Record:
    if len(values) > len(declared):
        raise ValueError(
            f"Line {line} has {listing(values)}, but only {plural(len(declared), 'attribute')} "
            "declared for it. Declare each, or delete the rest."
        )
    return {
        name: _value(word, line) if is_number else word
        for (name, is_number), word in zip(declared, values, strict=False)
        if word not in ("", "NA")
    }


def _value(word: str, line: int) -> Any:
    value = number(word, line)
    return int(value) if value.is_integer() else value


def _add_vertices(records: Records, sections: Sections) -> None:
    """A vertex is an actor in one layer, and its attributes are named after that layer."""
    for line, words in sections["vertices"] + sections["nodes"]:
        if len(words) < 2:
            raise ValueError(f"Line {line} should be an actor and a layer. Correct it.")
        actor, layer, *values = words
        own = _record(_declared(sections["vertex attributes"], layer), values, line)
        records.nodes.setdefault(actor, {}).update({f"{k}_{layer}": x for k, x in own.items()})


def _edges(sections: Sections, notes: list[str]) -> list[tuple[str, str, str, Record]]:
    """Each is actor, actor, layer. In a file of the type multilayer, each end has a layer."""
    has_two_layers = any(words[0].lower() == "multilayer" for _, words in sections["type"])
    edges, between, width = [], 0, 4 if has_two_layers else 3
    for line, words in sections["edges"]:
        if len(words) < width or not all(words[:width]):
            form = "actor, layer, actor, layer" if has_two_layers else "actor, actor, layer"
            raise ValueError(f"Line {line} should be {form}. Correct it.")
        source, target, layer = (words[k] for k in ((0, 2, 1) if has_two_layers else (0, 1, 2)))
        if has_two_layers and words[3] != layer:
            between += 1
            continue
        record = _record(_declared(sections["edge attributes"], layer), words[width:], line)
        edges.append((source, target, layer, record))
    notes += between_layers_note(between)
    return edges
