"""What the latent models share: the paper's prior on their variances, and spectral starts."""

from __future__ import annotations

import numpy as np

from netsociality._common import Array
from netsociality.graphs.network import Network
from netsociality.numerics.links import PROBIT
from netsociality.numerics.variances import InverseGammaLaw
from netsociality.specification.assembly import normal_prior
from netsociality.specification.model import Specification
from netsociality.specification.terms.base import LATENT_VARIANCE_PRIOR

VARIANCE_PRIOR = InverseGammaLaw(LATENT_VARIANCE_PRIOR.shape, LATENT_VARIANCE_PRIOR.scale)


def effect_prior(specification: Specification) -> InverseGammaLaw:
    """The prior of τ² for uncentred effects, whose centred part then follows the paper's."""
    prior = normal_prior(specification).tau2_law
    assert isinstance(prior, InverseGammaLaw)
    return prior


def draw_variance(rng: np.random.Generator, prior: InverseGammaLaw, normals: Array) -> float:
    scale = prior.scale + float(np.vdot(normals, normals)) / 2
    return scale / rng.standard_gamma(prior.shape + normals.size / 2)


def intercept(network: Network) -> float:
    observed = network.n_pairs - network.n_unobserved
    return float(PROBIT.quantile((network.n_ties + 0.5) / (observed + 1)))
