"""Unobserved pairs as attributes of a graph, in a form that every export format can carry.

A graph attribute holds JSON text that lists the pairs. It names each node by its label, or by the
node attribute `unobserved_id` where the graph has one, which survives relabelling and renumbering.
"""

from __future__ import annotations

import json
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from netsociality._common import Array, plural, warn

UNOBSERVED_KEY, UNOBSERVED_ID = "unobserved_pairs", "unobserved_id"
# Where igraph keeps a label: from NetworkX, of its own, and from a file.
_IGRAPH_LABELS = ("_nx_name", "name", "id")


def describe_pairs(labels: Sequence[Hashable], rows: Array, cols: Array) -> tuple[list[Any], str]:
    """An id for each node, and the text that lists the pairs by those."""
    plain = set(map(type, labels)) in ({int}, {str})
    ids = list(labels if plain else range(len(labels)))
    return ids, json.dumps([[ids[u], ids[v]] for u, v in zip(rows, cols, strict=True)])


def stored_pairs(
    text: Any, labels: Sequence[Hashable], attributes: Mapping[Any, Sequence[Any]], igraph: bool
) -> tuple[Array, Array]:
    """The positions of the pairs that `text` lists."""
    try:
        stored = [(u, v) for u, v in json.loads(text)]
        named = {node for pair in stored for node in pair}
    except (TypeError, ValueError):
        raise ValueError(
            f"The graph attribute {UNOBSERVED_KEY!r} must be JSON text that lists node pairs. "
            "Delete it, and pass missing=[(u, v), ...]."
        ) from None
    position = _positions(named, labels, attributes, igraph)
    pairs = [(position[u], position[v]) for u, v in stored if u in position and v in position]
    if len(pairs) < len(stored):
        warn(
            f"Ignored {plural(len(stored) - len(pairs), 'pair')} in the graph attribute "
            f"{UNOBSERVED_KEY!r}: those nodes are gone. If you relabelled them, pass missing=."
        )
    rows, cols = np.array([(u, v) for u, v in pairs if u != v], np.int64).reshape(-1, 2).T
    return rows, cols


def _positions(
    named: set[Any], labels: Sequence[Hashable], attributes: Mapping[Any, Any], igraph: bool
) -> dict[Any, int]:
    if UNOBSERVED_ID in attributes:
        if (position := _by_value(attributes[UNOBSERVED_ID])) is None:
            raise ValueError(
                f"Two nodes have the same {UNOBSERVED_ID!r}, so the unobserved pairs are unclear. "
                f"Delete the graph attribute {UNOBSERVED_KEY!r}, and pass missing=[(u, v), ...]."
            )
        return position
    if igraph and named:
        options = [_by_value(attributes[key]) or {} for key in _IGRAPH_LABELS if key in attributes]
        best = max(options, key=lambda position: len(named & position.keys()), default={})
        if named & best.keys():
            return best
        if isinstance(labels, range):
            warn(
                f"The vertices have no names, so {UNOBSERVED_KEY!r} is read as indices, which are "
                "wrong if any vertex has been deleted. Name the vertices, or pass missing=."
            )
    return {label: i for i, label in enumerate(labels)}


def _by_value(column: Sequence[Any]) -> dict[Any, int] | None:
    """The position of each value, or None if the values do not identify the nodes."""
    present = [(value, i) for i, value in enumerate(column) if value is not None and value == value]
    try:
        position = dict(present)
    except TypeError:
        return None
    return position if len(position) == len(present) else None
