"""Latent vectors: uᵢᵀ Λ uⱼ, with uᵢ ~ N(0, σ²I) and a diagonal Λ of λₖ ~ N(0, κ²)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from netsociality._common import Array, Draw
from netsociality.graphs.embeddings import residual_spectrum, spectrum
from netsociality.graphs.pairs import Pairs
from netsociality.priors import law_of
from netsociality.specification.density import Density
from netsociality.specification.pair_steps import AddProducts
from netsociality.specification.part import Fields
from netsociality.specification.terms.base import (
    LATENT_VARIANCE_PRIOR,
    AddToEta,
    ArrayParameter,
    LatentTerm,
)
from netsociality.specification.terms.factors import FACTOR_VARIANCE, add_products


@dataclass(frozen=True)
class Eigen(LatentTerm):
    variance_name: str = "sigma2"
    """The row of σ². Beside the sociality model's μ, that name is taken."""

    kind = "eigen"
    unit_powers: ClassVar = {"vectors": 0, FACTOR_VARIANCE: 0, "kappa2": 2}

    def rows(self, pairs: Pairs) -> list[str]:
        return [self.variance_name, "kappa2"]

    def arrays(self, pairs: Pairs) -> dict[str, ArrayParameter]:
        return {
            "vectors": ArrayParameter({"node": pairs.n_members, "dimension": self.size}),
            "lambda": ArrayParameter({"dimension": self.size}),
        }

    def at(self, pairs: Pairs, rows: Array, cols: Array) -> AddToEta:
        ends = rows % pairs.n_members, cols % pairs.n_members

        def add(draw: Draw, eta: Array) -> None:
            add_products(draw["vectors"] * draw["lambda"], draw["vectors"], *ends, eta)

        return add

    def add_to(self, density: Density) -> None:
        """The ties cannot tell a larger u from a larger Λ. So the unknowns are u / σ and σ² Λ."""
        tape, law, n = density.tape, law_of(LATENT_VARIANCE_PRIOR), density.pairs.n_members
        if density.is_measured:
            values, vectors = (x.T for x in residual_spectrum(density.network, self.size))
        else:
            values, vectors = spectrum(density.network, self.size, density.has_effects)
        log_sigma2 = density.log_variance(self.variance_name, 1.0, law, power=0.25)
        log_kappa2 = density.log_variance("kappa2", 1.0, law, power=0.5)
        unit = density.normal(np.sqrt(n) * vectors.T.ravel(), 0.0, 0.0, power=0)
        start = values * density.rng.uniform(0.3, 0.6, self.size)
        weights = density.normal(start, 0.0, tape.multiply_add(2.0, log_sigma2, log_kappa2))

        weighted = tape.multiply_add(unit, tape.take(weights, np.tile(np.arange(self.size), n)))
        ends = density.ends(weighted, unit, density.member_places(self.size))
        density.add_step(AddProducts(ends, density.eta))
        for name, x, power in (("vectors", unit, 0.5), ("lambda", weights, -1.0)):
            density.arrays[name] = tape.multiply_add(
                x, tape.exp(tape.multiply_add(power, log_sigma2))
            )

    def stored(self) -> Fields:
        return super().stored() | {"variance_name": self.variance_name}
