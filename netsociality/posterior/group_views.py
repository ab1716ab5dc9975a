"""The groups of a fit with `within`: their μ, and one of them as a fit of one network."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from netsociality._common import check_level, listing
from netsociality.graphs.network import listed_ties
from netsociality.graphs.slices import subnetwork
from netsociality.posterior.fitted import Fitted
from netsociality.specification.terms.group_levels import GROUP_OFFSET
from netsociality.specification.terms.intercept import Intercept

_DRAWS, _FEWEST_DRAWS, _AFFORDABLE_VALUES = 4000, 400, 40_000_000


def _require_groups(fitted: Fitted) -> None:
    if fitted.network.groups is None:
        raise ValueError("This fit has no groups. Make the model with within=.")


def of_group(fitted: Fitted, group: Hashable | None) -> Fitted:
    """Of one network or slice. With no `group`, the fit itself."""
    if group is None:
        return fitted
    _require_groups(fitted)
    model, labels = fitted.specification, list(fitted.source.groups)
    if group not in labels:
        raise ValueError(f"There is no group {group!r}. Choose from {listing(labels, 12)}.")
    nodes = np.flatnonzero(model.pairs.node_groups() == labels.index(group))
    if not len(nodes):
        raise ValueError(f"No node of the group {group!r} is in {fitted.source.title}.")
    own = replace(
        model,
        network=subnetwork(model.network, nodes),
        terms=tuple(term.of_slice(0, nodes) for term in model.terms),
        family=model.family.of_slice(nodes),
    )
    estimate = fitted.estimate.of_slice(model.pairs.effects_of(nodes), nodes, model.member_arrays())
    whole, members = fitted.cut_from or (fitted, np.arange(model.pairs.n_nodes))
    source = fitted.source.among(nodes, f"the group {group!r}")
    return Fitted(own, source, fitted.backend, estimate, cut_from=(whole, members[nodes]))


def levels(fitted: Fitted, level: float, rng: np.random.Generator) -> pd.DataFrame:
    """Of one network or slice."""
    _require_groups(fitted)
    pairs, level, labels = fitted.pairs, check_level(level), fitted.source.groups
    estimate = fitted.estimate.of_slice(pairs.effects_of(np.arange(1)), np.arange(1), ())
    size = np.clip(_AFFORDABLE_VALUES // len(labels), _FEWEST_DRAWS, _DRAWS)
    mu = fitted.specification.term(Intercept).name
    batches = estimate.batches(int(min(size, estimate.most_draws)), rng)
    draws = np.vstack([batch[mu][:, None] + batch[GROUP_OFFSET] for batch in batches])
    lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
    groups = pairs.node_groups()
    table = {
        "nodes": np.bincount(groups, minlength=len(labels)),
        "ties": np.bincount(groups[listed_ties(fitted.network).rows], minlength=len(labels)),
        "mean": draws.mean(axis=0),
        "sd": draws.std(axis=0, ddof=1),
        "lower": lower,
        "upper": upper,
    }
    return pd.DataFrame(table, pd.Index(labels, name="group", tupleize_cols=False))
