"""A sheet of an Excel workbook as a grid."""

from __future__ import annotations

import io
import warnings
import zipfile

from netsociality._common import import_extra, listing
from netsociality.graphs.tables.grid import Grid, grid_of_rows
from netsociality.graphs.tables.words import cell_text
from netsociality.io.comments import COMMENT
from netsociality.io.decoding import require_unpacked_size


def grid_of_workbook(data: bytes, sheet: str | None, usual_name: str) -> Grid:
    """The named sheet, the only one with data, or the one with the usual name."""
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
            "It is damaged, or not an xlsx workbook. Save it again, or as CSV."
        ) from error
    names = [name for name, rows in sheets.items() if any(any(row) for _, row in rows)]
    chosen = [name for name in names if name.casefold() == (sheet or usual_name).casefold()]
    if not chosen and (sheet or len(names) > 1):
        raise ValueError(f"Its sheets are {listing(names, 12)}. Choose one with sheet= (--sheet).")
    rows_read = sheets[(chosen or names)[0]] if names else []
    return grid_of_rows((k, row) for k, row in rows_read if not COMMENT.fullmatch(row[0]))
