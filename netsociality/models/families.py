"""The family that a model's arguments choose, and what it needs of the network."""

from __future__ import annotations

import numpy as np

from netsociality._common import Array, plural, warn
from netsociality.graphs.network import Network, entries, listed_ties, n_observed, weights_at
from netsociality.graphs.pair_values import PairValues, require_dense_size
from netsociality.specification.families.base import Family
from netsociality.specification.families.bernoulli import Bernoulli
from netsociality.specification.families.binomial import Binomial
from netsociality.specification.families.dyads.binary import Reciprocity
from netsociality.specification.families.dyads.counts import BinomialDyads, PoissonDyads
from netsociality.specification.families.dyads.measured import NormalDyads, TobitDyads
from netsociality.specification.families.dyads.ordinal import OrdinalDyads
from netsociality.specification.families.measured import Normal, Tobit
from netsociality.specification.families.negative_binomial import NegativeBinomial
from netsociality.specification.families.ordinal import MAX_LEVELS, Ordinal
from netsociality.specification.families.poisson import Poisson

_WITH_RECIPROCITY: dict[type[Family], type[Family]] = {
    Bernoulli: Reciprocity,
    NegativeBinomial: PoissonDyads,
    Poisson: PoissonDyads,
    Binomial: BinomialDyads,
    Ordinal: OrdinalDyads,
    Normal: NormalDyads,
    Tobit: TobitDyads,
}
FAMILIES = {each.kind: each for each in _WITH_RECIPROCITY if each.has_weights}
_OUTLYING_ZERO = 6  # in sds of the other weights


def family_for(
    network: Network, name: str | None, link: str, trials: PairValues | None, reciprocity: bool
) -> Family:
    plain = Bernoulli if name is None else FAMILIES[name]
    if reciprocity:
        _require_arcs(network, plain)
    fields: dict[str, object] = (
        {"link_name": link} if issubclass(plain, Bernoulli | Binomial) else {}
    )
    if trials is not None:
        fields["trials"] = trials
    if plain is Ordinal:
        fields["levels"] = _levels(listed_ties(network).y)
    family = (_WITH_RECIPROCITY[plain] if reciprocity else plain)(**fields)
    if family.is_measured:
        _check_measurements(network, family, reciprocity)
    return family


def _require_arcs(network: Network, family: type[Family]) -> None:
    if network.pairs.mirrored:
        raise ValueError(
            f"reciprocity=True needs arcs, but this network is {network.pairs.kind}. Pass a "
            "directed graph, or directed=True with a table of arcs, or leave reciprocity out."
        )
    remedy = "Leave it out: check() still shows how far the arcs are returned."
    most = family.most_nodes_with_reciprocity
    require_dense_size(network.pairs.quadratic_size, "reciprocity=True", remedy, most)


def _levels(weights: Array) -> Array:
    levels = np.unique(weights) if len(weights) else np.array([1])
    if len(levels) > MAX_LEVELS:
        raise ValueError(
            f"The weights take {len(levels):,} values above zero, and family='ordinal' takes at "
            f"most {MAX_LEVELS}. Bin them into a few levels, as with pandas.qcut. For counts, use "
            "family='negative-binomial', and for measurements family='normal' or family='tobit'."
        )
    return levels


def _check_measurements(network: Network, family: Family, reciprocity: bool) -> None:
    y, zeros = listed_ties(network).y, n_observed(network) - network.n_ties
    if not len(y) or not (zeros or np.ptp(y)):
        raise ValueError(
            "Every observed pair has the same weight, so there is nothing to explain. Check that "
            "weight= names the right values."
        )
    if reciprocity and _are_all_returned(network):
        raise ValueError(
            "Every arc has the same weight as its reverse, so the network has no direction. Pass "
            "directed=False, and leave reciprocity out."
        )
    if not family.has_zeros and 0 < zeros < len(y) and 0 < _OUTLYING_ZERO * y.std() < abs(y.mean()):
        warn(
            f"The weight is 0 or not listed for {plural(zeros, 'pair')}, and family='normal' takes "
            f"that as a value, though the others lie near {y.mean():.3g}. If they were not "
            "observed, list them in missing=."
        )


def _are_all_returned(network: Network) -> bool:
    rows, cols = entries(network.ties)
    gaps = weights_at(network, rows, cols) - weights_at(network, cols, rows)
    return bool(np.any(gaps == 0) and not np.nan_to_num(gaps).any())
