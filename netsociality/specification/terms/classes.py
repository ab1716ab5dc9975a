"""Latent classes: a level for each two classes, which is N(ζ, v). So it needs no intercept."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netsociality._common import Array, Draw
from netsociality.graphs.pairs import Pairs
from netsociality.numerics.tape.steps import Variable
from netsociality.numerics.tape.tape import blank
from netsociality.priors import law_of
from netsociality.specification.density import Density
from netsociality.specification.pair_steps import AddTaken
from netsociality.specification.terms.base import (
    LATENT_VARIANCE_PRIOR,
    AddToEta,
    ArrayParameter,
    Block,
    BlockTerm,
    LatentTerm,
    Side,
)

_ZETA_VARIANCE = 3.0


class ClassInputs(NamedTuple):
    """What the general sampler's step for the classes reads, and then what it writes."""

    levels: Variable
    """Of each block, which is any two classes."""
    counts: Array
    """A row of each block's ties, and one of its observed pairs."""
    rows: Array
    """α, and the number of classes in use."""
    labels: Array
    cell_blocks: Array = np.zeros(0)


def block_numbers(size: int) -> Array:
    """By two classes, in either order."""
    k = np.arange(size)
    return np.maximum.outer(k * (k + 1) // 2, k * (k + 1) // 2) + np.minimum.outer(k, k)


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

    def add_unknowns(self, density: Density) -> ClassInputs:
        """All but η. The classes are set between the gradient steps."""
        numbers, rows, labels = block_numbers(self.size), blank(2), blank(density.pairs.n_nodes)
        zeta = density.normal(density.level, 0.0, math.log(_ZETA_VARIANCE))
        log_variance = density.log_variance("block_variance", 1.0, law_of(LATENT_VARIANCE_PRIOR))
        levels = density.normal(np.zeros(numbers.max() + 1), zeta, log_variance)
        density.report(["zeta"], zeta)
        density.report(["alpha", "occupied"], rows)
        density.arrays |= {"classes": labels, "blocks": density.tape.take(levels, numbers)}
        inputs = ClassInputs(levels, np.zeros((2, levels.size)), rows.value, labels.value)
        density.groups[self.kind] = inputs
        return inputs

    def add_to(self, density: Density) -> None:
        inputs, cell_blocks = self.add_unknowns(density), np.zeros(density.grid.size, np.uint32)
        density.groups[self.kind] = inputs._replace(cell_blocks=cell_blocks)
        density.add_step(AddTaken(inputs.levels, cell_blocks, density.eta))

    def blocks(self, pairs: Pairs, draw: Draw) -> Iterator[Block]:
        classes, levels = draw["classes"].astype(int), draw["blocks"]
        everyone = np.arange(len(classes))
        yield Block(Side(everyone, classes, levels[classes, classes] / 2), None)
        # Across classes, a node joins the group of each class that comes after its own.
        nodes, later = np.nonzero(classes[:, None] < np.arange(len(levels)))
        yield Block(Side(nodes, later, levels[classes[nodes], later]), Side(everyone, classes, 0.0))
