"""An array has no labels, so it follows the order of the nodes, which can come as a surprise."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Sequence

import numpy as np

from netsociality._common import Array, listing, warn
from netsociality.graphs.source import Source


def question_order(
    source: Source, subject: str, remedy: str, sides: Sequence[Array] | None = None
) -> None:
    """Warn if the array may well be in the order of the labels. `sides` are its axes' nodes."""
    if isinstance(source.labels, range):
        return
    for nodes in sides or [np.arange(len(source.labels))]:
        labels = [source.labels[i] for i in nodes.tolist()]
        if _are_numbered_in_disorder(labels) or (source.order_is_incidental and _unsorted(labels)):
            warn(
                f"There are no labels in {subject}, so it is read in the network's own order of "
                f"nodes, which is {listing(labels)} and not that of their labels. {remedy}"
            )
            return


def _are_numbered_in_disorder(labels: list[Hashable]) -> bool:
    """As after `nx.Graph(edge_list)`. A file's numbers are text."""
    places = []
    for label in labels:
        is_numeral = isinstance(label, str) and label.isdecimal() and len(label) < 18
        if not (is_numeral or (isinstance(label, numbers.Real) and float(label).is_integer())):
            return False
        places.append(int(label))  # type: ignore[call-overload]
    return max(places) - min(places) == len(places) - 1 and places != sorted(places)


def _unsorted(labels: list[Hashable]) -> bool:
    try:
        return labels != sorted(labels)  # type: ignore[type-var]
    except TypeError:
        return True
