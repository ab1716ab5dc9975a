"""Latent distance: −‖uᵢ − uⱼ‖, with positions uᵢ ~ N(0, σ²I)."""

from __future__ import annotations

import math

from netsociality._common import Array
from netsociality.graphs.pairs import Pairs
from netsociality.numerics.compiler.jit import bare_kernel
from netsociality.specification.terms.base import AddToEta, ArrayParameter, LatentTerm


class Distance(LatentTerm):
    kind = "distance"

    def rows(self, pairs: Pairs) -> list[str]:
        return ["sigma2"]

    def arrays(self, pairs: Pairs) -> dict[str, ArrayParameter]:
        return {"positions": ArrayParameter({"node": pairs.n_nodes, "dimension": self.size})}

    def at(self, pairs: Pairs, rows: Array, cols: Array) -> AddToEta:
        return lambda draw, eta: _subtract_distances(draw["positions"], rows, cols, eta)


@bare_kernel
def _subtract_distances(positions: Array, rows: Array, cols: Array, eta: Array) -> None:
    """η −= ‖uᵢ − uⱼ‖"""
    for p in range(len(eta)):
        square = 0.0
        for k in range(positions.shape[1]):
            square += (positions[rows[p], k] - positions[cols[p], k]) ** 2
        eta[p] -= math.sqrt(square)
