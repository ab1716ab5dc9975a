"""What the comment lines above a table say: its header, its direction and its modes."""

from __future__ import annotations

import re
from collections.abc import Sequence

from netsociality.graphs.tables import names
from netsociality.graphs.tables.grid import Stated

_KONECT = re.compile(r"%\s*(sym|asym|bip)\b(?:\s+(\w+))?", re.IGNORECASE)
# In these kinds of KONECT network the third column is a rating, in which 0 has no special meaning.
_KONECT_RATINGS = ("weighted", "multiweighted")
_DIRECTION = re.compile(
    r"[#%/\s]*(?:(?:this is )?an? )?(un)?directed(?:\s+(?:graph|network|edges?)\b|\W*$)"
    r"|[#%/\s]*directed\s*[:=]\s*(?:(false|no|0)|true|yes|1)\s*$",
    re.IGNORECASE,
)
_TWO_MODE = re.compile(r"[#%/\s]*(?:bipartite|two-mode)(?:\s+(?:graph|network)\b|\s*$)", re.I)
_SNAP_COUNTS = re.compile(r"#\s*Nodes:\s*\d+\s+Edges:\s*(\d{1,15})\s*$")


def stated_by(comments: Sequence[str]) -> Stated:
    directed = bipartite = rows = None
    columns: tuple[str, ...] = ()
    for comment in map(str.strip, comments):
        if konect := _KONECT.match(comment):
            kind, values = konect[1].lower(), (konect[2] or "").lower()
            directed, bipartite = kind == "asym", kind == "bip"
            columns = (
                "source",
                "target",
                "score" if values in _KONECT_RATINGS else "weight",
                "time",
            )
        elif direction := _DIRECTION.match(comment):
            directed = not (direction[1] or direction[2])
        elif _TWO_MODE.match(comment):
            bipartite = True
        elif counts := _SNAP_COUNTS.match(comment):
            rows = int(counts[1])
    return Stated(directed=directed, bipartite=bipartite, columns=columns, rows=rows)


def header_behind_mark(line: str, width: int, delimiter: str) -> list[str] | None:
    """The names in a comment, if it has one for each column and is no sentence."""
    mark = re.match(r"\s*(?:[#%]+|//) *((columns|fields|format)\s*:\s*)?", line, re.IGNORECASE)
    for separator in (delimiter, "\t", ",", " ") if mark and width > 1 else ():
        text = line[mark.end() if mark else 0 :].rstrip(f"{separator} ")
        cells = [cell.strip(' "<>') for cell in text.split(None if separator == " " else separator)]
        if len(cells) == width and _are_names(cells):
            return cells
    return None


def _are_names(cells: Sequence[str]) -> bool:
    if any(re.search(r":|\S \S+ \S|^[\d.]+$", cell) for cell in cells):
        return False
    known = (*names.WEIGHTS, *names.RELATIONS, *names.TIMES)
    familiar = sum(names.is_common(cell) or cell.lower() in known for cell in cells)
    heads_a_matrix = len(cells) > 2 and not cells[0]
    return (
        bool(names.endpoint_columns(cells, letters=True))
        or 2 * familiar >= len(cells)
        or heads_a_matrix
    )
