"""UCINET DL files. igraph reads neither their two-mode form nor several matrices."""

from __future__ import annotations

import math
import re
from collections.abc import Callable

import numpy as np
from scipy import sparse

from netsociality.graphs.content import Content, numbered
from netsociality.graphs.options import Options, chosen_relations, declared_nodes
from netsociality.graphs.weights import from_matrix
from netsociality.io.pajek import Line, node_number, number

START = (
    r"\A\s*dl\b[\s,:]*(?:n[rcm]?\s*[=\s]\s*\d|format|title|diagonal\b|"
    r"(?:(?:row|col|column|level|matrix)\s+)?labels\s*(?:[:=]|embedded))"
)
# Among labels, only an equals sign tells a keyword from a node.
_SETTING = re.compile(r'"[^"\n]*"|\b(n[rcm]?\s*=\s*\d+|diagonal\s*=?\s*(?:absent|present))\b', re.I)
_LABELS = re.compile(r"\b(?:(row|col(?:umn)?|level|matrix)\s+)?labels\s*:", re.IGNORECASE)
_EMBEDDED = re.compile(
    r"\b(?:(row|col(?:umn)?)\s+)?(?:labels\s*[=:]?\s*)?embedded\b:?", re.IGNORECASE
)
_LAYOUTS = {
    **dict.fromkeys(("fullmatrix", "fm"), "full"),
    **dict.fromkeys(("lowerhalf", "lh"), "lower"),
    **dict.fromkeys(("upperhalf", "uh"), "upper"),
    **dict.fromkeys(("edgelist", "edgelist1", "el1", "edgelist2", "el2"), "edges"),
    **dict.fromkeys(("nodelist", "nodelist1", "nl1", "nodelist2", "nl2"), "nodes"),
}
_MOST_MATRICES = 1000
Entries = list[tuple[int, int, float]]


def _words(text: str) -> list[str]:
    return [quoted or plain for quoted, plain in re.findall(r'"([^"\n]*)"|([^\s,]+)', text)]


class _Axis:
    """The nodes along one side of the matrix, by number or by embedded label."""

    def __init__(self, size: int, labels: list[str], embedded: bool) -> None:
        if len(labels) > size or (0 < len(labels) < size and not embedded):
            raise ValueError(f"It gives {len(labels)} labels for {size} nodes. Make them agree.")
        self.size, self.labels, self.embedded = size, labels, embedded
        self._places = {label.casefold(): k for k, label in enumerate(labels)}

    def place(self, word: str, line: int) -> int:
        if not self.embedded:
            return node_number(word, line, self.size)
        if word.casefold() not in self._places:
            if len(self.labels) == self.size:
                raise ValueError(
                    f"Line {line} names {word[:40]!r}, past the {self.size} nodes declared."
                )
            self._places[word.casefold()] = len(self.labels)
            self.labels.append(word)
        return self._places[word.casefold()]

    def all_labels(self, start: int) -> list[str]:
        return self.labels + numbered(self.size - len(self.labels), start + len(self.labels))


class _Header:
    def __init__(self, text: str) -> None:
        embedded = {(side or "both").lower()[:3] for side in _EMBEDDED.findall(text)}
        text = _EMBEDDED.sub(" ", text)
        if found := re.search(r"\bformat\s*[=:\s]\s*(\w+)", text, re.IGNORECASE):
            text = text.replace(found[0], " ")
        name = found[1].lower() if found else "fullmatrix"
        if name not in _LAYOUTS:
            raise ValueError(f"Its DL format {name[:40]!r} is not supported. Export a fullmatrix.")
        self.layout = _LAYOUTS[name]
        anywhere = _SETTING.findall(text)
        settings, *parts = _LABELS.split(_SETTING.sub(lambda x: " " if x[1] else x[0], text))
        settings = " ".join([settings, *anywhere])
        labels = {
            (side or "").lower()[:3]: _words(words)
            for side, words in zip(parts[::2], parts[1::2], strict=True)
        }
        pairs = re.findall(r"\b(n[rcm]?)\s*[=\s]\s*([0-9]{1,30})\b", settings, re.IGNORECASE)
        sizes = {key.lower(): int(value) for key, value in pairs}
        self.diagonal = not re.search(r"diagonal\s*=?\s*absent", settings, re.IGNORECASE)
        sides = [set(labels.get(side, ())) for side in ("row", "col")]
        # N= gives both sides one size, but they may still be different nodes.
        if "n" in sizes and (name.endswith("2") or (all(sides) and not sides[0] & sides[1])):
            size = sizes.pop("n")
            sizes = {"nr": size, "nc": size} | sizes
        # NR= and NC= give the sides a size each, but they may still be the same nodes.
        elif sizes.get("nr", 0) == sizes.get("nc") and name.endswith("1"):
            sizes.setdefault("n", sizes["nr"])
        self.two_mode = "n" not in sizes
        if self.two_mode and not {"nr", "nc"} <= sizes.keys():
            raise ValueError("Its DL header needs N=, or NR= and NC=. Add the number of nodes.")
        declared_nodes(sizes["nr"] + sizes["nc"] if self.two_mode else sizes["n"])
        self.embedded = [bool(embedded & {side, "bot"}) for side in ("row", "col")]
        if self.two_mode:
            self.rows = _Axis(sizes["nr"], labels.get("row", []), self.embedded[0])
            self.cols = _Axis(sizes["nc"], labels.get("col", []), self.embedded[1])
        else:
            named = labels.get("") or labels.get("row") or labels.get("col", [])
            self.rows = self.cols = _Axis(sizes["n"], named, bool(embedded))
        if not 0 < (count := sizes.get("nm", 1)) <= _MOST_MATRICES:
            raise ValueError(
                f"It declares {count:,} matrices, and the limit is {_MOST_MATRICES:,}."
            )
        levels = labels.get("lev") or labels.get("mat", [])
        self.relations = (levels + numbered(count)[len(levels) :])[:count]


def _value(word: str, line: int) -> float:
    value = math.nan if word.lower() in ("na", ".") else number(word, line)
    return math.nan if value >= 1e37 else value  # UCINET's own code for a missing value


def _matrices(header: _Header, lines: list[Line]) -> list[Entries]:
    stream = ((word, line) for line, words in lines for word in words if word != "!")

    def take(read: Callable[[str, int], float]) -> float:
        if (token := next(stream, None)) is None:
            raise ValueError(
                "Its data ends early. Check N= in the header, and that the file is whole."
            )
        return read(*token)

    rows, cols, matrices = header.rows, header.cols, []
    for _ in header.relations:
        entries: Entries = []
        places = (
            [int(take(cols.place)) for _ in range(cols.size)]
            if header.embedded[1]
            else range(cols.size)
        )
        for k in range(rows.size):
            i = int(take(rows.place)) if header.embedded[0] else k
            span = {
                "full": range(cols.size),
                "lower": range(min(k + 1, cols.size)),
                "upper": range(k, cols.size),
            }
            for j in span[header.layout]:
                if (j != k or header.diagonal or header.two_mode) and (value := take(_value)):
                    entries.append((i, places[j], value))
        if header.layout != "full" and not header.two_mode:
            entries += [(j, i, value) for i, j, value in entries if i != j]
        matrices.append(entries)
    if extra := next(stream, None):
        raise ValueError(
            f"Line {extra[1]} has more data than the header declares. Check N= and NM=."
        )
    return matrices


def _lists(header: _Header, lines: list[Line]) -> list[Entries]:
    matrices: list[Entries] = [[]]
    for line, words in lines:
        if words == ["!"]:
            matrices.append([])
            continue
        i = header.rows.place(words[0], line)
        if header.layout == "nodes":
            matrices[-1] += [(i, header.cols.place(word, line), 1.0) for word in words[1:]]
        elif len(words) not in (2, 3):
            raise ValueError(f"Line {line} should have the two ends of a tie, and perhaps a value.")
        else:
            value = _value(words[2], line) if len(words) > 2 else 1.0
            matrices[-1].append((i, header.cols.place(words[1], line), value))
    count = len(header.relations)
    if len(matrices) < count or any(matrices[count:]):
        raise ValueError(f"It does not hold the {count} lists that NM= declares. Part them with !.")
    return matrices


def read_dl(text: str, options: Options) -> Content:
    start = re.search(r"\bdata\s*:", text, re.IGNORECASE)
    if start is None:
        raise ValueError("It has no DATA: line, so it is not a whole UCINET DL file.")
    header, first = _Header(text[: start.start()]), text.count("\n", 0, start.end()) + 1
    chosen = chosen_relations(header.relations, options.relation)
    lines = [
        (k, w)
        for k, line in enumerate(text[start.end() :].split("\n"), first)
        if (w := _words(line))
    ]
    matrices = (_lists if header.layout in ("edges", "nodes") else _matrices)(header, lines)
    table = np.array([entry for k in chosen for entry in matrices[k]], float).reshape(-1, 3).T
    shape = (header.rows.size, header.cols.size)
    if len(chosen) > 1:  # a tie in any relation outweighs a missing value in another
        keys = table[0] * shape[1] + table[1]
        table = table[:, ~(np.isnan(table[2]) & np.isin(keys, keys[table[2] > 0]))]
    values = sparse.coo_array((table[2], tuple(table[:2].astype(np.int32))), shape)
    labels = header.rows.all_labels(1) + (
        header.cols.all_labels(shape[0] + 1) if header.two_mode else []
    )
    return from_matrix("UCINET DL", values, labels, header.two_mode, options)
