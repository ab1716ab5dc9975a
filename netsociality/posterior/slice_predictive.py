"""Replicates of layers or snapshots in the user's library, and the check of each against them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netsociality._progress import counted, progress_bar
from netsociality.analysis.stack_replicates import StackReplicator
from netsociality.graphs.export import to_library
from netsociality.graphs.network import Ties
from netsociality.posterior.predictive import Check
from netsociality.posterior.slices import SliceViews


def _replicates(
    replicator: StackReplicator, views: SliceViews, size: int, rng: np.random.Generator
) -> Iterator[list[Ties]]:
    with progress_bar("auto", "Replicating", size, "network") as bar:
        for draw in counted(views.fitted.estimate.each_draw(size, rng), bar):
            yield replicator(draw, rng)


def simulate(views: SliceViews, size: int, rng: np.random.Generator) -> list[Any]:
    replicator = StackReplicator(views.fitted.specification)
    targets = [views.as_graph(position) for position in range(len(views))]
    networks = [
        views.of(position, members).network for position, (members, _) in enumerate(targets)
    ]

    def as_graph(position: int, ties: Ties) -> Any:
        members, source = targets[position]
        places = members.searchsorted(replicator.members[position])
        return to_library(
            source, networks[position], Ties(places[ties.rows], places[ties.cols], ties.weights)
        )

    replicates = _replicates(replicator, views, size, rng)
    return [views.like_the_input([as_graph(*each) for each in enumerate(x)]) for x in replicates]


def check(
    views: SliceViews,
    only: int | None,
    size: int,
    rng: np.random.Generator,
    extra: Mapping[str, Callable[[Any], float]],
) -> pd.DataFrame:
    """Of one slice, or of each that has a pair."""
    replicator = StackReplicator(views.fitted.specification)
    checks, observed = {}, replicator.observed()
    overlaps = replicator.overlaps(observed)
    for position in views.with_pairs if only is None else [only]:
        fitted = views.of_present(position)
        if extra and len((target := views.as_graph(position))[0]) == fitted.pairs.n_nodes:
            fitted = replace(fitted, source=target[1])  # which has the nodes' attributes
        checks[position] = Check(fitted, rng, extra, overlaps[position])
    for slices in _replicates(replicator, views, size, rng):
        overlaps = replicator.overlaps(slices)
        for position, each in checks.items():
            each.add(each.measure(slices[position], rng), overlaps[position])
    if only is not None:
        return checks[only].table()
    table = views.joined({position: each.table() for position, each in checks.items()})
    return table.fillna({"note": ""})
