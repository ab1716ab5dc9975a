"""Effects in tiers: δᵢ ~ N(its tier's mean + xᵢᵀβ, τ²), before centring.

The tiers follow a Chinese restaurant process, whose concentration is Gamma(1, 1), and their means
are N(0, 1). That is a Dirichlet-process mixture of normals with one variance.

A node with two effects has one tier, which has a mean for each. Two modes have separate tiers.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

from netsociality.graphs.pairs import Pairs
from netsociality.specification.effect_priors.base import EffectPrior
from netsociality.specification.effect_priors.normal import NormalPrior
from netsociality.specification.part import Fields, restore, store
from netsociality.specification.terms.base import ArrayParameter

MOST_TIERS = 128
"""The process is cut off here. With a million nodes it expects fifteen."""


@dataclass(frozen=True)
class MixturePrior(EffectPrior):
    within: NormalPrior
    """The prior of the effects about their tier's mean."""

    kind = "dirichlet process"

    def rows(self, pairs: Pairs) -> list[str]:
        return [*self.within.rows(pairs), "tiers", "concentration"]

    def arrays(self, pairs: Pairs) -> dict[str, ArrayParameter]:
        return {"tier": ArrayParameter({"node": pairs.n_nodes}, holds_labels=True)}

    def features(self) -> set[str]:
        return super().features() | self.within.features()

    def input_names(self) -> set[str]:
        return self.within.input_names()

    def stored(self) -> Fields:
        return {"within": store(self.within)}

    @classmethod
    def from_stored(cls, fields: Fields) -> Self:
        return cls(restore(fields["within"]))
