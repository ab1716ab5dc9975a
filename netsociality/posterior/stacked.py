"""The posterior of several layers, or of snapshots in time."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from netsociality._common import Array, Seed, check_choice, check_count, generator
from netsociality._progress import may_be_slow
from netsociality.analysis.forecast import MAX_STEPS, forecast
from netsociality.analysis.predictor import predictions
from netsociality.analysis.replicates import MAX_REPLICATES
from netsociality.graphs.lookup import locate_pairs
from netsociality.posterior import outbreaks, slice_annotation, slice_predictive, tiers
from netsociality.posterior.base import Posterior
from netsociality.posterior.slice_plotting import DynamicPlots, MultilayerPlots
from netsociality.posterior.slices import SliceViews

Pairs = Iterable[tuple[Hashable, Hashable]]


class StackedPosterior(Posterior):
    """A `Posterior` whose methods take `layer=` or `time=`, to choose one layer or snapshot."""

    @cached_property
    def _views(self) -> SliceViews:
        return SliceViews(self._fitted)

    @cached_property
    def sociality(self) -> dict[Hashable, float]:
        """Each node's posterior mean δ, averaged over the layers or snapshots."""
        pairs = self._views.pairs
        means = pairs.by_member(self._fitted.estimate.delta_mean_and_sd()[0]).mean(axis=0)
        return dict(zip(self._fitted.source.labels, means.tolist(), strict=True))

    @may_be_slow("Summarising")
    def intervals(
        self, level: float = 0.95, *, role: str | None = None, layer: Any = None, time: Any = None
    ) -> pd.DataFrame:
        """Mean, sd and central interval of each node's δ, in one layer or snapshot or in all.

        If some nodes are absent, a column `present` says which. Their δ is what the other layers or
        snapshots suggest.
        """
        views = self._views

        def of_slice(position: int) -> pd.DataFrame:
            table = Posterior(views.of(position)).intervals(level, role=role)
            present = views.pairs.stack.present
            return table if present.all() else table.assign(present=present[position])

        if (position := views.find(layer, time)) is not None:
            return of_slice(position)
        return views.joined({position: of_slice(position) for position in range(len(views))})

    def draws(self, size: int | None = None, seed: Seed = None) -> dict[str, Array]:
        """Joint draws, by row. "delta" has the shape (size, layers or snapshots, nodes)."""
        drawn = super().draws(size, seed)
        return {
            name: x.reshape(len(x), len(self._views), -1) if x.ndim > 1 else x
            for name, x in drawn.items()
        }

    @may_be_slow("Predicting")
    def predict(
        self,
        pairs: Pairs,
        *,
        kind: str = "mean",
        given_reverse: bool = False,
        layer: Any = None,
        time: Any = None,
    ) -> Array:
        """The chance of a tie at each pair, or its expected weight, in one layer or snapshot.

        With persistence, it is given the ties of the earlier snapshots. `kind="tie"` gives the
        chance of any weight above zero.
        """
        fitted, position = self._fitted, self._views.locate(layer, time)
        rows, cols = (
            self._views.pairs.nodes_in(position, x) for x in self._members(pairs, position)
        )
        return predictions(fitted.specification, fitted.estimate, rows, cols, kind, given_reverse)

    def _members(self, pairs: Pairs, position: int) -> tuple[Array, Array]:
        return locate_pairs(self._views.of(position).network, self._fitted.source, pairs, "pairs")

    @may_be_slow("Annotating")
    def annotate(
        self,
        graph: Any = None,
        prefix: str = "sociality",
        partition: Iterable[Iterable[Hashable]] | None = None,
        *,
        layer: Any = None,
        time: Any = None,
    ) -> Any:
        """Write each layer's or snapshot's scores onto its own graph, and return those graphs.

        Where one graph held them all, it gets `sociality_work`, `sociality_work_sd` and so on. With
        `layer` or `time`, that one's scores go onto `graph`, by default its own, as in any fit.
        """
        views = self._views
        if views.find(layer, time) is None and graph is None and partition is None:
            return slice_annotation.annotate_all(views, prefix)
        return slice_annotation.annotate_one(
            views, views.locate(layer, time), graph, prefix, partition
        )

    def _annotate_after_fit(self) -> None:
        slice_annotation.annotate_after_fit(self._views)

    def _columns(self) -> dict[str, Array]:
        return slice_annotation.columns_of_all(self._views)

    def _of_slice(self, layer: Any, time: Any) -> Posterior:
        return Posterior(self._views.of_present(self._views.locate(layer, time)))

    def _with_absent(self, layer: Any, time: Any) -> Posterior:
        return Posterior(self._views.of(self._views.locate(layer, time)))

    def coclustering(
        self, *arguments: Any, layer: Any = None, time: Any = None, **options: Any
    ) -> pd.DataFrame:
        """`Posterior.coclustering` of the nodes that are present in one layer or snapshot."""
        return self._of_slice(layer, time).coclustering(*arguments, **options)

    def partition(
        self, *arguments: Any, layer: Any = None, time: Any = None, **options: Any
    ) -> tiers.Partition:
        """`Posterior.partition` of the nodes that are present in one layer or snapshot."""
        return self._of_slice(layer, time).partition(*arguments, **options)

    def ranks(
        self, *arguments: Any, layer: Any = None, time: Any = None, **options: Any
    ) -> pd.DataFrame:
        """`Posterior.ranks` of the nodes that are present in one layer or snapshot."""
        return self._of_slice(layer, time).ranks(*arguments, **options)

    def contrast(
        self, *arguments: Any, layer: Any = None, time: Any = None, **options: Any
    ) -> pd.Series:
        """`Posterior.contrast` in one layer or snapshot, whether or not the nodes are present."""
        return self._with_absent(layer, time).contrast(*arguments, **options)

    def node_draws(
        self, *arguments: Any, layer: Any = None, time: Any = None, **options: Any
    ) -> pd.DataFrame:
        """`Posterior.node_draws` in one layer or snapshot, whether or not the nodes are present."""
        return self._with_absent(layer, time).node_draws(*arguments, **options)

    def likely_ties(
        self, *arguments: Any, layer: Any = None, time: Any = None, **options: Any
    ) -> pd.DataFrame:
        """`Posterior.likely_ties` among the nodes that are present in one layer or snapshot."""
        return self._of_slice(layer, time).likely_ties(*arguments, **options)

    def surprising_ties(
        self, *arguments: Any, layer: Any = None, time: Any = None, **options: Any
    ) -> pd.DataFrame:
        """`Posterior.surprising_ties` of one layer or snapshot."""
        return self._of_slice(layer, time).surprising_ties(*arguments, **options)

    def spread(
        self, *arguments: Any, layer: Any = None, time: Any = None, **options: Any
    ) -> outbreaks.Outbreaks:
        """`Posterior.spread` among the nodes that are present in one layer or snapshot."""
        return self._of_slice(layer, time).spread(*arguments, **options)

    @may_be_slow("Replicating")
    def simulate(self, size: int | None = None, seed: Seed = None) -> Any:
        """One replicate of all the graphs, as a dict or a list like the input. Or a list of `size`.

        With persistence, each snapshot follows from the replicate's own past.
        """
        count = 1 if size is None else check_count("size", size, 1, MAX_REPLICATES)
        replicates = slice_predictive.simulate(self._views, count, generator(seed))
        return replicates[0] if size is None else replicates

    @may_be_slow("Checking")
    def check(
        self,
        size: int = 500,
        seed: Seed = None,
        *,
        statistics: Mapping[str, Callable[[Any], float]] | None = None,
        layer: Any = None,
        time: Any = None,
    ) -> pd.DataFrame:
        """`Posterior.check` of one layer or snapshot, or of all.

        One more statistic looks across them. `shared_ties` is the share of a layer's ties that
        another layer has too, and `repeated_ties` the share of a snapshot's that the last one had.
        """
        size, only = check_count("size", size, 1, MAX_REPLICATES), self._views.find(layer, time)
        return slice_predictive.check(self._views, only, size, generator(seed), statistics or {})


class MultilayerPosterior(StackedPosterior):
    """The result of `MultilayerModel`. Its methods take `layer=`."""

    @property
    def layers(self) -> list[Hashable]:
        """Their keys, in order."""
        return list(self._views.keys)

    @property
    def plot(self) -> MultilayerPlots:
        """The plots, such as `post.plot.layers("work", "lunch")`."""
        return MultilayerPlots(self, self._views)


class DynamicPosterior(StackedPosterior):
    """The result of `DynamicModel`. Its methods take `time=`: a key, or a date's position."""

    @property
    def times(self) -> list[Hashable]:
        """The snapshots' keys, in order."""
        return list(self._views.keys)

    @property
    def plot(self) -> DynamicPlots:
        """The plots, such as `post.plot.trajectories(nodes)`."""
        return DynamicPlots(self, self._views)

    @may_be_slow("Forecasting")
    def forecast(self, pairs: Pairs, steps: int = 1, *, kind: str = "mean") -> Array:
        """The chance of a tie at each pair, or its expected weight, `steps` snapshots ahead.

        Each posterior draw is carried forward: δ fades towards its prior mean and gains noise, and
        μ walks. With persistence, so do the ties on the way. `kind="tie"` gives the chance of any
        weight above zero.
        """
        check_choice("kind", kind, ("mean", "tie"))
        steps, fitted = check_count("steps", steps, 1, MAX_STEPS), self._fitted
        ends, family = self._members(pairs, len(self._views) - 1), fitted.specification.family
        quantity = family.tie_chance if kind == "tie" else family.mean
        return forecast(fitted.specification, fitted.estimate, ends, steps, quantity)
