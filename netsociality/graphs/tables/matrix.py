"""A table that is an adjacency or incidence matrix, with or without labels."""

from __future__ import annotations

import re
from itertools import compress

import numpy as np

from netsociality._common import Array, listing, plural
from netsociality.graphs.content import Content, numbered
from netsociality.graphs.options import ignored
from netsociality.graphs.tables.grid import Grid
from netsociality.graphs.tables.heading import Table
from netsociality.graphs.tables.names import endpoint_columns
from netsociality.graphs.tables.totals import is_total_name, lines_to_keep
from netsociality.graphs.weights import from_matrix

_SETTLE = (
    "Pass bipartite=True (--bipartite) if its rows and columns are two modes, or "
    "format='edges' (--format edges) if it is an edge list."
)


def _labels_first(grid: Grid) -> Array:
    """Move the column that repeats the header's labels to the front, and leave out remarks."""
    cells = grid.cells
    for k, labels in enumerate(cells[1:].T if 3 < len(cells) <= cells.shape[1] else ()):
        named = np.isin(cells[0], labels)
        if labels.all() and not named[k] and named.sum() == len(labels) == len(set(labels)):
            return np.column_stack([cells[:, k], cells[:, named | _holds_entries(grid, k)]])
    return cells


def _holds_entries(grid: Grid, label_column: int) -> Array:
    numeric: Array = np.asarray(grid.words.is_number[grid.cells[1:]].all(axis=0))
    numeric[label_column] = False
    return numeric


def _shifted(grid: Grid) -> Array:
    """A header with no cell above the row labels starts one column early."""
    cells = grid.cells
    if len(cells) > 1 and cells[0, :-1].all() and not cells[0, -1] and cells[1:, -1].any():
        top, left, is_number = cells[0, :-1], cells[1:, 0], grid.words.is_number
        numbers_rows = len(set(top)) == len(top) and len(set(left)) == len(left)
        labelled = numbers_rows or not is_number[left].any() or top.tolist() == left.tolist()
        if labelled:
            return np.vstack([np.roll(cells[0], 1), cells[1:]])
    is_bare = grid.words.numbers[cells[0, 0]] == 0 and not grid.words.is_text[cells].any()
    return cells if is_bare and len(cells) == cells.shape[1] else _labels_first(grid)


def _is_labels(grid: Grid, cells: Array) -> bool:
    """Text, or distinct numbers where a matrix's entries would repeat."""
    if not cells.all():
        return False
    if grid.words.is_text[cells].sum() > len(cells) / 2:
        return True
    return len(cells) > 2 and len(np.unique(cells)) == len(cells)


def _margins(grid: Grid, cells: Array, header: bool | None) -> tuple[bool, bool]:
    """Whether the first row, and the first column, hold labels."""
    height, width = cells.shape
    if header is not None:
        return header, (header and not cells[0, 0]) or _is_labels(grid, cells[int(header) :, 0])
    top, left = cells[0, 1:], cells[1:, 0]
    if not cells[0, 0] and top.all() and left.all() and len(np.unique(top)) == len(top) > 1:
        return True, True
    is_text = grid.words.is_text
    # A weighted matrix's first row may be distinct numbers too, but then its corner is 0.
    if height == width and not is_text[cells[0]].any() and grid.words.numbers[cells[0, 0]] == 0:
        return False, False
    header = bool(is_text[top].mean() > 0.5 or _is_labels(grid, cells[0]))
    return header, _is_labels(grid, cells[int(header) :, 0])


def _looks_like_matrix(table: Table) -> bool:
    grid = table.whole
    if table.options.columns or table.declared_nodes or grid.stated.columns or grid.overflow:
        return False
    if table.names and table.is_header_known and endpoint_columns(table.names):
        return False
    is_narrow = grid.width < 6 and grid.height > 1000
    if is_narrow and (np.nan_to_num(grid.words.numbers[grid.cells[1:1000, 1:]]) > 1).any():
        return False
    cells = _shifted(grid)
    last_row, last_column = grid.text(cells[[-1, 0], [0, -1]])
    cells = cells[
        : len(cells) - is_total_name(last_row), : cells.shape[1] - is_total_name(last_column)
    ]
    height, width = cells.shape
    if min(height, width) < 3:
        return False
    body = cells[1:, 1:]
    readable = ~grid.words.is_text[body]
    if readable.mean() < 1 - 1 / len(body) - 1e-9 or not readable[1:, 0].mean() > 0.5:
        return False
    values = np.nan_to_num(grid.words.numbers[body])
    if abs(height - width) <= 1:
        same_labels = set(cells[0, 1:]) == set(cells[1:, 0]) and len(set(cells[0, 1:])) == width - 1
        corner = min(height, width)
        diagonal = np.nan_to_num(np.diag(grid.words.numbers[cells[-corner:, -corner:]]))
        if same_labels or not diagonal.any() or width > 5:
            return True
    if not cells[0, 0] and (values == 0).any(axis=0).all() and (values == 0).mean() > 0.3:
        return True  # counts, with labels on both sides
    # In an edge list the second column names nodes, so it is seldom just 0 and 1.
    binary = np.isin(values, (0, 1)).all() and (
        not cells[0, 0] or len(np.unique(values[:, 0])) == 2
    )
    return bool(binary or (width > 4 and (values == 0).mean() > 0.2 and (values[:, 0] == 0).any()))


def _column_order(rows: list[str], columns: list[str]) -> list[int] | None:
    """Where each row's node is among the columns, if they are the same nodes."""
    if len(rows) != len(columns):
        return None
    # R turns the heading 1 into X1, and Ann Lee into Ann.Lee.
    for key in (str, lambda label: re.sub(r"^(x|v|id)(?=\d)|[\W_]", "", label.casefold())):
        first, second = list(map(key, rows)), list(map(key, columns))
        if first == second:
            return list(range(len(rows)))
        place = {label: k for k, label in enumerate(second)}
        if len(place) == len(second) and place.keys() == set(first):
            return [place[label] for label in first]
    return None


def _values(grid: Grid, body: Array, rows: Array, square: bool, notes: list[str]) -> Array:
    values, blank = grid.words.numbers[body], body == 0
    diagonal = np.eye(len(body), body.shape[1], dtype=np.bool_) & square
    values[diagonal & np.isnan(values)], blank[diagonal] = 0, False
    if (wrong := np.isnan(values) & ~grid.words.is_missing[body]).any():
        row, column = np.argwhere(wrong)[0]
        raise ValueError(
            f"{grid.place(rows[row]).capitalize()} has {grid.words[body[row, column]]!r} where "
            "the matrix needs a number, or NA for an unobserved pair."
        )
    if not blank.any():
        return values
    upper = np.triu(np.ones(body.shape, bool), 1)
    if square and (blank[upper].all() or blank[upper.T].all()):
        values = np.where(blank, values.T, values)
        blank = blank & blank.T
    if not (values[~diagonal] == 0).any():
        values[blank] = 0
    elif blank.any():
        notes.append(
            f"Read {plural(int(blank.sum()), 'empty cell')} as unobserved, the first on "
            f"{grid.place(rows[np.argwhere(blank)[0, 0]])}. Write 0 where there is no tie."
        )
    return values


def read_matrix(table: Table) -> Content | None:
    """Numbers in nearly every cell, and the same labels on two sides, or mostly 0 and 1."""
    grid, options = table.whole, table.options
    if options.format is None and not _looks_like_matrix(table):
        return None
    grid.require_even_rows()
    cells = _shifted(grid)
    if min(cells.shape) < 2:
        raise ValueError(
            "It is too small for a matrix. Name its delimiter with delimiter= (--delimiter)."
        )
    header = grid.stated.header if options.header is None else options.header
    top, left = map(int, _margins(grid, cells, header))
    body, notes = cells[top:, left:], list[str]()
    if remarks := grid.cells.shape[1] - cells.shape[1]:
        notes.append(f"Left out {plural(remarks, 'column')} of text beside the matrix.")
    rows = grid.text(cells[top:, 0]) if left else []
    columns = grid.text(cells[0, left:]) if top else []
    places, size = np.arange(top, grid.height), body.size
    if not options.verbatim:
        kept_rows, kept_columns = lines_to_keep(grid.words.numbers[body], (rows, columns), notes)
        body, places = body[kept_rows][:, kept_columns], places[kept_rows]
        rows, columns = list(compress(rows, kept_rows)), list(compress(columns, kept_columns))
    height, width = body.shape
    two_mode = bool(options.bipartite)
    if not two_mode and rows and columns:
        if (order := _column_order(rows, columns)) is not None:
            body = body[:, order]
        elif options.bipartite is None and not set(rows) & set(columns):
            two_mode = True
            if height == width and not np.nan_to_num(np.diag(grid.words.numbers[body])).any():
                raise ValueError(
                    f"Its rows and columns have different labels. Make them match. {_SETTLE}"
                )
        else:
            raise ValueError(
                "Its rows and columns are not the same nodes: "
                f"{listing(sorted(set(rows) ^ set(columns)))} are in only one. {_SETTLE}"
            )
    elif not two_mode and height != width:
        raise ValueError(
            f"It looks like a matrix, but is {height} × {width}, not square. {_SETTLE}"
        )
    values = _values(grid, body, places, not two_mode, notes)
    if two_mode:
        labels = (rows or numbered(height)) + (columns or numbered(width, height + 1))
    else:
        labels = rows or columns or numbered(height)
    if "" in labels:
        raise ValueError(f"A row or column of the matrix has no label. Give it one. {_SETTLE}")
    format = "incidence matrix" if two_mode else "matrix"
    content = from_matrix(format, values, grid.as_labels(labels), two_mode, options)
    content.remarks += ["Left out the matrix's totals."] * (body.size < size)
    content.notes[:0] = notes + ignored(options, "relation")
    return content
