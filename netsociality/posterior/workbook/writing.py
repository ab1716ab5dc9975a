"""Sheets to an Excel file, in which text is never a formula."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Callable
from itertools import islice, repeat
from typing import Any

import numpy as np
import pandas as pd

from netsociality._common import escape_controls, import_extra
from netsociality._files import PathLike, atomic_path, require_suffix
from netsociality._progress import counted, progress_bar
from netsociality.plots.node_link import Grouping
from netsociality.posterior.fitted import Fitted
from netsociality.posterior.workbook.sheets import Column, Sheet, sheets_of

SUFFIXES = (".xlsx",)
_MOST_ROWS, _LONGEST_TEXT, _LARGEST_EXACT = 1_048_575, 32_767, 10**15  # Excel's limits
_MOST_DECIMALS, _WIDEST, _MEASURED_ROWS = 8, 100, 200
_LOST_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_LIKE_AN_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")  # Excel reads _x0041_ as A


def require_room(n_rows: int) -> None:
    if n_rows > _MOST_ROWS:
        raise ValueError(
            f"The scores take {n_rows:,} rows, and a sheet holds {_MOST_ROWS:,}. Write CSV instead."
        )


def to_excel(
    fitted: Fitted,
    path: PathLike,
    role: str | None,
    tiers: Grouping | None = None,
    reworded: Callable[[str], str] = str,
) -> None:
    require_suffix(path, SUFFIXES, "Excel knows a workbook")
    require_room(fitted.pairs.n_nodes)
    if role is not None:
        fitted.members(role)  # which refuses a role that this network lacks
    book = import_extra("openpyxl", "excel").Workbook(write_only=True)
    # All that can be refused comes first, since a sheet that was begun cannot be dropped quietly.
    sheets = {
        title: [
            x._replace(name=_storable(x.name), values=list(map(_storable, x.values))) for x in sheet
        ]
        for title, sheet in sheets_of(fitted, role, tiers, reworded).items()
    }
    with atomic_path(path) as temporary:
        for title, columns in sheets.items():
            _fill(book.create_sheet(title), columns)
        book.save(temporary)


def _storable(value: Any) -> Any:
    """A number that Excel can hold stays one, a gap is None, and all else is text."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None if math.isnan(value) else str(value)
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Integral) and abs(int(value)) < _LARGEST_EXACT:
        return int(value)
    if value is None or value is pd.NA:
        return None
    text = _LOST_IN_XML.sub(lambda found: escape_controls(found[0]), str(value))
    if len(text := _LIKE_AN_ESCAPE.sub("_x005F_", text)) > _LONGEST_TEXT:
        raise ValueError(
            f"A cell holds {_LONGEST_TEXT:,} characters, and {text[:40]!r}... is longer. "
            "Shorten it, or write CSV."
        )
    return text


def _fill(sheet: Any, columns: Sheet) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    def cell(value: Any, decimals: int | None) -> Any:
        if not isinstance(value, str) and decimals is None:
            return value
        made = WriteOnlyCell(sheet, value)
        if isinstance(value, str):
            made.data_type = "s"  # or "=1+1" would be a formula, and "#N/A" an error
            if value.startswith(("=", "+", "-", "@")):
                made.quotePrefix = True  # so that it stays text when it is edited
            if len(value) > _WIDEST:
                made.alignment = Alignment(wrap_text=True, vertical="top")
        elif decimals is not None:
            made.number_format = _number_format(decimals)
        return made

    n_rows = len(columns[0].values)
    for number, column in enumerate(columns, 1):
        sheet.column_dimensions[get_column_letter(number)].width = _width(column)
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{n_rows + 1}"
    header = [cell(column.name, None) for column in columns]
    for each in header:
        each.font = Font(name="Calibri", size=11, bold=True)
    sheet.append(header)
    decimals = (x.decimals if isinstance(x.decimals, list) else repeat(x.decimals) for x in columns)
    cells = (map(cell, column.values, own) for column, own in zip(columns, decimals, strict=True))
    with progress_bar("auto", "Writing", n_rows, "row") as bar:
        for row in counted(zip(*cells, strict=True), bar):
            sheet.append(row)


def _number_format(decimals: int) -> str:
    return "0.00E+00" if decimals > _MOST_DECIMALS else f"0.{'0' * decimals}".rstrip(".")


def _width(column: Column) -> int:
    """In characters, with room for the filter's button."""
    some = islice(column.values, _MEASURED_ROWS)
    shown = (f"{x:.3f}" if isinstance(x, float) else str(x) for x in some)
    return min(_WIDEST, max(len(column.name) + 4, 10, *(len(text) + 2 for text in shown)))
