"""The nodes and their scores as CSV. Arrow formats the columns, a million rows in a second."""

from __future__ import annotations

import codecs
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from netsociality._common import Array
from netsociality._files import atomic_path
from netsociality._threads import in_threads
from netsociality.graphs.tables.words import Words, text_array, to_numpy

Values: TypeAlias = list[Any] | Array
_FORMULA = r"(?s)([\s\pZ\x0b\x1c-\x1f\x85]*[=+\-@＝＋－＠]|[\t\r]).*"
_NEGATIVE_NUMBER = r"-[0-9]+(\.[0-9]+)?"


def write_csv(
    labels: list[str], columns: Mapping[str, Values], path: Path, guard_formulas: bool
) -> None:
    names = ["node_label" if "node" in columns else "node", *columns]
    header = ",".join(_cells(names, guard_formulas).to_pylist())
    tasks = [(values, guard_formulas) for values in (labels, *columns.values())]
    cells = in_threads(pa.cpu_count(), _cells, tasks)
    # Arrow's own writer would put quotes around every label.
    rows = pc.binary_join_element_wise(*cells, _scalar(","))
    body = pc.binary_join(pa.LargeListArray.from_arrays([0, len(rows)], rows), _scalar("\r\n"))
    # Excel reads UTF-8 only after a byte-order mark, which would trouble a join.
    needs_mark = guard_formulas and not "".join(labels).isascii()
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        file.write(codecs.BOM_UTF8 * needs_mark + f"{header}\r\n".encode())
        file.writelines([body[0].as_buffer(), b"\r\n"])


def _scalar(text: str) -> pa.Scalar:
    return pa.scalar(text, pa.large_string())


def _cells(values: Values, guard_formulas: bool) -> pa.Array:
    # Arrow writes 2.0 as 2, which would be read back as an integer.
    if isinstance(values, np.ndarray) and values.dtype == float and (values % 1 != 0).all():
        return pa.array(values).cast(pa.large_string())
    values = values.tolist() if isinstance(values, np.ndarray) else values
    is_text = set(map(type, values)) == {str}
    text = text_array(values if is_text else ("" if x is None else str(x) for x in values))
    # Most columns are plain words or numbers, which one quick look settles.
    special = np.flatnonzero(to_numpy(pc.match_substring_regex(text, r'^\W|[",\r\n]')))
    own = Words(text).only(special)
    runs = own.matching(_FORMULA) & ~own.matching(_NEGATIVE_NUMBER) & guard_formulas
    changed = special[runs | own.matching(r'(?s).*[",\r\n].*')]
    is_changed, guarded = np.isin(np.arange(len(text)), changed), set(special[runs].tolist())
    cells = (_escaped(values[k], k in guarded) for k in changed.tolist())
    return pc.replace_with_mask(text, pa.array(is_changed), text_array(cells))


def _escaped(value: Any, runs: bool) -> str:
    """An apostrophe keeps a spreadsheet from running a cell as a formula."""
    text = f"'{value}" if runs and isinstance(value, str) else str(value)
    return '"' + text.replace('"', '""') + '"' if any(x in text for x in '",\r\n') else text
