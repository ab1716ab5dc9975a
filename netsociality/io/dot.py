"""Graphviz's DOT. pydot leaves chains, subgraphs and defaults to its caller."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import NamedTuple

from netsociality.graphs.content import Content
from netsociality.graphs.options import Options
from netsociality.io.records import Record, Records

_SKIPPED = r"\s+|//.*|/\*(?s:.*?)\*/|^[ \t]*#.*"
START = rf'\A(?>{_SKIPPED})*+(?:strict\s+)?(?:di)?graph\b\s*(?:\w+|"[^"]*")?(?>{_SKIPPED})*+\{{'
_NUMBER = r"-?(?:\.[0-9]+|[0-9]+(?:\.[0-9]*)?)"
_TOKEN = re.compile(
    rf"(?>{_SKIPPED})*+"
    rf'(?:"(?P<quoted>(?:[^"\\]|\\(?s:.))*+)"|(?P<sign>--|->|[][{{}}=;,:+<]|\Z)'
    rf"|(?P<name>{_NUMBER}(?![\w.])|[\w\x80-\U0010ffff]+)|(?P<stray>.))",
    re.MULTILINE,
)
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
_IS_ARC = {"forward": True, "back": True, "both": False, "none": False}  # by the attribute dir
_DEEPEST = 100
# Two subgraphs of a few thousand nodes, joined once, stand for millions of edges.
MAX_EDGES = 10_000_000


class _Token(NamedTuple):
    kind: str
    """"id", "" at the end, or else the keyword or sign itself."""
    text: str
    offset: int


@dataclass
class _Scope:
    """A subgraph's defaults, and the nodes that it mentions."""

    defaults: dict[str, Record]
    depth: int = 0
    nodes: dict[str, None] = field(default_factory=dict)


def read_dot(text: str, options: Options) -> Content:
    return _Parser(text).graph().to_content(options)


def _tokens(text: str) -> Iterator[_Token]:
    offset = 0
    while match := _TOKEN.match(text, offset):
        kind = match.lastgroup or ""
        word, start, offset = match[kind], match.start(kind), match.end()
        if kind == "quoted":
            yield _Token("id", word.replace("\\\n", "").replace('\\"', '"'), start)
        elif word == "<":
            offset = _end_of_html(text, offset)
            yield _Token("id", text[start + 1 : offset - 1], start)
        elif kind == "name":
            yield _Token(word.lower() if word.lower() in _KEYWORDS else "id", word, start)
        else:
            yield _Token(word, word, start)


def _end_of_html(text: str, offset: int) -> int:
    depth = 1
    for bracket in re.compile("[<>]").finditer(text, offset):
        depth += 1 if bracket[0] == "<" else -1
        if not depth:
            return bracket.end()
    return len(text)


class _Parser:
    """A method for each rule of the grammar."""

    def __init__(self, text: str) -> None:
        self.text, self.tokens = text, _tokens(text)
        self.next = next(self.tokens)
        self.records = Records("DOT")
        self.subgraphs: dict[str, _Scope] = {}

    def accept(self, *kinds: str) -> _Token | None:
        if self.next.kind not in kinds:
            return None
        token, self.next = self.next, next(self.tokens)
        return token

    def expect(self, what: str, *kinds: str) -> _Token:
        if (token := self.accept(*kinds)) is None:
            line = self.text.count("\n", 0, self.next.offset) + 1
            found = repr(self.next.text[:40]) if self.next.kind else "the end"
            raise ValueError(f"Line {line} has {found} where Graphviz expects {what}. Correct it.")
        return token

    def identifier(self) -> str:
        text = self.expect("a name", "id").text
        while self.accept("+"):
            text += self.expect("text in quotes", "id").text
        return text

    def graph(self) -> Records:
        self.accept("strict")
        self.records.directed = self.expect("a graph", "graph", "digraph").kind == "digraph"
        if self.next.kind == "id":
            self.records.graph["name"] = self.identifier()
        self.block(_Scope({"node": {}, "edge": {}}))
        self.expect("the end of the one graph that is read", "")
        self.records.weigh_the_rest()
        return self.records

    def block(self, scope: _Scope) -> None:
        if scope.depth > _DEEPEST:
            raise ValueError(f"Its subgraphs are nested more than {_DEEPEST} deep. Flatten them.")
        self.expect("{", "{")
        while not self.accept("}"):
            self.statement(scope)
            self.accept(";")

    def statement(self, scope: _Scope) -> None:
        if subject := self.accept("graph", "node", "edge"):
            scope.defaults.get(subject.kind, {}).update(self.attributes())
            return
        is_subgraph = self.next.kind != "id"
        first = None if is_subgraph else self.identifier()
        if first is not None and self.accept("="):
            self.identifier()  # how to draw the graph
            return
        chain = [self.end(scope, first)]
        sign = "->" if self.records.directed else "--"
        while self.next.kind in ("--", "->"):
            self.expect(sign, sign)
            chain.append(self.end(scope, self.identifier() if self.next.kind == "id" else None))
        attributes = self.attributes()
        for node in chain[0] if len(chain) == 1 and not is_subgraph else ():
            self.records.nodes[node].update(attributes)
        for sources, targets in pairwise(chain):
            if len(self.records.edges) + len(sources) * len(targets) > MAX_EDGES:
                raise ValueError(f"It has more than the limit of {MAX_EDGES:,} edges. Use CSV.")
            record = scope.defaults["edge"] | attributes
            arrow = str(record.pop("dir", "forward" if self.records.directed else "none")).lower()
            if arrow not in _IS_ARC:
                raise ValueError(f"An edge has dir={arrow[:40]}. Use forward, back, both or none.")
            for ends in product(sources, targets):
                source, target = ends[:: -1 if arrow == "back" else 1]
                self.records.add_edge(source, target, record, _IS_ARC[arrow])

    def end(self, scope: _Scope, node: str | None) -> list[str]:
        """The nodes at one end of an edge: a list that starts with `node`, or else a subgraph."""
        nodes = [] if node is not None else self.subgraph(scope)
        while node is not None:
            nodes.append(node)
            self.records.nodes.setdefault(node, dict(scope.defaults["node"]))
            while self.accept(":"):
                self.identifier()  # a port
            node = self.identifier() if self.accept(",") else None
        scope.nodes |= dict.fromkeys(nodes)
        return nodes

    def subgraph(self, outer: _Scope) -> list[str]:
        scope = _Scope({kind: dict(record) for kind, record in outer.defaults.items()})
        if self.accept("subgraph") and self.next.kind == "id":
            scope = self.subgraphs.setdefault(self.identifier(), scope)
        scope.depth = outer.depth + 1
        self.block(scope)
        return list(scope.nodes)

    def attributes(self) -> Record:
        record: Record = {}
        while self.accept("["):
            while not self.accept("]"):
                name = self.identifier()
                self.expect("=", "=")
                record[name] = _typed(name, self.identifier())
                self.accept(",", ";")
        return record


def _typed(name: str, text: str) -> str | int | float:
    if name == "label" or len(text) > 17 or not re.fullmatch(rf"(?!-?0\d){_NUMBER}", text):
        return text
    return float(text) if "." in text else int(text)
