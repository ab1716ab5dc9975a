"""Timed events, added up within each period."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netsociality._common import Array, plural, warn
from netsociality.graphs.content import Content
from netsociality.graphs.pair_rows import PairRows
from netsociality.graphs.slicing import Cut, column_name, split
from netsociality.graphs.tables.words import YES


def in_snapshots(events: Content, time: str, cut: Cut) -> dict[Hashable, Content]:
    """One edge for each pair in each period, with the sum of its events' weights or their count."""
    if not events.directed:
        events = _listed_once(events, column_name(events, time))
    parts = {start: _added_up(part) for start, part in split(events, time, cut).items()}
    sums = (part.edge_columns[part.weight_name] for part in parts.values())
    if unknown := sum(int(np.isnan(each).sum()) for each in sums):
        warn(
            f"Some events have no number for {events.weight_name!r}, so the weight of "
            f"{plural(unknown, 'edge')} is NaN, which a model of the weights takes as unobserved. "
            "Fill them in, or drop them."
        )
    return parts


def _listed_once(events: Content, time: Any) -> Content:
    """A file may give every event from both its ends, at the same time."""
    if 2 * np.sum(events.ends[0] < events.ends[1]) != np.sum(events.ends[0] != events.ends[1]):
        return events
    moments = pd.factorize(events.edge_columns[time], use_na_sentinel=False)[0]
    ends = np.unique(moments * len(events.labels) + events.ends, return_inverse=True)[1]
    weights = np.where(events.ends[0] == events.ends[1], 0, _weights(events))
    copies = PairRows(ends.reshape(2, -1), ordered=False).second_listings(weights)
    if copies is not None:
        (events := replace(events)).keep_edges(~copies)
    return events


def _weights(events: Content) -> Array:
    if (column := events.edge_columns.get(events.weight_name)) is None:
        return np.ones(events.ends.shape[1])
    if column.dtype != object:
        return column.astype(float)
    return np.fromiter(map(_as_count, column), float, len(column))


def _as_count(value: Any) -> float:
    """NaN for what cannot be added up, such as a blank or "about 3"."""
    if isinstance(value, str) and value.strip().lower() in YES:
        return 1.0
    try:
        return float(value)
    except (TypeError, ValueError):
        return np.nan


def _added_up(events: Content) -> Content:
    unknown = events.unobserved
    pairs = PairRows(np.hstack([events.ends, unknown]), events.directed)
    sums = pairs.totals(np.append(_weights(events), np.full(unknown.shape[1], np.nan)))
    has_event = pairs.first_rows < events.ends.shape[1]
    sums = sums[has_event]
    are_whole = ((sums == sums.round()) & (np.abs(sums) < 2**53)).all()
    columns = {events.weight_name: sums.astype(np.int64) if are_whole else sums}
    return replace(events, ends=pairs.ends[:, has_event], edge_columns=columns, non_ties=None)
