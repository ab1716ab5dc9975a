"""Timed events, cut into snapshots."""

from __future__ import annotations

import os
from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import networkx as nx

from netsociality._common import warn
from netsociality._progress import may_be_slow
from netsociality.graphs.content import Content
from netsociality.graphs.events import in_snapshots
from netsociality.graphs.options import Options
from netsociality.graphs.slicing import read_whole, slicing_options
from netsociality.graphs.times import in_periods
from netsociality.graphs.weights import apply_weight_attribute
from netsociality.io.reading import read_content


@may_be_slow("Reading")
def snapshots(
    events: Any,
    time: str = "time",
    every: Any = None,
    *,
    start: Any = None,
    dayfirst: bool | None = None,
    directed: bool | None = None,
    weight: str | None = None,
) -> dict[Hashable, nx.Graph]:
    """Cut timed events into a graph for each period, as `DynamicModel` takes them.

    A graph has the nodes that its own events name, and a period without events is an empty graph.
    An edge's `weight` is the number of its events, or the sum of their weights if they have any.
    It is NaN if one of those is unknown.

    Parameters
    ----------
    events : table, path of a file, or NetworkX or igraph multigraph
        A row or an edge for each event. A table is read as `read_graph` reads it.
    time : str
        The column or edge attribute with the times: dates, text such as "3 March 2024, 14:00",
        Unix times from seconds to nanoseconds, or any numbers.
    every : str, timedelta or number, optional
        A length such as "7D" or "12h", counted from the first event. Or "hour", "day", "week"
        (from Monday), "month", "quarter" or "year" of the calendar. Or a number, in the times' own
        units. By default each distinct time is a snapshot, as with the waves of a survey.
    start : optional
        Where the first period begins.
    dayfirst : bool, optional
        Whether 03/04/2024 is in April. It is needed only where no date in the column can tell.
    directed : bool, optional
        Whether an event runs from its first node to its second.
    weight : str, optional
        The column or edge attribute to add up, if it is not "weight". The sum gets both names.

    Returns
    -------
    dict
        NetworkX graphs in order of time, keyed by the start of their periods.

    Examples
    --------
    >>> import pandas as pd
    >>> events = pd.DataFrame({"source": ["Ann", "Ann", "Bob"], "target": ["Bob", "Bob", "Cy"]})
    >>> events["time"] = ["2024-03-01", "2024-03-02", "2024-03-16"]
    >>> [list(G.edges(data="weight")) for G in ns.snapshots(events, every="7D").values()]
    [[('Ann', 'Bob', 2)], [], [('Bob', 'Cy', 1)]]
    """
    options = replace(slicing_options(time, directed), weight=weight, has_events=every is not None)
    parts = in_snapshots(
        _read(events, options),
        time,
        partial(in_periods, every=every, start=start, dayfirst=dayfirst),
    )
    return {key: _as_graph(part) for key, part in parts.items()}


def _read(events: Any, options: Options) -> Content:
    if isinstance(events, str | os.PathLike):
        content = read_content(events, None, options)
    else:
        content, raw = read_whole(events, options)
        content.notes = []
        if raw.source.graph is not None:
            apply_weight_attribute(content, options)
        content.simplify(options)
    if content.notes:
        warn(" ".join(content.notes))
    return content


def _as_graph(part: Content) -> nx.Graph:
    part.edge_columns["weight"] = part.edge_columns[part.weight_name]
    part.simplify(Options())  # a pair with an event is no unobserved pair
    return part.to_networkx()
