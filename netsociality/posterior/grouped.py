"""`partition` and `coclustering`: of the model's own groups if it has any, else of the scores."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from itertools import chain

import numpy as np
import pandas as pd

from netsociality._common import check_choice
from netsociality.analysis.clustering import ranked
from netsociality.estimates.found_communities import Division
from netsociality.posterior import community_notes, tiers
from netsociality.posterior.fitted import Fitted
from netsociality.posterior.partition import Partition, as_partition

_ONE_TIER = "The draws agree on no tiers: as far as the ties show, sociability is one continuum."


def own_labels(fitted: Fitted) -> str | None:
    """The array of any groups that the model draws. Communities come before tiers."""
    arrays = fitted.specification.arrays()
    return next((name for name in ("community", "classes", "tier") if name in arrays), None)


def communities(fitted: Fitted) -> Partition:
    if (found := fitted.communities) is None:
        raise ValueError(
            "This model has no communities. Make it with communities=True. For tiers of "
            "sociability, use partition()."
        )
    result = _as_sets(fitted, found)
    result.note = "\n".join(community_notes.about_the_sets(fitted))
    result.rivals = [_as_sets(fitted, *rival) for rival in found.rivals]
    return result


def _as_sets(fitted: Fitted, division: Division, share: float | None = None) -> Partition:
    result = as_partition(fitted, np.arange(len(division.numbers)), division.numbers, "community")
    result.unassigned = set() if division.rest is None else result[division.rest]
    result.share = share
    return result


def _communities_of_one_mode(fitted: Fitted, role: str) -> Partition:
    """The sets keep their places, so some may be empty."""
    result, nodes = communities(fitted), fitted.members(role)
    members = set(fitted.source.index(nodes[nodes < fitted.pairs.n_members]))
    for each in chain(result, *result.rivals):
        each.intersection_update(members)
    return result


def partition(
    fitted: Fitted, method: str, clusters: int | None, role: str | None, rng: np.random.Generator
) -> Partition:
    check_choice("method", method, tiers.METHODS)
    labels = None if clusters is not None else own_labels(fitted)
    if labels is None:
        return tiers.partition(fitted, method, clusters, role, rng)
    if labels == "tier":
        return _drawn_tiers(fitted, role)
    if role is not None and labels == "community" and fitted.pairs.has_two_modes:
        return _communities_of_one_mode(fitted, role)
    if role is not None:
        raise ValueError("A node has one community or class in all its roles. Leave role out.")
    if (classes := fitted.latent.classes) is not None:
        return as_partition(fitted, np.arange(len(classes)), classes, "class")
    return communities(fitted)


def _drawn_tiers(fitted: Fitted, role: str | None) -> Partition:
    members = fitted.members(role)
    numbers = ranked(fitted.tiers[members], fitted.moments(role)[0])
    result = as_partition(fitted, members, numbers, "tier")
    if len(result) == 1 < len(members):
        result.note = _ONE_TIER
    elif len(fitted.pairs.comparable_roles(role)) > 1:
        result.note = "Each mode has tiers of its own. Pass role= to see one mode's."
    return result


def coclustering(
    fitted: Fitted,
    nodes: Iterable[Hashable] | None,
    clusters: int | None,
    role: str | None,
    rng: np.random.Generator,
) -> pd.DataFrame:
    if clusters is not None or (labels := own_labels(fitted)) is None:
        return tiers.coclustering(fitted, nodes, clusters, role, rng)
    table, found = tiers.shared_labels(fitted, labels, nodes, role), fitted.communities
    if found is None or found.total:
        return table
    return tiers.with_note(table, "No communities were found, so these chances mean nothing.")
