"""Pajek networks.

igraph misreads a file with both arc and edge lists, and NetworkX merges nodes that share a label.
"""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from netsociality._common import listing
from netsociality.graphs.content import Content, distinguish, numbered
from netsociality.graphs.options import (
    ALL_RELATIONS,
    Options,
    chosen_relations,
    declared_nodes,
    ignored,
)
from netsociality.graphs.weights import apply_weight_attribute

Line = tuple[int, list[str]]
_TOKEN = re.compile(r'"((?:[^"\\]|\\.)*)"(?!\S)|"([^"]*)"|(\S+)')
_PART_HEADINGS = ("*network", "*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
_TIE_SECTIONS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")


def tokens(line: str) -> list[str]:
    return [a.replace('\\"', '"') or b or c for a, b, c in _TOKEN.findall(line)]


def number(token: str, line: int) -> float:
    try:
        return float(token)
    except ValueError:
        raise ValueError(f"Line {line} has {token[:40]!r} where a number belongs.") from None


def node_number(token: str, line: int, count: int) -> int:
    """From 1 in the file, to from 0."""
    if not (token.isascii() and token.isdigit() and len(token) < 12 and 1 <= int(token) <= count):
        raise ValueError(f"Line {line} has {token[:40]!r} where a node from 1 to {count} belongs.")
    return int(token) - 1


@dataclass
class _Section:
    line: int
    kind: str
    arguments: list[str]
    rows: list[Line] = field(default_factory=list)


def _sections(text: str) -> list[_Section]:
    sections: list[_Section] = []
    for line, content in enumerate(text.split("\n"), 1):
        words = tokens(content)
        if not words or content.lstrip().startswith(("%", "#")):
            continue
        if content.lstrip().startswith("*"):
            sections.append(_Section(line, words[0].lower(), words[1:]))
        elif sections:
            sections[-1].rows.append((line, words))
    return sections


def _parts(sections: list[_Section]) -> list[list[_Section]]:
    """A project's networks, partitions and so on, each as its own heading and sections."""
    parts: list[list[_Section]] = []
    for section in sections:
        if section.kind in _PART_HEADINGS:
            parts.append([section])
            continue
        # Every part has one *Vertices, and a network needs no heading.
        is_second = section.kind == "*vertices" and parts and len(parts[-1]) > 1
        if not parts or is_second:
            parts.append([_Section(section.line, "*network", [])])
        parts[-1].append(section)
    return parts


def _add_node_values(content: Content, parts: list[list[_Section]]) -> None:
    """Each partition or vector with a value for every node becomes an attribute."""
    for heading, *sections in parts:
        rows = [row for section in sections for row in section.rows]
        words = [word for _, row in rows for word in row]
        is_whole = len(words) == len(rows) == len(content.labels)
        if heading.kind in ("*partition", "*vector") and is_whole:
            name = re.sub(r"\.(clu|vec)$", "", " ".join(heading.arguments)) or heading.kind[1:]
            with suppress(ValueError):
                values = list(map(int if heading.kind == "*partition" else float, words))
                content.node_columns.setdefault(name, values)


def _vertices(section: _Section) -> tuple[Content, int]:
    """The nodes, and how many are in the first of two modes."""
    sizes = [int(word) for word in section.arguments[:2] if re.fullmatch(r"[0-9]{1,30}", word)]
    if section.kind != "*vertices" or not sizes or sizes[-1] > sizes[0]:
        raise ValueError(f"Line {section.line} should be *Vertices and the number of nodes.")
    content = Content("Pajek", numbered(declared_nodes(sizes[0])), np.zeros((2, 0), np.int32))
    for line, words in section.rows:
        node = node_number(words[0], line, sizes[0])
        content.labels[node] = (words[1] if len(words) > 1 else "") or words[0]
        if len(words) > 3 and all(re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", x) for x in words[2:4]):
            for name, word in zip("xy", words[2:], strict=False):
                if name not in content.node_columns:
                    content.node_columns[name] = [None] * sizes[0]
                content.node_columns[name][node] = float(word)
    first_mode = sizes[1] if len(sizes) > 1 and sizes[1] < sizes[0] else 0
    if first_mode:
        content.set_modes(first_mode)
    return distinguish(content), first_mode


def _ties(section: _Section, n: int, first_mode: int) -> list[tuple[int, int, float]]:
    if section.kind == "*matrix":
        values = np.array([number(word, line) for line, words in section.rows for word in words])
        shape = (first_mode, n - first_mode) if first_mode and len(values) != n * n else (n, n)
        if len(values) != shape[0] * shape[1]:
            raise ValueError(
                f"The matrix on line {section.line} has {len(values):,} entries, not "
                f"{shape[0]} × {shape[1]}. Check that the file is whole."
            )
        rows, cols = np.nonzero(values.reshape(shape))
        return list(zip(rows, cols + n - shape[1], values[values != 0], strict=True))
    ties = []
    for line, words in section.rows:
        source = node_number(words[0], line, n)
        if section.kind.endswith("list"):
            ties += [(source, node_number(word, line, n), 1.0) for word in words[1:]]
        elif len(words) < 2:
            raise ValueError(f"Line {line} lacks one end of its tie. Fill it in or delete it.")
        else:
            weighted = (
                len(words) > 2 and not words[2][:1].isalpha() and not words[2].startswith("[")
            )
            ties.append(
                (
                    source,
                    node_number(words[1], line, n),
                    number(words[2], line) if weighted else 1.0,
                )
            )
    return ties


def _by_relation(sections: list[_Section]) -> dict[str, list[_Section]]:
    """A relation's number follows the keyword as `:2 "name"`, or starts a row as `2:`."""
    names: dict[str, str] = {}
    groups: dict[str, list[_Section]] = {}
    for section in sections:
        if section.kind not in _TIE_SECTIONS:
            raise ValueError(f"Line {section.line} has the unknown section {section.kind[:40]!r}.")
        key = ""
        if section.arguments and section.arguments[0].startswith(":"):
            key = section.arguments[0][1:]
            names.setdefault(key, " ".join(section.arguments[1:]))
        parts: dict[str, list[Line]] = {}
        for line, words in section.rows:
            marked = words[0].endswith(":") and len(words) > 1
            parts.setdefault(words[0][:-1] if marked else key, []).append((line, words[marked:]))
        for key, rows in parts.items():
            groups.setdefault(key, []).append(_Section(section.line, section.kind, [], rows))
    relations: dict[str, list[_Section]] = {}
    for key, group in groups.items():
        relations.setdefault(names.get(key) or key or "unnamed", []).extend(group)
    return relations


def read_pajek(text: str, options: Options) -> Content:
    parts = _parts(_sections(text))
    networks = [part for part in parts if part[0].kind == "*network" and len(part) > 1]
    if not networks:
        raise ValueError(
            "It has no network with a *Vertices line. Check that it is the right file."
        )
    if len(networks) > 1:
        names = [" ".join(part[0].arguments) or str(k) for k, part in enumerate(networks, 1)]
        if options.relation not in names:
            raise ValueError(
                f"It is a Pajek project with several networks: {listing(names, 20)}. Choose one "
                "with relation= (--relation)."
            )
        networks = [networks[names.index(options.relation)]]
        options = replace(options, relation=ALL_RELATIONS)
    _, vertices, *sections = networks[0]
    content, first_mode = _vertices(vertices)
    _add_node_values(content, parts)
    relations = _by_relation(sections)
    ties, mutual, directed = [], [], False
    for k in chosen_relations(list(relations), options.relation):
        for section in list(relations.values())[k]:
            found = _ties(section, len(content.labels), first_mode)
            is_arcs = section.kind.startswith("*arcs")
            are_edges = not is_arcs
            if section.kind == "*matrix" and not first_mode:
                are_edges = set(found) == {(v, u, weight) for u, v, weight in found}
                is_returned = {(u, v) for u, v, _ in found} == {(v, u) for u, v, _ in found}
                is_arcs = not is_returned or (
                    not are_edges and (options.keeps_weights or bool(options.directed))
                )
                found = [tie for tie in found if tie[0] <= tie[1] or not are_edges]
            ties += found
            mutual += [are_edges] * len(found)
            directed |= is_arcs and bool(found) and not first_mode
    table = np.array(ties, float).reshape(-1, 3).T
    content.ends, content.edge_columns = table[:2].astype(np.int32), {"weight": table[2]}
    if directed and options.directed is not False:
        content.add_reverse_arcs(np.array(mutual))
    apply_weight_attribute(content, options)
    content.notes += ignored(options, "nobody")
    if (table[2] == 1).all():
        content.edge_columns.clear()
    return content
