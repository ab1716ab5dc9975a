"""Sociality in several layers, or over time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

from netsociality._common import check_choice
from netsociality.graphs.slicing import by_category
from netsociality.graphs.stacking import stack_graphs
from netsociality.graphs.times import in_periods
from netsociality.models.arguments import Explanations, refuse_unknown
from netsociality.models.base import Model, reads_the_network
from netsociality.models.designs import Design
from netsociality.models.observations import Observations
from netsociality.models.stack_arguments import (
    check_normal_prior,
    in_order,
    require_count,
    slices_of,
)
from netsociality.priors import Prior
from netsociality.specification.stacks import dynamic_model, multilayer_model
from netsociality.specification.terms.persistence import persistence_terms

MAX_LAYERS, MAX_SNAPSHOTS = 20, 500


class MultilayerModel(Model):
    """Several kinds of tie among the same nodes: P(i ~ j in layer l) = Φ(μₗ + δᵢₗ + δⱼₗ).

    A node's δ in the layers are correlated: δᵢ ~ N(0, Σ), with a uniform prior over correlation
    matrices. So each layer helps to estimate the others. The summary has `mu[layer]`, `tau2[layer]`
    and `rho[layer,other]`.

    Parameters
    ----------
    graphs : dict of graphs by layer, or one graph or table
        Each in any form that `SocialityModel` takes. There are 2 to 20 layers.
        The nodes are the union over the graphs, matched by label.
    layer : str, optional
        For one graph or table: the edge attribute or column that gives each tie's layer.
    present : dict of lists of nodes, or "listed", optional
        Who could have been tied in each layer. "listed" takes the nodes that each graph has. By
        default, and in a layer that the dict leaves out, everyone could.
    covariates : list of node attribute names, or DataFrame indexed by node, optional
        Each layer has its own coefficients.
    exposure, trials, pair_covariates, missing, impossible
        As for `SocialityModel`. Each pair value is one for all the layers, or a dict by layer.
    prior, directed, bipartite, homophily, differences, link, weight, family, reciprocity
        As for `SocialityModel`. The layers share the parameters of these.
    communities, factors, positions, within, max_nominations
        As for `SocialityModel`. A node keeps each of these in every layer.

    Examples
    --------
    >>> G = nx.karate_club_graph()
    >>> close = nx.Graph((u, v) for u, v, weight in G.edges(data="weight") if weight > 2)
    >>> post = ns.MultilayerModel({"any": G, "close": close}).fit()
    >>> bool(post.summary().loc["rho[any,close]", "mean"] > 0.7)
    True
    >>> int(post.intervals(layer="close")["mean"].idxmax())
    33
    """

    @reads_the_network
    def __init__(
        self,
        graphs: Any,
        layer: str | None = None,
        *,
        present: Any = None,
        prior: Prior | None = None,
        missing: Any = None,
        directed: bool | None = None,
        bipartite: bool | str | None = None,
        covariates: Any = None,
        homophily: Any = None,
        differences: Any = None,
        link: str = "probit",
        weight: str | bool | None = None,
        family: str | None = None,
        exposure: Any = None,
        trials: Any = None,
        pair_covariates: Mapping[str, Any] | None = None,
        reciprocity: bool = False,
        communities: bool = False,
        factors: int | None = None,
        positions: int | None = None,
        within: Any = None,
        impossible: Any = None,
        max_nominations: Any = None,
        **unknown: Any,
    ) -> None:
        refuse_unknown(self, unknown)
        prior = check_normal_prior(prior)
        explained = Explanations(
            covariates, homophily, differences, communities, factors, positions
        )
        observed = Observations(
            weight, family, link, exposure, trials, pair_covariates, reciprocity
        )
        design = Design(within, impossible, max_nominations)
        slices = slices_of(
            graphs, "layer", layer, by_category, directed, bipartite, observed, design
        )
        require_count(slices, "layer", MAX_LAYERS, "Merge some, or fit fewer at a time.")
        network, raw = stack_graphs(
            slices, "layer", directed, bipartite, observed.weighting, present, missing
        )
        specification = multilayer_model(explained.parts(raw, network, observed, design, prior))
        if twice := [row for row, count in Counter(specification.rows()).items() if count > 1]:
            raise ValueError(
                f"Two rows would be called {twice[0]!r}. Name the layers without commas."
            )
        super().__init__(specification, raw.source)


class DynamicModel(Model):
    """Snapshots of a network over time: P(i ~ j at time t) = Φ(μₜ + δᵢₜ + δⱼₜ).

    μ follows a random walk, and each node's δ a stationary series, δₜ = φ δₜ₋₁ + noise. The summary
    has `mu[time]`, `tau2`, and φ as `autocorrelation`. Snapshots are taken to be evenly spaced.

    Parameters
    ----------
    graphs : list of graphs, dict of graphs by time, or one graph or table
        There are 2 to 500 snapshots. `snapshots` cuts timed events into such a dict. Keys that are
        numbers or dates are sorted, and so is text such as "wave10" that was sorted as text. The
        nodes are the union over the graphs, matched by label.
    time : str, optional
        For one graph or table: the edge attribute or column that gives each tie's wave.
    persistence : bool
        Adds to η `persistence[last]` for a pair that was tied in the last snapshot,
        `persistence[earlier]` if it was in any before that, and `persistence[reverse]` for an arc
        whose reverse was in the last.
    present : dict or list of lists of nodes, or "listed", optional
        Who could have been tied in each snapshot, for people who join or leave. "listed" takes the
        nodes that each graph has. By default everyone could.
    covariates : list of node attribute names, or DataFrame indexed by node, optional
        They and their coefficients stay the same over time.
    exposure, trials, pair_covariates, missing, impossible
        As for `SocialityModel`. Each pair value is one for all the snapshots, or a dict by time.
    prior, directed, bipartite, homophily, differences, link, weight, family, reciprocity
        As for `SocialityModel`. The parameters of these stay the same over time.
    communities, factors, positions, within, max_nominations
        As for `SocialityModel`. A node keeps each of these throughout.

    Examples
    --------
    >>> G = nx.karate_club_graph()
    >>> ties = list(G.edges)
    >>> post = ns.DynamicModel([nx.Graph(ties[k::2] + ties[::3]) for k in (0, 1, 0)]).fit()
    >>> popular, lonely = post.forecast([(0, 33), (11, 12)])
    >>> bool(popular > 10 * lonely)
    True
    """

    @reads_the_network
    def __init__(
        self,
        graphs: Any,
        time: str | None = None,
        *,
        persistence: bool = False,
        present: Any = None,
        prior: Prior | None = None,
        missing: Any = None,
        directed: bool | None = None,
        bipartite: bool | str | None = None,
        covariates: Any = None,
        homophily: Any = None,
        differences: Any = None,
        link: str = "probit",
        weight: str | bool | None = None,
        family: str | None = None,
        exposure: Any = None,
        trials: Any = None,
        pair_covariates: Mapping[str, Any] | None = None,
        reciprocity: bool = False,
        communities: bool = False,
        factors: int | None = None,
        positions: int | None = None,
        within: Any = None,
        impossible: Any = None,
        max_nominations: Any = None,
        **unknown: Any,
    ) -> None:
        refuse_unknown(self, unknown)
        check_choice("persistence", persistence, (True, False))
        prior = check_normal_prior(prior)
        explained = Explanations(
            covariates, homophily, differences, communities, factors, positions
        )
        observed = Observations(
            weight, family, link, exposure, trials, pair_covariates, reciprocity
        )
        design = Design(within, impossible, max_nominations)
        slices = slices_of(graphs, "time", time, in_periods, directed, bipartite, observed, design)
        remedy = "Cut longer periods, with snapshots(events, every=...)."
        require_count(slices, "snapshot", MAX_SNAPSHOTS, remedy)
        if isinstance(present, list | tuple) and len(present) == len(slices.keys):
            present = dict(zip(slices.keys, present, strict=True))  # before the keys are sorted
        network, raw = stack_graphs(
            in_order(slices), "snapshot", directed, bipartite, observed.weighting, present, missing
        )
        parts = explained.parts(raw, network, observed, design, prior)
        if persistence:
            remedy = "Give the last snapshot's weights as a pair covariate."
            parts.family.require_zeros("persistence=True", remedy)
        terms = persistence_terms(parts.network) if persistence else []
        if persistence and not terms:
            raise ValueError("persistence=True needs ties before the last snapshot. Leave it out.")
        super().__init__(dynamic_model(parts, terms), raw.source)
