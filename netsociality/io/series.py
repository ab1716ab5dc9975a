"""Snapshots as one graph whose ties and scores come and go, for Gephi's timeline."""

from __future__ import annotations

import datetime
import numbers
from collections.abc import Sequence
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from netsociality.graphs.network import listed_ties
from netsociality.graphs.node_records import attributes_of
from netsociality.graphs.scores import PREFIX, all_score_names, score_name
from netsociality.io.writing import Timed
from netsociality.posterior import annotation
from netsociality.posterior.slices import SliceViews

_SPAN = 0.99  # of a step. Both ends of a span belong to it, and Gephi refuses two that overlap


def as_series(views: SliceViews) -> nx.Graph:
    """Every member is a node. It shows on the timeline only while it is present."""
    whole, labels = views.fitted, views.fitted.source.labels
    graph = (nx.Graph if views.pairs.mirrored else nx.DiGraph)(mode="dynamic")
    columns = attributes_of(whole.source, np.arange(len(labels)))
    for name in all_score_names(columns):
        del columns[name]
    for suffix, values in annotation.group_columns(whole).items():
        columns[score_name(PREFIX, suffix)] = values.tolist()
    graph.add_nodes_from(
        (label, {name: x[i] for name, x in columns.items()}) for i, label in enumerate(labels)
    )
    for position, span in enumerate(_spans(views.keys)):
        fitted = views.of(position)
        scores = {
            PREFIX + suffix: x.tolist()
            for suffix, x in annotation.sociality_columns(fitted).items()
        }
        for i in views.present(position).tolist():
            own = {name: values[i] for name, values in scores.items()}
            _add(graph.nodes[labels[i]], span, own | {"snapshot": views.names[position]})
        ties = listed_ties(fitted.network)
        for i, j, y in zip(ties.rows.tolist(), ties.cols.tolist(), ties.y.tolist(), strict=True):
            graph.add_edge(labels[i], labels[j])
            weight = {} if ties.weights is None else {"snapshot_weight": float(y)}
            _add(graph.edges[labels[i], labels[j]], span, weight)
    return graph


def _add(record: dict[Any, Any], span: tuple[Any, Any], values: dict[str, Any]) -> None:
    entries = {name: (value, *span) for name, value in values.items()} | {"spells": span}
    for name, entry in entries.items():
        if not isinstance(record.get(name), Timed):
            record[name] = Timed()
        record[name].append(entry)


def _spans(keys: Sequence[Any]) -> list[tuple[Any, Any]]:
    """Dates if no two share a day, numbers as they are, and else the places 1, 2, 3 and so on."""
    if all(isinstance(key, datetime.date) for key in keys):
        days = [pd.Timestamp(key).date() for key in keys]
        if len(set(days)) == len(days) > 1:
            stops = [*days[1:], days[-1] + (days[-1] - days[-2])]
            ends = [stop - datetime.timedelta(1) for stop in stops]
            return list(zip(map(str, days), map(str, ends), strict=True))
    are_numbers = all(isinstance(key, numbers.Real) for key in keys) and (np.diff(keys) > 0).all()
    starts = np.array(keys, float) if are_numbers else np.arange(1.0, len(keys) + 1)
    steps = np.diff(starts, append=2 * starts[-1] - starts[-2]) if len(keys) > 1 else 1
    return list(zip(starts.tolist(), (starts + _SPAN * steps).tolist(), strict=True))
