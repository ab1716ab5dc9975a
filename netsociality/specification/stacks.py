"""The parts that make up the models of layers and of time, and the model of one of their slices."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from netsociality._common import Array
from netsociality.graphs.slices import first_slices, stacked_pairs, subnetwork
from netsociality.specification.assembly import Parts, group_terms
from netsociality.specification.effect_priors.coupled import LayerPrior, SeriesPrior
from netsociality.specification.model import Specification
from netsociality.specification.terms.base import Term
from netsociality.specification.terms.levels import Levels, WalkingLevels
from netsociality.specification.terms.node_effects import NodeEffects
from netsociality.specification.terms.persistence import Persistence, persistence_terms


def multilayer_model(parts: Parts) -> Specification:
    network, prior, family, covariates, terms = parts
    levels = Levels(prior.sigma2, stacked_pairs(network).stack.names)
    effects = NodeEffects(LayerPrior(prior.tau2, prior.coefficient_sd, covariates))
    terms = (levels, *group_terms(network), effects, *terms)
    return Specification("multilayer", network, terms, family)


def dynamic_model(parts: Parts, persistence: Sequence[Persistence]) -> Specification:
    network, prior, family, covariates, terms = parts
    levels = WalkingLevels(prior.sigma2, stacked_pairs(network).stack.names)
    effects = NodeEffects(SeriesPrior(prior.tau2, prior.coefficient_sd, covariates))
    terms = (levels, *group_terms(network), effects, *persistence, *terms)
    return Specification("dynamic", network, terms, family)


def lasting_terms(specification: Specification) -> tuple[Term, ...]:
    """Those of a dynamic model that time does not move."""
    moving = Levels | NodeEffects | Persistence
    return tuple(term for term in specification.terms if not isinstance(term, moving))


def is_stack(specification: Specification) -> bool:
    return specification.find(Levels) is not None


def is_series(specification: Specification) -> bool:
    return specification.find(WalkingLevels) is not None


def up_to(specification: Specification, count: int) -> Specification:
    """The same dynamic model of only its first snapshots. It keeps the later pair values."""
    network, levels = first_slices(specification.network, count), specification.term(Levels)
    persistence = persistence_terms(network) if specification.find(Persistence) else []
    terms: list[Term] = [replace(levels, names=levels.names[:count])]
    for term in specification.terms[1:]:
        terms += [] if isinstance(term, Persistence) else [term]
        terms += persistence if isinstance(term, NodeEffects) else []
    return replace(specification, network=network, terms=tuple(terms))


def of_slice(specification: Specification, position: int, members: Array) -> Specification:
    """One slice among some members, as one network. It gives η, but it is no model to fit."""
    nodes = stacked_pairs(specification.network).nodes_in(position, members)

    return replace(
        specification,
        network=subnetwork(specification.network, nodes),
        terms=tuple(term.of_slice(position, nodes) for term in specification.terms),
        family=specification.family.of_slice(nodes),
    )
