"""One graph or table, cut into slices by an attribute of its edges."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import networkx as nx
import numpy as np
import pandas as pd

from netsociality._common import Array, listing, plural
from netsociality.graphs.adapters import adapt, is_igraph
from netsociality.graphs.content import Content, NonTies, Rows
from netsociality.graphs.frames import as_frame, read_frame
from netsociality.graphs.network import entries
from netsociality.graphs.node_values import checked_categories
from netsociality.graphs.options import Options
from netsociality.graphs.raw import RawGraph
from netsociality.graphs.tables.names import find
from netsociality.graphs.tabular import for_a_model, report

Cut: TypeAlias = Callable[[Array, str], tuple[Array, list[Hashable]]]
"""From an attribute's values and name to each value's slice, and the slices' keys."""


class Slices(NamedTuple):
    keys: Sequence[Hashable]
    """A range, if the graphs came as a list."""
    graphs: Sequence[Any]
    whole: RawGraph | None = None
    """The one graph or table that they were cut from."""


def slicing_options(attribute: Any, directed: bool | None, weight: Any = None) -> Options:
    if not isinstance(attribute, str):
        raise TypeError(f"Expected the name of a column or an edge attribute, not {attribute!r}.")
    options = Options(directed=directed, multigraph=True, slices_by=attribute)
    if weight is None:
        return options
    return replace(options, weight=None if weight is True else weight).for_weights()


def read_whole(data: Any, options: Options, more: Sequence[str] = ()) -> tuple[Content, RawGraph]:
    """With every edge, and the attributes that say its slice and its weight, and any `more`."""
    if isinstance(data, nx.Graph) or is_igraph(data):
        raw = adapt(data)
        return _content_of_graph(raw, options, more), raw
    if (frame := as_frame(data)) is None:
        raise TypeError(
            "Expected a table, or a NetworkX or igraph graph, whose edges have "
            f"{options.slices_by!r}, not {type(data).__name__}. Read a file with read_graph(path, "
            "multigraph=True) first."
        )
    try:
        content = read_frame(frame, options)
    except ValueError as error:
        raise ValueError(for_a_model(f"Cannot read the table. {error}")) from None
    report(content.notes)
    return content, content.to_raw()


def _content_of_graph(raw: RawGraph, options: Options, more: Sequence[str]) -> Content:
    edges, weights = raw.edge_values(options.slices_by), raw.edge_values(options.weight or True)
    if edges.values is None:
        raise ValueError(
            f"No edge has the attribute {options.slices_by!r}. {edges.describe_names()}"
        )
    columns = {
        x.name: np.fromiter(x.values, object, len(x.rows))
        for x in (weights, edges, *map(raw.edge_values, more))
        if x.values is not None
    }
    return Content(
        "graph",
        list(raw.source.labels),
        np.array([edges.rows, edges.cols]),
        raw.directed,
        np.array(entries(raw.unobserved)),
        node_columns={name: list(column) for name, column in raw.attributes().items()},
        edge_columns=columns,
        weight_name=weights.name,
    )


def by_category(values: Array, name: str) -> tuple[Array, list[Hashable]]:
    """In the order in which they first appear."""
    column = pd.Series(values, dtype=object)
    if missing := int((column.isna() | (column == "")).sum()):
        raise ValueError(
            f"{name!r} is empty for {plural(missing, 'edge')}. Fill it in, or drop them."
        )
    checked_categories(name, column)
    codes, keys = pd.factorize(column)
    return codes, keys.tolist()


def column_name(content: Content, attribute: str) -> Any:
    names = list(content.edge_columns)
    place = (
        names.index(attribute)
        if attribute in names
        else find(list(map(str, names)), [attribute.casefold()])
    )
    if place is None:
        raise ValueError(
            f"There is no column {attribute!r} beside the two ends. The others are: "
            f"{listing(names, 12) or 'none'}."
        )
    return names[place]


def split(content: Content, attribute: str, cut: Cut) -> dict[Hashable, Content]:
    """Each slice has the nodes that its own rows name, whether those are ties or not."""
    name, ties = column_name(content, attribute), Rows(content.ends, content.edge_columns)
    nothing = np.zeros(0, int)
    others = content.non_ties or NonTies(*ties, nothing.astype(bool)).where(nothing)
    codes, keys = cut(np.concatenate([rows.columns[name] for rows in (ties, others)]), attribute)
    of_ties, of_others = (
        _grouped(part, len(keys)) for part in np.split(codes, [ties.ends.shape[1]])
    )

    keys_of_rows = content.pair_keys(others.ends[:, others.unseen], ordered=False)
    has_a_row = np.isin(content.pair_keys(content.unobserved, ordered=False), keys_of_rows)
    of_all_slices = content.unobserved[:, ~has_a_row]

    def part(own_ties: Array, own_others: Array) -> Content:
        ends, non_ties = ties.ends[:, own_ties], others.where(own_others)
        # A graph's unobserved pairs are of no one slice, and so of all.
        unobserved = np.hstack([of_all_slices, non_ties.ends[:, non_ties.unseen]])
        nodes = np.unique(np.hstack([ends, non_ties.ends, unobserved]))
        listed = nodes.tolist()
        return Content(
            content.format,
            [content.labels[i] for i in listed],
            nodes.searchsorted(ends),
            content.directed,
            nodes.searchsorted(unobserved),
            node_columns={name: [x[i] for i in listed] for name, x in content.node_columns.items()},
            edge_columns={name: x[own_ties] for name, x in ties.columns.items()},
            weight_name=content.weight_name,
            non_ties=non_ties._replace(ends=nodes.searchsorted(non_ties.ends)),
        )

    return dict(zip(keys, map(part, of_ties, of_others), strict=True))


def _grouped(codes: Array, count: int) -> list[Array]:
    """The positions that hold each code."""
    order = np.argsort(codes, kind="stable")
    return np.split(order, codes[order].searchsorted(np.arange(1, count)))


def as_slices(parts: dict[Hashable, Content], whole: RawGraph) -> Slices:
    return Slices(list(parts), list(map(_raw_of, parts.values())), whole)


def _raw_of(part: Content) -> RawGraph:
    loops = part.ends[0] == part.ends[1]
    part.keep_edges(~loops)
    part.unobserved = part.unobserved[:, part.unobserved[0] != part.unobserved[1]]
    raw = part.to_raw()
    raw.unobserved, raw.loops = raw.unobserved > raw.arcs, int(loops.sum())
    raw.parallel = part.ends.shape[1] - part.count_pairs(part.ends)[0]
    return raw
