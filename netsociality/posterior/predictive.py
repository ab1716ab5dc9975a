"""Replicates in the user's library, and the check that compares them with the network."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from netsociality._common import listing
from netsociality.analysis.replicates import replicate
from netsociality.analysis.statistics import geodesic_sources, network_statistics, predictive_row
from netsociality.graphs.export import to_library
from netsociality.graphs.network import Ties, contains, listed_ties
from netsociality.posterior.fitted import Fitted

_OBSERVED_SOURCES_FACTOR = 8


def _replicates(fitted: Fitted, size: int, rng: np.random.Generator) -> Iterator[Ties]:
    return (
        replicate(fitted.specification, draw, rng) for draw in fitted.estimate.each_draw(size, rng)
    )


def simulate(fitted: Fitted, size: int, rng: np.random.Generator) -> list[Any]:
    network = fitted.network
    return [to_library(fitted.source, network, ties) for ties in _replicates(fitted, size, rng)]


def check(
    fitted: Fitted, size: int, rng: np.random.Generator, extra: Mapping[str, Callable[[Any], float]]
) -> pd.DataFrame:
    if not isinstance(extra, Mapping) or not all(map(callable, extra.values())):
        raise TypeError("statistics must map names to functions, such as {'ties': nx.density}.")
    network = fitted.network

    def measure(ties: Ties, sources: int | None) -> dict[str, float]:
        seen = ties.where(~contains(network.unobserved, ties.rows, ties.cols))
        values = network_statistics(network, seen, sources, rng)
        if taken := values.keys() & extra.keys():
            raise ValueError(f"The statistics {listing(taken)} are built in. Rename yours.")
        graph = to_library(fitted.source, network, seen) if extra else None
        return values | {
            name: _as_number(name, function(graph)) for name, function in extra.items()
        }

    sources = geodesic_sources(network)
    more_sources = sources and _OBSERVED_SOURCES_FACTOR * sources
    observed = measure(listed_ties(network), more_sources)
    replicated = pd.DataFrame([measure(ties, sources) for ties in _replicates(fitted, size, rng)])
    rows = {name: predictive_row(observed[name], x.to_numpy()) for name, x in replicated.items()}
    table = pd.DataFrame.from_dict(rows, "index").rename_axis("statistic")

    notes = {
        name: f"undefined in {count} of {size} replicates"
        for name, count in (~np.isfinite(replicated)).sum().items()
        if count
    }
    if sources:
        notes["mean_geodesic"] = f"sampled: distances from {sources} nodes of each replicate"
    return table.assign(note=[notes.get(name, "") for name in table.index]) if notes else table


def _as_number(name: str, value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise TypeError(
            f"The statistic {name!r} must return one number, not {type(value).__name__}."
        ) from None
