"""The parts that make up each model."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from netsociality.graphs.attributes import Covariates
from netsociality.graphs.network import Network
from netsociality.graphs.pairs import Pairs
from netsociality.priors import DirichletProcess, Prior
from netsociality.specification.effect_priors.mixture import MixturePrior
from netsociality.specification.effect_priors.normal import (
    CorrelatedPrior,
    NormalPrior,
    RelationsPrior,
)
from netsociality.specification.families.base import Family
from netsociality.specification.families.bernoulli import Bernoulli
from netsociality.specification.families.dyads.base import CorrelatedErrors
from netsociality.specification.model import Specification
from netsociality.specification.terms.base import LATENT_VARIANCE_PRIOR, LatentTerm, Term
from netsociality.specification.terms.classes import Classes
from netsociality.specification.terms.communities import Communities
from netsociality.specification.terms.eigen import Eigen
from netsociality.specification.terms.factors import FACTOR_VARIANCE, Factors
from netsociality.specification.terms.gaps import GappedHomophily
from netsociality.specification.terms.group_levels import GroupLevels
from netsociality.specification.terms.homophily import Homophily
from netsociality.specification.terms.intercept import Intercept
from netsociality.specification.terms.node_effects import NodeEffects
from netsociality.specification.terms.pair_terms import Exposure
from netsociality.specification.terms.positions import Positions


class Parts(NamedTuple):
    """What one network, layers and time all have."""

    network: Network
    prior: Prior
    family: Family
    covariates: tuple[Covariates, ...]
    terms: Sequence[Term]
    """Those that come after μ and δ."""


def sociality_model(parts: Parts) -> Specification:
    network, prior, family, covariates, terms = parts
    effects = _node_effects(network.pairs, family, prior, covariates)
    first = Intercept(prior.sigma2), *group_terms(network), effects
    name = "position" if any(isinstance(term, Positions) for term in terms) else "sociality"
    name = Communities.kind if Communities() in terms else name
    return Specification(name, network, (*first, *terms), family)


def group_terms(network: Network) -> list[Term]:
    """They come between μ and δ."""
    if network.groups is None:
        return []
    return [GroupLevels(network.groups, network.pairs.effects_per_node)]


def factor_term(pairs: Pairs, size: int) -> LatentTerm:
    """Where a pair's two ends have different roles, each role has factors of its own."""
    return Factors(size) if pairs.roles else Eigen(size, FACTOR_VARIANCE)


def is_latent_model(specification: Specification) -> bool:
    """Whether it is one of the paper's three, which are named after their term."""
    return any(term.kind == specification.name for term in specification.find_all(LatentTerm))


def latent_model(network: Network, latent: LatentTerm, sociality: bool) -> Specification:
    terms: list[Term] = [latent]
    if not isinstance(latent, Classes):
        terms.insert(0, Intercept(LATENT_VARIANCE_PRIOR, "zeta", "omega2"))
    if sociality:
        terms.append(_node_effects(network.pairs, Bernoulli(), Prior(), ()))
    return Specification(latent.kind, network, tuple(terms), Bernoulli())


def _node_effects(
    pairs: Pairs, family: Family, prior: Prior, covariates: tuple[Covariates, ...]
) -> NodeEffects:
    form = CorrelatedPrior if pairs.effects_per_node > 1 else NormalPrior
    form = RelationsPrior if isinstance(family, CorrelatedErrors) else form
    normal = form(prior.tau2, prior.coefficient_sd, covariates)
    return NodeEffects(MixturePrior(normal) if prior.delta else normal)


def has_mixture(specification: Specification) -> bool:
    return MixturePrior.kind in specification.features()


def without_mixture(specification: Specification) -> Specification:
    """The same model with one tier."""
    effects = NodeEffects(normal_prior(specification))
    terms = (effects if isinstance(term, NodeEffects) else term for term in specification.terms)
    return replace(specification, terms=tuple(terms))


def for_one_unit(specification: Specification) -> Specification:
    """The same model if every pair had one unit of exposure, or one trial."""
    terms = tuple(term for term in specification.terms if not isinstance(term, Exposure))
    return replace(specification, terms=terms, family=specification.family.for_one_trial())


def with_typical_effort(specification: Specification) -> Specification:
    """The same model if each pair that was never watched had had the mean exposure or trials."""
    if not (specification.network.n_unobserved or specification.network.stack):
        return specification
    terms = tuple(
        Exposure(x.values.filled(x.values.typical)) if isinstance(x, Exposure) else x
        for x in specification.terms
    )
    return replace(specification, terms=terms, family=specification.family.with_typical_trials())


def in_typical_units(specification: Specification) -> tuple[Specification, float]:
    """The same model with exposure in units of its mean, and the log of that mean.

    The prior of μ is centred on zero, so in any other unit the result would depend on the unit.
    """
    if (exposure := specification.find(Exposure)) is None:
        return specification, 0.0
    typical = exposure.values.typical
    relative = Exposure(replace(exposure.values, values=exposure.values.values / typical))
    terms = tuple(relative if term is exposure else term for term in specification.terms)
    return replace(specification, terms=terms), math.log(typical)


def normal_prior(specification: Specification) -> NormalPrior:
    """The prior of the effects, or of those in one tier, for a caller that supports no other."""
    prior = specification.term(NodeEffects).prior
    if isinstance(prior, MixturePrior):
        return prior.within
    assert isinstance(prior, NormalPrior)
    return prior


def chosen_prior(specification: Specification) -> Prior | None:
    """The `Prior` that the model was given. A latent model takes none."""
    if is_latent_model(specification):
        return None
    effects, sigma2 = normal_prior(specification), specification.term(Intercept).variance_prior
    return Prior(
        sigma2=sigma2,
        tau2=effects.tau2,
        coefficient_sd=effects.coefficient_sd,
        delta=DirichletProcess() if has_mixture(specification) else None,
    )


def with_prior(specification: Specification, prior: Prior) -> Specification:
    """The same sociality model, as if it had been given this `Prior`."""

    def under_prior(term: Term) -> Term:
        if isinstance(term, Intercept):
            return replace(term, variance_prior=prior.sigma2)
        if isinstance(term, NodeEffects):
            return _node_effects(
                specification.pairs,
                specification.family,
                prior,
                normal_prior(specification).covariates,
            )
        if isinstance(term, Homophily | GappedHomophily):
            return replace(term, coefficient_sd=prior.coefficient_sd)
        return term

    return replace(specification, terms=tuple(map(under_prior, specification.terms)))
