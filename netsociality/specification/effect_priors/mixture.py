"""Effects in tiers: δᵢ ~ N(its tier's mean + xᵢᵀβ, τ²), before centring.

The tiers follow a Chinese restaurant process, whose concentration is Gamma(1, 1), and their means
are N(0, 1). That is a Dirichlet-process mixture of normals with one variance.

A node with two effects has one tier, which has a mean for each. Two modes have separate tiers.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Self

from netsociality.graphs.pairs import Pairs
from netsociality.numerics.tape.steps import Variable
from netsociality.numerics.tape.tape import as_variable, blank
from netsociality.specification.density import Density
from netsociality.specification.effect_priors.base import EffectPrior
from netsociality.specification.effect_priors.normal import NormalPrior
from netsociality.specification.effect_priors.on_tape import (
    Conditionals,
    correlated_effects,
    in_order_of_effects,
)
from netsociality.specification.part import Fields, restore, store
from netsociality.specification.terms.base import ArrayParameter

MOST_TIERS = 128
"""The process is cut off here. With a million nodes it expects fifteen."""


class TierInputs(NamedTuple):
    """What the general sampler's step for the tiers reads of one mode. Each list is by role."""

    effects: list[Variable]
    regressions: list[Variable]
    tier_means: list[Variable]
    """That of each node's tier less their average, which the step writes."""
    covariance: Conditionals


@dataclass(frozen=True)
class MixturePrior(EffectPrior):
    within: NormalPrior
    """The prior of the effects about their tier's mean."""

    kind = "dirichlet process"

    def rows(self, pairs: Pairs) -> list[str]:
        return [*self.within.rows(pairs), "tiers", "concentration"]

    def arrays(self, pairs: Pairs) -> dict[str, ArrayParameter]:
        return {"tier": ArrayParameter({"node": pairs.n_nodes}, holds_labels=True)}

    def unknown_effects(self, density: Density) -> Variable:
        tape, by_mode, concentration = density.tape, [], as_variable(1.0)
        for prior in self.within.unknown_priors(density):
            tier_means = [blank(x.size) for x in prior.means]
            means = [tape.multiply_add(1.0, *x) for x in zip(prior.means, tier_means, strict=True)]
            effects = correlated_effects(density, prior, means)
            by_mode.append(TierInputs(effects, prior.means, tier_means, prior.covariance))
        density.report(["tiers"], blank(1))  # only all the draws tell which are found
        density.report(["concentration"], concentration)
        density.arrays["tier"] = blank(density.pairs.n_nodes)
        density.groups[self.kind] = concentration.value, by_mode
        return in_order_of_effects(density, [each.effects for each in by_mode])

    def features(self) -> set[str]:
        return super().features() | self.within.features()

    def input_names(self) -> set[str]:
        return self.within.input_names()

    def stored(self) -> Fields:
        return {"within": store(self.within)}

    @classmethod
    def from_stored(cls, fields: Fields) -> Self:
        return cls(restore(fields["within"]))
