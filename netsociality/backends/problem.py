"""What a backend is asked to fit."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from netsociality._common import Array
from netsociality.graphs.attributes import Covariates, Homophily
from netsociality.graphs.network import Network
from netsociality.priors import HalfCauchy, Prior

MAX_QUADRATIC_NODES = 3000


def _no_homophily() -> Homophily:
    return Homophily((), np.zeros((0, 0), np.int32))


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
    homophily: Homophily = field(default_factory=_no_homophily)
    latent_size: int = 0
    sociality: bool = True


def features(problem: Problem) -> set[str]:
    """What a backend must support, beyond the paper's model, to fit this problem."""
    priors = (problem.prior.sigma2, problem.prior.tau2)
    used = {
        "directed": problem.network.directed,
        "two-mode": problem.network.modes is not None,
        "covariates": bool(problem.covariates),
        "homophily": bool(problem.homophily.names),
        "half-cauchy": any(isinstance(prior, HalfCauchy) for prior in priors),
        "logit": problem.link == "logit",
    }
    return {name for name, is_used in used.items() if is_used}


FEATURES = ("directed", "two-mode", "covariates", "homophily", "half-cauchy", "logit")


def effect_roles(network: Network) -> Array:
    """The role of each entry of δ: its mode, or 0 for the n senders and 1 for the n receivers."""
    if network.directed:
        return np.repeat(np.array([0, 1], np.int8), network.n_nodes)
    return np.zeros(network.n_nodes, np.int8) if network.modes is None else network.modes


def role_suffixes(network: Network) -> tuple[str, ...]:
    if network.directed:
        return ("_sender", "_receiver")
    return ("",) if network.modes is None else ("_mode0", "_mode1")


def homophily_names(problem: Problem) -> list[str]:
    return [f"homophily[{name}]" for name in problem.homophily.names]


def require_quadratic_size(network: Network, subject: str, remedy: str) -> None:
    if network.n_nodes > MAX_QUADRATIC_NODES:
        raise ValueError(
            f"{subject} visits every pair of nodes, so it takes at most {MAX_QUADRATIC_NODES:,} "
            f"nodes, and this network has {network.n_nodes:,}. {remedy}"
        )
