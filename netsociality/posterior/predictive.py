"""Replicates in the user's library, and the check that compares them with the network."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
import pandas as pd

from netsociality._common import Array, Draw, generators, listing
from netsociality._progress import counted, progress_bar
from netsociality._threads import as_they_come
from netsociality.analysis.distributions import Counted, Distributions
from netsociality.analysis.replicates import replicate, threads_for
from netsociality.analysis.statistics import geodesic_sources, network_statistics, predictive_row
from netsociality.analysis.weight_statistics import IN_THE_WEIGHTS_UNIT, weight_statistics
from netsociality.graphs.export import to_library
from netsociality.graphs.network import Ties, listed_ties, n_observed, observable
from netsociality.posterior.fitted import Fitted

T = TypeVar("T")
Measured: TypeAlias = tuple[Ties, dict[str, float]]
_OBSERVED_SOURCES_FACTOR = 8
_ROUNDING = 1e-14


def _of_replicates(
    fitted: Fitted,
    size: int,
    rng: np.random.Generator,
    use: Callable[[Ties, np.random.Generator], T],
) -> Iterator[T]:
    """`use` of each, which may run on any thread. Each has a generator of its own."""

    def job(draw: Draw, own: np.random.Generator) -> T:
        return use(replicate(fitted.specification, draw, own), own)

    own_generators = generators(cast(np.random.SeedSequence, rng.bit_generator.seed_seq))
    tasks = zip(fitted.estimate.each_draw(size, rng), own_generators, strict=False)
    with progress_bar("auto", "Replicating", size, "network") as bar:
        yield from counted(as_they_come(threads_for(fitted.network), job, tasks), bar)


def simulate(fitted: Fitted, size: int, rng: np.random.Generator) -> list[Any]:
    replicates = _of_replicates(fitted, size, rng, lambda ties, _: ties)
    return [to_library(fitted.source, fitted.network, ties) for ties in replicates]


def check(
    fitted: Fitted, size: int, rng: np.random.Generator, extra: Mapping[str, Callable[[Any], float]]
) -> pd.DataFrame:
    result = Check(fitted, rng, extra, {})
    for measured in _of_replicates(fitted, size, rng, result.measure):
        result.add(measured, {})
    return result.table()


def goodness_of_fit(fitted: Fitted, size: int, rng: np.random.Generator) -> dict[Counted, Array]:
    """For each distribution, a row of counts for the network, and then one for each replicate."""
    fitted.specification.family.require_zeros("goodness_of_fit", "Use check().")
    network, measure = fitted.network, Distributions(fitted.network, rng, fitted.source.role_name)
    each = [
        measure(listed_ties(network), rng, effort=_OBSERVED_SOURCES_FACTOR),
        *_of_replicates(
            fitted, size, rng, lambda ties, own: measure(observable(network, ties), own)
        ),
    ]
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
        if fitted.network.groups is not None and not n_observed(fitted.network):
            raise ValueError(f"No pair is observed in {fitted.source.title}. Choose another.")
        self._fitted, self._extra = fitted, extra
        self._sources = geodesic_sources(fitted.network)
        observed = self.measure(listed_ties(fitted.network), rng, _OBSERVED_SOURCES_FACTOR)
        self._observed = self._completed(observed, known)
        self._replicated: list[dict[str, float]] = []

    def measure(self, ties: Ties, rng: np.random.Generator, effort: int = 1) -> Measured:
        """The built-in statistics. Unlike the user's, they are safe on any thread."""
        network, sources = self._fitted.network, self._sources and effort * self._sources
        seen, family = observable(network, ties), self._fitted.specification.family
        values = network_statistics(network, seen, sources, rng) if family.has_zeros else {}
        if family.has_weights:
            values |= weight_statistics(network, seen, family.has_zeros)
        return seen, values

    def add(self, replicate: Measured, known: dict[str, float]) -> None:
        self._replicated.append(self._completed(replicate, known))

    def _completed(self, measured: Measured, known: dict[str, float]) -> dict[str, float]:
        network, extra, (seen, built_in) = self._fitted.network, self._extra, measured
        values = built_in | known
        if taken := values.keys() & extra.keys():
            raise ValueError(f"The statistics {listing(taken)} are built in. Rename yours.")
        graph = to_library(self._fitted.source, network, seen) if extra else None
        return values | {
            name: _as_number(name, function(graph)) for name, function in extra.items()
        }

    def table(self) -> pd.DataFrame:
        replicated, observed = pd.DataFrame(self._replicated), self._observed
        rows = {
            name: predictive_row(
                observed[name], x.to_numpy(), _ROUNDING * (name not in IN_THE_WEIGHTS_UNIT)
            )
            for name, x in replicated.items()
        }
        table = pd.DataFrame.from_dict(rows, "index").rename_axis("statistic")

        notes = {
            name: f"undefined in {count} of {len(replicated)} replicates"
            for name, count in (~np.isfinite(replicated)).sum().items()
            if count
        }
        if self._sources and "mean_geodesic" in table.index:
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
