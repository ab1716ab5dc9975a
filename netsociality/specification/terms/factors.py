"""Factors of arcs, or between two modes: uᵢᵀvⱼ (Hoff, 2021). `eigen` has those without direction.

A sender or a node of the first mode has a u, and a receiver or a node of the second a v. Every
entry is N(0, factor_variance), which is IG(2, 1/3).
"""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from netsociality._common import Array, Draw
from netsociality.graphs.embeddings import residual_spectrum, singular_vectors
from netsociality.graphs.pairs import Pairs
from netsociality.numerics.compiler.jit import bare_kernel
from netsociality.numerics.tape.steps import Variable
from netsociality.numerics.variances import InverseGammaLaw
from netsociality.specification.density import Density
from netsociality.specification.pair_steps import AddProducts
from netsociality.specification.terms.base import AddToEta, ArrayParameter, LatentTerm

FACTOR_VARIANCE = "factor_variance"
_VARIANCE_PRIOR, _START_VARIANCE = InverseGammaLaw(2, 1 / 3), 0.3


class Factors(LatentTerm):
    kind = "factors"
    comes_first = True
    unit_powers: ClassVar = {"factors": 0.5}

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
        if density.is_measured:
            guess = residual_spectrum(density.network, self.size)[1]
        else:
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
        self._share_with_effects(density, factors)

    def _share_with_effects(self, density: Density, factors: Variable) -> None:
        """On average uᵢᵀvⱼ adds ūᵀv̄ to every pair, and (uᵢ − ū)ᵀv̄ more to those of sender i."""
        tape, roles = density.tape, density.pairs.of_members.effect_roles().astype(int)[:, None]
        own, other = (x * self.size + np.arange(self.size) for x in (roles, 1 - roles))
        shares = np.repeat(1 / np.bincount(roles.ravel()), self.size)
        means = tape.multiply_add(shares, tape.add_up(factors, own))
        centred = tape.multiply_add(-1.0, tape.take(means, own), factors)
        products = tape.multiply_add(centred, tape.take(means, other))
        density.let_effects_absorb(tape.add_up(products, np.arange(len(roles)).repeat(self.size)))
        of_means = tape.multiply_add(means.part(0, self.size), means.part(self.size, self.size))
        density.measure_levels_from(
            tape.multiply_add(-1.0, tape.add_up(of_means, np.zeros(self.size)))
        )


@bare_kernel
def add_products(left: Array, right: Array, rows: Array, cols: Array, eta: Array) -> None:
    """η += Σₖ leftᵢₖ rightⱼₖ"""
    for p in range(len(eta)):
        for k in range(left.shape[1]):
            eta[p] += left[rows[p], k] * right[cols[p], k]
