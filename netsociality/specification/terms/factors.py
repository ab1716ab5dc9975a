"""Factors of arcs, or between two modes: uᵢᵀvⱼ (Hoff, 2021). `eigen` has those without direction.

A sender or a node of the first mode has a u, and a receiver or a node of the second a v. Every
entry is N(0, factor_variance), which is IG(2, 1/3).
"""

from __future__ import annotations

import numpy as np

from netsociality._common import Array, Draw
from netsociality.graphs.embeddings import singular_vectors
from netsociality.graphs.pairs import Pairs
from netsociality.numerics.compiler.jit import bare_kernel
from netsociality.numerics.variances import InverseGammaLaw
from netsociality.specification.density import Density
from netsociality.specification.pair_steps import AddProducts
from netsociality.specification.terms.base import AddToEta, ArrayParameter, LatentTerm

FACTOR_VARIANCE = "factor_variance"
_VARIANCE_PRIOR, _START_VARIANCE = InverseGammaLaw(2, 1 / 3), 0.3


class Factors(LatentTerm):
    kind = "factors"

    def rows(self, pairs: Pairs) -> list[str]:
        return [FACTOR_VARIANCE]

    def arrays(self, pairs: Pairs) -> dict[str, ArrayParameter]:
        """Those of the senders and of the receivers, or one for both modes."""
        names = [f"factors_{role}" for role in pairs.node_roles] or ["factors"]
        axes = {"node": pairs.n_members, "dimension": self.size}
        return dict.fromkeys(names, ArrayParameter(axes))

    def at(self, pairs: Pairs, rows: Array, cols: Array) -> AddToEta:
        names, ends = list(self.arrays(pairs)), (rows % pairs.n_members, cols % pairs.n_members)

        def add(draw: Draw, eta: Array) -> None:
            add_products(draw[names[0]], draw[names[-1]], *ends, eta)

        return add

    def add_to(self, density: Density) -> None:
        pairs, each = density.pairs, density.pairs.n_members * self.size
        guess = singular_vectors(density.network, self.size)
        guess *= np.sqrt(_START_VARIANCE) / (guess.std() or 1)
        log_variance = density.log_variance(
            FACTOR_VARIANCE, _START_VARIANCE, _VARIANCE_PRIOR, power=0.5
        )
        factors = density.normal(guess.ravel(), 0.0, log_variance, power=0.5)
        for k, name in enumerate(self.arrays(pairs)):
            density.arrays[name] = factors.part(k * each, each)
        own_array = np.arange(pairs.n_effects) // pairs.n_nodes
        ends = density.ends(factors, factors, own_array * each + density.member_places(self.size))
        density.add_step(AddProducts(ends, density.eta))


@bare_kernel
def add_products(left: Array, right: Array, rows: Array, cols: Array, eta: Array) -> None:
    """η += Σₖ leftᵢₖ rightⱼₖ"""
    for p in range(len(eta)):
        for k in range(left.shape[1]):
            eta[p] += left[rows[p], k] * right[cols[p], k]
