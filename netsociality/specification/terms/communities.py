"""Communities: γₖ where both nodes are in community k, and nothing otherwise.

The memberships follow a Chinese restaurant process, whose concentration is Gamma(1, 1). The
*strengths* are γₖ ~ N(γ̄, s²), with γ̄ ~ N(1, 2²) and s² ~ IG(3, ½).

A draw gives each node its community's number and its community's strength. So its shape does not
depend on how many communities it has, and only the numbers depend on how they are numbered.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from netsociality._common import Array, Draw
from netsociality.graphs.pairs import Pairs
from netsociality.numerics.compiler.jit import bare_kernel
from netsociality.specification.terms.base import AddToEta, ArrayParameter, Block, BlockTerm, Side

PRIOR_MEAN, PRIOR_SD = 1.0, 2.0
"""Of γ̄."""
VARIANCE_SHAPE, VARIANCE_SCALE = 3.0, 0.5
"""Of s²."""


@dataclass(frozen=True)
class Communities(BlockTerm):
    kind = "community"

    def rows(self, pairs: Pairs) -> list[str]:
        return ["communities", "strength", "strength_variance", "concentration"]

    def arrays(self, pairs: Pairs) -> dict[str, ArrayParameter]:
        return {
            "community": ArrayParameter({"node": pairs.n_nodes}, holds_labels=True),
            "community_strength": ArrayParameter({"node": pairs.n_nodes}),
        }

    def at(self, pairs: Pairs, rows: Array, cols: Array) -> AddToEta:
        def add(draw: Draw, eta: Array) -> None:
            _add_strengths(draw["community"], draw["community_strength"], rows, cols, eta)

        return add

    def blocks(self, pairs: Pairs, draw: Draw) -> Iterator[Block]:
        """The pairs inside communities, and then the rest."""
        labels, (first, second) = draw["community"].astype(np.intp), pairs.sides()

        def sides(groups: Array, shares: Array) -> tuple[Side, Side | None]:
            other = None if second is None else Side(second, groups[second], shares[second])
            return Side(first, groups[first], shares[first]), other

        yield Block(*sides(labels, draw["community_strength"] / 2))
        yield Block(
            *sides(np.zeros_like(labels), np.zeros(len(labels))),
            keep=lambda rows, cols: labels[rows] != labels[cols],
        )


@bare_kernel
def _add_strengths(labels: Array, strengths: Array, rows: Array, cols: Array, eta: Array) -> None:
    """η += strengthᵢ where i and j have the same label."""
    for p in range(len(eta)):
        if labels[rows[p]] == labels[cols[p]]:
            eta[p] += strengths[rows[p]]
