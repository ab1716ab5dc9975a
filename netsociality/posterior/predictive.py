"""Replicates in the user's library, and the check that compares them with the network."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from netsociality._common import Array, listing
from netsociality._progress import counted, progress_bar
from netsociality.analysis.distributions import Counted, Distributions
from netsociality.analysis.replicates import replicate
from netsociality.analysis.statistics import geodesic_sources, network_statistics, predictive_row
from netsociality.graphs.export import to_library
from netsociality.graphs.network import Ties, listed_ties, observable
from netsociality.posterior.fitted import Fitted

_OBSERVED_SOURCES_FACTOR = 8


def _replicates(fitted: Fitted, size: int, rng: np.random.Generator) -> Iterator[Ties]:
    with progress_bar("auto", "Replicating", size, "network") as bar:
        for draw in counted(fitted.estimate.each_draw(size, rng), bar):
            yield replicate(fitted.specification, draw, rng)


def simulate(fitted: Fitted, size: int, rng: np.random.Generator) -> list[Any]:
    network = fitted.network
    return [to_library(fitted.source, network, ties) for ties in _replicates(fitted, size, rng)]


def check(
    fitted: Fitted, size: int, rng: np.random.Generator, extra: Mapping[str, Callable[[Any], float]]
) -> pd.DataFrame:
    result = Check(fitted, rng, extra, {})
    for ties in _replicates(fitted, size, rng):
        result.add(ties, {})
    return result.table()


def goodness_of_fit(fitted: Fitted, size: int, rng: np.random.Generator) -> dict[Counted, Array]:
    """For each distribution, a row of counts for the network, and then one for each replicate."""
    network, measure = fitted.network, Distributions(fitted.network, rng)
    each = [measure(listed_ties(network), effort=_OBSERVED_SOURCES_FACTOR)]
    each += [measure(observable(network, ties)) for ties in _replicates(fitted, size, rng)]
    return {name: _padded([counts[name] for counts in each]) for name in each[0]}


def _padded(rows: list[Array]) -> Array:
    width = max(map(len, rows))
    return np.array([np.pad(row, (0, width - len(row))) for row in rows])


class Check:
    """The statistics of one network and of its replicates. `known` ones were measured elsewhere."""

    def __init__(
        self,
        fitted: Fitted,
        rng: np.random.Generator,
        extra: Mapping[str, Callable[[Any], float]],
        known: dict[str, float],
    ) -> None:
        if not isinstance(extra, Mapping) or not all(map(callable, extra.values())):
            raise TypeError("statistics must map names to functions, such as {'ties': nx.density}.")
        self._fitted, self._rng, self._extra = fitted, rng, extra
        self._sources = sources = geodesic_sources(fitted.network)
        more_sources = sources and _OBSERVED_SOURCES_FACTOR * sources
        self._observed = self._measure(listed_ties(fitted.network), more_sources, known)
        self._replicated: list[dict[str, float]] = []

    def add(self, replicate: Ties, known: dict[str, float]) -> None:
        self._replicated.append(self._measure(replicate, self._sources, known))

    def _measure(
        self, ties: Ties, sources: int | None, known: dict[str, float]
    ) -> dict[str, float]:
        network, extra = self._fitted.network, self._extra
        seen = observable(network, ties)
        values = network_statistics(network, seen, sources, self._rng) | known
        if taken := values.keys() & extra.keys():
            raise ValueError(f"The statistics {listing(taken)} are built in. Rename yours.")
        graph = to_library(self._fitted.source, network, seen) if extra else None
        return values | {
            name: _as_number(name, function(graph)) for name, function in extra.items()
        }

    def table(self) -> pd.DataFrame:
        replicated, observed = pd.DataFrame(self._replicated), self._observed
        rows = {
            name: predictive_row(observed[name], x.to_numpy()) for name, x in replicated.items()
        }
        table = pd.DataFrame.from_dict(rows, "index").rename_axis("statistic")

        notes = {
            name: f"undefined in {count} of {len(replicated)} replicates"
            for name, count in (~np.isfinite(replicated)).sum().items()
            if count
        }
        if self._sources:
            notes["mean_geodesic"] = (
                f"sampled: distances from {self._sources} nodes of each replicate"
            )
        return table.assign(note=[notes.get(name, "") for name in table.index]) if notes else table


def _as_number(name: str, value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise TypeError(
            f"The statistic {name!r} must return one number, not {type(value).__name__}."
        ) from None
