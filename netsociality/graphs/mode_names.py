"""What the user's data call their two modes, such as "woman" and "event"."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from netsociality._common import Array, escape_controls
from netsociality.graphs.pairs import TwoModePairs

UNNAMED = ("first mode", "second mode")
_KIND_ATTRIBUTES = ("type", "kind", "mode", "node_type")


def as_names(given: Iterable[Any]) -> tuple[str, ...]:
    """The two, if they are different words. Else nothing: 0 and 1, or True and False, are codes."""
    names = tuple(escape_controls(x.strip()) for x in given if _is_word(x))
    return names if len(set(names)) == len(names) == len(UNNAMED) else ()


def _is_word(x: Any) -> bool:
    return isinstance(x, str) and any(map(str.isalpha, x)) and x.lower() not in ("true", "false")


def in_graph_attributes(attributes: Mapping[Any, Any]) -> tuple[str, ...]:
    return as_names(attributes.get(role) for role in TwoModePairs.roles)


def as_graph_attributes(names: Iterable[Any]) -> dict[str, str]:
    return dict(zip(TwoModePairs.roles, as_names(names), strict=False))


def in_node_attributes(
    attributes: Mapping[Any, Sequence[Any]], modes: Array, own: str
) -> tuple[str, ...]:
    """From `own`, which gave the modes, or from an attribute such as `type` that follows them."""

    def by_mode(column: Sequence[Any]) -> Iterator[Any]:
        for mode in range(len(UNNAMED)):
            first, *rest = (column[i] for i in np.flatnonzero(modes == mode).tolist())
            yield first if _is_word(first) and rest.count(first) == len(rest) else None

    for name in (own, *_KIND_ATTRIBUTES):
        with suppress(ValueError):  # layers or snapshots may disagree about it
            if name in attributes and (names := as_names(by_mode(attributes[name]))):
                return names
    return ()
