"""The groups by which a picture or a file sorts and colours the nodes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from netsociality.plots.node_link import Grouping
from netsociality.posterior.annotation import cluster_numbers
from netsociality.posterior.fitted import Fitted
from netsociality.specification.terms.classes import Classes

if TYPE_CHECKING:
    from netsociality.posterior.base import Posterior

Groups: TypeAlias = Iterable[Iterable[Hashable]]


def given_groups(fitted: Fitted, partition: Groups) -> Grouping:
    return Grouping(cluster_numbers(fitted, partition), getattr(partition, "noun", "group"))


def found_communities(fitted: Fitted) -> Grouping | None:
    found = fitted.communities
    return Grouping(found.labels, "community") if found is not None and found.total else None


def has_tiers(fitted: Fitted) -> bool:
    """Whether tiers are what `partition()` gives, and so whether it takes a role."""
    model = fitted.specification
    return model.has_effects and fitted.communities is None and not model.find(Classes)


def own_groups(
    posterior: Posterior, fitted: Fitted, role: str | None = None, **options: Any
) -> Grouping:
    """Those of `partition(**options)`. Each of two modes has tiers of its own, numbered from 0."""
    if has_tiers(fitted):
        each = (posterior.partition(role=r, **options) for r in fitted.pairs.comparable_roles(role))
        return Grouping(np.max([cluster_numbers(fitted, x) for x in each], axis=0), "tier")
    if fitted.specification.find(Classes):
        return given_groups(fitted, posterior.partition())
    noun = "group" if fitted.communities is None else "community"
    return found_communities(fitted) or Grouping(np.full(fitted.pairs.n_nodes, -1), noun)
