"""The result of a fit."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import cached_property
from typing import Any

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
from netsociality.analysis.predictor import predictions
from netsociality.analysis.replicates import MAX_REPLICATES
from netsociality.estimates.variational import Variational
from netsociality.graphs.lookup import locate_pairs
from netsociality.posterior import (
    annotation,
    chains,
    display,
    inference_data,
    outbreaks,
    predictive,
    questions,
    storage,
    tiers,
)
from netsociality.posterior.fitted import Fitted
from netsociality.posterior.plotting import Plots


class Posterior:
    """The posterior of a model, from MCMC or VI alike. `fit` and `load` make one.

    In a directed network, `role` is "sender" or "receiver", and without one a node's sociality is
    the average of the two. In a two-mode network, `role` picks the nodes of "mode0" or "mode1".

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
        """Each node's posterior mean δ, keyed like a NetworkX centrality."""
        means = self._fitted.moments(None)[0].tolist()
        return dict(zip(self._fitted.source.labels, means, strict=True))

    @property
    def converged(self) -> bool:
        """Whether the ELBO has settled, or R-hat is at most 1.01 and each ESS at least 400."""
        return self._fitted.converged

    @property
    def elbo(self) -> Array | None:
        """The ELBO after each sweep of a VI fit. None for MCMC."""
        estimate = self._fitted.estimate
        return estimate.elbo.copy() if isinstance(estimate, Variational) else None

    @property
    def plot(self) -> Plots:
        """The plots, such as `post.plot.intervals()`."""
        return Plots(self, self._fitted)

    @may_be_slow("Summarising")
    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Mean, sd and central interval of μ, σ², τ² and the like; for MCMC, ESS and R-hat too."""
        return self._fitted.summary(level)

    @may_be_slow("Summarising")
    def intervals(self, level: float = 0.95, *, role: str | None = None) -> pd.DataFrame:
        """Mean, sd and central interval of each node's δ.

        The column `sign` is "below" or "above" where the interval excludes zero, else "average".
        """
        return pd.DataFrame(self._fitted.interval_columns(level, role), self._fitted.index(role))

    @may_be_slow("Ranking")
    def ranks(
        self, top: int = 10, *, level: float = 0.95, role: str | None = None, seed: Seed = 0
    ) -> pd.DataFrame:
        """Each node's rank in sociality, where rank 1 is the most sociable. The best come first.

        The nodes are ranked in every draw. The columns are the `mean` rank, the limits `lower` and
        `upper` of its central interval, and `p_top`, the probability of being among the first
        `top`. Two modes are ranked apart, and a column `role` then tells them apart.

        Examples
        --------
        >>> post = ns.SocialityModel(nx.les_miserables_graph()).fit()
        >>> post.ranks(top=3).index[0]
        'Valjean'
        """
        return questions.ranks(self._fitted, top, level, role, generator(seed))

    @may_be_slow("Drawing")
    def contrast(
        self,
        a: Hashable,
        b: Hashable,
        *,
        level: float = 0.95,
        role: str | None = None,
        seed: Seed = 0,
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
        return questions.contrast(self._fitted, a, b, level, role, generator(seed))

    @may_be_slow("Drawing")
    def node_draws(
        self,
        nodes: Iterable[Hashable] | None = None,
        *,
        size: int | None = None,
        role: str | None = None,
        seed: Seed = None,
    ) -> pd.DataFrame:
        """Joint draws of δ, with a column for each node and a row for each draw.

        By default these are all the stored draws of MCMC, or 1,000 from VI. The answer to any
        question about the nodes is the share of the rows in which it holds.
        """
        return questions.node_draws(self._fitted, nodes, size, role, generator(seed))

    @may_be_slow("Scoring pairs")
    def likely_ties(
        self, top: int = 20, node: Hashable | None = None, *, role: str | None = None
    ) -> pd.DataFrame:
        """The pairs without a tie that the model most expects to have one, the likeliest first.

        Unobserved pairs are among them. The columns are `source`, `target` and `probability`, as
        from `predict(kind="tie", given_reverse=True)`. Past 25,000 pairs, only a shortlist is
        scored in full.

        Parameters
        ----------
        node : optional
            Take only this node's pairs.
        role : {"sender", "receiver"}, optional
            In a directed network, take only the arcs from `node`, or those to it.
        """
        return questions.tie_table(self._fitted, shortlist.likely_ties, top, node, role)

    @may_be_slow("Scoring ties")
    def surprising_ties(
        self, top: int = 20, node: Hashable | None = None, *, role: str | None = None
    ) -> pd.DataFrame:
        """The ties that the model least expects, the unlikeliest first. See `likely_ties`."""
        return questions.tie_table(self._fitted, shortlist.surprising_ties, top, node, role)

    @may_be_slow("Spreading")
    def spread(
        self,
        seeds: Iterable[Hashable] | Hashable,
        transmission: float = 0.1,
        size: int = 1000,
        network: str = "replicates",
        seed: Seed = None,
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
        root = seed_sequence(seed)
        return outbreaks.spread(self._fitted, seeds, transmission, size, network, root)

    @may_be_slow("Diagnosing")
    def diagnostics(self, nodes: Iterable[Hashable] | None = None) -> pd.DataFrame:
        """Bulk ESS, R-hat and tail ESS of the scalars and some nodes: by default 20, by degree."""
        return chains.diagnostics(self._fitted, nodes)

    @may_be_slow("Drawing")
    def draws(self, size: int | None = None, seed: Seed = None) -> dict[str, Array]:
        """Joint draws, with a row for each: "mu" has shape (size,) and "delta" (size, nodes).

        By default these are all the stored draws of MCMC, or 1,000 from VI. A directed network
        has "delta_sender" and "delta_receiver", and "delta" is their average.
        """
        return chains.draws(self._fitted, size, generator(seed))

    @may_be_slow("Predicting")
    def predict(
        self,
        pairs: Iterable[tuple[Hashable, Hashable]],
        *,
        kind: str = "mean",
        given_reverse: bool = False,
    ) -> Array:
        """The expected weight of each pair (u, v), observed or not. If binary, the chance of a tie.

        With reciprocity, an unobserved arc is predicted given its reverse, where that was observed.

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
        rows, cols = locate_pairs(fitted.network, fitted.source, pairs, "pairs")
        return predictions(fitted.specification, fitted.estimate, rows, cols, kind, given_reverse)

    @may_be_slow("Annotating")
    def annotate(
        self,
        graph: Any = None,
        prefix: str = "sociality",
        partition: Iterable[Iterable[Hashable]] | None = None,
    ) -> Any:
        """Write the scores onto a graph as node attributes, and return that graph.

        They are `sociality`, and the same with `_sd`, `_lower`, `_upper` and `_sign`. They
        replace all that an earlier fit wrote under the same prefix.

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
        return annotation.annotate(self._fitted, self._columns(), graph, prefix, partition)

    def _annotate_after_fit(self) -> None:
        if self._fitted.source.graph is not None:
            try:
                annotation.annotate_after_fit(self._fitted, self._columns())
            except ValueError as reason:  # the fit is too dear to lose
                warn(f"The graph was not annotated. {reason}")

    def _columns(self) -> dict[str, Array]:
        """Node attributes, by suffix."""
        return annotation.sociality_columns(self._fitted)

    @may_be_slow("Clustering")
    def coclustering(
        self,
        nodes: Iterable[Hashable] | None = None,
        seed: Seed = None,
        *,
        clusters: int | None = None,
        role: str | None = None,
    ) -> pd.DataFrame:
        """For each two nodes, the posterior probability that they share a tier of sociability.

        Each draw of δ is split by exact k-means, into `clusters` tiers or as many as its elbow
        gives. All nodes take part, and `nodes` picks up to 2,000 of them to report. Where
        `partition()` finds one tier, the table prints why it differs, from its `attrs["note"]`.
        """
        return tiers.coclustering(self._fitted, nodes, clusters, role, generator(seed))

    @may_be_slow("Clustering")
    def partition(
        self,
        seed: Seed = None,
        *,
        method: str = "means",
        clusters: int | None = None,
        role: str | None = None,
    ) -> tiers.Partition:
        """Tiers of sociability, as a list of sets of nodes with the least sociable first.

        They are not communities: members of a tier need not be tied to each other.

        Parameters
        ----------
        method : {"means", "coclustering"}
            Fit a Gaussian mixture to the posterior means, or to the rows of `coclustering()`.
        clusters : int, optional
            The number of tiers. Where the mixture would leave one empty, k-means cuts them instead.
            By default BIC chooses, and the result's `bic` has the table.
        """
        return tiers.partition(self._fitted, method, clusters, role, generator(seed))

    @may_be_slow("Replicating")
    def simulate(self, size: int | None = None, seed: Seed = None) -> Any:
        """One posterior predictive network, or a list of `size`, in the input's library."""
        count = 1 if size is None else check_count("size", size, 1, MAX_REPLICATES)
        graphs = predictive.simulate(self._fitted, count, generator(seed))
        return graphs[0] if size is None else graphs

    @may_be_slow("Checking")
    def check(
        self,
        size: int = 500,
        seed: Seed = None,
        *,
        statistics: Mapping[str, Callable[[Any], float]] | None = None,
    ) -> pd.DataFrame:
        """Compare the network's statistics with those of `size` replicates.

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
        return predictive.check(self._fitted, size, rng, statistics or {})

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

    @may_be_slow("Saving")
    def save(self, path: PathLike) -> None:
        """Write one file, atomically, that `netsociality.load` reads.

        End its name with `.posterior`. A name that promises another format is refused.
        """
        storage.save(self._fitted, path)


# A posterior hides these from users, so that they can change. The package reads them here alone.


def fitted_of(posterior: Posterior) -> Fitted:
    return posterior._fitted  # noqa: SLF001


def annotate_after_fit(posterior: Posterior) -> None:
    posterior._annotate_after_fit()  # noqa: SLF001


def columns_of(posterior: Posterior) -> dict[str, Array]:
    return posterior._columns()  # noqa: SLF001
