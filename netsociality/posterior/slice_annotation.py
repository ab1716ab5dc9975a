"""The scores of layers or snapshots as node attributes.

A graph of one slice gets the usual names. A graph that holds several gets each slice's name in
them, as in `sociality_work` and `sociality_work_sd`.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from netsociality._common import Array, warn
from netsociality.graphs.scores import PREFIX
from netsociality.posterior import annotation
from netsociality.posterior.fitted import Fitted
from netsociality.posterior.slices import SliceViews


def columns_of_all(views: SliceViews) -> dict[str, Array]:
    columns: dict[str, Array] = {}
    for position, name in enumerate(views.names):
        own = {
            f"_{name}{suffix}": x
            for suffix, x in annotation.sociality_columns(views.of(position)).items()
        }
        if shared := own.keys() & columns.keys():
            raise ValueError(
                f"Two scores would be called {PREFIX + min(shared)!r}. Rename the "
                f"{views.pairs.stack.noun} {name!r}."
            )
        columns |= own
    return columns | annotation.group_columns(views.fitted)


def _of_the_one_graph(views: SliceViews) -> Fitted:
    """Matching that graph's nodes needs only its own ties."""
    first, source = views.of(0), views.fitted.source
    assert source.graph_ties is not None
    return replace(
        first, specification=replace(first.specification, network=source.graph_ties), source=source
    )


def _own_graphs(views: SliceViews) -> Iterator[tuple[int, Fitted, str]]:
    """Each slice that came as a graph, and what it adds to the prefix."""
    sources = views.fitted.source.slices
    uses = Counter(id(source.graph) for source in sources)
    for position, source in enumerate(sources):
        if source.graph is not None and len(source.labels):
            infix = f"_{views.names[position]}" * (uses[id(source.graph)] > 1)
            yield position, views.of_own_graph(position), infix


def annotate_after_fit(views: SliceViews) -> None:
    """One graph that cannot take its scores does not keep the others from theirs."""
    failures: dict[str, ValueError] = {}

    def attempt(
        subject: str, fitted: Fitted, columns: Callable[[], dict[str, Array]], prefix: str
    ) -> None:
        try:
            annotation.annotate_after_fit(fitted, columns(), prefix)
        except ValueError as reason:
            failures[subject] = reason

    if views.fitted.source.graph_ties is not None:
        attempt("", _of_the_one_graph(views), partial(columns_of_all, views), PREFIX)
    for position, own, infix in _own_graphs(views):
        subject = f" of {views.pairs.stack.noun} {views.names[position]!r}"
        attempt(subject, own, partial(annotation.all_columns, own), PREFIX + infix)
    if failures:
        (subject, reason), *others = failures.items()
        warn(
            f"The graph{subject} was not "
            f"annotated{f', nor were {len(others)} more' * bool(others)}. {reason}"
        )


def annotate_all(views: SliceViews, prefix: str) -> Any:
    """The one graph, or all of them in the form of the input."""
    if views.fitted.source.graph_ties is not None:
        return annotation.annotate(
            _of_the_one_graph(views), columns_of_all(views), None, prefix, None
        )
    graphs = [source.graph for source in views.fitted.source.slices] or [None] * len(views)
    for _, own, infix in _own_graphs(views):
        annotation.annotate(own, annotation.all_columns(own), None, prefix + infix, None)
    return views.like_the_input(
        [
            annotate_one(views, k, None, prefix, None) if graph is None else graph
            for k, graph in enumerate(graphs)
        ]
    )


def annotate_one(views: SliceViews, position: int, graph: Any, prefix: str, partition: Any) -> Any:
    sources = views.fitted.source.slices
    own = sources[position].graph if sources else None
    if own is not None and (graph is None or graph is own):
        fitted = views.of_own_graph(position)
        if not fitted.pairs.n_nodes:
            return own
        if partition is not None:  # it may hold present nodes that this graph lacks
            numbers = annotation.cluster_numbers(views.of(position), partition)
            numbers = numbers[views.fitted.source.locate(fitted.source.labels, "graph")]
            partition = [
                {fitted.source.labels[i] for i in np.flatnonzero(numbers == k).tolist()}
                for k in range(numbers.max() + 1)
            ]
    elif graph is None:
        members, source = views.as_graph(position)
        fitted = replace(views.of(position, members), source=source)
    else:
        fitted = views.of(position)
    return annotation.annotate(fitted, annotation.all_columns(fitted), graph, prefix, partition)
