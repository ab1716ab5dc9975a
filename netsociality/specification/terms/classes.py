"""Latent classes: a level for each two classes, which is N(ζ, v). So it needs no intercept."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from netsociality._common import Array, Draw
from netsociality.graphs.pairs import Pairs
from netsociality.specification.density import Density
from netsociality.specification.terms.base import (
    AddToEta,
    ArrayParameter,
    Block,
    BlockTerm,
    LatentTerm,
    Side,
)


class Classes(LatentTerm, BlockTerm):
    kind = "class"

    def rows(self, pairs: Pairs) -> list[str]:
        return ["zeta", "block_variance", "alpha"]

    def arrays(self, pairs: Pairs) -> dict[str, ArrayParameter]:
        return {
            "classes": ArrayParameter({"node": pairs.n_nodes}, holds_labels=True),
            "blocks": ArrayParameter({"class": self.size, "other_class": self.size}),
        }

    def at(self, pairs: Pairs, rows: Array, cols: Array) -> AddToEta:
        def add(draw: Draw, eta: Array) -> None:
            classes, levels = draw["classes"].astype(np.intp), draw["blocks"]
            eta += levels.take((classes * len(levels)).take(rows) + classes.take(cols))

        return add

    def add_to(self, density: Density) -> None:
        raise NotImplementedError("The classes have a sampler of their own.")

    def blocks(self, pairs: Pairs, draw: Draw) -> Iterator[Block]:
        classes, levels = draw["classes"].astype(int), draw["blocks"]
        everyone = np.arange(len(classes))
        yield Block(Side(everyone, classes, levels[classes, classes] / 2), None)
        # Across classes, a node joins the group of each class that comes after its own.
        nodes, later = np.nonzero(classes[:, None] < np.arange(len(levels)))
        yield Block(Side(nodes, later, levels[classes[nodes], later]), Side(everyone, classes, 0.0))
