"""`partition` and `coclustering`: of the model's own groups if it has any, else of the scores."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from netsociality._common import check_choice
from netsociality.analysis.clustering import ranked
from netsociality.posterior import display, tiers
from netsociality.posterior.fitted import Fitted

_ONE_TIER = "The draws agree on no tiers: as far as the ties show, sociability is one continuum."


def own_labels(fitted: Fitted) -> str | None:
    """The array of any groups that the model draws. Communities come before tiers."""
    arrays = fitted.specification.arrays()
    return next((name for name in ("community", "classes", "tier") if name in arrays), None)


def communities(fitted: Fitted) -> tiers.Partition:
    if (found := fitted.communities) is None:
        raise ValueError(
            "This model has no communities. Make it with communities=True. For tiers of "
            "sociability, use partition()."
        )
    result = tiers.as_partition(fitted, np.arange(len(found.numbers)), found.numbers, "community")
    result.note = display.community_note(fitted)
    return result


def partition(
    fitted: Fitted, method: str, clusters: int | None, role: str | None, rng: np.random.Generator
) -> tiers.Partition:
    check_choice("method", method, tiers.METHODS)
    labels = None if clusters is not None else own_labels(fitted)
    if labels is None:
        return tiers.partition(fitted, method, clusters, role, rng)
    if labels == "tier":
        return _drawn_tiers(fitted, role)
    if role is not None:
        raise ValueError("A node has one community or class in all its roles. Leave role out.")
    if (classes := fitted.latent.classes) is not None:
        return tiers.as_partition(fitted, np.arange(len(classes)), classes, "class")
    return communities(fitted)


def _drawn_tiers(fitted: Fitted, role: str | None) -> tiers.Partition:
    members = fitted.members(role)
    numbers = ranked(fitted.tiers[members], fitted.moments(role)[0])
    result = tiers.as_partition(fitted, members, numbers, "tier")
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
