"""From a grid to the network that it holds, by trying each shape of table in turn."""

from __future__ import annotations

from collections.abc import Callable

from netsociality.graphs.content import Content
from netsociality.graphs.options import Options
from netsociality.graphs.tables.edge_list import read_edge_list
from netsociality.graphs.tables.grid import Grid
from netsociality.graphs.tables.heading import Table, table_of
from netsociality.graphs.tables.matrix import read_matrix
from netsociality.graphs.tables.name_lists import read_name_lists
from netsociality.graphs.tables.nominations import read_choice_columns
from netsociality.graphs.tables.ragged import read_ragged_list, read_sif

# Each recogniser gives None unless it finds its evidence, or the user names its format. The shapes
# with the most telling evidence come first. A table that has none is an edge list.
_SHAPES: list[tuple[str, Callable[[Table], Content | None]]] = [
    ("sif", read_sif),
    ("nominations", read_name_lists),
    ("nominations", read_choice_columns),
    ("nominations", read_ragged_list),
    ("matrix", read_matrix),
]
TABLE_FORMATS = ("edges", *dict(_SHAPES))


def read_table(grid: Grid, options: Options) -> Content:
    table = table_of(grid, options)
    found = (read(table) for format, read in _SHAPES if options.format in (None, format))
    content = next(filter(None, found), None) or read_edge_list(table)
    content.notes[:0] = table.notes
    return content
