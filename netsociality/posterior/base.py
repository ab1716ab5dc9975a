"""The result of a fit."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netsociality._common import (
    Array,
    Seed,
    check_choice,
    check_count,
    generator,
    seed_sequence,
    warn,
)
from netsociality._files import PathLike
from netsociality._progress import may_be_slow
from netsociality.analysis import shortlist
from netsociality.analysis.criteria import Criterion, Pointwise, check_penalty
from netsociality.analysis.forecast import MAX_STEPS, forecast
from netsociality.analysis.predictor import predictions
from netsociality.analysis.replicates import MAX_REPLICATES
from netsociality.estimates.variational import Variational
from netsociality.graphs.export import as_layout
from netsociality.graphs.lookup import locate_pairs
from netsociality.posterior import (
    annotation,
    chains,
    changes,
    display,
    group_views,
    grouped,
    inference_data,
    outbreaks,
    predictive,
    questions,
    regression,
    slice_annotation,
    slice_predictive,
    storage,
)
from netsociality.posterior.fitted import Fitted
from netsociality.posterior.group_views import of_group
from netsociality.posterior.partition import Partition
from netsociality.posterior.plotting import Plots
from netsociality.posterior.regression_table import Regression
from netsociality.posterior.report import page
from netsociality.posterior.slice_plotting import DynamicPlots, MultilayerPlots
from netsociality.posterior.slices import SliceViews
from netsociality.posterior.variance_split import variance_split
from netsociality.posterior.workbook import writing


class Posterior:
    """The posterior of a model, from MCMC or VI alike. `fit` and `load` make one.

    In a directed network, `role` is "sender" or "receiver", and without one a node's sociality is
    the average of the two. In a two-mode network, `role` picks the nodes of "mode0" or "mode1".
    Where the input names its modes, as "woman" and "event", those names will do too.

    In a fit of layers or of snapshots, `layer` or `time` chooses one: by its key, or a date by its
    position. A question about its pairs or ranks is among the nodes that are present there.

    In a fit with `within`, δ is measured from the average of a node's group. Tables have a column
    `group`, and `group` chooses one.

    Examples
    --------
    >>> post = ns.SocialityModel(nx.karate_club_graph()).fit("vi")
    >>> max(post.sociality, key=post.sociality.get)
    33
    >>> post.intervals().loc[33, "sign"]
    'above'
    """

    def __init__(self, fitted: Fitted) -> None:
        self._fitted = fitted

    def __repr__(self) -> str:
        return display.as_text(self._fitted)

    def _repr_html_(self) -> str:
        return display.as_html(self._fitted)

    @cached_property
    def _views(self) -> SliceViews | None:
        return SliceViews(self._fitted) if self._fitted.network.stack else None

    def _views_for(self, layer: Any, time: Any) -> SliceViews | None:
        if self._views is None and not (layer is None and time is None):
            raise TypeError("This fit is of one network, so it takes no layer or time.")
        return self._views

    def _one_network(
        self, layer: Any, time: Any, group: Any = None, *, with_absent: bool = False
    ) -> Fitted:
        """The fit itself, or the part of it that the arguments name."""
        fitted = self._fitted
        if (views := self._views_for(layer, time)) is not None:
            fitted = (views.of if with_absent else views.of_present)(views.locate(layer, time))
        return of_group(fitted, group)

    def _for_groups(self, layer: Any, time: Any, clusters: int | None) -> Fitted:
        """Communities belong to all the slices, so none need be named."""
        is_whole = layer is None and time is None and clusters is None and self._fitted.communities
        return self._fitted if is_whole else self._one_network(layer, time)

    def _series(self, method: str, remedy: str) -> SliceViews:
        if (views := self._views) is None or views.argument != "time":
            raise ValueError(f"{method} needs snapshots in time, from DynamicModel. {remedy}")
        return views

    def _keys(self, argument: str, model: str) -> list[Hashable]:
        if self._views is None or self._views.argument != argument:
            raise AttributeError(f"Only a fit of {model} has {argument}s.")
        return list(self._views.keys)

    @property
    def layers(self) -> list[Hashable]:
        """The keys of a `MultilayerModel`'s layers, in order."""
        return self._keys("layer", "MultilayerModel")

    @property
    def times(self) -> list[Hashable]:
        """The keys of a `DynamicModel`'s snapshots, in order."""
        return self._keys("time", "DynamicModel")

    @property
    def backend(self) -> str:
        """The name of the algorithm that made this fit."""
        return self._fitted.backend

    @property
    def nodes(self) -> list[Hashable]:
        """The labels, in the graph's order."""
        return list(self._fitted.source.labels)

    @cached_property
    def sociality(self) -> dict[Hashable, float]:
        """Each node's posterior mean δ, over any layers or snapshots too, like a centrality."""
        return dict(zip(self.nodes, self._fitted.member_means().tolist(), strict=True))

    @property
    def converged(self) -> bool:
        """Whether the ELBO has settled, or R-hat is at most 1.01 and each ESS at least 400.

        With communities: whether another seed would give much the same communities, scores,
        predictions and coefficients.
        """
        return self._fitted.converged

    @property
    def elbo(self) -> Array | None:
        """The ELBO after each sweep of a VI fit. None for MCMC."""
        estimate = self._fitted.estimate
        return estimate.elbo.copy() if isinstance(estimate, Variational) else None

    @property
    def plot(self) -> Plots:
        """The plots, such as `post.plot.intervals()`."""
        if (views := self._views) is None:
            return Plots(self, self._fitted)
        return (DynamicPlots if views.argument == "time" else MultilayerPlots)(self, views)

    @may_be_slow("Summarising")
    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Mean, sd and central interval of μ, σ², τ² and the like; for MCMC, ESS and R-hat too."""
        return self._fitted.summary(level)

    @may_be_slow("Summarising")
    def intervals(
        self,
        level: float = 0.95,
        *,
        role: str | None = None,
        layer: Any = None,
        time: Any = None,
        group: Any = None,
    ) -> pd.DataFrame:
        """Mean, sd and central interval of each node's δ.

        The column `sign` is "below" or "above" where the interval excludes zero, else "average".
        Without `layer` or `time` the table has all of them. If some nodes are absent, a column
        `present` says which. Their δ is what the other layers or snapshots suggest.
        """
        role = self._fitted.role(role)
        if (views := self._views_for(layer, time)) is None:
            return of_group(self._fitted, group).intervals(level, role)
        return views.intervals(views.find(layer, time), level, role, group)

    @may_be_slow("Drawing")
    def groups(
        self, level: float = 0.95, *, seed: Seed = 0, layer: Any = None, time: Any = None
    ) -> pd.DataFrame:
        """For a fit with `within`: each group's `nodes` and `ties`, and its μ with an interval."""
        fitted = self._one_network(layer, time, with_absent=True)
        return group_views.levels(fitted, level, generator(seed))

    def variance_split(
        self, level: float = 0.95, *, layer: Any = None, time: Any = None
    ) -> pd.DataFrame:
        """How much of the variation between pairs is the sender's, the receiver's and the dyad's.

        These are the relative variances of the social relations model (Kenny, 1994), on the scale
        of η. They divide what any covariates and other terms leave. Without direction, the two
        ends share the row "nodes". The columns are each share's `mean`, `sd`, `lower` and `upper`,
        and the mean of its `variance`.

        Examples
        --------
        >>> post = ns.SocialityModel(nx.karate_club_graph()).fit()
        >>> post.variance_split()["mean"].round(1).to_dict()
        {'nodes': 0.3, 'dyad': 0.7}
        """
        views, name = self._views_for(layer, time), None
        if views and views.argument == "layer":
            name = views.names[views.locate(layer, time)]
        return variance_split(self._one_network(layer, time, with_absent=True), level, name)

    @may_be_slow("Ranking")
    def ranks(
        self,
        top: int = 10,
        *,
        level: float = 0.95,
        role: str | None = None,
        seed: Seed = 0,
        layer: Any = None,
        time: Any = None,
        group: Any = None,
    ) -> pd.DataFrame:
        """Each node's rank in sociality, where rank 1 is the most sociable. The best come first.

        The nodes are ranked in every draw. The columns are the `mean` rank, the limits `lower` and
        `upper` of its central interval, and `p_top`, the probability of being among the first
        `top`. Groups are ranked apart, and so are two modes, which get a column `role`. For arcs,
        the name of the columns says which role is ranked, or that it is the mean of the two.

        Examples
        --------
        >>> post = ns.SocialityModel(nx.les_miserables_graph()).fit()
        >>> post.ranks(top=3).index[0]
        'Valjean'
        """
        fitted = self._one_network(layer, time, group)
        return questions.ranks(fitted, top, level, fitted.role(role), generator(seed))

    @may_be_slow("Drawing")
    def contrast(
        self,
        a: Hashable,
        b: Hashable,
        *,
        level: float = 0.95,
        role: str | None = None,
        seed: Seed = 0,
        layer: Any = None,
        time: Any = None,
    ) -> pd.Series:
        """Is node a more sociable than node b?

        The result has the `mean`, `sd`, `lower` and `upper` of the difference of their δ, and
        `p_greater`, the probability that a's is the greater.

        Examples
        --------
        >>> post = ns.SocialityModel(nx.les_miserables_graph()).fit()
        >>> print(post.contrast("Valjean", "Javert")["p_greater"].round(2))
        1.0
        """
        fitted = self._one_network(layer, time, with_absent=True)
        return questions.contrast(fitted, a, b, level, fitted.role(role), generator(seed))

    @may_be_slow("Drawing")
    def changes(
        self, start: Any, end: Any, *, level: float = 0.95, role: str | None = None, seed: Seed = 0
    ) -> pd.DataFrame:
        """Who rose and who fell between two snapshots? Those that rose most come first.

        Each node has the columns of `contrast`, for its δ at `end` less its δ at `start`. So
        `p_greater` is the probability that it rose. δ is measured from a snapshot's average node,
        so a node can fall while it gains ties, if the others gain more. If some nodes are absent, a
        column `present` says which were there both times.
        """
        views = self._series("changes", "Use contrast().")
        positions, role = (
            (views.locate(None, start), views.locate(None, end)),
            self._fitted.role(role),
        )
        table = changes.changes(views, positions, level, role, generator(seed))
        return table.sort_values("mean", ascending=False, kind="stable")

    @may_be_slow("Regressing")
    def regress(
        self,
        outcome: Any,
        covariates: Any = None,
        family: str = "normal",
        role: str | None = None,
        seed: Seed = None,
        *,
        level: float = 0.95,
        layer: Any = None,
        time: Any = None,
    ) -> Regression:
        """Does sociality go with health, rank or survival? It shows association, not cause.

        δ is measured with error, which would flatten an ordinary regression's slope. This one
        treats what the ties say of each δ as a noisy measurement. With `within`, each group has
        its own intercept.

        Parameters
        ----------
        outcome : node attribute name, or Series, dict or list of values by node
            A node that has none, or NaN, is left out.
        covariates : list of node attribute names, or DataFrame indexed by node, optional
            Other predictors. A node that lacks one is left out.
        family : {"normal", "binary", "count"}
            A linear, a logistic or an overdispersed Poisson regression.
        role : str, optional
            For arcs also "both", which gives `sociality_sender` and `sociality_receiver`.

        Examples
        --------
        >>> G = nx.karate_club_graph()
        >>> table = ns.SocialityModel(G).fit().regress(nx.closeness_centrality(G), seed=1)
        >>> bool(table.loc["sociality", "lower"] > 0)
        True
        """
        if (views := self._views_for(layer, time)) is None:
            fitted = self._fitted
        else:
            fitted = views.with_attributes(views.locate(layer, time), with_absent=True)
        role = fitted.role(role)
        return regression.regress(fitted, outcome, covariates, family, role, level, generator(seed))

    @may_be_slow("Drawing")
    def node_draws(
        self,
        nodes: Iterable[Hashable] | None = None,
        *,
        size: int | None = None,
        role: str | None = None,
        seed: Seed = None,
        layer: Any = None,
        time: Any = None,
        group: Any = None,
    ) -> pd.DataFrame:
        """Joint draws of δ, with a column for each node and a row for each draw.

        By default these are all the stored draws of MCMC, or 1,000 from VI. The answer to any
        question about the nodes is the share of the rows in which it holds.
        """
        fitted = self._one_network(layer, time, group, with_absent=True)
        return questions.node_draws(fitted, nodes, size, fitted.role(role), generator(seed))

    @may_be_slow("Scoring pairs")
    def likely_ties(
        self,
        top: int = 20,
        node: Hashable | None = None,
        *,
        per_node: bool = False,
        role: str | None = None,
        layer: Any = None,
        time: Any = None,
        group: Any = None,
    ) -> pd.DataFrame:
        """The pairs without a tie that the model most expects to have one, the likeliest first.

        Unobserved pairs are among them. The columns are `source`, `target` and `probability`, as
        from `predict(kind="tie", given_reverse=True)`. Past 25,000 pairs, only a shortlist is
        scored in full.

        Parameters
        ----------
        node : optional
            Take only this node's pairs.
        per_node : bool
            List the `top` of every node, node by node, with that node as the `source`.
        role : str, optional
            In a directed network, "sender" takes only the arcs from the node, and "receiver" those
            to it, which have it as the `target`. With `per_node`, "sender" is the default, and
            "mode0" or "mode1" keeps the lists of one mode.
        """
        fitted = self._one_network(layer, time, group)
        check_choice("per_node", per_node, (True, False))
        if per_node:
            return questions.lists_by_node(fitted, top, node, fitted.role(role))
        return questions.tie_table(fitted, shortlist.likely_ties, top, node, role)

    @may_be_slow("Scoring ties")
    def surprising_ties(
        self,
        top: int = 20,
        node: Hashable | None = None,
        *,
        role: str | None = None,
        layer: Any = None,
        time: Any = None,
        group: Any = None,
    ) -> pd.DataFrame:
        """The ties that the model least expects, the unlikeliest first. See `likely_ties`."""
        fitted = self._one_network(layer, time, group)
        return questions.tie_table(fitted, shortlist.surprising_ties, top, node, role)

    @may_be_slow("Spreading")
    def spread(
        self,
        seeds: Iterable[Hashable] | Hashable,
        transmission: float = 0.1,
        size: int = 1000,
        network: str = "replicates",
        seed: Seed = None,
        *,
        layer: Any = None,
        time: Any = None,
    ) -> outbreaks.Outbreaks:
        """Start an illness or a rumour at some nodes, and see whom it reaches.

        Each node that is reached gets one try at each of its ties, or along each of its arcs. That
        is the final state of an SIR epidemic (Newman, 2002). A tie's weight plays no part.

        Parameters
        ----------
        seeds : node, or list of nodes
            Where it starts.
        transmission : float
            The chance that one tie passes it on.
        size : int
            The number of runs.
        network : {"replicates", "observed"}
            Give each run a new network from the posterior, or use the observed ties for all.

        Examples
        --------
        >>> post = ns.SocialityModel(nx.path_graph(5)).fit()
        >>> post.spread([0], transmission=1, network="observed").risk.tolist()
        [1.0, 1.0, 1.0, 1.0, 1.0]
        """
        fitted, root = self._one_network(layer, time), seed_sequence(seed)
        return outbreaks.spread(fitted, seeds, transmission, size, network, root)

    @may_be_slow("Diagnosing")
    def diagnostics(self, nodes: Iterable[Hashable] | None = None) -> pd.DataFrame:
        """Bulk ESS, R-hat and tail ESS of the scalars and some nodes: by default 20, by degree."""
        return chains.diagnostics(self._fitted, nodes)

    @may_be_slow("Drawing")
    def draws(self, size: int | None = None, seed: Seed = None) -> dict[str, Array]:
        """Joint draws, with a row for each: "mu" has shape (size,) and "delta" (size, nodes).

        By default these are all the stored draws of MCMC, or 1,000 from VI. A directed network
        has "delta_sender" and "delta_receiver", and "delta" is their average. With layers or
        snapshots, δ has the shape (size, those, nodes). Positions are aligned with `positions()`.
        """
        return chains.draws(self._fitted, size, generator(seed))

    @may_be_slow("Predicting")
    def predict(
        self,
        pairs: Iterable[tuple[Hashable, Hashable]],
        *,
        kind: str = "mean",
        given_reverse: bool = False,
        layer: Any = None,
        time: Any = None,
    ) -> Array:
        """The expected weight of each pair (u, v), observed or not. If binary, the chance of a tie.

        With reciprocity, an unobserved arc is predicted given its reverse, where that was observed.
        With persistence, a pair is predicted given the ties of the earlier snapshots.

        Parameters
        ----------
        pairs : list of (u, v), DataFrame with `source` and `target` columns, or igraph's `g.es`
        kind : {"mean", "tie", "rate"}
            "mean" is for the pair's own exposure or trials, and so 0 where it has none. "rate" is
            the mean for one unit. "tie" gives the chance of any weight above zero, and gives a
            pair that was never watched the mean exposure or trials of the others.
        given_reverse : bool
            With reciprocity, predict observed arcs too given their reverse, as `likely_ties` does.
        """
        fitted = self._fitted
        if (views := self._views_for(layer, time)) is None:
            rows, cols = locate_pairs(fitted.network, fitted.source, pairs, "pairs")
        else:
            position = views.locate(layer, time)
            rows, cols = views.pairs.nodes_in(position, np.array(views.members_of(pairs, position)))
        return predictions(fitted.specification, fitted.estimate, rows, cols, kind, given_reverse)

    @may_be_slow("Forecasting")
    def forecast(
        self, pairs: Iterable[tuple[Hashable, Hashable]], steps: int = 1, *, kind: str = "mean"
    ) -> Array:
        """The chance of a tie at each pair, or its expected weight, `steps` snapshots ahead.

        Each posterior draw is carried forward: δ fades towards its prior mean and gains noise, and
        μ walks. With persistence, so do the ties on the way. Pair values stay as they were in the
        last snapshot. `kind="tie"` gives the chance of any weight above zero.
        """
        views = self._series("forecast", "Use predict().")
        check_choice("kind", kind, ("mean", "tie"))
        steps, fitted = check_count("steps", steps, 1, MAX_STEPS), self._fitted
        ends, quantity = views.members_of(pairs, len(views) - 1), kind.replace("tie", "tie_chance")
        return forecast(fitted.specification, fitted.estimate, ends, steps, quantity)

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
        """Write the scores onto a graph as node attributes, and return that graph.

        They are `sociality`, and the same with `_sd`, `_lower`, `_upper` and `_sign`. They
        replace all that an earlier fit wrote under the same prefix. Where the model has them, it
        also writes `community` and `community_certainty`, `sociality_class`, and
        `sociality_position_1` or `sociality_vector_1` on, and `sociality_position_sd`.

        Without `layer` or `time`, each layer or snapshot gets its scores on its own graph. Where
        one graph held them all, it gets `sociality_work`, `sociality_work_sd` and so on.

        Parameters
        ----------
        graph : NetworkX or igraph graph, optional
            By default the fitted graph. A fit to a matrix or a view, or a loaded one, gives a new
            graph. Nodes are matched by label, and mere positions only where the ties agree.
        prefix : str
            Replaces "sociality" in the names, so that several fits can share a graph.
        partition : list of sets of nodes, or igraph VertexClustering, optional
            Also write each node's place in this list, as `sociality_cluster`.
        """
        if (views := self._views_for(layer, time)) is None:
            return annotation.annotate(self._fitted, columns_of(self), graph, prefix, partition)
        if views.find(layer, time) is None and graph is None and partition is None:
            return slice_annotation.annotate_all(views, prefix)
        position = views.locate(layer, time)
        return slice_annotation.annotate_one(views, position, graph, prefix, partition)

    @may_be_slow("Clustering")
    def communities(self) -> Partition:
        """The communities that the draws agree on, as a list of sets with the largest first.

        It is the partition that misplaces the fewest nodes of the average draw. Isolates, and other
        nodes that are in no community, share one more set, which is the result's `unassigned`. So a
        network without communities gives one set. If the draws fall into camps, `rivals` has the
        partition of each.

        On the graph, a node's `community` is its set's place in this list, or −1 if it is in none.
        Its `community_certainty` is the share of all the chains' draws that put it there, or 0.
        """
        return grouped.communities(self._fitted)

    @may_be_slow("Aligning")
    def positions(self, dimensions: int = 2) -> dict[Hashable, Array]:
        """Each node's mean position on the leading principal axes. Axes past the model's are zero.

        The result goes into `nx.draw(G, pos=...)`, or for igraph into `ig.plot(g, layout=...)`.
        With `positions=`, the lesser components and the isolates lie in columns beside the largest,
        since no tie says where they belong.
        """
        if (configuration := self._fitted.latent.configuration) is None:
            raise ValueError("This model has no positions. Pass positions=2, or use DistanceModel.")
        padded = np.pad(configuration, [(0, 0), (0, check_count("dimensions", dimensions))])
        return as_layout(self._fitted.source, padded[:, :dimensions])

    @property
    @may_be_slow("Aligning")
    def position_sd(self) -> dict[Hashable, float]:
        """How far each node may lie from its place in `positions()`: the sd along any one axis.

        It is measured within the node's component, and takes the map's overall shape as given.
        """
        if (found := self._fitted.latent.map) is None:
            raise AttributeError("This model has no map. Make it with positions=2.")
        return dict(zip(self.nodes, found.sds.tolist(), strict=True))

    def _spectrum(self) -> tuple[Array, dict[str, Array]]:
        if (spectrum := self._fitted.latent.spectrum) is None:
            raise AttributeError("This model has no factors. Make it with factors=2.")
        return spectrum

    @property
    @may_be_slow("Aligning")
    def eigenvalues(self) -> pd.Series:
        """Those of the posterior mean of U Λ Uᵀ, largest in size first. Negative is heterophily.

        For arcs or two modes, they are the singular values of the mean of U Vᵀ.
        """
        values = self._spectrum()[0]
        return pd.Series(values, pd.RangeIndex(1, len(values) + 1, name="dimension"), copy=True)

    @property
    @may_be_slow("Aligning")
    def vectors(self) -> pd.DataFrame:
        """The unit vectors of `eigenvalues`, each signed to have a positive third moment.

        For arcs, `vectors["sender"]` and `vectors["receiver"]` are two such tables. Each of two
        modes has unit length by itself.
        """
        axes = self._fitted.source.index(), self.eigenvalues.index
        tables = {
            role: pd.DataFrame(x, *axes, copy=True) for role, x in self._spectrum()[1].items()
        }
        return tables[""] if "" in tables else pd.concat(tables, axis=1, names=["role"])

    @may_be_slow("Clustering")
    def coclustering(
        self,
        nodes: Iterable[Hashable] | None = None,
        seed: Seed = None,
        *,
        clusters: int | None = None,
        role: str | None = None,
        layer: Any = None,
        time: Any = None,
    ) -> pd.DataFrame:
        """For each two of up to 2,000 nodes, the posterior probability that they share a group.

        The groups are the model's own communities, classes or tiers, if it has any and `clusters`
        is not given. Otherwise each draw of δ is split by exact k-means, into `clusters` tiers or
        as many as its elbow gives. All nodes take part in that, and `nodes` picks those to report.
        Where `partition()` finds one tier, the table prints why it differs, from `attrs["note"]`.
        """
        fitted = self._for_groups(layer, time, clusters)
        return grouped.coclustering(fitted, nodes, clusters, fitted.role(role), generator(seed))

    @may_be_slow("Clustering")
    def partition(
        self,
        seed: Seed = None,
        *,
        method: str = "means",
        clusters: int | None = None,
        role: str | None = None,
        layer: Any = None,
        time: Any = None,
    ) -> Partition:
        """The nodes in groups, as a list of sets.

        A model with groups of its own gives those, whatever the seed: `communities()`, the classes
        of the draw that agrees best with the others, or the tiers that the draws agree on. Any
        other model, or any given `clusters`, cuts the scores into tiers. Tiers come with the least
        sociable first. They are not communities: their members need not be tied to each other.

        Parameters
        ----------
        method : {"means", "coclustering"}
            Fit a Gaussian mixture to the posterior means, or to the rows of `coclustering()`.
        clusters : int, optional
            The number of tiers. Where the mixture would leave one empty, k-means cuts them instead.
            By default BIC chooses, and the result's `bic` has the table.
        role : str, optional
            Whose scores to cut. For the communities of two modes: which mode's nodes to list.
        """
        fitted = self._for_groups(layer, time, clusters)
        return grouped.partition(fitted, method, clusters, fitted.role(role), generator(seed))

    @may_be_slow("Replicating")
    def simulate(self, size: int | None = None, seed: Seed = None) -> Any:
        """One posterior predictive network, or a list of `size`, in the input's library.

        One of layers or snapshots is a dict or a list of graphs, like the input. With persistence,
        each snapshot follows from the replicate's own past.
        """
        count = 1 if size is None else check_count("size", size, 1, MAX_REPLICATES)
        if self._views is None:
            graphs = predictive.simulate(self._fitted, count, generator(seed))
        else:
            graphs = slice_predictive.simulate(self._views, count, generator(seed))
        return graphs[0] if size is None else graphs

    @may_be_slow("Checking")
    def check(
        self,
        size: int = 500,
        seed: Seed = None,
        *,
        statistics: Mapping[str, Callable[[Any], float]] | None = None,
        layer: Any = None,
        time: Any = None,
        group: Any = None,
    ) -> pd.DataFrame:
        """Compare the network's statistics with those of `size` replicates.

        Layers and snapshots have one more, which looks across them. `shared_ties` is the share of a
        layer's ties that another layer has too, and `repeated_ties` the share of a snapshot's that
        the last one had. Without `layer` or `time` the table has all of them.

        Parameters
        ----------
        statistics : dict, optional
            Functions of your own, by name. Each takes a graph in the input's library.

        Returns
        -------
        DataFrame
            For each statistic: `observed`, the replicates' `mean`, their 95% limits `lower` and
            `upper`, `lower_99`, `upper_99`, and `p_value`, the share above the observed value.
            A column `note` appears if distances were sampled or some values were undefined.
        """
        size, rng = check_count("size", size, 1, MAX_REPLICATES), generator(seed)
        if (views := self._views_for(layer, time)) is None or group is not None:
            return predictive.check(
                self._one_network(layer, time, group), size, rng, statistics or {}
            )
        return slice_predictive.check(views, views.find(layer, time), size, rng, statistics or {})

    @may_be_slow("Scoring pairs")
    def waic(self, *, penalty: str = "paper", seed: Seed = 0) -> Criterion:
        """The widely applicable information criterion.

        The "paper" penalty is 2 Σ (log E p − E log p), and the "variance" one Σ Var log p. Past
        two million pairs, non-ties are sampled. The fixed default seed makes calls repeatable.
        With reciprocity, each term of those sums is a pair of nodes with both its arcs.
        """
        check_penalty(penalty)
        return Pointwise(self._fitted.specification, self._fitted.estimate, generator(seed)).waic(
            penalty
        )

    @may_be_slow("Scoring pairs")
    def dic(self, *, penalty: str = "paper", seed: Seed = 0) -> Criterion:
        """The deviance information criterion.

        The "paper" penalty is 2 (log L at the mean − E log L), and the "variance" one 2 Var log L.
        """
        check_penalty(penalty)
        return Pointwise(self._fitted.specification, self._fitted.estimate, generator(seed)).dic(
            penalty
        )

    @may_be_slow("Drawing")
    def to_arviz(self, seed: Seed = None, *, log_likelihood: bool = False) -> Any:
        """An `xarray.DataTree` for ArviZ. A VI fit gives one chain of 1,000 independent draws.

        An ArviZ before version 1 gets its own `InferenceData` instead.
        `log_likelihood=True` adds that group and `observed_data`, which `arviz.loo` needs. Each
        has a variable `y`, with an entry for every observed pair.
        """
        check_choice("log_likelihood", log_likelihood, (True, False))
        root = seed_sequence(seed)  # so that both groups get the same draws
        groups = inference_data.pair_groups(self._fitted, generator(root)) if log_likelihood else {}
        tree = inference_data.data_tree(self._fitted, self.draws(seed=root), groups)
        return inference_data.for_installed_arviz(tree)

    @may_be_slow("Reporting")
    def report(
        self,
        path: PathLike | None = None,
        *,
        title: str | None = None,
        top: int = 5,
        role: str | None = None,
        attributes: Iterable[Any] | None = None,
        regression: Regression | None = None,
        seed: Seed = 0,
    ) -> page.Report:
        """One HTML page for a reader with no statistics: the findings, and a network to explore.

        It is written atomically, and opens offline. A notebook shows the result inline, with or
        without a `path`. Of a large network it shows the 1,000 most sociable nodes, and says so.

        Parameters
        ----------
        top : int
            How many of the highest nodes the findings list.
        role : str, optional
            Lead with only this role or mode. By default, with each.
        attributes : list of node attribute names, optional
            Those to colour by, which anyone who has the page can read. By default they are all
            that hold numbers or a few categories. Pass an empty list to share none.
        regression : optional
            A result of `regress`, to report too.
        """
        contents = page.Contents(title, top, self._fitted.role(role), attributes, regression, seed)
        return page.report(self._fitted, path, contents)

    @may_be_slow("Writing")
    def to_excel(self, path: PathLike, *, role: str | None = None) -> None:
        """Write a workbook, atomically: every node's scores, the summary, any communities, a key.

        The highest scores come first. In a directed network, `role` says by which score.
        """
        writing.to_excel(self._fitted, path, self._fitted.role(role))

    @may_be_slow("Saving")
    def save(self, path: PathLike) -> None:
        """Write one file, atomically, that `netsociality.load` reads.

        End its name with `.posterior`. A name that promises another format is refused.
        """
        storage.save(self._fitted, path)


def fitted_of(posterior: Posterior) -> Fitted:
    """A posterior hides this from users, so that it can change. The package reads it here alone."""
    return posterior._fitted  # noqa: SLF001


def columns_of(posterior: Posterior) -> dict[str, Array]:
    """Node attributes, by suffix."""
    if (fitted := fitted_of(posterior)).network.stack:
        return slice_annotation.columns_of_all(SliceViews(fitted))
    return annotation.all_columns(fitted)


def annotate_after_fit(posterior: Posterior) -> None:
    if (fitted := fitted_of(posterior)).network.stack:
        slice_annotation.annotate_after_fit(SliceViews(fitted))
    elif fitted.source.graph is not None:
        try:
            annotation.annotate_after_fit(fitted, columns_of(posterior))
        except ValueError as reason:  # the fit is too dear to lose
            warn(f"The graph was not annotated. {reason}")
