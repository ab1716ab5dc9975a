"""The sociality model, and three functions in the style of NetworkX."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import networkx as nx

from netsociality._common import Array, Seed, check_count, check_number, generator
from netsociality._progress import may_be_slow
from netsociality.analysis.replicates import from_prior
from netsociality.graphs.convert import convert
from netsociality.graphs.export import as_layout
from netsociality.models.arguments import Explanations, refuse_unknown
from netsociality.models.base import Model, reads_the_network
from netsociality.models.designs import Design
from netsociality.models.observations import Observations
from netsociality.plots import layout
from netsociality.posterior.base import fitted_of
from netsociality.priors import Prior, check_prior
from netsociality.specification.assembly import sociality_model


class SocialityModel(Model):
    """P(i ~ j) = Φ(μ + δᵢ + δⱼ), with μ ~ N(0, σ²), δᵢ ~ N(0, τ²) and Σδ = 0.

    The model copies the ties when it is made. They are binary unless `weight` is given. The
    options combine freely, and `fit` picks a method that can fit them.

    Parameters
    ----------
    G : NetworkX or igraph graph, SciPy or NumPy adjacency matrix, or pandas DataFrame
        NaN in a matrix marks an unobserved pair. A table is read as `read_graph` reads it.
    prior : Prior, optional
        By default the paper's. `Prior(delta=DirichletProcess())` puts the nodes into tiers.
    missing : list of (u, v), or Boolean matrix, optional
        Unobserved pairs, which leave the likelihood.
    directed : bool, optional
        By default as the graph is. A directed fit has η = μ + aᵢ + bⱼ, with correlated sender and
        receiver effects. False makes a tie wherever either arc exists.
    bipartite : bool or str, optional
        The node attribute that gives two modes. By default `bipartite`, or igraph's `type`, if it
        has two values and no tie lies within one. True reads a matrix as an incidence matrix.
    covariates : list of node attribute names, or DataFrame indexed by node, optional
        Makes δᵢ ~ N(xᵢᵀβ, τ²). Text is a category, with its first value as the reference.
    homophily : list of node attribute names, or DataFrame indexed by node, optional
        Adds a coefficient for the pairs that share each attribute's value. A name may also be a
        column of the `covariates` table.
    differences : list of node attribute names, or DataFrame indexed by node, optional
        Adds a coefficient for how far apart two nodes are in each, such as the gap in age.
    link : {"probit", "logit"}
        "logit" gives the Bayesian β-model. Counts always have the log link.
    weight : str or True, optional
        The edge attribute or column that holds the weights, or True for a matrix's cells.
        A weight of 0 is no tie, and NaN an unobserved pair.
    family : {"negative-binomial", "poisson", "binomial", "ordinal", "normal", "tobit"}, optional
        How a weight arises from η = μ + δᵢ + δⱼ. Counts have the mean e^η × exposure, and by
        default the negative binomial's variance, mean + mean² / shape. "binomial", the default
        with `trials`, is a beta-binomial with the mean Φ(η). "ordinal" is for ratings.
        Measurements are η plus a normal error under "normal", and that or else 0 under "tobit".
    exposure, trials : pair values, or one number, optional
        How long each pair was watched, or how many chances it had. With none it is unobserved.
        *Pair values* are a square DataFrame with labels, a table of source, target and value, a
        graph, a matrix in the graph's node order, or the name of one of G's edge attributes.
    pair_covariates : dict of pair values, optional
        Each adds β × its value to η. A pair that a table or a graph does not list has 0.
    reciprocity : bool
        For binary arcs, adds the log odds ratio that an arc is returned. With weights, an arc and
        its reverse have correlated errors, which is the social relations model.
    communities : bool
        Adds γₖ for two nodes that are both in the unseen community k. See `CommunityModel`.
    factors : int, optional
        Adds a product of unseen vectors of this length: uᵢᵀΛuⱼ without direction, as in
        `EigenModel`, and uᵢᵀvⱼ for arcs and between two modes (Hoff, 2021).
    positions : int, optional
        Puts the nodes on a map of so many dimensions, up to 10, and adds
        −decay × log(1 + ‖uᵢ − uⱼ‖²). Near nodes are then tied, which makes triangles, and δ is
        sociability net of place. Use 2 to draw, and about 4 to predict.
    within : node attribute name, list of such names, or values by node, optional
        For many separate networks, such as classes or villages. Pairs then exist only inside a
        group. Each group has its own μ, from a normal with the mean `mu` and the sd `group_sd`.
        δ sums to zero in each, and all else is shared.
    impossible : list of (u, v), or pair values of 0 and 1, optional
        Pairs that could not have been tied. They leave the likelihood, and unlike `missing` ones
        they are never predicted, replicated or recommended.
    max_nominations : int or node attribute name, optional
        For binary arcs, the most that a sender could name. One that named so many might have named
        more, and is taken to have kept the strongest (Hoff and others, 2013).

    References
    ----------
    Sosa and Martínez, *Bayesian Sociality Models: A Scalable and Flexible Alternative for Network
    Analysis*.

    Examples
    --------
    >>> G = nx.karate_club_graph()
    >>> post = ns.SocialityModel(G).fit("vi")
    >>> round(G.nodes[33]["sociality"], 1)
    1.1
    >>> counts = ns.SocialityModel(nx.les_miserables_graph(), weight="weight").fit("vi")
    >>> round(float(counts.summary().loc["shape", "mean"]), 1)
    0.1
    """

    @reads_the_network
    def __init__(
        self,
        G: Any,
        *,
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
        refuse_unknown(self, unknown, SocialityModel)
        prior, explained = (
            check_prior(prior),
            Explanations(covariates, homophily, differences, communities, factors, positions),
        )
        observed = Observations(
            weight, family, link, exposure, trials, pair_covariates, reciprocity
        )
        network, raw = convert(
            G, missing=missing, directed=directed, bipartite=bipartite, weighting=observed.weighting
        )
        parts = explained.parts(
            raw, network, observed, Design(within, impossible, max_nominations), prior
        )
        super().__init__(sociality_model(parts), raw.source)


def sociality_centrality(G: Any, **model_options: Any) -> dict[Hashable, float]:
    """Each node's posterior mean sociality, by the default method. The graph is left untouched.

    It takes the options of `SocialityModel`.

    Examples
    --------
    >>> scores = ns.sociality_centrality(nx.florentine_families_graph())
    >>> max(scores, key=scores.get)
    'Medici'
    """
    return SocialityModel(G, **model_options).fit(annotate=False).sociality


def sociality_layout(G: Any, seed: Seed = None, **model_options: Any) -> dict[Hashable, Array]:
    """Positions for drawing, from a fit with `positions=2`. The graph is left untouched.

    It takes the options of `SocialityModel`, and gives what `Posterior.positions` does. But where
    the network shows no geometry, as in a star or a tree, those would be noise. It then gives the
    force-directed layout that `plot.network` uses.

    Examples
    --------
    >>> G = nx.connected_caveman_graph(4, 8)
    >>> pos = ns.sociality_layout(G, seed=1)
    >>> pos[0].shape
    (2,)
    """
    dimensions = check_count("positions", model_options.setdefault("positions", 2))
    posterior = SocialityModel(G, **model_options).fit(seed=seed, annotate=False)
    if (fitted := fitted_of(posterior)).latent.has_geometry:
        return posterior.positions(max(dimensions, 2))
    points = layout.places(fitted.network.ties, None, generator(seed))
    return as_layout(fitted.source, 2 * points / layout.CANVAS - 1)


@may_be_slow("Generating")
def sociality_graph(n: int, mu: float, tau2: float, seed: Seed = None) -> nx.Graph:
    """A random graph from the model, in O(nodes + ties). Each δ is the attribute `true_sociality`.

    Examples
    --------
    >>> G = ns.sociality_graph(100, mu=-1.5, tau2=0.2, seed=1)
    >>> len(G), list(G.nodes[0])
    (100, ['true_sociality'])
    """
    if check_number("tau2", tau2) < 0:
        raise ValueError(f"tau2 is a variance, so it must be at least 0, not {tau2}.")
    delta, ends = from_prior(generator(seed), check_count("n", n), check_number("mu", mu), tau2)
    graph = nx.Graph()
    graph.add_nodes_from((i, {"true_sociality": value}) for i, value in enumerate(delta.tolist()))
    graph.add_edges_from(zip(ends[0].tolist(), ends[1].tolist(), strict=True))
    return graph
