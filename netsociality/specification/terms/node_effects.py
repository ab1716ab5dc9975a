"""The sociality of the two ends: δᵢ + δⱼ."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Self

from netsociality._common import Array, Draw
from netsociality.graphs.pairs import Pairs
from netsociality.numerics.compiler.jit import bare_kernel
from netsociality.specification.density import Density
from netsociality.specification.effect_priors.base import EffectPrior
from netsociality.specification.part import Fields, restore, store
from netsociality.specification.terms.base import AddToEta, ArrayParameter, SeparableTerm


@dataclass(frozen=True)
class NodeEffects(SeparableTerm):
    prior: EffectPrior

    kind = "node effects"
    unit_powers: ClassVar = {
        "tau2": 2,
        "rho": 0,
        "autocorrelation": 0,
        "tier": 0,
        "concentration": 0,
    }

    def rows(self, pairs: Pairs) -> list[str]:
        return self.prior.rows(pairs)

    def arrays(self, pairs: Pairs) -> dict[str, ArrayParameter]:
        return {"delta": ArrayParameter({"node": pairs.n_effects})} | self.prior.arrays(pairs)

    def features(self) -> set[str]:
        return super().features() | self.prior.features()

    def input_names(self) -> set[str]:
        return self.prior.input_names()

    def at(self, pairs: Pairs, rows: Array, cols: Array) -> AddToEta:
        return lambda draw, eta: _add_effects(*pairs.ends(draw["delta"]), rows, cols, eta)

    def add_to(self, density: Density) -> None:
        density.arrays["delta"] = delta = density.without_absorbed(
            self.prior.unknown_effects(density)
        )
        density.add_at_each_end(delta)

    def by_effect(self, draw: Draw) -> Array:
        return draw["delta"]

    def stored(self) -> Fields:
        return {"prior": store(self.prior)}

    @classmethod
    def from_stored(cls, fields: Fields) -> Self:
        return cls(restore(fields["prior"]))


@bare_kernel
def _add_effects(first: Array, second: Array, rows: Array, cols: Array, eta: Array) -> None:
    """η += firstᵢ + secondⱼ"""
    for p in range(len(eta)):
        eta[p] += first[rows[p]] + second[cols[p]]
