"""DataFrames, Arrow tables and lists of pairs as a grid, to be read as a file's table is."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa

from netsociality._common import Array
from netsociality.graphs.content import Content
from netsociality.graphs.options import Options
from netsociality.graphs.tables import names as naming
from netsociality.graphs.tables.grid import Grid, Original, Stated
from netsociality.graphs.tables.shapes import read_table
from netsociality.graphs.tables.words import LIST_SEPARATOR, cell_text, encode, text_array


def as_frame(data: Any) -> pd.DataFrame | None:
    """A table of any library, or a collection of pairs, as a pandas DataFrame. Else None."""
    if isinstance(data, pd.DataFrame):
        return data
    if type(data).__module__.partition(".")[0] == "polars" and hasattr(data, "unpivot"):
        data = data.lazy().collect().to_arrow()
    if hasattr(data, "__arrow_c_stream__") and not hasattr(data, "dtype"):
        return frame_of_arrow(pa.table(data))
    # A graph, a dict or a matrix can be iterated too, but not for its ties.
    if isinstance(data, str | bytes | dict | nx.Graph) or hasattr(data, "shape"):
        return None
    return _frame_of_pairs(list(data)) if isinstance(data, Iterable) else None


def frame_of_arrow(table: pa.Table) -> pd.DataFrame:
    """polars numbers its categories without a sign, which pyarrow converts only from version 23."""
    for k, field in enumerate(table.schema):
        if pa.types.is_dictionary(field.type):
            signed = pa.dictionary(pa.int32(), field.type.value_type, field.type.ordered)
            table = table.set_column(k, field.with_type(signed), table[k].cast(signed))
    return table.to_pandas(integer_object_nulls=True)


def _frame_of_pairs(rows: list[Any]) -> pd.DataFrame | None:
    """Each is (u, v), (u, v, weight) or (u, v, attributes)."""
    if not rows or not all(isinstance(x, tuple | list) and len(x) in (2, 3) for x in rows):
        return None
    is_square = all(isinstance(row, list) and len(row) == len(rows) for row in rows)
    if is_square and all(
        isinstance(row[k], numbers.Real) and row[k] == 0 for k, row in enumerate(rows)
    ):
        return None  # a small adjacency matrix
    ends = {
        name: pd.Series([row[k] for row in rows], dtype=object)
        for k, name in enumerate(("source", "target"))
    }
    if all(len(row) == 2 for row in rows):
        return pd.DataFrame(ends)
    extras: list[Any] = [row[2] if len(row) > 2 else {} for row in rows]
    records = [dict(x) if isinstance(x, Mapping) else {"weight": x} for x in extras]
    return pd.DataFrame(ends | {k: v for k, v in pd.DataFrame(records).items() if k not in ends})


def read_frame(frame: pd.DataFrame, options: Options) -> Content:
    content = read_table(grid_of_frame(_with_labelling_index(frame)), options)
    give_one_type(content)
    return content


def give_one_type(content: Content) -> None:
    """Where some labels are integers and the rest spell integers, all are."""
    if "bipartite" in content.node_columns:  # 2 and "2" may be a node of each mode
        return
    kinds = set(map(type, content.labels))
    if int in kinds and len(kinds) > 1 and kinds <= {int, float, str}:
        texts = list(map(cell_text, content.labels))
        if all(re.fullmatch(r"0|-?[1-9]\d{0,30}", text, re.ASCII) for text in texts):
            content.labels = list(map(int, texts))


def has_own_index(frame: pd.DataFrame) -> bool:
    """Whether the index holds data, and not just the numbers of the rows."""
    return frame.index.name is not None or not pd.api.types.is_integer_dtype(frame.index)


def with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    names = ["" if name is None else name for name in frame.index.names]
    return frame.reset_index(names=names, allow_duplicates=True)


def _with_labelling_index(frame: pd.DataFrame) -> pd.DataFrame:
    """The index may hold a matrix's labels, a survey's respondents, or the ends of ties."""
    names = list(map(str, frame.columns))
    if naming.endpoint_columns(names):
        return frame
    if not has_own_index(frame):
        # Sorting or filtering leaves row numbers in disorder, so only the columns can tell.
        is_square = len(names) == len(frame) > 2 and set(map(cell_text, frame.index)) == set(names)
        is_labelled = (is_square and _is_numeric(frame)) or _are_all_choices(names)
    elif len(names) == 2 and frame.index.nlevels == 1:
        names_an_end = naming.endpoint_columns([str(frame.index.name), *names])
        is_labelled = bool(names_an_end or any(map(naming.holds_lists, names)))
        is_labelled |= frame.isna().any(axis=None) and all(map(naming.holds_choices, names))
    else:
        is_labelled = True
    return with_index_as_columns(frame) if is_labelled else frame


def _are_all_choices(names: list[str]) -> bool:
    """As in friend1, friend2, friend3. Two such columns alone are the ends of an edge list."""
    return len(names) > 2 and all(map(naming.holds_choices, names))


def _is_numeric(frame: pd.DataFrame) -> bool:
    return all(kind.kind in "biuf" for kind in frame.infer_objects().dtypes)


def grid_of_frame(frame: pd.DataFrame) -> Grid:
    if not frame.shape[1]:
        raise ValueError("The table has no columns. Check that it is the right one.")
    has_header = list(frame.columns) != list(range(frame.shape[1]))
    # pandas calls a column with no heading "Unnamed: 0".
    names = [re.sub(r"^Unnamed: \d+$", "", cell_text(name)) for name in frame.columns]
    factors = [_factorize(column) for _, column in frame.items()]
    spelled: dict[Any, str] = {}
    texts = [text_array(names), *(_texts(values, spelled) for _, values, _ in factors)]
    words, codes = encode(pa.concat_arrays(texts))
    header, *by_column = np.split(codes, np.cumsum([len(text) for text in texts[:-1]]))
    cells = np.empty((len(frame) + has_header, len(names)), np.int32)
    cells[:has_header] = header
    originals = []
    for k, ((rows, values, containers), own) in enumerate(zip(factors, by_column, strict=True)):
        cells[has_header:, k] = np.append(own, 0)[rows]
        originals.append(Original(own, values.astype(object).to_numpy(), containers))
    places = np.arange(-has_header, len(frame))
    return Grid(cells, words, places, Stated(header=has_header), originals=tuple(originals))


def _factorize(column: pd.Series) -> tuple[Array, pd.Index, Array | None]:
    """Each row's place among the distinct values or −1, the values, and any lists or dicts."""
    containers = None
    try:
        rows, values = pd.factorize(column)
    except (TypeError, pa.ArrowNotImplementedError):
        cells = [x.tolist() if isinstance(x, np.ndarray) else x for x in column]
        rows, values = pd.factorize(pd.Series(map(_hashable, cells), dtype=object))
        containers = np.where(rows >= 0, np.fromiter(cells, object, len(cells)), np.array(None))
    if isinstance(values, pd.CategoricalIndex):
        values = values.astype(values.categories.dtype)
    return rows, values, containers


def _hashable(value: Any) -> Any:
    if isinstance(value, list | set):
        return LIST_SEPARATOR.join(map(cell_text, value))
    return value if pd.api.types.is_hashable(value) else str(value)


def _texts(values: pd.Index, spelled: dict[Any, str]) -> pa.Array:
    if values.dtype.kind in "iuf" or (values.inferred_type == "integer" and values.max() < 2**63):
        array = np.array(values.tolist()) if values.dtype == object else values.to_numpy()
        if array.dtype.kind in "iu":
            return pa.array(array).cast(pa.large_string())
        if array.dtype.kind == "f" and (array != array.round()).all():
            return pa.array(array).cast(pa.large_string())
    if isinstance(values, pd.DatetimeIndex) and values.tz is None:
        return text_array(values.astype(str).tolist())
    if values.inferred_type == "string":
        try:
            return text_array(values.tolist())
        except UnicodeError:
            pass
    return text_array(_spell(value, spelled) for value in values)


def _spell(value: Any, spelled: dict[Any, str]) -> str:
    """Text for a value. Different objects get different texts, even if they print alike."""
    text = cell_text(value).encode(errors="backslashreplace").decode()
    if isinstance(value, str | numbers.Number | np.bool_):
        return text
    while spelled.setdefault(text, value) != value:
        text += "'"
    return text
