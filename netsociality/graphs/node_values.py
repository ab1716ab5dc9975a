"""The node attributes that an argument names or holds, as a table by node position."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from netsociality._common import REAL, Array, listing, warn
from netsociality.graphs.convert import categories
from netsociality.graphs.lookup import table_rows
from netsociality.graphs.raw import RawGraph
from netsociality.graphs.source import Source
from netsociality.graphs.tables.column import loosely

Table = TypeVar("Table", pd.Series, pd.DataFrame)
NUMBER_AS_TEXT = re.compile(r"\s*[+-]?(\d+([.,]\d*)?|[.,]\d+)\s*", re.ASCII)


def node_table(raw: RawGraph, wanted: Any, argument: str, beside: Any = None) -> pd.DataFrame:
    """The wanted columns, with a row for each node position.

    A name may be a column of `beside`, if another argument gave a table.
    """
    if wanted is None:
        return pd.DataFrame()
    if isinstance(wanted, Mapping) and wanted and all(x in wanted for x in raw.source.labels):
        wanted = pd.Series(
            [wanted[x] for x in raw.source.labels], raw.source.index(), name=argument
        )
    if isinstance(wanted, pd.Series):
        wanted = wanted.to_frame()
    if isinstance(wanted, pd.DataFrame):
        _require_unique(wanted.columns, f"{argument} names columns")
        _require_unique(wanted.index, f"The {argument} table has nodes")
        return wanted.iloc[table_rows(raw.source, wanted, argument)].reset_index(drop=True)
    if isinstance(wanted, np.ndarray | dict) or not isinstance(wanted, Iterable):
        raise TypeError(
            f"{argument} must be a list of node attribute names or a DataFrame indexed by node, "
            f"not {type(wanted).__name__}."
        )
    names = [wanted] if isinstance(wanted, str) else list(wanted)
    _require_unique(pd.Index(names), f"{argument} names attributes")
    attributes = raw.attributes()
    other = pd.DataFrame(beside if isinstance(beside, pd.DataFrame | pd.Series) else None)
    if unknown := [name for name in names if name not in attributes and name not in other]:
        raise ValueError(
            f"{argument} names {listing(unknown)}, which no node has. The node attributes are: "
            f"{listing(dict.fromkeys([*attributes, *other]), 12) or 'none'}."
        )
    own = {name: attributes[name] for name in names if name in attributes}
    raw.source.inputs |= own
    table = pd.DataFrame({name: pd.Series(column, dtype=object) for name, column in own.items()})
    if borrowed := [name for name in names if name not in own]:
        return pd.concat([table, node_table(raw, other[borrowed], argument)], axis=1)[names]
    return table


def _require_unique(index: pd.Index, subject: str) -> None:
    if index.has_duplicates:
        raise ValueError(f"{subject} twice: {listing(index[index.duplicated()])}. Keep one each.")


def is_gap(values: Table) -> Table:
    return values.isna() | values.isin([""])


def require_usable(table: pd.DataFrame, source: Source, argument: str) -> None:
    for name, column in table.items():
        if (is_infinite := column.isin([np.inf, -np.inf])).any():
            nodes = (source.labels[i] for i in table.index[is_infinite])
            raise ValueError(
                f"{name!r} in {argument} is infinite for nodes {listing(nodes)}. Correct it, or "
                "make it NaN where it is unknown."
            )
        if is_gap(column).all():
            raise ValueError(f"{name!r} in {argument} is missing for every node. Leave it out.")


def are_numbers(column: pd.Series) -> bool:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return False
    kinds = {column.dtype.type} if column.dtype.kind in "biuf" else set(map(type, column))
    return all(issubclass(kind, (*REAL, np.bool_)) for kind in kinds)


def checked_categories(name: Any, column: pd.Series) -> tuple[Array, list[Any]]:
    """The categories, unless one is there both as a value and as text."""
    codes, values = categories(column)
    others = {str(value): value for value in values if not isinstance(value, str)}
    numeric: dict[Any, Any] = {x: x for x in others.values() if isinstance(x, REAL)}
    for text in (value for value in values if others and isinstance(value, str)):
        number = float(text.replace(",", ".")) if NUMBER_AS_TEXT.fullmatch(text) else None
        if (twin := others.get(text, numeric.get(number))) is not None:
            raise ValueError(
                f"{name!r} has both {twin!r} and the text {text!r}, which would be two groups. "
                "Give all its values one type."
            )
    first_spelling: dict[str, str] = {}
    is_declared = isinstance(column.dtype, pd.CategoricalDtype)
    for text in (value for value in values if isinstance(value, str) and not is_declared):
        if (twin := first_spelling.setdefault(loosely(text), text)) != text:
            warn(
                f"{name!r} has both {twin!r} and {text!r}, which are taken as two groups. If they "
                "are one, give them one spelling. If not, make them differ by more than letter "
                "case or spaces, or pass a categorical Series."
            )
            break
    return codes, values
