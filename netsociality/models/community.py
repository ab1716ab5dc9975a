"""The sociality model with communities."""

from __future__ import annotations

from typing import Any

from netsociality.models.sociality import SocialityModel


class CommunityModel(SocialityModel):
    """P(i ~ j) = Φ(μ + δᵢ + δⱼ + γₖ) if both nodes are in community k, and without γₖ otherwise.

    The number of communities is inferred: the memberships follow a Chinese restaurant process,
    whose concentration is Gamma(1, 1). The strengths are γₖ ~ N(γ̄, s²), with γ̄ ~ N(1, 2²) and
    s² ~ IG(3, ½). δ is then sociability net of one's community.

    It is short for `SocialityModel(G, communities=True)`, and takes all of that model's options.

    Examples
    --------
    >>> G = nx.connected_caveman_graph(4, 8)
    >>> post = ns.CommunityModel(G).fit(seed=1)
    >>> [len(community) for community in post.communities()]
    [8, 8, 8, 8]
    >>> G.nodes[0]["community"], round(G.nodes[0]["community_certainty"], 1)
    (0, 1.0)
    """

    def __init__(self, G: Any, **options: Any) -> None:
        if options.setdefault("communities", True) is False:
            raise ValueError("CommunityModel always has communities. Use SocialityModel for none.")
        super().__init__(G, **options)
