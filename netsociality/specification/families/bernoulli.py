"""Binary ties: P(y = 1) = cdf(η), for the probit or the logit link."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from netsociality._common import Array, Draw, check_choice
from netsociality.graphs.pair_values import MAX_DENSE_NODES
from netsociality.numerics.compiler.indexing import in_lanes
from netsociality.numerics.compiler.jit import step_kernel
from netsociality.numerics.compiler.lanes import load, splat, total
from netsociality.numerics.links import LINKS, Link, lookup_lanes
from netsociality.numerics.lookups import look_up_each
from netsociality.numerics.tape.steps import Step, Variable
from netsociality.numerics.tape.tape import Tape
from netsociality.specification.families.base import Cells, Family, ZeroCurve, put
from netsociality.specification.part import Fields


@dataclass(frozen=True, eq=False)
class Bernoulli(Family):
    link_name: str = "probit"

    kind = "bernoulli"
    has_weights = False
    most_nodes_with_reciprocity = MAX_DENSE_NODES
    note = "Ties are binary."

    @property
    def title(self) -> str:
        return self.link_name

    @property
    def link(self) -> Link:
        return LINKS[self.link_name]

    def features(self) -> set[str]:
        return super().features() | {self.link_name}

    def log_zero(self, eta: Array, draw: Draw) -> Array:
        return look_up_each(self.link.log_non_tie, eta)

    def log_ratio(self, weights: Array, eta: Array, draw: Draw) -> Array:
        return look_up_each(self.link.log_odds, eta)

    def log_tie(self, weights: Array, eta: Array, draw: Draw) -> Array:
        return look_up_each(self.link.log_tie, eta)

    def mean(self, eta: Array, draw: Draw) -> Array:
        return self.tie_chance(eta, draw)

    def tie_chance(self, eta: Array, draw: Draw) -> Array:
        return np.exp(look_up_each(self.link.log_tie, eta))

    def dyad_variance(self, draws: dict[str, Array], level: Array) -> Array:
        return np.full(len(level), self.link.noise_sd**2)

    def zero_curve(self, draw: Draw) -> ZeroCurve | None:
        return ZeroCurve(self.link.log_non_tie)

    def draw_weights(self, eta: Array, draw: Draw, rng: np.random.Generator) -> Array:
        return np.ones(len(eta), np.int64)

    def step(self, tape: Tape, cells: Cells, parameters: list[Variable]) -> Step:
        return BernoulliStep(cells, self.link.log_tie)

    def known(self, y: Array, is_observed: Array) -> list[Array]:
        return [2 * y - 1]

    def are_greatest(self, weights: Array) -> Array:
        return np.ones(len(weights), bool)

    def stored(self) -> Fields:
        return {"link": self.link_name}

    @classmethod
    def from_stored(cls, fields: Fields) -> Self:
        check_choice("link", fields["link"], LINKS)
        return cls(fields["link"])


class BernoulliStep(NamedTuple):
    """log P = log cdf(sign × η), where the sign is +1 for a tie and −1 for none."""

    cells: Cells
    log_cdf: Array

    @step_kernel
    def forward(self) -> float:
        cells, log_likelihood = self.cells, splat(0.0)
        for k in in_lanes(cells.in_use[0]):
            sign = load(cells.known, k)
            log_p, slope = lookup_lanes(self.log_cdf, sign * load(cells.eta.value, k))
            log_likelihood = log_likelihood + put(cells, k, log_p, sign * slope)
        return total(log_likelihood)
