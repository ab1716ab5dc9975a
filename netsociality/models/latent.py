"""The three latent space models that the paper compares with, each with optional sociality."""

from __future__ import annotations

import inspect
from typing import Any

from netsociality._common import check_choice, check_count, listing
from netsociality.backends.limits import require_quadratic_size
from netsociality.graphs.convert import convert
from netsociality.models.arguments import MAX_LATENT_SIZE
from netsociality.models.base import Model, reads_the_network
from netsociality.models.sociality import SocialityModel
from netsociality.specification.assembly import latent_model
from netsociality.specification.terms.base import LatentTerm
from netsociality.specification.terms.classes import Classes
from netsociality.specification.terms.distance import Distance
from netsociality.specification.terms.eigen import Eigen


def _check_size(name: str, size: int) -> int:
    return check_count(name, size, maximum=MAX_LATENT_SIZE)


class _LatentModel(Model):
    @reads_the_network
    def __init__(self, G: Any, term: LatentTerm, sociality: bool, options: dict[str, Any]) -> None:
        title = type(self).__name__
        if unknown := options.keys() - {"missing", "directed", "bipartite"}:
            known = unknown <= inspect.signature(SocialityModel).parameters.keys()
            remedy = "SocialityModel does." if known else "Check the spelling."
            raise TypeError(f"{title} does not take {listing(sorted(unknown))}. {remedy}")
        check_choice("sociality", sociality, (True, False))
        network, raw = convert(G, **options)
        if (kind := network.pairs.kind) != "undirected":
            option = "directed" if kind == "directed" else "bipartite"
            raise ValueError(
                f"{title} does not support {kind} networks. SocialityModel does, with factors= or "
                f"communities=True. Or pass {option}=False to fit this as a plain network."
            )
        if sociality or not isinstance(term, Classes):
            remedy = "SocialityModel, and ClassModel without sociality, take any size."
            require_quadratic_size(network, f"This {title}", remedy)
        super().__init__(latent_model(network, term, bool(sociality)), raw.source)


class DistanceModel(_LatentModel):
    """P(i ~ j) = Φ(ζ − ‖uᵢ − uⱼ‖), after Hoff, Raftery and Handcock (2002).

    ζ ~ N(0, ω²) and uᵢ ~ N(0, σ²I), and both variances are IG(3, 2).

    Parameters
    ----------
    G : graph or matrix
        An undirected network of up to 3,000 nodes, in any form that `SocialityModel` takes.
    dimensions : int
        The length of each position uᵢ.
    sociality : bool
        Whether to add δᵢ + δⱼ, with the sociality model's default prior.
    **graph_options
        `missing`, `directed` and `bipartite`, as for `SocialityModel`.

    Examples
    --------
    >>> post = ns.DistanceModel(nx.karate_club_graph(), dimensions=2).fit(seed=1)
    >>> post.positions()[0].shape
    (2,)
    """

    def __init__(
        self, G: Any, dimensions: int = 4, *, sociality: bool = False, **graph_options: Any
    ) -> None:
        super().__init__(
            G, Distance(_check_size("dimensions", dimensions)), sociality, graph_options
        )


class EigenModel(_LatentModel):
    """P(i ~ j) = Φ(ζ + uᵢᵀ Λ uⱼ) with Λ diagonal, after Hoff (2008).

    ζ ~ N(0, ω²), uᵢ ~ N(0, σ²I) and λₖ ~ N(0, κ²), and the variances are IG(3, 2). The parameters
    and the size limit are those of `DistanceModel`.
    """

    def __init__(
        self, G: Any, dimensions: int = 4, *, sociality: bool = False, **graph_options: Any
    ) -> None:
        super().__init__(G, Eigen(_check_size("dimensions", dimensions)), sociality, graph_options)


class ClassModel(_LatentModel):
    """P(i ~ j) = Φ(η[uᵢ, uⱼ]) for latent classes u, after Nowicki and Snijders (2001).

    Each η ~ N(ζ, v), with ζ ~ N(0, 3) and v ~ IG(3, 2). The class shares are Dirichlet(α/K), with
    α ~ Gamma(1, 1), so some of the K `classes` may stay empty. The other parameters are those of
    `DistanceModel`, whose size limit applies only with `sociality=True`.
    """

    def __init__(
        self, G: Any, classes: int = 10, *, sociality: bool = False, **graph_options: Any
    ) -> None:
        super().__init__(G, Classes(_check_size("classes", classes)), sociality, graph_options)
