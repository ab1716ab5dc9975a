"""How large a network may be, for whatever visits every pair."""

from __future__ import annotations

import math

from netsociality.graphs.network import Network
from netsociality.graphs.pair_values import MAX_DENSE_NODES
from netsociality.specification.model import Specification
from netsociality.specification.terms.classes import Classes

MAX_QUADRATIC_NODES = 3000
TOO_WIDE = (
    f"The posterior is too wide to fit in a network of over {MAX_DENSE_NODES:,} nodes: some "
    "effects have no bound, or some counts are many millions. Leave out the nodes that are tied to "
    "none or all, count in larger units, or use family='negative-binomial' in place of 'poisson'."
)
_WORK_OF_A_CALL, _WORK_OF_AN_EFFECT, _WORK_OF_A_VISIT = 100_000, 8, 2
_IN_A_LAYOUT = {
    *("intercept", "levels", "walking levels", "group levels", "node effects", "gaps"),
    *("homophily", "pair covariate", "difference", "persistence", "exposure", "cutoffs"),
    *("bernoulli", "poisson", "negative-binomial", "binomial", "ordinal", "reciprocity"),
    *("normal", "tobit"),
}


def require_quadratic_size(network: Network, subject: str, remedy: str) -> None:
    if network.n_nodes > MAX_QUADRATIC_NODES:
        raise ValueError(
            f"{subject} visits every pair of nodes, so it takes at most {MAX_QUADRATIC_NODES:,} "
            f"nodes, and this network has {network.n_nodes:,}. {remedy}"
        )


def linear_work(specification: Specification) -> float:
    """Of one gradient through the collapsed layout, as visits of pairs. Infinite if it has none."""
    network, family = specification.network, specification.family
    if not {part.kind for part in specification.parts} <= _IN_A_LAYOUT:
        return math.inf
    visited = specification.exceptions
    if visited is None or family.trials or family.kind == "reciprocity":
        can_visit_all = network.pairs.quadratic_size <= MAX_DENSE_NODES
        return _WORK_OF_A_VISIT * 2 * network.n_pairs if can_visit_all else math.inf
    visits = network.ties.nnz + network.unobserved.nnz + 2 * visited.nnz
    by_effect = _WORK_OF_AN_EFFECT * network.pairs.n_effects
    return _WORK_OF_A_CALL + by_effect + _WORK_OF_A_VISIT * visits


def has_classes_alone(specification: Specification) -> bool:
    """Then the blocks' counts give the likelihood, and no pair is visited."""
    return [term.kind for term in specification.terms] == [Classes.kind]


def most_listed_pairs(network: Network) -> int:
    """For the general sampler, where it visits them all: as many as so many nodes have."""
    return math.comb(MAX_QUADRATIC_NODES, 2) * (1 if network.pairs.mirrored else 2)


def require_listed_size(specification: Specification) -> None:
    network, most = specification.network, most_listed_pairs(specification.network)
    is_listed = math.isinf(linear_work(specification)) and not has_classes_alone(specification)
    if is_listed and network.n_pairs > most:
        raise ValueError(
            f"The sampler 'nuts' visits every pair of this model, so it takes at most {most:,} of "
            f"them, as in one network of {MAX_QUADRATIC_NODES:,} nodes, and this model has "
            f"{network.n_pairs:,}. Fit a part of the network, or leave out terms until a "
            "linear-time method fits it. The manual's page on backends lists which those are."
        )
