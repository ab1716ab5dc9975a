"""Node attributes as the numbers that a model needs: covariates, categories and measurements."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from netsociality._common import REAL, Array, listing, warn
from netsociality.graphs.measurements import DATE_KINDS, is_measurement
from netsociality.graphs.network import Network
from netsociality.graphs.node_values import (
    NUMBER_AS_TEXT,
    are_numbers,
    checked_categories,
    is_gap,
    require_usable,
)
from netsociality.graphs.source import Source
from netsociality.numerics.grouping import Grouped

MAX_COVARIATE_COLUMNS = 200
MAX_HOMOPHILY_ATTRIBUTES = 3
MAX_HOMOPHILY_GROUPS = 1000
_FEW_CODES, _ROUNDING = 5, 1e-9


@dataclass(frozen=True, eq=False)
class Covariates:
    """The covariates of one mode: a row for each of its nodes, on the user's scale."""

    names: tuple[str, ...]
    values: Array
    """NaN is a gap."""
    attributes: tuple[str, ...] = ()
    """The one that each column was made from."""

    def within(self, groups: Grouped) -> Covariates:
        """Less the means of the groups, if there are several."""
        if len(groups.sizes) == 1:
            return self
        counts = np.maximum(groups.sums(1.0 * ~np.isnan(self.values)), 1)
        means = groups.sums(np.nan_to_num(self.values)) / counts
        return replace(self, values=self.values - means[groups.groups])


@dataclass(frozen=True, eq=False)
class Categories:
    """For each attribute, a row with every node's category, or −1 if it is unknown."""

    names: tuple[str, ...]
    codes: Array

    def complete(self) -> Categories:
        """The attributes that have no gaps."""
        kept = [row.min() >= 0 for row in self.codes]
        return Categories(tuple(compress(self.names, kept)), self.codes[kept])

    def of(self, nodes: Array) -> Categories:
        return Categories(self.names, self.codes[:, nodes])


def read_covariates(
    source: Source, network: Network, table: pd.DataFrame
) -> tuple[Covariates, ...]:
    """One `Covariates` for each mode. A column that a whole mode lacks is left to the other."""
    if table.columns.empty:
        return ()
    require_usable(table, source, "covariates")
    modes = np.zeros(network.n_nodes, int) if network.modes is None else network.modes
    result = []
    for mode in range(modes.max() + 1):
        columns = encoded(table[modes == mode])
        require_independent(columns)
        if network.groups is not None:
            _require_variation(columns, Grouped(network.groups[modes == mode]))
        result.append(columns)
    return tuple(result)


def encoded(table: pd.DataFrame) -> Covariates:
    """Without any column that is all gaps."""
    columns, attributes = dict[str, Array](), list[str]()
    for name, column in table.items():
        is_known = ~is_gap(column).to_numpy()
        for own_name, known in (
            _encode(str(name), column[is_known]).items() if is_known.any() else ()
        ):
            columns[own_name] = np.full(len(table), np.nan)
            columns[own_name][is_known] = known
        attributes += [str(name)] * (len(columns) - len(attributes))
    values = np.array(list(columns.values()), float).reshape(len(columns), len(table)).T
    return Covariates(tuple(columns), values, tuple(attributes))


def read_homophily(source: Source, network: Network, table: pd.DataFrame) -> Categories:
    names = tuple(map(str, table.columns))
    if not names:
        return Categories((), np.zeros((0, network.n_nodes), np.int32))
    if len(names) > MAX_HOMOPHILY_ATTRIBUTES:
        raise ValueError(
            f"homophily takes at most {MAX_HOMOPHILY_ATTRIBUTES} attributes, not {len(names)}."
        )
    require_usable(table, source, "homophily")
    table = table.mask(is_gap(table))
    codes = np.array([checked_categories(*item)[0] for item in table.items()], np.int32)
    if (count := combined(np.maximum(codes, 0)).max() + 1) > MAX_HOMOPHILY_GROUPS:
        raise ValueError(
            f"The homophily attributes {listing(names)} split the nodes into {count:,} groups; "
            f"the limit is {MAX_HOMOPHILY_GROUPS:,}. Merge rare categories, or bin a measurement."
        )
    for k, (name, row) in enumerate(zip(names, codes, strict=True)):
        groups = combined(network.pairs.node_groups()[None, row >= 0])
        alike = combined(np.array([groups, row[row >= 0]]))
        if network.modes is None:
            shared = np.bincount(alike).max() > 1
        else:
            modes = network.modes[row >= 0]
            shared = np.isin(alike[modes == 0], alike[modes == 1]).any()
        if not (shared and alike.max() > groups.max()):
            raise ValueError(
                f"{'Every' if shared else 'No'} pair shares a category of {name!r}, so its "
                "homophily cannot be estimated. Leave it out."
            )
        for other in range(k):
            both = codes[[other, k]][:, (codes[[other, k]] >= 0).all(axis=0)]
            if combined(both).max(initial=0) == row.max() == codes[other].max():
                raise ValueError(
                    f"{names[other]!r} and {name!r} group the nodes in the same way. Keep one."
                )
    for name, column in table.items():
        if is_measurement(str(name), column.dropna()):
            warn(
                f"homophily counts a pair as alike only if its {name!r} is exactly the same, but "
                f"that looks like a measurement, with {column.nunique():,} values. Pass it in "
                "differences= instead, or bin it. If the values are categories, pass "
                "them as text or as a categorical Series."
            )
    return Categories(names, codes)


def read_measurements(source: Source, table: pd.DataFrame) -> dict[str, Array]:
    """For `differences`. Dates are in days, and NaN is a gap."""
    require_usable(table, source, "differences")
    result = {}
    for name, column in table.items():
        column = column[~is_gap(column)]
        if pd.api.types.infer_dtype(column) in DATE_KINDS:
            dates = pd.to_datetime(column, utc=True)
            column = (dates - dates.min()) / pd.Timedelta(days=1)
        if others := [x for x in column if not isinstance(x, (*REAL, np.bool_))]:
            raise ValueError(
                f"differences needs numbers, but {name!r} has {listing(dict.fromkeys(others), 3)}. "
                "Convert them, or for categories use homophily=."
            )
        result[str(name)] = column.astype(float).reindex(table.index).to_numpy()
    return result


def combined(codes: Array) -> Array:
    """Number the combinations of categories that occur. With no rows there is just one."""
    groups = np.zeros(codes.shape[1], np.int64)
    for row in codes[codes.any(axis=1)]:  # a row of zeros parts nothing
        groups = pd.factorize(groups * (int(row.max()) + 1) + row)[0]
    return groups


def _question_numbers_as_text(name: str, values: list[Any]) -> None:
    """One word in a column of ages makes text of them all, when a table is read."""
    words = [value for value in values if not NUMBER_AS_TEXT.fullmatch(str(value))]
    count, many = len(values) - len(words), len(values) - len(words) > _FEW_CODES
    if count <= len(words) or not (many or (words and count > 2)):
        return
    problem = (
        f"The covariate {name!r} holds {count} different numbers as text"
        f"{f', among them the words {listing(words)}' if words else ''}, and each would be a "
        "category. For a measurement, make it all numbers, and leave it blank where it is "
        "unknown. For categories, put a letter before each, or pass a categorical Series."
    )
    if many and words:
        raise ValueError(problem)
    warn(problem)


def _encode(name: str, column: pd.Series) -> dict[str, Array]:
    """A number as it is; a category as indicators of all but its first value."""
    if are_numbers(column):
        return {name: column.to_numpy(float)}
    is_declared = isinstance(column.dtype, pd.CategoricalDtype)
    if not is_declared and any(issubclass(x, (*REAL, np.bool_)) for x in set(map(type, column))):
        text = dict.fromkeys(value for value in column if not isinstance(value, REAL))
        raise ValueError(
            f"The covariate {name!r} mixes numbers with {listing(text)}. Make it all numbers, "
            "with NaN where it is unknown, or all text for a category."
        )
    codes, values = checked_categories(name, column)
    if not is_declared:
        _question_numbers_as_text(name, values)
    if len(values) > MAX_COVARIATE_COLUMNS:
        raise ValueError(
            f"The covariate {name!r} has {len(values):,} categories; the limit is "
            f"{MAX_COVARIATE_COLUMNS}. Merge rare ones, or convert it to numbers."
        )
    if len(values) == 1:
        return {name: np.zeros(len(codes))}
    return {f"{name}={value}": codes == k for k, value in enumerate(values) if k}


def _require_variation(columns: Covariates, groups: Grouped) -> None:
    names, centred = columns.names, columns.within(groups)
    if (constant := np.nanstd(centred.values, 0) < _ROUNDING * np.nanstd(columns.values, 0)).any():
        raise ValueError(
            f"The covariates {listing(np.array(names)[constant].tolist())} never vary inside a "
            "group, so each group's own μ already holds them. Leave them out, and set them beside "
            "the table from post.groups()."
        )
    require_independent(centred)


def require_independent(columns: Covariates) -> None:
    names, values = columns.names, columns.values
    if not names:
        return
    if len(names) > MAX_COVARIATE_COLUMNS:
        raise ValueError(
            f"The covariates make {len(names)} columns; the limit is {MAX_COVARIATE_COLUMNS}."
        )
    if (constant := np.nanmax(values, axis=0) == np.nanmin(values, axis=0)).any():
        raise ValueError(
            f"The covariates {listing(np.array(names)[constant].tolist())} are the same for every "
            "node, and so collinear with μ. Leave them out."
        )
    values = np.nan_to_num(values - np.nanmean(values, axis=0))
    null = linalg.null_space(np.atleast_2d(np.corrcoef(values, rowvar=False)), rcond=1e-10)
    if null.size:
        involved = np.array(names)[np.abs(null).max(axis=1) > 1e-6].tolist()
        raise ValueError(f"The covariates {listing(involved, 12)} are collinear. Leave one out.")
