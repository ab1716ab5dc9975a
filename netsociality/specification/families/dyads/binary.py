"""Binary arcs that tend to be returned.

    P(y, y′) = P(y) P(y′) exp(κ y y′) / (1 + c p p′),    c = e^κ − 1,

where p = cdf(η) and p′ = cdf(η′) are the chances that the Bernoulli family gives the arc and its
reverse. κ is the log odds ratio of a returned arc. The methods that are inherited describe an arc
before that coupling.

exp(κ y y′) is 1 + c y y′. So summing over an arc that is not known puts its p in place of its y.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from netsociality._common import Array, Draw
from netsociality.graphs.network import UNKNOWN
from netsociality.numerics.compiler.indexing import in_lanes
from netsociality.numerics.compiler.jit import inlined, step_kernel
from netsociality.numerics.compiler.lanes import load, splat, total, where_positive
from netsociality.numerics.lane_math import log
from netsociality.numerics.links import both_chances
from netsociality.numerics.tape.steps import Step, Variable
from netsociality.numerics.tape.tape import Tape
from netsociality.specification.families.base import Cells
from netsociality.specification.families.bernoulli import Bernoulli
from netsociality.specification.families.dyads.base import Dyadic, put_dyads
from netsociality.specification.part import NormalParameter


class Reciprocity(Dyadic, Bernoulli):
    kind = "reciprocity"

    @property
    def title(self) -> str:
        return f"{self.link_name}, with reciprocity"

    def parameters(self) -> list[NormalParameter]:
        return [NormalParameter("reciprocity")]

    def step(self, tape: Tape, cells: Cells, parameters: list[Variable]) -> Step:
        return ReciprocityStep(cells, parameters[0], self.link.chance)

    def known(self, y: Array, is_observed: Array) -> list[Array]:
        return [np.where(is_observed, y, UNKNOWN)]

    def _chances(self, eta: Array, draw: Draw) -> Array:
        return self.tie_chance(eta.ravel(), draw).reshape(2, -1)

    def log_dyads(self, y: Array, eta: Array, draw: Draw) -> Array:
        c, p, is_known = math.expm1(draw["reciprocity"]), self._chances(eta, draw), ~np.isnan(y)
        apart = self.log_zero(np.where(y == 1, -eta, eta).ravel(), draw).reshape(2, -1) * is_known
        filled = np.where(is_known, y, p)
        return apart.sum(axis=0) + np.log((1 + c * filled[0] * filled[1]) / (1 + c * p[0] * p[1]))

    def given(self, method: str, back_y: Array, eta: Array, draw: Draw) -> Array:
        c, (p, back_p) = math.expm1(draw["reciprocity"]), self._chances(eta, draw)
        back = np.where(np.isnan(back_y), back_p, back_y)
        return p * (1 + c * back) / (1 + c * p * back)

    def sample_dyads(self, eta: Array, draw: Draw, rng: np.random.Generator) -> Array:
        """One arc from its margin, and then its reverse given it."""
        levels, unknown = rng.random(eta.shape), np.full(eta.shape[1], np.nan)
        y = levels[0] < self.given("mean", unknown, eta, draw)
        return np.array([y, levels[1] < self.given("mean", y, eta[::-1], draw)])


@inlined
def arc_lanes(chance: Array, y: Any, eta: Any) -> tuple[Any, Any, Any, Any, Any]:
    """P(y), p, and y or else p. Then the slopes of the first two in η."""
    p, q, density = both_chances(chance, eta)
    is_known = y + 0.5
    own = where_positive(is_known, where_positive(y, p, q), splat(1.0))
    own_slope = where_positive(is_known, where_positive(y, density, 0.0 - density), splat(0.0))
    return own, p, where_positive(is_known, y, p), own_slope, density


@inlined
def dyad_chance(c: float, arc: Any, back: Any) -> Any:
    """P(y, y′), from the `arc_lanes` of both."""
    return arc[0] * back[0] * (1.0 + c * arc[2] * back[2]) / (1.0 + c * arc[1] * back[1])


@inlined
def dyad_slopes(c: float, y: Any, arc: Any, back: Any) -> tuple[Any, Any]:
    """Of log P(y, y′): in the η of `arc`, and in c."""
    own, p, filled, own_slope, density = arc
    above, below = back[2] / (1.0 + c * filled * back[2]), back[1] / (1.0 + c * p * back[1])
    through_filled = where_positive(y + 0.5, splat(0.0), above)
    return own_slope / own + c * density * (through_filled - below), filled * above - p * below


class ReciprocityStep(NamedTuple):
    cells: Cells
    kappa: Variable
    chance: Array

    @step_kernel
    def forward(self) -> float:
        cells, half, c = self.cells, self.cells.in_use[0] // 2, math.expm1(self.kappa.value[0])
        log_likelihood = by_c = splat(0.0)
        for k in in_lanes(half):
            y, back_y = load(cells.known, k), load(cells.known, half + k)
            arc = arc_lanes(self.chance, y, load(cells.eta.value, k))
            back = arc_lanes(self.chance, back_y, load(cells.eta.value, half + k))
            slope, own = dyad_slopes(c, y, arc, back)
            back_slope = dyad_slopes(c, back_y, back, arc)[0]
            log_p = put_dyads(cells, k, log(dyad_chance(c, arc, back)), slope, back_slope)
            log_likelihood, by_c = log_likelihood + log_p, by_c + own
        self.kappa.slope[0] += total(by_c) * (1 + c)
        return total(log_likelihood)
