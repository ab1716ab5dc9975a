"""Positions by label that igraph's drawing takes too. Importing this module imports igraph."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import igraph

from netsociality._common import Array


class LabelledLayout(dict[Hashable, Array], igraph.Layout):
    """A dict in the order of the vertices. `igraph.plot` reads nothing but a layout's `coords`."""

    def __init__(self, positions: Mapping[Hashable, Array]) -> None:
        dict.__init__(self, positions)
        igraph.Layout.__init__(self, [place.tolist() for place in positions.values()])

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)

    def __copy__(self) -> LabelledLayout:
        return type(self)(self)
