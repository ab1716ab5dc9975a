"""An outcome and its predictors, as `Posterior.regress` takes them, by node position."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from netsociality._common import Array, listing
from netsociality.graphs.lookup import table_rows
from netsociality.graphs.matching import match_nodes
from netsociality.graphs.node_order import question_order
from netsociality.graphs.node_records import node_records
from netsociality.graphs.node_values import (
    NUMBER_AS_TEXT,
    are_numbers,
    checked_categories,
    is_gap,
    node_table,
    require_usable,
)
from netsociality.graphs.raw import RawGraph, without_ties
from netsociality.graphs.scores import node_attributes
from netsociality.posterior.fitted import Fitted


def _attributes(fitted: Fitted) -> dict[Any, Sequence[Any]]:
    """As the graph has them now, since an outcome may be added after the fit."""
    source = fitted.source
    if source.graph is None or source.node_records:  # those are the graph's own dicts
        records = node_records(source).values()
        names = dict.fromkeys(name for record in records for name in record)
        return {**source.inputs, **{name: [x.get(name) for x in records] for name in names}}
    positions, own = (
        match_nodes(source.graph, source, fitted.network).positions,
        node_attributes(source.graph),
    )
    nodes = np.full(len(source.labels), -1)
    nodes[positions[positions >= 0]] = np.flatnonzero(positions >= 0)
    every = list(range(len(positions)))
    return {
        name: np.fromiter([*own.get(name, every), None], object)[nodes].tolist()
        for name in sorted(own.names(), key=str)
    }


def read_tables(fitted: Fitted, outcome: Any, covariates: Any) -> tuple[pd.Series, pd.DataFrame]:
    """The outcome's column, and the predictors'. Both have NaN where a value is unknown."""
    source, attributes = replace(fitted.source, inputs={}), cache(partial(_attributes, fitted))
    raw = without_ties(source, attributes)
    if isinstance(outcome, str):
        if not attributes() and not isinstance(covariates, pd.DataFrame):
            raise ValueError(
                f"outcome names {outcome!r}, but this fit has no node attributes, as when it was "
                "loaded or came from a table. Pass the values by node, as a Series or a dict."
            )
        table = node_table(raw, outcome, "outcome", covariates)
        if isinstance(covariates, pd.DataFrame):
            covariates = covariates.drop(columns=outcome, errors="ignore")
    else:
        table = _by_node(raw, outcome)
    predictors = node_table(raw, covariates, "covariates")
    require_usable(table, source, "outcome")
    require_usable(predictors, source, "covariates")
    column = table.iloc[:, 0]
    return column.mask(is_gap(column)), predictors.reindex(table.index)


def _by_node(raw: RawGraph, given: Any) -> pd.DataFrame:
    source = raw.source
    if isinstance(given, Mapping):
        given = pd.Series(list(given.values()), pd.Index(list(given), tupleize_cols=False))
    if isinstance(given, pd.DataFrame) and given.shape[1] == 1:
        given = given.iloc[:, 0]
    if isinstance(given, pd.Series):
        if given.index.has_duplicates:
            twice = listing(given.index[given.index.duplicated()])
            raise ValueError(f"outcome has the nodes {twice} twice. Keep one value for each.")
        table = given.to_frame("outcome" if given.name is None else given.name)
        rows = table_rows(source, table, "outcome", may_lack=True)
        return table.reset_index(drop=True).reindex(rows).reset_index(drop=True)
    if not isinstance(given, list | tuple | np.ndarray) or np.shape(given) != (len(source.labels),):
        raise TypeError(
            "outcome must be the name of a node attribute, a Series or a dict by node, or a list "
            f"with a value for each of the {len(source.labels):,} nodes."
        )
    question_order(source, "outcome", "Pass a Series or a dict by node.")
    return pd.DataFrame({"outcome": given})


def outcome_values(column: pd.Series, family: str) -> tuple[Array, str]:
    """From the known values: the numbers that the family takes, and what they stand for."""
    name = str(column.name)
    if column.nunique() < 2:
        raise ValueError(
            f"The outcome {name!r} is the same for every node that has it and all its predictors, "
            "so there is nothing to explain. Check that it is the right one."
        )
    if family == "binary":
        codes, values = checked_categories(name, column)
        if len(values) > 2:
            raise ValueError(
                f"family='binary' takes two values, but {name!r} has {listing(values)}. Recode it, "
                "with NaN for unknown, or use family='normal' or family='count'."
            )
        return codes.astype(float), name if values == [0, 1] else f"{name}={values[1]}"
    if not are_numbers(column):
        words = [x for x in column.unique() if not NUMBER_AS_TEXT.fullmatch(str(x))]
        raise ValueError(
            f"The outcome {name!r} must be numbers, but has {listing(words or column, 3)}. Convert "
            "it, with NaN for unknown. For two categories, use family='binary'."
        )
    y = column.to_numpy(float)
    if family == "count" and len(odd := y[(y < 0) | (y != np.round(y))]):
        raise ValueError(
            f"family='count' takes whole numbers from 0, but {name!r} has {odd[0]:g}. Correct it, "
            "or use family='normal'."
        )
    return y, name
