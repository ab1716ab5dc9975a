"""The level that every pair shares: μ ~ N(0, σ²), or in the latent models ζ ~ N(0, ω²)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Self

from netsociality._common import Array, Draw
from netsociality.graphs.pairs import Pairs
from netsociality.priors import VariancePrior, law_of
from netsociality.specification.density import Density
from netsociality.specification.part import (
    Fields,
    restore_variance_prior,
    store_variance_prior,
    variance_features,
)
from netsociality.specification.terms.base import AddToEta, SeparableTerm


@dataclass(frozen=True)
class Intercept(SeparableTerm):
    variance_prior: VariancePrior
    name: str = "mu"
    variance_name: str = "sigma2"

    kind = "intercept"
    unit_powers: ClassVar = {"sigma2": 2}

    def rows(self, pairs: Pairs) -> list[str]:
        return [self.name, self.variance_name]

    def features(self) -> set[str]:
        return super().features() | variance_features(self.variance_prior)

    def at(self, pairs: Pairs, rows: Array, cols: Array) -> AddToEta:
        def add(draw: Draw, eta: Array) -> None:
            eta += draw[self.name]

        return add

    def add_to(self, density: Density) -> None:
        law, level = law_of(self.variance_prior), density.level
        log_variance = density.log_variance(self.variance_name, 1 + level**2, law)
        density.add_levels([self.name], density.normal(level, density.level_mean, log_variance))

    def by_effect(self, draw: Draw) -> float:
        return draw[self.name] / 2

    def stored(self) -> Fields:
        prior = store_variance_prior(self.variance_prior)
        return {"variance_prior": prior, "rows": [self.name, self.variance_name]}

    @classmethod
    def from_stored(cls, fields: Fields) -> Self:
        return cls(restore_variance_prior(fields["variance_prior"]), *fields["rows"])
