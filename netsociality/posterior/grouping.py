"""The groups by which a picture or a file sorts and colours the nodes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from netsociality._common import listing
from netsociality.graphs.convert import categories
from netsociality.graphs.node_records import attributes_of
from netsociality.graphs.node_values import is_gap
from netsociality.graphs.source import Source
from netsociality.plots.node_link import Grouping
from netsociality.posterior.annotation import cluster_numbers
from netsociality.posterior.display import printable
from netsociality.posterior.fitted import Fitted
from netsociality.specification.terms.classes import Classes

if TYPE_CHECKING:
    from netsociality.posterior.base import Posterior

Groups: TypeAlias = Iterable[Iterable[Hashable]] | Mapping[Hashable, Any] | pd.Series | str
"""Sets of nodes, each node's group, or the name of the node attribute that holds that."""


def given_groups(fitted: Fitted, partition: Groups) -> Grouping:
    if not isinstance(partition, str | Mapping | pd.Series):
        return Grouping(cluster_numbers(fitted, partition), getattr(partition, "noun", "group"))
    # What is given by node serves every layer, snapshot and group.
    whole, members = fitted.cut_from or (fitted, np.arange(fitted.pairs.n_members))
    if isinstance(partition, str):
        return by_value(_attribute(whole.source, partition), partition).of(members)
    return by_value(_by_node(whole.source, partition), "group").of(members)


def by_value(values: Sequence[Any], noun: str) -> Grouping:
    """A group for each value. A number needs the noun beside it, and a word does not."""
    column = pd.Series(values, dtype=object)
    numbers, found = categories(column.mask(is_gap(column)))
    names = [printable(x if isinstance(x, str) else f"{noun} {x}") for x in found]
    return Grouping(numbers, printable(noun), names)


def _attribute(source: Source, name: str) -> list[Any]:
    columns = attributes_of(source, np.arange(len(source.labels)))
    if name not in columns:
        raise ValueError(
            f"partition names {name!r}, which no node has. The node attributes are: "
            f"{listing(columns, 12) or 'none'}. A loaded fit has none, so give it a dict by node."
        )
    return _checked(columns[name])


def _by_node(source: Source, groups: Mapping[Hashable, Any] | pd.Series) -> list[Any]:
    values: list[Any] = [None] * len(source.labels)
    given = _checked([value for _, value in groups.items()])
    for node, value in zip(source.locate(groups.keys(), "partition").tolist(), given, strict=True):
        values[node] = value
    return values


def _checked(values: list[Any]) -> list[Any]:
    if not all(isinstance(value, Hashable) for value in values):
        raise TypeError(
            "partition must give each node one group, as in {'Ann': 'red'}. Pass sets of nodes as "
            "a list."
        )
    return values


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
