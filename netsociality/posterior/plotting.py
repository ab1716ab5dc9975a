"""`post.plot`: gathers what each plot shows. Matplotlib is imported on first use."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netsociality._common import Array, Seed, check_choice, check_count, generator
from netsociality._progress import may_be_slow
from netsociality.analysis.predictor import prior_tie_chances
from netsociality.analysis.replicates import MAX_REPLICATES
from netsociality.backends.registry import method_name
from netsociality.plots import across, checks, curves, intervals
from netsociality.plots.node_link import Grouping
from netsociality.posterior import interval_plot, matrix_plots, network_plot, predictive
from netsociality.posterior.display import printable
from netsociality.posterior.fitted import Fitted
from netsociality.posterior.group_views import of_group
from netsociality.posterior.grouping import Groups, found_communities, given_groups, own_groups
from netsociality.posterior.network_plot import Choices
from netsociality.specification.assembly import chosen_prior

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from netsociality.posterior.base import Posterior

_COEFFICIENTS = ("beta", "homophily[", "pair[", "difference[", "persistence[", "reciprocity")
_NO_EFFECTS = ("sigma2", "omega2", "kappa2", "factor_variance", "log_likelihood")


class Plots:
    """The plots of one posterior. Each draws on `ax`, or on a new figure, and returns the Axes."""

    def __init__(self, posterior: Posterior, fitted: Fitted) -> None:
        self._posterior, self._fitted = posterior, fitted

    @may_be_slow("Plotting")
    def intervals(
        self,
        level: float = 0.95,
        *,
        top: int | None = None,
        nodes: Iterable[Hashable] | None = None,
        partition: Groups | None = None,
        role: str | None = None,
        group: Any = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Each node's interval in order of the means, coloured by sign or by `partition`.

        Two modes are ranked side by side, unless `role` picks one.

        Parameters
        ----------
        top : int, optional
            Show only so many of the highest, of each mode.
        nodes : list of nodes, optional
            Show only these. With `top`, show these too.
        """
        fitted, role = of_group(self._fitted, group), self._fitted.role(role)
        table = fitted.intervals(level, role)
        part = interval_plot.chosen(fitted, role, table["mean"].to_numpy(), top, nodes)
        groups = None if partition is None else given_groups(fitted, partition)
        quantity = f"{network_plot.quantity(fitted, role)}, with {100 * level:g}% interval"
        wording = intervals.Wording(quantity, "sociality", intervals.LEVELS)
        return interval_plot.draw(fitted, role, table, part, groups, wording, ax)

    @may_be_slow("Plotting")
    def roles(self, level: float = 0.95, *, group: Any = None, ax: Axes | None = None) -> Axes:
        """Receiving against giving: each node's δ as a receiver, against its δ as a sender.

        It names the nodes that lie furthest from the trend. The row `rho` is that trend.
        """
        fitted = of_group(self._fitted, group)
        if not fitted.pairs.node_roles:
            raise ValueError("Only a directed network has senders and receivers. Use intervals().")
        columns = [fitted.interval_columns(level, role) for role in fitted.pairs.node_roles]
        bands = [np.array([each[name] for name in ("lower", "mean", "upper")]) for each in columns]
        axis_labels = "giving: sender sociality δ", "receiving: receiver sociality δ"
        return across.scatter(
            bands, lambda i: printable(fitted.source.labels[i]), axis_labels, level, ax
        )

    def coefficients(
        self, rows: Iterable[str] | None = None, *, level: float = 0.95, ax: Axes | None = None
    ) -> Axes:
        """A forest plot of up to 40 rows of `summary()`, each with its interval.

        By default they are the coefficients: of covariates, homophily, reciprocity and the like.
        A model that has none shows μ, τ² and the like.
        """
        table = self._posterior.summary(level)
        if rows is None:
            names = [name for name in table.index if name.startswith(_COEFFICIENTS)]
            names = names or [name for name in table.index if not name.startswith(_NO_EFFECTS)]
        else:
            names = [rows] if isinstance(rows, str) else list(rows)
        for name in names:
            check_choice("Each of rows", name, table.index)
        if not 0 < len(names) <= intervals.MOST_COEFFICIENTS:
            raise ValueError(
                f"coefficients draws 1 to {intervals.MOST_COEFFICIENTS} rows, not {len(names):,}. "
                "Choose some of summary()'s with rows=."
            )
        return intervals.coefficients(table.loc[names].rename(self._row_name), level, ax)

    @may_be_slow("Plotting")
    def density(
        self,
        parameter: str | None = None,
        *,
        others: Mapping[str, Posterior] | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """The density of a row of `summary()`, by default the first, with other fits overlaid."""
        parameter = self._parameter(parameter)
        curves_of = {method_name(self._fitted.backend): self._draws_of(parameter)}
        for name, other in (others or {}).items():
            label = f"{name} " if name in curves_of else name
            curves_of[label] = other.plot._draws_of(parameter)  # noqa: SLF001  (our own class)
        return curves.densities(curves_of, self._row_name(parameter), ax)

    def trace(self, parameter: str | None = None, *, ax: Axes | None = None) -> Axes:
        """Each chain's draws of a row of `summary()`, by default the first."""
        parameter = self._parameter(parameter)
        draws = self._fitted.samples("trace").scalars[parameter]
        return curves.traces(draws, self._row_name(parameter), ax)

    def elbo(self, *, ax: Axes | None = None) -> Axes:
        """The ELBO after each sweep of a VI fit."""
        if (values := self._posterior.elbo) is None:
            raise ValueError("Only a VI fit has an ELBO. For MCMC, use plot.trace().")
        return curves.elbo(values, ax)

    def prior_predictive(self, *, seed: Seed = 0, ax: Axes | None = None) -> Axes:
        """The tie probabilities that the prior of a sociality model expects."""
        specification = self._fitted.specification
        if (prior := chosen_prior(specification)) is None:
            raise ValueError("prior_predictive is for SocialityModel, whose prior you choose.")
        draws = prior_tie_chances(prior, specification.family, generator(seed))
        return curves.prior_predictive({"prior": draws}, ax)

    @may_be_slow("Plotting")
    def check(
        self, table: pd.DataFrame | None = None, *, seed: Seed = None, ax: Axes | None = None
    ) -> Axes:
        """A table from `check()`, or a new one. A cross marks each statistic that misfits."""
        table = self._posterior.check(seed=seed) if table is None else table
        return checks.statistics({"": table}, ax)

    @may_be_slow("Plotting")
    def goodness_of_fit(
        self, size: int = 100, *, seed: Seed = None, axes: Sequence[Axes] | None = None
    ) -> list[Axes]:
        """The distributions of degree, shared partners and distance, beside `size` replicates'.

        These are the panels of statnet's `gof`. Directed and two-mode networks have two of degree,
        and so four in all.
        """
        size = check_count("size", size, 2, MAX_REPLICATES)
        counts = predictive.goodness_of_fit(self._fitted, size, generator(seed))
        return checks.distributions(counts, axes)

    @may_be_slow("Plotting")
    def coclustering(
        self,
        nodes: Iterable[Hashable] | None = None,
        *,
        partition: Groups | None = None,
        role: str | None = None,
        seed: Seed = None,
        ax: Axes | None = None,
    ) -> Axes:
        """For each two nodes, the probability of sharing a tier, a community or a class.

        Past 500 nodes it shows 500, spread evenly. Two modes get a block each.
        """
        role = self._fitted.role(role)
        groups = self._groups(partition, role, seed)
        return matrix_plots.coclustering(
            self._posterior, self._fitted, nodes, groups, role, seed, ax
        )

    @may_be_slow("Plotting")
    def adjacency(
        self, *, partition: Groups | None = None, seed: Seed = None, ax: Axes | None = None
    ) -> Axes:
        """The ties, in order of tier, community or class. Two modes get a side each.

        On a large network a cell shows the density of a block.
        """
        return matrix_plots.adjacency(self._fitted, self._groups(partition, None, seed), ax)

    @may_be_slow("Plotting")
    def network(
        self,
        pos: Any = None,
        *,
        role: str | None = None,
        labels: Any = None,
        partition: Groups | None = None,
        uncertainty: bool = False,
        group: Any = None,
        seed: Seed = 0,
        max_nodes: int | None = None,
        figsize: tuple[float, float] | None = None,
        node_size: float | None = None,
        cmap: Any = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Nodes sized and coloured by sociality; past 400 nodes, the 400 most sociable.

        Arcs have arrows, a second mode has squares, and fitted weights give the lines' widths. A
        model without sociality effects shows degree. A fit with `positions=2` is drawn on its
        own map, with up to 5,000 nodes, and only those that would hide each other are moved.

        Parameters
        ----------
        pos : optional
            A layout from NetworkX or igraph, or an array with a row for each node.
        role : str, optional
            Whose δ to show. The nodes keep their places.
        labels : bool, int, list or dict, optional
            Name all the nodes or none, so many of the highest, those in a list, or those in a dict
            with its texts. By default it names all of a small network, and else the 12 highest.
        partition : list of sets of nodes, dict by node, or node attribute name, optional
            Colour these groups. By default they are the communities, if the fit has found any.
        uncertainty : bool
            On the fit's own map, shade a circle of one `position_sd` around each node.
        group : optional
            Draw only this one of the groups of `within`.
        max_nodes : int, optional
            How many of the most sociable to draw, up to 20,000.
        figsize : (float, float), optional
            The figure's width and height, in inches.
        node_size : float, optional
            That of the largest node, as `nx.draw` measures it. There, 300 is usual.
        cmap : str or Colormap, optional
            One of Matplotlib's colour maps, for the scores or the groups.
        """
        fitted, role = of_group(self._fitted, group), self._fitted.role(role)
        groups = found_communities(fitted) if partition is None else given_groups(fitted, partition)
        choices = Choices(pos, labels, seed, max_nodes, figsize, node_size, cmap, uncertainty)
        return network_plot.of_sociality(fitted, role, groups, choices, ax)

    def _row_name(self, row: str) -> str:
        return self._fitted.source.row_name(row)

    def _parameter(self, name: str | None) -> str:
        scalars = self._fitted.estimate.scalars
        name = next(iter(scalars)) if name is None else name
        check_choice("parameter", name, scalars)
        return name

    def _draws_of(self, parameter: str) -> Array:
        return self._fitted.estimate.scalars[self._parameter(parameter)]

    def _groups(self, partition: Groups | None, role: str | None, seed: Seed) -> Grouping:
        if partition is None:
            return own_groups(self._posterior, self._fitted, role, seed=seed)
        return given_groups(self._fitted, partition)
