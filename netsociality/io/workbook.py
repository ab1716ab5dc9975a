"""A sheet of an Excel workbook as a grid."""

from __future__ import annotations

import io
import warnings
import zipfile
from itertools import zip_longest
from typing import TypeAlias

from netsociality._common import import_extra, listing
from netsociality.graphs.tables.grid import Grid, grid_of_rows
from netsociality.graphs.tables.words import cell_text
from netsociality.io.comments import COMMENT
from netsociality.io.decoding import require_unpacked_size

Sheet: TypeAlias = list[tuple[int, list[str]]]


def sheet_of_ties(data: bytes, wanted: str | None) -> Grid:
    """The named sheet, the only one with data, or the one called Edges."""
    sheets = _sheets(data)
    chosen = [name for name in sheets if name.casefold() == (wanted or "edges").casefold()]
    if not chosen and (wanted or len(sheets) > 1):
        raise ValueError(f"Its sheets are {listing(sheets, 12)}. Choose one with sheet= (--sheet).")
    return _grid(sheets[(chosen or list(sheets))[0]] if sheets else [])


def sheet_of_nodes(data: bytes, of_ties: str | None, labels: set[str]) -> Grid:
    """The sheet called Nodes, or else the one that lists the most of the nodes, each once."""
    sheets = _sheets(data)

    def merit(name: str) -> tuple[bool, bool, int]:
        columns = zip_longest(*(row for _, row in sheets[name]), fillvalue="")
        found = [[cell for cell in column if cell.strip() in labels] for column in columns]
        most = max((len(cells) for cells in found if len(set(cells)) == len(cells)), default=0)
        return name.casefold() == "nodes", name.casefold() != (of_ties or "edges").casefold(), most

    best = sorted(sheets, key=merit, reverse=True)
    if len(best) > 1 and merit(best[0]) == merit(best[1]):
        raise ValueError(
            f"Its sheets are {listing(sheets, 12)}, and it is unclear which lists the nodes. Call "
            "that one Nodes."
        )
    return _grid(sheets[best[0]] if best else [])


def _grid(rows: Sheet) -> Grid:
    return grid_of_rows((k, row) for k, row in rows if not COMMENT.fullmatch(row[0]))


def _sheets(data: bytes) -> dict[str, Sheet]:
    """Those that hold anything."""
    openpyxl = import_extra("openpyxl", "excel")
    try:
        size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
    except (zipfile.BadZipFile, NotImplementedError):
        size = 0
    require_unpacked_size(size)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {}
            for page in book.worksheets:
                page.reset_dimensions()
                rows = enumerate(page.iter_rows(values_only=True), 1)
                sheets[page.title] = [(k, list(map(cell_text, row))) for k, row in rows if row]
    except Exception as error:  # openpyxl has no error class of its own for damage
        raise ValueError(
            "It is a damaged workbook, or a zip file that is not an xlsx workbook. Save the table "
            "again, or as CSV. If it is a saved fit, open it in Python with netsociality.load."
        ) from error
    return {name: rows for name, rows in sheets.items() if any(any(row) for _, row in rows)}
