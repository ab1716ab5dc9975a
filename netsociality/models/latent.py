"""The three latent space models that the paper compares with, each with optional sociality."""

from __future__ import annotations

from typing import Any, ClassVar

from netsociality._common import check_choice, check_count, listing
from netsociality.backends.problem import Problem, require_quadratic_size
from netsociality.graphs.convert import convert
from netsociality.models.base import Model, P
from netsociality.posterior.latent import ClassPosterior, DistancePosterior, EigenPosterior

MAX_LATENT_SIZE = 100


class _LatentModel(Model[P]):
    _name: ClassVar[str]

    def _read(
        self, G: Any, size: tuple[str, int], sociality: bool, options: dict[str, Any]
    ) -> None:
        title = type(self).__name__
        if unknown := options.keys() - {"missing", "directed", "bipartite"}:
            known = unknown <= {"prior", "covariates", "homophily", "link"}
            remedy = "SocialityModel does." if known else "Check the spelling."
            raise TypeError(f"{title} does not take {listing(sorted(unknown))}. {remedy}")
        if check_count(*size) > MAX_LATENT_SIZE:
            raise ValueError(f"{size[0]} must be at most {MAX_LATENT_SIZE}, not {size[1]}.")
        check_choice("sociality", sociality, (True, False))
        network, raw = convert(G, **options)
        if network.directed or network.modes is not None:
            kind, option = ("directed",) * 2 if network.directed else ("two-mode", "bipartite")
            raise ValueError(
                f"{title} does not support {kind} networks. SocialityModel does, or pass "
                f"{option}=False to fit this as a plain network."
            )
        if self._name != "class" or sociality:
            remedy = "SocialityModel, and ClassModel without sociality, take any size."
            require_quadratic_size(network, f"This {title}", remedy)
        self._source = raw.source
        self._problem = Problem(
            network, model=self._name, latent_size=int(size[1]), sociality=bool(sociality)
        )


class DistanceModel(_LatentModel[DistancePosterior]):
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

    _name = "distance"

    def __init__(
        self, G: Any, dimensions: int = 4, *, sociality: bool = False, **graph_options: Any
    ) -> None:
        self._read(G, ("dimensions", dimensions), sociality, graph_options)


class EigenModel(_LatentModel[EigenPosterior]):
    """P(i ~ j) = Φ(ζ + uᵢᵀ Λ uⱼ) with Λ diagonal, after Hoff (2008).

    ζ ~ N(0, ω²), uᵢ ~ N(0, σ²I) and λₖ ~ N(0, κ²), and the variances are IG(3, 2). The parameters
    and the size limit are those of `DistanceModel`.
    """

    _name = "eigen"

    def __init__(
        self, G: Any, dimensions: int = 4, *, sociality: bool = False, **graph_options: Any
    ) -> None:
        self._read(G, ("dimensions", dimensions), sociality, graph_options)


class ClassModel(_LatentModel[ClassPosterior]):
    """P(i ~ j) = Φ(η[uᵢ, uⱼ]) for latent classes u, after Nowicki and Snijders (2001).

    Each η ~ N(ζ, v), with ζ ~ N(0, 3) and v ~ IG(3, 2). The class shares are Dirichlet(α/K), with
    α ~ Gamma(1, 1), so some of the K `classes` may stay empty. The other parameters are those of
    `DistanceModel`, whose size limit applies only with `sociality=True`.
    """

    _name = "class"

    def __init__(
        self, G: Any, classes: int = 10, *, sociality: bool = False, **graph_options: Any
    ) -> None:
        self._read(G, ("classes", classes), sociality, graph_options)
