"""The terms of a model whose node attributes have gaps."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from netsociality._common import Array
from netsociality.graphs.gaps import notes_on_gaps_in_words, read_attributes
from netsociality.graphs.network import Network, observed_pairs
from netsociality.graphs.node_values import is_gap
from netsociality.graphs.pair_values import require_dense_size
from netsociality.graphs.source import Source
from netsociality.priors import Prior
from netsociality.specification.terms.base import Term
from netsociality.specification.terms.gaps import (
    GappedDifference,
    GappedHomophily,
    Gaps,
    by_category,
)


def gap_terms(
    source: Source,
    network: Network,
    tables: Mapping[str, pd.DataFrame],
    measurements: Mapping[str, Array],
    prior: Prior,
) -> list[Term]:
    """From each argument's table of attributes. Without gaps there are none."""
    source.notes += notes_on_gaps_in_words(tables)
    if not any(is_gap(table).any(axis=None) for table in tables.values()):
        return []
    modes = [mode.members for mode in network.pairs.member_modes()]
    gaps = Gaps.of(read_attributes(tables, measurements, modes))
    if not (counts := [f"{x.is_gap.sum():,} of {x.name!r}" for x in gaps.incomplete]):
        return []
    source.notes.append(f"Unknown values are integrated over: {', '.join(counts)}.")
    terms: list[Term] = [gaps]
    for column, each in enumerate(gaps.incomplete):
        if "homophily" in each.arguments:
            terms.append(GappedHomophily(each.name, column, prior.coefficient_sd))
        if "differences" in each.arguments:
            numbers = (
                by_category(each.values, measurements[each.name]) if each.is_discrete else None
            )
            scale = _centre_and_unit(network, each.name, measurements[each.name])
            terms.append(GappedDifference(each.name, column, numbers, *scale))
    return terms


def _centre_and_unit(network: Network, name: str, values: Array) -> tuple[float, float]:
    """Of the differences that are known."""
    require_dense_size(network.pairs.quadratic_size, "differences=", "Bin it, and use homophily=.")
    first, second = (values[end % len(values)] for end in observed_pairs(network))
    known = (known := np.abs(first - second))[~np.isnan(known)]
    if not (len(known) and np.ptp(known)):
        raise ValueError(
            f"The difference in {name!r} is the same for every pair that has it, and so collinear "
            "with μ. Leave it out."
        )
    return float(known.mean()), float(known.std())
