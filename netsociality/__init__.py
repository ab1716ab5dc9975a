"""Bayesian sociality models of networks: P(i ~ j) = Φ(μ + δᵢ + δⱼ)."""

from netsociality._common import NetsocialityWarning
from netsociality.backends.registry import available_backends, register_backend
from netsociality.graphs.associations import associations
from netsociality.io.events import snapshots
from netsociality.io.picture import write_gexf
from netsociality.io.reading import read_graph
from netsociality.models.community import CommunityModel
from netsociality.models.latent import ClassModel, DistanceModel, EigenModel
from netsociality.models.sociality import (
    SocialityModel,
    sociality_centrality,
    sociality_graph,
    sociality_layout,
)
from netsociality.models.stacked import DynamicModel, MultilayerModel
from netsociality.posterior.base import Posterior
from netsociality.posterior.kinds import load
from netsociality.priors import DirichletProcess, HalfCauchy, InverseGamma, Prior
from netsociality.studies.comparison import compare
from netsociality.studies.cross_validation import cross_validate
from netsociality.studies.prior_sensitivity import sensitivity

__version__ = "0.1.0"

__all__ = [
    "ClassModel",
    "CommunityModel",
    "DirichletProcess",
    "DistanceModel",
    "DynamicModel",
    "EigenModel",
    "HalfCauchy",
    "InverseGamma",
    "MultilayerModel",
    "NetsocialityWarning",
    "Posterior",
    "Prior",
    "SocialityModel",
    "associations",
    "available_backends",
    "compare",
    "cross_validate",
    "load",
    "read_graph",
    "register_backend",
    "sensitivity",
    "snapshots",
    "sociality_centrality",
    "sociality_graph",
    "sociality_layout",
    "write_gexf",
]
