"""What the comment lines above a table say: its header, its direction and its modes."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from netsociality.graphs.tables import names
from netsociality.graphs.tables.grid import Grid, Stated

COMMENT = re.compile(r"[ \t]*(?:[#%]+(?:[ \t].*)?|//[ \t].*)")
_HEADER_ROWS = 20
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


def with_commented_header(grid: Grid, top: list[str], delimiter: str) -> Grid:
    """Put back a header that stands behind a comment mark, above the data or below a title."""
    if not any(line.lstrip().startswith(("#", "%", "//")) for line in top):
        return grid
    if any(names.endpoint_columns(grid.text(row)) for row in grid.cells[:_HEADER_ROWS]):
        return grid
    has_own_header = any(
        x.isalpha() and _is_familiar(x) for x in map(names.plain, grid.text(grid.cells[0]))
    )
    for line, comment in reversed(list(enumerate(top, 1))):
        row = int(np.searchsorted(grid.lines, line))
        if row >= min(grid.height, _HEADER_ROWS) or grid.lines[row] == line:
            continue
        width = int(np.flatnonzero(grid.cells[row : row + 1000].any(axis=0))[-1]) + 1
        if (np.count_nonzero(grid.cells[:row], axis=1) >= width).any():
            continue  # what stands above is no title
        for separator in (delimiter, "\t", ",", " "):
            cells = _cells(comment, separator)
            is_in_place = row == 0 and separator == delimiter and not has_own_header
            names_ends = names.endpoint_columns(cells, letters=True)
            if len(cells) == width > 1 and (
                names_ends or (is_in_place and _are_names(cells, separator))
            ):
                return _with_header(grid, row, line, cells)
    return grid


def _cells(comment: str, separator: str) -> list[str]:
    """A comment's cells, or none if it reads as a sentence."""
    text = re.sub(r"(?i)^\s*(?:[#%]+|//) *((columns|fields|format)\s*:\s*)?", "", comment)
    parts = text.rstrip(f"{separator} ").split(None if separator == " " else separator)
    cells = [cell.strip(' "<>') for cell in parts]
    return [] if any(re.search(r":|\S \S+ \S|^[\d.]+$", cell) for cell in cells) else cells


def _is_familiar(name: str) -> bool:
    return names.is_common(name) or name.lower() in (*names.WEIGHTS, *names.RELATIONS, *names.TIMES)


def _are_names(cells: Sequence[str], separator: str) -> bool:
    """Words with spaces between them may be any remark, so more of those must be familiar."""
    heads_a_matrix = len(cells) > 2 and not cells[0]
    return heads_a_matrix or 2 * sum(map(_is_familiar, cells)) >= len(cells) + (separator == " ")


def _with_header(grid: Grid, row: int, line: int, cells: list[str]) -> Grid:
    words, header = grid.words.extended(cells + [""] * (grid.width - len(cells)))
    return replace(
        grid,
        words=words,
        cells=np.insert(grid.cells, row, header, axis=0),
        lines=np.insert(grid.lines, row, line),
        stated=replace(grid.stated, header=True if row == 0 else None),
    )
