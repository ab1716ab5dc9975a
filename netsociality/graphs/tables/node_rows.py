"""Which rows of a node table are nodes: not its titles, its header, its totals or its footnotes."""

from __future__ import annotations

import re

import numpy as np

from netsociality._common import listing
from netsociality.graphs.tables.column import loosely
from netsociality.graphs.tables.grid import Grid
from netsociality.graphs.tables.heading import below_titles, split_header, title_rows
from netsociality.graphs.tables.names import KEYS
from netsociality.graphs.tables.totals import is_total_name

_TOP_ROWS = 21


def header_and_body(grid: Grid, labels: set[str], notes: list[str]) -> tuple[list[str], Grid]:
    if grid.is_from_text and not grid.stated.header:
        grid = below_titles(grid, _header_row(grid, labels), notes)
    grid.require_even_rows()
    names = grid.text(grid.cells[0])
    if grid.stated.header is False:
        return [""] * grid.width, grid
    if not grid.stated.header and len(names) == 1 and names[0].casefold() not in KEYS:
        return [""], grid
    if not grid.stated.header and names[0] in labels:
        raise ValueError("It starts with a node. Add a header row, such as id,age.")
    return split_header(grid)


def _header_row(grid: Grid, labels: set[str]) -> int:
    """Of the rows above the first known node, the one that is most like a header."""
    top, known = [grid.text(row) for row in grid.cells[:_TOP_ROWS]], set(map(loosely, labels))
    first_node = next((k for k, row in enumerate(top) if known & set(map(loosely, row))), 0)
    if first_node <= (usual := title_rows(grid)):
        return usual
    is_used = grid.cells[first_node:].any(axis=0)

    def merit(k: int) -> tuple[bool, ...]:
        cells = grid.cells[k, is_used]
        # pandas leaves the first heading empty. R leaves the last, and writes no titles.
        below, of_a_node = grid.words.is_number[grid.cells[[k + 1, first_node]]]
        is_rs = k == usual and cells[:-1].all() and (below == of_a_node).all()
        is_full = cells[1:].all() or (is_rs and len(cells) > 2)
        names_a_key = any(name.casefold() in KEYS for name in top[k])
        return names_a_key, bool(is_full), not grid.words.is_number[cells].any()

    return max(range(usual, first_node), key=merit)


def without_remarks(
    body: Grid, key: int, keys: list[str], labels: set[str], notes: list[str]
) -> tuple[Grid, list[str]]:
    """Rows that name no known node would be isolates, unless they are plainly something else."""
    words, is_known = body.words, np.array([label in labels for label in keys])
    of_nodes = body.cells[is_known]
    is_numeric = words.is_number[of_nodes].any(axis=0) & ~words.is_text[of_nodes].any(axis=0)
    is_numeric[key] = False
    longest = max(len(label.split()) for label in labels)
    places = np.flatnonzero(is_known)

    def is_remark(row: int) -> bool:
        label, cells = keys[row], body.cells[row]
        if row == 0 and is_numeric.any() and words.is_text[cells[is_numeric]].any():
            is_unit = words.only(cells[cells > 0]).matching(r"[(\[].*[)\]]")
            if is_unit.any() or not label:
                return True
        is_prose = len(label.split()) > longest + 1 or bool(
            re.search(r"[:=] |^[*(]|^[-=_]{3}", label)
        )
        is_footnote = row > places[-1] and np.count_nonzero(cells) == 1 and is_prose
        return is_total_name(label, strictly=True) or is_footnote

    remarks = [row for row in np.flatnonzero(~is_known).tolist() if is_remark(row)]
    if not remarks:
        return body, keys
    shown = (" ".join(body.text(body.cells[row])).strip()[:40] for row in remarks)
    notes.append(
        f"Left out the node table's {listing(shown)} as totals, units or footnotes. If they are "
        "nodes, pass verbatim=True (--verbatim)."
    )
    kept = np.delete(np.arange(body.height), remarks)
    return body.rows(kept), [keys[k] for k in kept]
