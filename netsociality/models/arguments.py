"""The arguments that every sociality model takes, and the reason for refusing any other."""

from __future__ import annotations

import difflib
import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from netsociality._common import check_count
from netsociality.graphs.attributes import read_covariates, read_homophily, read_measurements
from netsociality.graphs.network import Network
from netsociality.graphs.node_values import node_table
from netsociality.graphs.pair_input.checks import differences
from netsociality.graphs.raw import RawGraph
from netsociality.graphs.slices import subnetwork
from netsociality.models.designs import Design
from netsociality.models.gaps import gap_terms
from netsociality.models.observations import Observations
from netsociality.priors import Prior
from netsociality.specification.assembly import Parts, factor_term
from netsociality.specification.terms.base import Term
from netsociality.specification.terms.communities import Communities
from netsociality.specification.terms.homophily import Homophily
from netsociality.specification.terms.pair_terms import Difference
from netsociality.specification.terms.positions import Positions

MAX_LATENT_SIZE, MAX_DIMENSIONS = 100, 10
_BOTH = "No model has both layers and time."
_REASONS = {
    "persistence": "It is the pull of earlier ties, so it needs snapshots, in DynamicModel.",
    "present": (
        "It says who is in each layer or snapshot, for MultilayerModel and DynamicModel. From one "
        "network, remove the nodes that were absent."
    ),
    "layer": f"For several kinds of tie, use MultilayerModel. {_BOTH}",
    "time": f"For snapshots, use DynamicModel. {_BOTH}",
    **dict.fromkeys(
        ("group", "groups"), "For many separate networks, such as classes, pass within=."
    ),
    "dimensions": "For latent vectors pass factors=, and for a map positions=.",
    "classes": "For latent groups pass communities=True, or use ClassModel.",
    **dict.fromkeys(("sociality", "effects"), "This model always has the sociality effects."),
    **dict.fromkeys(("method", "seed", "draws", "warmup", "chains"), "Pass it to fit()."),
}


def refuse_unknown(model: object, unknown: Mapping[str, Any], like: type | None = None) -> None:
    """Keywords that the class lacks. `like` is any other class whose keywords it takes."""
    for name in unknown:
        close = difflib.get_close_matches(name, inspect.signature(like or type(model)).parameters)
        reason = _REASONS.get(name, f"Did you mean {close[0]}?" if close else "Check the spelling.")
        raise TypeError(f"{type(model).__name__} does not take {name}. {reason}")


@dataclass
class Explanations:
    """The arguments that explain ties by the nodes at their ends, seen or unseen."""

    covariates: Any
    homophily: Any
    differences: Any
    communities: bool
    factors: int | None
    positions: int | None

    def __post_init__(self) -> None:
        if not isinstance(self.communities, bool | np.bool_):
            raise TypeError(
                f"communities must be True or False, not {type(self.communities).__name__}: their "
                "number and their members are inferred. For groups that you know, use homophily=."
            )
        if self.factors is not None:
            self.factors = check_count("factors", self.factors, 0, MAX_LATENT_SIZE)
        if self.positions is not None:
            self.positions = check_count("positions", self.positions, 0, MAX_DIMENSIONS)

    def parts(
        self, raw: RawGraph, network: Network, observed: Observations, design: Design, prior: Prior
    ) -> Parts:
        network = design.narrowed(raw, network, self.covariates)
        network, family, pair_terms = observed.read(raw, network)
        pairs, members = network.pairs, _members_of(network)
        tables = {
            "covariates": node_table(raw, self.covariates, "covariates", self.homophily),
            "homophily": node_table(raw, self.homophily, "homophily", self.covariates),
            "differences": node_table(raw, self.differences, "differences", self.covariates),
        }
        columns = read_covariates(raw.source, members, tables["covariates"])
        categories = read_homophily(raw.source, members, tables["homophily"]).complete()
        terms: list[Term] = []
        if categories.names:
            by_node = categories.of(np.arange(pairs.n_nodes) % pairs.n_members)
            terms.append(Homophily(by_node, prior.coefficient_sd))
        measurements = read_measurements(raw.source, tables["differences"])
        complete = {name: x for name, x in measurements.items() if not np.isnan(x).any()}
        terms += [*pair_terms, *(Difference(*x) for x in differences(raw, network, complete))]
        terms += gap_terms(raw.source, network, tables, measurements, prior)
        if self.communities:
            terms.append(Communities())
        if self.factors:
            terms.append(factor_term(pairs, self.factors))
        if self.positions:
            terms.append(Positions(self.positions))
        return design.with_cap(raw, Parts(network, prior, family, columns, terms), self.covariates)


def _members_of(network: Network) -> Network:
    """A node for each label, for reading attributes."""
    if network.stack is None:
        return network
    return subnetwork(network, np.arange(network.pairs.n_members))
