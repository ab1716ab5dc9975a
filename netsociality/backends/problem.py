"""What a backend is asked to fit."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from netsociality.graphs.attributes import Categories, Covariates
from netsociality.graphs.network import Network
from netsociality.priors import HalfCauchy, Prior
from netsociality.specification.assembly import latent_model, sociality_model
from netsociality.specification.model import Specification
from netsociality.specification.terms.classes import Classes
from netsociality.specification.terms.distance import Distance
from netsociality.specification.terms.eigen import Eigen

MAX_QUADRATIC_NODES = 3000


def _no_homophily() -> Categories:
    return Categories((), np.zeros((0, 0), np.int32))


@dataclass(frozen=True, eq=False)
class Problem:
    """A network and a model of it, without labels.

    Attributes
    ----------
    network : Network
        The ties and the unobserved pairs.
    prior : Prior
        The priors of the sociality model.
    model : str
        "sociality", "distance", "class" or "eigen".
    link : str
        "probit" or "logit".
    """

    network: Network
    prior: Prior = field(default_factory=Prior)
    model: str = "sociality"
    link: str = "probit"
    covariates: tuple[Covariates, ...] = ()
    homophily: Categories = field(default_factory=_no_homophily)
    latent_size: int = 0
    sociality: bool = True


def specify(problem: Problem) -> Specification:
    if problem.model == "sociality":
        arguments = (problem.prior, problem.link, problem.covariates, problem.homophily)
        return sociality_model(problem.network, *arguments)
    terms = [kind(problem.latent_size) for kind in (Distance, Eigen)]
    latent = {term.kind: term for term in (*terms, Classes(problem.latent_size))}[problem.model]
    return latent_model(problem.network, latent, problem.sociality)


def features(problem: Problem) -> set[str]:
    """What a backend must support, beyond the paper's model, to fit this problem."""
    priors = (problem.prior.sigma2, problem.prior.tau2)
    used = {
        problem.network.pairs.kind: problem.network.pairs.kind in FEATURES,
        "covariates": bool(problem.covariates),
        "homophily": bool(problem.homophily.names),
        "half-cauchy": any(isinstance(prior, HalfCauchy) for prior in priors),
        "logit": problem.link == "logit",
    }
    return {name for name, is_used in used.items() if is_used}


FEATURES = ("directed", "two-mode", "covariates", "homophily", "half-cauchy", "logit")


def array_lengths(problem: Problem) -> dict[str, int]:
    pairs = problem.network.pairs
    latent = {"distance": "positions", "eigen": "vectors", "class": "classes"}.get(problem.model)
    return ({"delta": pairs.n_effects} if problem.sociality else {}) | (
        {latent: pairs.n_nodes} if latent else {}
    )


def homophily_names(problem: Problem) -> list[str]:
    return [f"homophily[{name}]" for name in problem.homophily.names]


def require_quadratic_size(network: Network, subject: str, remedy: str) -> None:
    if network.n_nodes > MAX_QUADRATIC_NODES:
        raise ValueError(
            f"{subject} visits every pair of nodes, so it takes at most {MAX_QUADRATIC_NODES:,} "
            f"nodes, and this network has {network.n_nodes:,}. {remedy}"
        )
