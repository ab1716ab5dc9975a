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
                "rating" if values in _KONECT_RATINGS else "weight",
                "time",
            )
        elif direction := _DIRECTION.match(comment):
            directed = not (direction[1] or direction[2])
        elif _TWO_MODE.match(comment):
            bipartite = True
        elif counts := _SNAP_COUNTS.match(comment):
            rows = int(counts[1])
    return Stated(directed=directed, bipartite=bipartite, columns=columns, rows=rows)


def header_behind_mark(
    comments: Sequence[str], first_row: Sequence[str], width: int, delimiter: str
) -> tuple[int, list[str]] | None:
    """Which comment names the columns, and the names. It must have one for each column."""
    if _is_header(first_row, sure=True):
        return None
    for k, comment in reversed(list(enumerate(comments))):
        text = re.sub(r"^\s*[#%]+ *((columns|fields|format)\s*:\s*)?", "", comment, flags=re.I)
        for mark in (delimiter, "\t", ",", " "):
            cells = [cell.strip(' "<>') for cell in text.split(None if mark == " " else mark)]
            if len(cells) == width > 1 and _is_header(cells, sure=False):
                return k, cells
    return None


def _is_header(cells: Sequence[str], sure: bool) -> bool:
    """Familiar names, and not a sentence that happens to have as many words."""
    if any(re.search(r":|\S \S+ \S|^[\d.]+$", cell) for cell in cells):
        return False
    if names.endpoint_columns(cells, letters=not sure):
        return True
    known = (*names.WEIGHTS, *names.RELATIONS, *names.TIMES)
    familiar = [names.is_common(cell) or cell.lower() in known for cell in cells]
    return not sure and (2 * sum(familiar) >= len(cells) or (len(cells) > 2 and not cells[0]))
