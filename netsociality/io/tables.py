"""Tell an edge list from a matrix, below whatever title the table has."""

from __future__ import annotations

import numpy as np

from netsociality.graphs.edge_columns import endpoint_columns
from netsociality.io.content import Content
from netsociality.io.edge_list import read_edge_list
from netsociality.io.grid import Grid
from netsociality.io.matrix import looks_like_matrix, read_matrix
from netsociality.io.options import Options

_TITLE_ROWS = 20


def _named_header(grid: Grid, options: Options) -> int | None:
    """The first row that names the two ends of a tie."""
    wanted = {name.casefold() for name in options.columns or () if not name.isdigit()}
    for k, row in enumerate(grid.cells[:_TITLE_ROWS] if options.header is not False else ()):
        names = grid.text(row)
        if wanted <= set(map(str.casefold, names)) if wanted else endpoint_columns(names):
            # Nodes may be called "from" and "to", but then they turn up again.
            ends = row[list(endpoint_columns(names) or ())]
            again = np.isin(grid.cells[k + 1 :], ends).any(axis=1)
            if wanted or (grid.cells[k + 1 :][again] == row).all():
                return k
    return None


def title_rows(grid: Grid) -> int:
    """Leading rows that are not shaped like the rest, and name nothing that is in it."""
    filled = np.count_nonzero(grid.cells[:1000], axis=1)
    usual = int(np.median(filled[len(filled) // 3 :]))
    for k, row in enumerate(grid.cells[: min(_TITLE_ROWS, len(filled) - 1)]):
        below = grid.cells[k + 1 :]
        widest = (
            np.flatnonzero(below[_TITLE_ROWS * (len(below) > _TITLE_ROWS) :].any(axis=0))[-1] + 1
        )
        odd = (filled[k] == 1 < usual) or filled[k] > widest + 1 or 2 * filled[k] < usual - 1
        odd = odd or (filled[k] > widest == 2 and np.isnan(grid.numbers[row[2]]))
        if not odd or (below == row[row > 0][0]).any():
            return k
    return 0


def read_table(grid: Grid, options: Options, notes: list[str]) -> Content:
    header = None if options.format == "matrix" else _named_header(grid, options)
    titles = title_rows(grid) if header is None else header
    for row, line in zip(grid.cells[:titles], grid.lines, strict=False):
        notes.append(f"Skipped line {line} as a title: {' '.join(grid.text(row[row > 0]))[:60]!r}.")
    grid.drop_rows(titles)
    undecided = options.format is None and header is None and not options.columns
    if options.format == "matrix" or (undecided and looks_like_matrix(grid)):
        return read_matrix(grid, options)
    return read_edge_list(grid, options, has_header=True if header is not None else options.header)
