"""`post.plot` for layers and snapshots."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netsociality._common import Array, Seed, check_choice, evenly_spaced, generator
from netsociality._progress import may_be_slow
from netsociality.plots import across, intervals, node_link
from netsociality.plots.labels import MOST_ON_AN_AXIS
from netsociality.posterior import changes, interval_plot
from netsociality.posterior.display import printable
from netsociality.posterior.fitted import signs
from netsociality.posterior.grouping import Groups, found_communities, given_groups
from netsociality.posterior.network_plot import (
    Choices,
    Scene,
    positions_by_label,
    quantity,
    sociality_drawing,
    standing_of,
)
from netsociality.posterior.plotting import Plots
from netsociality.posterior.slices import SliceViews

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from netsociality.posterior.base import Posterior

_USUAL_TRAJECTORIES, _USUAL_CHANGES, _MOST_PANELS = 5, 30, 12
_DEGREES: dict[str | None, str] = {"sender": "out-degree", "receiver": "in-degree"}


class SlicePlots(Plots):
    """The plots of one network take `layer=` or `time=`, and show the nodes that are present."""

    def __init__(self, posterior: Posterior, views: SliceViews) -> None:
        super().__init__(posterior, views.fitted)
        self._views = views

    def _of_slice(
        self, plot: str, *arguments: Any, layer: Any = None, time: Any = None, **options: Any
    ) -> Axes:
        position = self._views.locate(layer, time)
        plots = type(self._posterior)(self._views.of_present(position)).plot
        return across.titled(
            getattr(plots, plot)(*arguments, **options), self._views.title(position)
        )

    def intervals(self, *arguments: Any, **options: Any) -> Axes:
        """`Plots.intervals` of one layer or snapshot."""
        return self._of_slice("intervals", *arguments, **options)

    def roles(self, *arguments: Any, **options: Any) -> Axes:
        """`Plots.roles` of one layer or snapshot."""
        return self._of_slice("roles", *arguments, **options)

    def coclustering(self, *arguments: Any, **options: Any) -> Axes:
        """`Plots.coclustering` of one layer or snapshot."""
        return self._of_slice("coclustering", *arguments, **options)

    def adjacency(self, **options: Any) -> Axes:
        """`Plots.adjacency` of one layer or snapshot."""
        return self._of_slice("adjacency", **options)

    def network(
        self, pos: Any = None, *, layer: Any = None, time: Any = None, **options: Any
    ) -> Axes:
        """`Plots.network` of one layer or snapshot. An igraph layout is that of its own graph."""
        source, position = self._fitted.source, self._views.locate(layer, time)
        if pos is not None:
            pos = positions_by_label(source.slices[position] if source.slices else source, pos)
        return self._of_slice("network", pos, layer=layer, time=time, **options)

    @may_be_slow("Plotting")
    def networks(
        self,
        keys: Iterable[Any] | None = None,
        pos: Any = None,
        *,
        role: str | None = None,
        labels: Any = None,
        partition: Groups | None = None,
        seed: Seed = 0,
        max_nodes: int | None = None,
        figsize: tuple[float, float] | None = None,
        node_size: float | None = None,
        cmap: Any = None,
    ) -> list[Axes]:
        """Up to 12 layers or snapshots side by side, on one layout and one scale.

        `keys` says which. By default they are all, or 12 evenly spaced. The other arguments are
        those of `Plots.network`. A node that is absent is small and white.
        """
        views, whole, role = self._views, self._fitted, self._fitted.role(role)
        positions = self._panels(keys)
        groups = found_communities(whole) if partition is None else given_groups(whole, partition)
        choices = Choices(pos, labels, seed, max_nodes, figsize, node_size, cmap)
        look, scene = choices.look(None), Scene(whole, standing_of(whole), "sociality", choices)
        drawings = []
        for position in positions:
            own = sociality_drawing(views.of(position), role, groups)
            scores = np.where(views.pairs.stack.present[position], own.scores, np.nan)
            drawings.append(scene.part_of(own._replace(scores=scores)))
        drawings = [each._replace(panels=drawings) for each in drawings]
        axes = node_link.panels(drawings, list(map(views.title, positions)), look)
        return [scene.draw(each, look, ax) for each, ax in zip(drawings, axes, strict=True)]

    def _panels(self, keys: Iterable[Any] | None) -> list[int]:
        views = self._views
        if keys is None:
            return evenly_spaced(len(views), _MOST_PANELS).tolist()
        keys = list(keys) if isinstance(keys, Iterable) and not isinstance(keys, str) else [keys]
        if not 0 < len(keys) <= _MOST_PANELS:
            raise ValueError(
                f"networks draws 1 to {_MOST_PANELS} {views.pairs.stack.noun}s, not {len(keys):,}. "
                "For all of them, use post.report()."
            )
        return [self._fitted.source.locate_slice(key, views.argument) for key in keys]

    def goodness_of_fit(
        self, *arguments: Any, layer: Any = None, time: Any = None, **options: Any
    ) -> list[Axes]:
        """`Plots.goodness_of_fit` of one layer, or of one snapshot given the ties before it."""
        position = self._views.locate(layer, time)
        plots = type(self._posterior)(self._views.of_present(position)).plot
        panels = plots.goodness_of_fit(*arguments, **options)
        across.titled(panels[0], self._views.title(position))
        return panels

    def prior_predictive(self, **options: Any) -> Axes:
        """The tie probabilities that the prior expects of a layer, or of the first snapshot."""
        return type(self._posterior)(self._views.of(0)).plot.prior_predictive(**options)

    @may_be_slow("Plotting")
    def check(
        self,
        table: pd.DataFrame | None = None,
        *,
        layer: Any = None,
        time: Any = None,
        seed: Any = None,
        ax: Axes | None = None,
    ) -> Axes:
        """`Plots.check` of one layer or snapshot. Without one, a grid of all the misfits."""
        views, position = self._views, self._views.find(layer, time)
        if table is None:
            table = self._posterior.check(seed=seed, layer=layer, time=time)
        if table.index.nlevels > 1:
            positions = np.array([views.keys.index(key) for key in table.index.get_level_values(0)])
            table = table.droplevel(0)
            if position is None:
                return across.p_values(table, positions, views.names, views.argument, ax)
            table = table[positions == position]
        ax = super().check(table, ax=ax)
        return ax if position is None else across.titled(ax, views.title(position))

    def _bands(self, position: int, members: Array | None, level: float, role: str | None) -> Array:
        """Rows of the lower limits, the means and the upper limits."""
        columns = self._views.of(position, members).interval_columns(level, role)
        return np.array([columns[name] for name in ("lower", "mean", "upper")])


class MultilayerPlots(SlicePlots):
    """The plots of a `MultilayerModel`'s posterior."""

    @may_be_slow("Plotting")
    def layers(
        self,
        x: Any = None,
        y: Any = None,
        *,
        level: float = 0.95,
        role: str | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Each node's δ in the layer `y` against that in `x`, by default the first two.

        It shows the nodes that are present in both, and names those furthest from the trend.
        """
        views, role = self._views, self._fitted.role(role)
        given = [views.find(key, None) for key in (x, y)]
        others = (position for position in range(len(views)) if position not in given)
        positions = [next(others) if position is None else position for position in given]
        members = views.of(0).members(role)
        members = np.intersect1d(
            members, np.flatnonzero(views.pairs.stack.present[positions].all(axis=0))
        )
        if positions[0] == positions[1] or len(members) < 2:
            raise ValueError(
                "Choose two different layers, with at least two nodes present in both."
            )
        bands = [self._bands(position, members, level, role) for position in positions]
        labels = self._fitted.source.labels
        names = [
            f"{quantity(self._fitted, role)} in {views.names[position]}" for position in positions
        ]
        return across.scatter(bands, lambda i: printable(labels[members[i]]), names, level, ax)


class DynamicPlots(SlicePlots):
    """The plots of a `DynamicModel`'s posterior."""

    @may_be_slow("Plotting")
    def trajectories(
        self,
        nodes: Iterable[Hashable] | None = None,
        *,
        level: float = 0.95,
        role: str | None = None,
        expected_degree: bool = False,
        ax: Axes | None = None,
    ) -> Axes:
        """The δ of up to 12 nodes over time, with bands. A line is dotted where its node is absent.

        By default they are five, spread from the least sociable to the most.

        δ is measured from each snapshot's average node, so it hides a network that grows denser as
        a whole. `expected_degree=True` shows the number of ties that the model expects instead.
        """
        check_choice("expected_degree", expected_degree, (True, False))
        views, source, role = self._views, self._fitted.source, self._fitted.role(role)
        if nodes is None:
            members, means = views.of(0).members(role), list(self._posterior.sociality.values())
            order = members[np.argsort(np.take(means, members), kind="stable")]
            members = order[evenly_spaced(len(order), _USUAL_TRAJECTORIES)][::-1]
        else:
            members = source.locate_one_or_more(nodes, "nodes")
            views.of(0).require_role(members, role)
        if not 0 < len(members) <= across.MOST_TRAJECTORIES:
            raise ValueError(
                f"trajectories draws 1 to {across.MOST_TRAJECTORIES} nodes, not {len(members):,}. "
                "For more, take the table from intervals()."
            )
        if expected_degree:
            bands = changes.expected_degrees(views, members, level, role)
            name = f"expected {_DEGREES.get(role, 'degree')}, with {100 * level:g}% band"
        else:
            bands = np.array([self._bands(k, members, level, role) for k in range(len(views))])
            name = f"{quantity(self._fitted, role)}, with {100 * level:g}% band,\n{self._zero}"
        lines = across.Trajectories(
            bands,
            views.pairs.stack.present[:, members],
            [printable(source.labels[i]) for i in members],
        )
        return across.trajectories(lines, views.keys, views.names, name, ax)

    @may_be_slow("Plotting")
    def changes(
        self,
        start: Any,
        end: Any,
        *,
        top: int | None = None,
        nodes: Iterable[Hashable] | None = None,
        level: float = 0.95,
        role: str | None = None,
        seed: Seed = 0,
        ax: Axes | None = None,
    ) -> Axes:
        """Each node's change in δ with its interval, as `Posterior.changes` gives it.

        `top` shows only so many of the largest, up or down, and `nodes` only those. By default it
        shows all of up to 80 nodes, and else the 30 largest changes.
        """
        views, role = self._views, self._fitted.role(role)
        positions, first = (views.locate(None, start), views.locate(None, end)), views.of(0)
        table = changes.changes(views, positions, level, role, generator(seed))
        if top is None and nodes is None and len(table) > MOST_ON_AN_AXIS:
            top = _USUAL_CHANGES
        sizes = table["mean"].abs().to_numpy()
        part = interval_plot.chosen(first, role, sizes, top, nodes, "that changed most")
        span = "From {} to {}".format(*(views.names[position] for position in positions))
        name = f"change in {quantity(first, role)}, with {100 * level:g}% interval,\n{self._zero}"
        table["sign"] = signs(table["lower"].to_numpy(), table["upper"].to_numpy())
        wording = intervals.Wording(name, "change", intervals.CHANGES)
        part = part._replace(title=f"{span}. {part.title}".strip(". "))
        return interval_plot.draw(first, role, table, part, None, wording, ax)

    @property
    def _zero(self) -> str:
        whose = "the" if self._fitted.network.groups is None else "its group's"
        return f"relative to {whose} average node at each time"
