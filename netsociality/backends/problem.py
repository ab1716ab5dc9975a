"""What a backend from outside the package is asked to fit.

It is the released, flat view of a `Specification`, which lets the terms and families stay internal.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from netsociality.graphs.attributes import Categories, Covariates
from netsociality.graphs.network import Network
from netsociality.priors import Prior
from netsociality.specification.assembly import chosen_prior, normal_prior
from netsociality.specification.model import Specification
from netsociality.specification.terms.base import LatentTerm
from netsociality.specification.terms.homophily import Homophily


def _no_homophily(n_nodes: int = 0) -> Categories:
    return Categories((), np.zeros((0, n_nodes), np.int32))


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
        "sociality", "community", "distance", "class" or "eigen".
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


def as_problem(specification: Specification) -> Problem:
    network, has_effects = specification.network, specification.has_effects
    latent, homophily = specification.find(LatentTerm), specification.find(Homophily)
    return Problem(
        network,
        chosen_prior(specification) or Prior(),
        specification.name,
        specification.family.link_name,
        normal_prior(specification).covariates if has_effects else (),
        homophily.categories if homophily else _no_homophily(network.n_nodes),
        latent.size if latent else 0,
        has_effects,
    )
