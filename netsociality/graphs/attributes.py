"""Node attributes as the numbers that a model needs: covariates, categories and measurements."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from netsociality._common import REAL, Array, listing, warn
from netsociality.graphs.convert import categories
from netsociality.graphs.lookup import table_rows
from netsociality.graphs.measurements import DATE_KINDS, is_measurement
from netsociality.graphs.network import Network
from netsociality.graphs.raw import RawGraph
from netsociality.graphs.source import Source
from netsociality.graphs.tables.column import loosely

MAX_COVARIATE_COLUMNS = 200
MAX_HOMOPHILY_ATTRIBUTES = 3
MAX_HOMOPHILY_GROUPS = 1000
_NUMBER = re.compile(r"\s*[+-]?(\d+([.,]\d*)?|[.,]\d+)\s*", re.ASCII)
_FEW_CODES = 5


@dataclass(frozen=True, eq=False)
class Covariates:
    """The covariates of one mode: a row for each of its nodes, on the user's scale."""

    names: tuple[str, ...]
    values: Array


@dataclass(frozen=True, eq=False)
class Categories:
    """For each attribute, a row with every node's category."""

    names: tuple[str, ...]
    codes: Array

    def of(self, nodes: Array) -> Categories:
        return Categories(self.names, self.codes[:, nodes])


def read_covariates(
    raw: RawGraph, network: Network, wanted: Any, beside: Any = None
) -> tuple[Covariates, ...]:
    """One `Covariates` for each mode. A column that a whole mode lacks is left to the other.

    A name may be a column of `beside`, if another argument gave a table.
    """
    table = _node_table(raw, wanted, "covariates", beside)
    if table.columns.empty:
        return ()
    modes = np.zeros(network.n_nodes, int) if network.modes is None else network.modes
    result = []
    for mode in range(modes.max() + 1):
        rows = table[modes == mode]
        rows = rows.loc[:, rows.notna().any() | table.isna().all()]
        _require_complete(rows, raw.source, "covariates")
        columns: dict[str, Array] = {}
        for name, column in rows.items():
            columns |= _encode(str(name), column)
        values = np.array(list(columns.values()), float).reshape(len(columns), len(rows)).T
        _require_independent(list(columns), values)
        result.append(Covariates(tuple(columns), values))
    return tuple(result)


def read_homophily(raw: RawGraph, network: Network, wanted: Any, beside: Any = None) -> Categories:
    table = _node_table(raw, wanted, "homophily", beside)
    names = tuple(map(str, table.columns))
    if not names:
        return Categories((), np.zeros((0, network.n_nodes), np.int32))
    if len(names) > MAX_HOMOPHILY_ATTRIBUTES:
        raise ValueError(
            f"homophily takes at most {MAX_HOMOPHILY_ATTRIBUTES} attributes, not {len(names)}."
        )
    _require_complete(table, raw.source, "homophily")
    codes = np.array([checked_categories(*item)[0] for item in table.items()], np.int32)
    if (groups := combined(codes).max() + 1) > MAX_HOMOPHILY_GROUPS:
        raise ValueError(
            f"The homophily attributes {listing(names)} split the nodes into {groups:,} groups; "
            f"the limit is {MAX_HOMOPHILY_GROUPS:,}. Merge rare categories, or bin a measurement."
        )
    for k, (name, row) in enumerate(zip(names, codes, strict=True)):
        if network.modes is None:
            shared = np.bincount(row).max() > 1
        else:
            shared = np.isin(row[network.modes == 0], row[network.modes == 1]).any()
        if not (shared and row.any()):
            raise ValueError(
                f"{'Every' if shared else 'No'} pair shares a category of {name!r}, so its "
                "homophily cannot be estimated. Leave it out."
            )
        for other in range(k):
            if combined(codes[[other, k]]).max() == row.max() == codes[other].max():
                raise ValueError(
                    f"{names[other]!r} and {name!r} group the nodes in the same way. Keep one."
                )
    for name, column in table.items():
        if is_measurement(str(name), column):
            warn(
                f"homophily counts a pair as alike only if its {name!r} is exactly the same, but "
                f"that looks like a measurement, with {column.nunique():,} values. Pass it in "
                "differences= instead, or bin it. If the values are categories, pass "
                "them as text or as a categorical Series."
            )
    return Categories(names, codes)


def read_measurements(raw: RawGraph, wanted: Any, beside: Any = None) -> dict[str, Array]:
    """For `differences`. Dates are in days."""
    table, result = _node_table(raw, wanted, "differences", beside), {}
    _require_complete(table, raw.source, "differences")
    for name, column in table.items():
        if pd.api.types.infer_dtype(column) in DATE_KINDS:
            dates = pd.to_datetime(column, utc=True)
            column = (dates - dates.min()) / pd.Timedelta(days=1)
        if others := [x for x in column if not isinstance(x, (*REAL, np.bool_))]:
            raise ValueError(
                f"differences needs numbers, but {name!r} has {listing(dict.fromkeys(others), 3)}. "
                "Convert them, or for categories use homophily=."
            )
        result[str(name)] = column.to_numpy(float)
    return result


def combined(codes: Array) -> Array:
    """Number the combinations of categories that occur. With no rows there is just one."""
    groups = np.zeros(codes.shape[1], np.int64)
    for row in codes[codes.any(axis=1)]:  # a row of zeros parts nothing
        groups = pd.factorize(groups * (int(row.max()) + 1) + row)[0]
    return groups


def _node_table(raw: RawGraph, wanted: Any, argument: str, beside: Any = None) -> pd.DataFrame:
    """The wanted columns, with a row for each node position."""
    if wanted is None:
        return pd.DataFrame()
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
        return pd.concat([table, _node_table(raw, other[borrowed], argument)], axis=1)[names]
    return table


def _require_unique(index: pd.Index, subject: str) -> None:
    if index.has_duplicates:
        raise ValueError(f"{subject} twice: {listing(index[index.duplicated()])}. Keep one each.")


def _require_complete(table: pd.DataFrame, source: Source, argument: str) -> None:
    for name, column in table.items():
        lacking = column.isna() | column.isin(["", np.inf, -np.inf])
        if lacking.any():
            nodes = (source.labels[i] for i in table.index[lacking])
            raise ValueError(
                f"{name!r} in {argument} is missing or infinite for nodes {listing(nodes)}. "
                "Fill it in, or remove those nodes."
            )


def checked_categories(name: Any, column: pd.Series) -> tuple[Array, list[Any]]:
    """The categories, unless one is there both as a value and as text."""
    codes, values = categories(column)
    others = {str(value): value for value in values if not isinstance(value, str)}
    numeric: dict[Any, Any] = {x: x for x in others.values() if isinstance(x, REAL)}
    for text in (value for value in values if others and isinstance(value, str)):
        number = float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None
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


def _question_numbers_as_text(name: str, values: list[Any]) -> None:
    """One word in a column of ages makes text of them all, when a table is read."""
    words = [value for value in values if not _NUMBER.fullmatch(str(value))]
    count, many = len(values) - len(words), len(values) - len(words) > _FEW_CODES
    if count <= len(words) or not (many or (words and count > 2)):
        return
    problem = (
        f"The covariate {name!r} holds {count} different numbers as text"
        f"{f', among them the words {listing(words)}' if words else ''}, and each would be a "
        "category. For a measurement, make it all numbers, and fill in or remove the nodes that "
        "have none. For categories, put a letter before each, or pass a categorical Series."
    )
    if many and words:
        raise ValueError(problem)
    warn(problem)


def _encode(name: str, column: pd.Series) -> dict[str, Array]:
    """A number as it is; a category as indicators of all but its first value."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        numeric = {issubclass(kind, (*REAL, np.bool_)) for kind in set(map(type, column))}
        if numeric == {True}:
            return {name: column.to_numpy(float)}
        if len(numeric) == 2:
            text = dict.fromkeys(value for value in column if not isinstance(value, REAL))
            raise ValueError(
                f"The covariate {name!r} mixes numbers with {listing(text)}. Make it all numbers, "
                "or all text for a category."
            )
    codes, values = checked_categories(name, column)
    if not isinstance(column.dtype, pd.CategoricalDtype):
        _question_numbers_as_text(name, values)
    if len(values) > MAX_COVARIATE_COLUMNS:
        raise ValueError(
            f"The covariate {name!r} has {len(values):,} categories; the limit is "
            f"{MAX_COVARIATE_COLUMNS}. Merge rare ones, or convert it to numbers."
        )
    if len(values) == 1:
        return {name: np.zeros(len(codes))}
    return {f"{name}={value}": codes == k for k, value in enumerate(values) if k}


def _require_independent(names: list[str], values: Array) -> None:
    if not names:
        return
    if len(names) > MAX_COVARIATE_COLUMNS:
        raise ValueError(
            f"The covariates make {len(names)} columns; the limit is {MAX_COVARIATE_COLUMNS}."
        )
    if (constant := np.ptp(values, axis=0) == 0).any():
        raise ValueError(
            f"The covariates {listing(np.array(names)[constant].tolist())} are the same for every "
            "node, and so collinear with μ. Leave them out."
        )
    null = linalg.null_space(np.atleast_2d(np.corrcoef(values, rowvar=False)), rcond=1e-10)
    if null.size:
        involved = np.array(names)[np.abs(null).max(axis=1) > 1e-6].tolist()
        raise ValueError(f"The covariates {listing(involved, 12)} are collinear. Leave one out.")
