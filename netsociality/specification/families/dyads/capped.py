"""Capped nominations that tend to be returned.

The arcs that would be named without a cap follow `binary`, with the chances p. The cap then acts on
them as `terms.cutoffs` describes. The η here has the sender's cutoff t taken off, so an arc is
named with the chance q = cdf(η), and p = cdf(η + t). Summing over the arcs that the cap hid gives

    P(y, y′) = (own × own′ + c × latent × latent′) / (1 + c p p′).

Here `own` is the chance of y by itself, and `latent` that of y together with a would-be arc: q for
an arc that was named, p − q for one that was not, and p for one that is not known.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from netsociality._common import Array, Draw
from netsociality.numerics.compiler.indexing import in_lanes
from netsociality.numerics.compiler.jit import inlined, step_kernel
from netsociality.numerics.compiler.lanes import load, splat, store, total, where_positive
from netsociality.numerics.lane_math import log
from netsociality.numerics.links import both_chances
from netsociality.numerics.tape.steps import Step, Take, Variable
from netsociality.numerics.tape.tape import Tape
from netsociality.specification.density import Density
from netsociality.specification.families.base import Cells, Family
from netsociality.specification.families.dyads.base import put_dyads
from netsociality.specification.families.dyads.binary import Reciprocity
from netsociality.specification.part import Fields
from netsociality.specification.terms.cutoffs import CUTOFF


@dataclass(frozen=True, eq=False)
class CappedReciprocity(Reciprocity):
    places: Array = field(kw_only=True)
    """In a draw's array of cutoffs: by node, or after `at` by pair."""

    kind = "capped reciprocity"
    reads = (CUTOFF,)

    def at(self, rows: Array, cols: Array) -> Self:
        return replace(self, places=self.places[rows])

    def of_slice(self, nodes: Array) -> Self:
        return replace(self, places=self.places[nodes])

    def without_cap(self) -> Family:
        return Reciprocity(self.link_name)

    def _arcs(self, y: Array, eta: Array, draw: Draw) -> tuple[Array, Array, Array, Array]:
        """own, latent, p and q"""
        p, q = (
            self._chances(eta.ravel() + draw[CUTOFF][self.places], draw),
            self._chances(eta, draw),
        )
        own = np.select([y == 1, y == 0], [q, self._chances(-eta, draw)], 1.0)
        return own, np.select([y == 1, y == 0], [q, p - q], p), p, q

    def log_dyads(self, y: Array, eta: Array, draw: Draw) -> Array:
        c, (own, latent, p, _) = math.expm1(draw["reciprocity"]), self._arcs(y, eta, draw)
        return np.log((own.prod(axis=0) + c * latent.prod(axis=0)) / (1 + c * p.prod(axis=0)))

    def given(self, method: str, back_y: Array, eta: Array, draw: Draw) -> Array:
        own, latent, p, q = self._arcs(np.array([back_y, back_y]), eta, draw)
        pull = math.expm1(draw["reciprocity"]) * latent[1] / own[1]
        return q[0] * (1 + pull) / (1 + p[0] * pull)

    def sample_dyads(self, eta: Array, draw: Draw, rng: np.random.Generator) -> Array:
        """Given the cutoffs."""
        would_be = eta + draw[CUTOFF][self.places].reshape(eta.shape)
        kept = rng.random(eta.shape) * self._chances(would_be, draw) < self._chances(eta, draw)
        return kept & Reciprocity(self.link_name).sample_dyads(would_be, draw, rng)

    def inputs(self, density: Density) -> list[Variable]:
        return [density.tape.take(density.arrays[CUTOFF], density.grid.rows)]

    def step(self, tape: Tape, cells: Cells, parameters: list[Variable]) -> Step:
        """Each cell's cutoff is a row of what is known, so that it goes with a copy of the cell."""
        (kappa, cutoffs), known = parameters, np.pad(cells.known, [(0, 1), (0, 0)])
        by_cell = Variable(known[-1], np.zeros(cutoffs.size))
        tape.steps.append(Take(cutoffs, np.arange(cutoffs.size, dtype=np.uint32), by_cell))
        return CappedDyadsStep(cells._replace(known=known), kappa, by_cell.slope, self.link.chance)

    def stored(self) -> Fields:
        return super().stored() | {"places": self.places}

    @classmethod
    def from_stored(cls, fields: Fields) -> Self:
        return cls(Reciprocity.from_stored(fields).link_name, places=fields["places"])


@inlined
def _arc(chance: Array, cells: Cells, k: int) -> tuple[Any, Any, Any, Any, Any, Any]:
    """own, latent and p. Then the first two's slope through q, and the last two's through p."""
    y, eta = load(cells.known[0], k), load(cells.eta.value, k)
    q, not_q, by_q = both_chances(chance, eta)
    p, _, by_p = both_chances(chance, eta + load(cells.known[1], k))
    is_known, zero = y + 0.5, splat(0.0)
    own = where_positive(is_known, where_positive(y, q, not_q), splat(1.0))
    latent = where_positive(is_known, where_positive(y, q, p - q), p)
    through_q = where_positive(is_known, where_positive(y, by_q, 0.0 - by_q), zero)
    return own, latent, p, through_q, where_positive(y, zero, by_p), by_p


@inlined
def _slopes(c: float, arc: Any, back: Any, above: Any, below: Any) -> tuple[Any, Any]:
    """Of log (above / below): in the η of `arc`, and in its cutoff with η held."""
    through_p = c * (arc[4] * back[1] / above - arc[5] * back[2] / below)
    return arc[3] * (back[0] + c * back[1]) / above + through_p, through_p


class CappedDyadsStep(NamedTuple):
    cells: Cells
    kappa: Variable
    by_cutoff: Array
    chance: Array

    @step_kernel
    def forward(self) -> float:
        cells, half, c = self.cells, self.cells.in_use[0] // 2, math.expm1(self.kappa.value[0])
        log_likelihood = by_c = splat(0.0)
        for k in in_lanes(half):
            arc, back = _arc(self.chance, cells, k), _arc(self.chance, cells, half + k)
            above, below = arc[0] * back[0] + c * arc[1] * back[1], 1.0 + c * arc[2] * back[2]
            slope, by_cutoff = _slopes(c, arc, back, above, below)
            back_slope, back_by_cutoff = _slopes(c, back, arc, above, below)
            store(self.by_cutoff, k, by_cutoff)
            store(self.by_cutoff, half + k, back_by_cutoff)
            log_likelihood = log_likelihood + put_dyads(
                cells, k, log(above / below), slope, back_slope
            )
            by_c = by_c + arc[1] * back[1] / above - arc[2] * back[2] / below
        self.kappa.slope[0] += total(by_c) * (1 + c)
        return total(log_likelihood)
