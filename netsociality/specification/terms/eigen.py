"""Latent vectors: uᵢᵀ Λ uⱼ, with uᵢ ~ N(0, σ²I) and a diagonal Λ of λₖ ~ N(0, κ²)."""

from __future__ import annotations

from netsociality._common import Array, Draw
from netsociality.graphs.pairs import Pairs
from netsociality.numerics.compiler.jit import bare_kernel
from netsociality.specification.terms.base import AddToEta, ArrayParameter, LatentTerm


class Eigen(LatentTerm):
    kind = "eigen"

    def rows(self, pairs: Pairs) -> list[str]:
        return ["sigma2", "kappa2"]

    def arrays(self, pairs: Pairs) -> dict[str, ArrayParameter]:
        return {
            "vectors": ArrayParameter({"node": pairs.n_nodes, "dimension": self.size}),
            "lambda": ArrayParameter({"dimension": self.size}),
        }

    def at(self, pairs: Pairs, rows: Array, cols: Array) -> AddToEta:
        def add(draw: Draw, eta: Array) -> None:
            _add_products(draw["vectors"] * draw["lambda"], draw["vectors"], rows, cols, eta)

        return add


@bare_kernel
def _add_products(left: Array, right: Array, rows: Array, cols: Array, eta: Array) -> None:
    """η += Σₖ leftᵢₖ rightⱼₖ"""
    for p in range(len(eta)):
        for k in range(left.shape[1]):
            eta[p] += left[rows[p], k] * right[cols[p], k]
