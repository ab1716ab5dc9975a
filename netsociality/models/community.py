"""The sociality model with communities."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

from netsociality._common import check_choice, listing
from netsociality._progress import may_be_slow
from netsociality.graphs.attributes import read_covariates
from netsociality.graphs.convert import convert
from netsociality.models.base import Model
from netsociality.numerics.links import LINKS
from netsociality.posterior.grouped import CommunityPosterior
from netsociality.priors import Prior, check_prior
from netsociality.specification.assembly import community_model


class CommunityModel(Model[CommunityPosterior]):
    """P(i ~ j) = Φ(μ + δᵢ + δⱼ + γₖ) if both nodes are in community k, and without γₖ otherwise.

    The number of communities is inferred: the memberships follow a Chinese restaurant process,
    whose concentration is Gamma(1, 1). The strengths are γₖ ~ N(γ̄, s²), with γ̄ ~ N(1, 2²) and
    s² ~ IG(3, ½). It is fitted by MCMC, in O(nodes + ties) a sweep.

    Parameters
    ----------
    G : graph, matrix or table
        An undirected or directed network, in any form that `SocialityModel` takes.
    prior, missing, directed, covariates, link
        As for `SocialityModel`. The prior may not have a `DirichletProcess`.
    bipartite : bool, optional
        A two-mode network is refused. False fits it as a plain one.

    Examples
    --------
    >>> G = nx.connected_caveman_graph(4, 8)
    >>> post = ns.CommunityModel(G).fit(seed=1)
    >>> [len(community) for community in post.communities()]
    [8, 8, 8, 8]
    >>> G.nodes[0]["community"], round(G.nodes[0]["community_certainty"], 1)
    (0, 1.0)
    """

    @may_be_slow("Reading the network")
    def __init__(
        self,
        G: Any,
        *,
        prior: Prior | None = None,
        missing: Iterable[tuple[Hashable, Hashable]] | None = None,
        directed: bool | None = None,
        bipartite: bool | str | None = None,
        covariates: Any = None,
        link: str = "probit",
        **unknown: Any,
    ) -> None:
        if "homophily" in unknown:
            raise TypeError(
                "CommunityModel does not take homophily: its communities are homophily in groups "
                "that it infers. For groups that you know, use SocialityModel(G, homophily=...)."
            )
        if unknown:
            raise TypeError(
                f"CommunityModel does not take {listing(sorted(unknown))}. It takes prior, "
                "missing, directed, bipartite, covariates and link. For weights, pair covariates "
                "or reciprocity, use SocialityModel."
            )
        prior = check_prior(prior)
        if prior.delta:
            raise ValueError(
                "CommunityModel does not support a DirichletProcess prior. Leave delta out of the "
                "prior, or find the tiers with SocialityModel."
            )
        check_choice("link", link, LINKS)
        network, raw = convert(G, missing=missing, directed=directed, bipartite=bipartite)
        if network.pairs.kind == "two-mode":
            raise ValueError(
                "CommunityModel does not support two-mode networks. SocialityModel does, or pass "
                "bipartite=False to fit this as a plain network."
            )
        columns = read_covariates(raw, network, covariates)
        super().__init__(community_model(network, prior, link, columns), raw.source)
