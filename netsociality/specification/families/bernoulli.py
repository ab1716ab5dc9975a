"""Binary ties: P(y = 1) = cdf(η), for the probit or the logit link."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from netsociality._common import Array, Draw, check_choice
from netsociality.numerics.jit import bare_kernel
from netsociality.numerics.links import LINKS, Link, lookup
from netsociality.specification.families.base import Family, TieTables
from netsociality.specification.part import Fields


@dataclass(frozen=True)
class Bernoulli(Family):
    link_name: str = "probit"

    kind = "bernoulli"
    has_weights = False
    note = "Ties are binary: weights are ignored."

    @property
    def title(self) -> str:
        return self.link_name

    @property
    def link(self) -> Link:
        return LINKS[self.link_name]

    def features(self) -> set[str]:
        return super().features() | {self.link_name}

    def log_zero(self, eta: Array, draw: Draw) -> Array:
        return _look_up(self.link.log_non_tie, eta)

    def log_ratio(self, weights: Array, eta: Array, draw: Draw) -> Array:
        return _look_up(self.link.log_odds, eta)

    def mean(self, eta: Array, draw: Draw) -> Array:
        return self.tie_chance(eta, draw)

    def draw_weights(self, eta: Array, draw: Draw, rng: np.random.Generator) -> Array:
        return np.ones(len(eta), np.int64)

    def tie_chance(self, eta: Array, draw: Draw) -> Array:
        return np.exp(_look_up(self.link.log_tie, eta))

    def tie_tables(self, draw: Draw) -> TieTables:
        return TieTables(self.link.log_tie, self.link.log_non_tie)

    def stored(self) -> Fields:
        return {"link": self.link_name}

    @classmethod
    def from_stored(cls, fields: Fields) -> Bernoulli:
        check_choice("link", fields["link"], LINKS)
        return cls(fields["link"])


def _look_up(table: Array, eta: Array) -> Array:
    values = np.empty(len(eta))
    _fill_from_table(table, eta, values)
    return values


@bare_kernel
def _fill_from_table(table: Array, eta: Array, values: Array) -> None:
    for p in range(len(eta)):
        values[p] = lookup(table, eta[p])
