"""What the nodes on the page can be coloured by, beside their scores."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from netsociality._common import Array, listing
from netsociality.graphs.node_records import attributes_of
from netsociality.graphs.node_values import are_numbers, is_gap
from netsociality.graphs.scores import PREFIX, all_score_names
from netsociality.graphs.unobserved import UNOBSERVED_ID
from netsociality.plots import colours
from netsociality.plots.node_link import Grouping
from netsociality.posterior.findings.words import short
from netsociality.posterior.fitted import Fitted
from netsociality.posterior.grouping import by_value, found_communities

Colouring = dict[str, Any]
"""A `name`, and either the nodes' `values`, or their `numbers` among some `levels`."""

_MOST_ATTRIBUTES, _MOST_LEVELS, _MOST_CODES = 20, 24, 6
_NOT_THE_USERS = ("bipartite", "label", UNOBSERVED_ID)


def as_hex(rgb: Array) -> list[str]:
    return ["#" + bytes(row).hex() for row in (255 * rgb).round().astype(int).tolist()]


def shades(scale: Sequence[str]) -> list[str]:
    return as_hex(colours.along(scale, np.linspace(0, 1, 65)))


def of_the_model(fitted: Fitted, nodes: Array, tiers: Grouping | None) -> list[Colouring]:
    groupings = [found_communities(fitted), tiers]
    if (classes := fitted.latent.classes) is not None:
        groupings.append(Grouping(classes, "class"))
    if (groups := fitted.network.groups) is not None:
        groupings.append(Grouping(groups, "group", list(map(short, fitted.source.groups))))
    return [_of_groups(each.of(nodes)) for each in groupings if each]


def of_attributes(fitted: Fitted, nodes: Array, wanted: Iterable[Any] | None) -> list[Colouring]:
    """By default, those that hold numbers or a few categories. Addresses and the like stay out."""
    columns = attributes_of(fitted.source, nodes)
    if wanted is None:
        hidden = {*all_score_names(columns), *_NOT_THE_USERS}
        names = [x for x in columns if x not in hidden and not str(x).startswith(PREFIX)]
        return list(_usable(columns, names))[:_MOST_ATTRIBUTES]
    names = [wanted] if isinstance(wanted, str) else list(wanted)
    if len(names) > _MOST_ATTRIBUTES:
        raise ValueError(
            f"A report takes {_MOST_ATTRIBUTES} attributes, not {len(names):,}. Name fewer."
        )
    if unusable := [x for x in names if x not in columns or not any(_usable(columns, [x]))]:
        usable = [x["name"] for x in _usable(columns, list(columns))]
        raise ValueError(
            f"The report cannot colour by {listing(unusable)}. An attribute must hold numbers that "
            f"differ, or 2 to {_MOST_LEVELS} categories. These do: "
            f"{listing(usable, 12) or 'none'}."
        )
    return list(_usable(columns, names))


def _usable(columns: dict[Any, list[Any]], names: list[Any]) -> Iterator[Colouring]:
    for name in names:
        if not all(map(pd.api.types.is_scalar, columns[name])):
            continue
        column = pd.Series(columns[name], dtype=object)
        known = column[~is_gap(column)]
        count = known.nunique()
        if count > _MOST_CODES and are_numbers(known):
            values = known.astype(float).reindex(column.index).tolist()
            rounded = [float(f"{x:.6g}") if np.isfinite(x) else None for x in values]
            yield {"name": short(name), "values": rounded}
        elif 2 <= count <= _MOST_LEVELS and count < len(known):
            yield _of_groups(by_value(columns[name], str(name)))


def _of_groups(groups: Grouping) -> Colouring:
    """The largest groups get the first colours, which are the easiest to tell apart."""
    found, places, sizes = np.unique(groups.numbers, return_inverse=True, return_counts=True)
    order = np.lexsort((-sizes, found < 0))
    numbers = np.where(groups.numbers < 0, -1, np.argsort(order)[places])
    levels = [groups.name(k) for k in found[order].tolist() if k >= 0]
    return {"name": groups.noun, "levels": levels, "numbers": numbers.tolist()}
