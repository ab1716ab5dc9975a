"""Ordered levels: y is the level in which η plus the link's noise falls. Zero is the lowest.

Each level above zero starts at a *cut*. The first cut is zero, so a pair is a tie with the same
chance as in the Bernoulli family, and f is the same. The log of each later step is N(0, 2²).

    P(y = level) = cdf(next cut − η) − cdf(its cut − η)
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from netsociality._common import Array, Draw, check_choice
from netsociality.numerics.compiler.indexing import in_lanes
from netsociality.numerics.compiler.jit import inlined, step_kernel, subroutine
from netsociality.numerics.compiler.lanes import (
    WIDTH,
    gather,
    load,
    splat,
    store,
    total,
    where_positive,
)
from netsociality.numerics.lane_math import at_least, log
from netsociality.numerics.links import LINKS, lookup_lanes
from netsociality.numerics.lookups import look_up_each
from netsociality.numerics.tape.steps import Step, Variable
from netsociality.numerics.tape.tape import Tape
from netsociality.specification.families.base import (
    FIRST_CUT,
    Cells,
    Family,
    Guess,
    if_observed,
    put,
)
from netsociality.specification.families.bernoulli import Bernoulli
from netsociality.specification.part import Fields, NormalParameter

MAX_LEVELS = 20
_NO_CEILING = 1e3  # far past the end of a link's table
_LEAST_CHANCE = 1e-300


@dataclass(frozen=True, eq=False)
class Ordinal(Bernoulli):
    levels: Array = field(kw_only=True)
    """The weights that ties have, in order."""

    kind = "ordinal"
    has_weights = True
    most_nodes_with_reciprocity = Family.most_nodes_with_reciprocity
    note = "Weights are ordered levels, and the first above zero starts at a cut of zero."

    @property
    def title(self) -> str:
        return f"ordinal, {self.link_name}"

    def parameters(self) -> list[NormalParameter]:
        return self.cut_parameters()

    def cut_parameters(self) -> list[NormalParameter]:
        return [
            NormalParameter(f"cut[{level:.15g}]", "log step" if k else "log")
            for k, level in enumerate(self.levels[1:])
        ]

    def cuts(self, draw: Draw) -> Array:
        return np.array([0.0, *(draw[each.row] for each in self.cut_parameters())])

    def log_ratio(self, weights: Array, eta: Array, draw: Draw) -> Array:
        return self.log_tie(weights, eta, draw) - self.log_zero(eta, draw)

    def log_tie(self, weights: Array, eta: Array, draw: Draw) -> Array:
        cuts, level = np.append(self.cuts(draw), _NO_CEILING), self.levels.searchsorted(weights)
        low, high = cuts[level] - eta, cuts[level + 1] - eta
        low, high = np.where(low + high > 0, [-high, -low], [low, high])
        chance = np.maximum(self.link.cdf(high) - self.link.cdf(low), _LEAST_CHANCE)
        return np.log(chance)

    def mean(self, eta: Array, draw: Draw) -> Array:
        result = np.zeros(len(eta))
        for rise, cut in zip(np.diff(self.levels, prepend=0), self.cuts(draw), strict=True):
            result += rise * look_up_each(self.link.chance, eta - cut)
        return result

    def draw_weights(self, eta: Array, draw: Draw, rng: np.random.Generator) -> Array:
        above_zero = eta - self.link.quantile(rng.random(len(eta)) * self.link.cdf(eta))
        return self.levels[self.cuts(draw)[1:].searchsorted(above_zero)]

    def step(self, tape: Tape, cells: Cells, parameters: list[Variable]) -> Step:
        bounds = tape.join([-_NO_CEILING, 0.0, *parameters, _NO_CEILING])
        return OrdinalStep(cells, bounds, self.link.chance, np.zeros((2, WIDTH)))

    def known(self, y: Array, is_observed: Array) -> list[Array]:
        """Each pair's level, from zero."""
        return [self.levels.searchsorted(y, "right")]

    def guess(self, weights: Array, n_pairs: int, mean_trials: float) -> Guess:
        """Cuts from the share of the pairs that reach each level."""
        counts = np.bincount(self.levels.searchsorted(weights), minlength=len(self.levels)) + 0.5
        reaching = np.cumsum(counts[::-1])[::-1] / (n_pairs + len(counts))
        return Guess(np.ones(len(weights)), np.log(-np.diff(self.link.quantile(reaching))).tolist())

    def are_greatest(self, weights: Array) -> Array:
        return weights == self.levels[-1]

    def outcomes(self, weights: Array) -> Array:
        """Where in the settings each tie's cut is."""
        return FIRST_CUT + self.levels.searchsorted(weights)

    def stored(self) -> Fields:
        return super().stored() | {"levels": self.levels}

    @classmethod
    def from_stored(cls, fields: Fields) -> Self:
        check_choice("link", fields["link"], LINKS)
        return cls(fields["link"], levels=fields["levels"])


@subroutine
def fill_settings(log_steps: Array, settings: Array) -> None:
    cuts = settings[FIRST_CUT:]
    cuts[0], cuts[len(log_steps) + 1] = 0.0, _NO_CEILING
    for k in range(len(log_steps)):
        cuts[k + 1] = cuts[k] + math.exp(log_steps[k])


@inlined
def _level_lanes(chance: Array, cut: Any, next_cut: Any, eta: Any) -> tuple[Any, Any, Any]:
    """log P(y), and its slopes in the two cuts.

    An interval in the upper tail is mirrored into the lower, where small chances are precise.
    """
    low, high = cut - eta, next_cut - eta
    is_upper = low + high
    at_low, low_density = lookup_lanes(chance, where_positive(is_upper, 0.0 - low, low))
    at_high, high_density = lookup_lanes(chance, where_positive(is_upper, 0.0 - high, high))
    between = at_least(where_positive(is_upper, at_low - at_high, at_high - at_low), _LEAST_CHANCE)
    inverse = 1.0 / between
    return log(between), 0.0 - low_density * inverse, high_density * inverse


@inlined
def tie_lanes(
    chance: Array, log_non_tie: Array, cut: Any, next_cut: Any, eta: Any
) -> tuple[Any, Any, Any, Any]:
    """g, and its slopes in η and in the two cuts."""
    log_p, by_cut, by_next = _level_lanes(chance, cut, next_cut, eta)
    f, f_slope = lookup_lanes(log_non_tie, eta)
    return log_p - f, 0.0 - by_cut - by_next - f_slope, by_cut, by_next


@inlined
def add_to_bounds(
    cells: Cells, bounds: Variable, scratch: Array, first: int, by_cut: Any, by_next: Any
) -> None:
    """Each cell's slopes in the two bounds of its level."""
    levels = cells.known[0]
    if total(load(levels, first)):  # a zero's bounds are fixed
        store(scratch, 0, if_observed(cells, first, by_cut))
        store(scratch, WIDTH, if_observed(cells, first, by_next))
        for lane in range(WIDTH):
            bounds.slope[int(levels[first + lane])] += scratch[0, lane]
            bounds.slope[int(levels[first + lane]) + 1] += scratch[1, lane]


class OrdinalStep(NamedTuple):
    cells: Cells
    bounds: Variable
    """Where each level starts, from that of zero, and where the last ends."""
    chance: Array
    by_bounds: Array
    """Scratch space."""

    @step_kernel
    def forward(self) -> float:
        cells, bounds, levels = self.cells, self.bounds, self.cells.known[0]
        log_likelihood = splat(0.0)
        for k in in_lanes(cells.in_use[0]):
            cut, next_cut = gather(bounds.value, levels, k), gather(bounds.value[1:], levels, k)
            log_p, by_cut, by_next = _level_lanes(
                self.chance, cut, next_cut, load(cells.eta.value, k)
            )
            log_likelihood = log_likelihood + put(cells, k, log_p, 0.0 - by_cut - by_next)
            add_to_bounds(cells, bounds, self.by_bounds, k, by_cut, by_next)
        return total(log_likelihood)
