"""Ratings whose two errors are correlated. A dyad's chance is that of a rectangle.

Under the logit link each error is the logistic quantile of a normal, and those are correlated.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from netsociality._common import Array, Draw
from netsociality.numerics.bivariate import FAR, Rule, log_rectangles, rectangle, set_correlation
from netsociality.numerics.compiler.indexing import in_lanes
from netsociality.numerics.compiler.jit import inlined, step_kernel
from netsociality.numerics.compiler.lanes import gather, load, splat, total, where_positive
from netsociality.numerics.lane_math import within
from netsociality.numerics.links import lookup_lanes
from netsociality.numerics.lookups import look_up_each
from netsociality.numerics.tape.steps import Step, Variable
from netsociality.numerics.tape.tape import Tape
from netsociality.specification.families.base import Cells, Guess
from netsociality.specification.families.dyads.base import (
    DYAD_CORRELATION,
    CorrelatedErrors,
    put_dyads,
)
from netsociality.specification.families.ordinal import Ordinal, OrdinalStep, add_to_bounds
from netsociality.specification.part import NormalParameter


class OrdinalDyads(CorrelatedErrors, Ordinal):
    kind = "ordinal dyads"
    cost = 10

    @property
    def title(self) -> str:
        return f"{super().title}, with reciprocity"

    def parameters(self) -> list[NormalParameter]:
        return [*self.cut_parameters(), DYAD_CORRELATION]

    def _as_normal(self, errors: Array) -> Array:
        inside = look_up_each(self.link.as_normal, np.clip(errors, -FAR, FAR))
        return np.where(np.abs(errors) < FAR, inside, np.sign(errors) * FAR)

    def _bounds(self, y: Array, eta: Array, draw: Draw) -> tuple[Array, Array]:
        """Of the normal errors that give these y."""
        cuts, level = np.r_[-np.inf, self.cuts(draw), np.inf], self.levels.searchsorted(y, "right")
        low, high = np.where(np.isnan(y), 0, level), np.where(np.isnan(y), -1, level + 1)
        return self._as_normal(cuts[low] - eta), self._as_normal(cuts[high] - eta)

    def log_dyads(self, y: Array, eta: Array, draw: Draw) -> Array:
        arc, back = (self._bounds(*each, draw) for each in zip(y, eta, strict=True))
        return log_rectangles(arc, back, draw[DYAD_CORRELATION.row])

    def given(self, method: str, back_y: Array, eta: Array, draw: Draw) -> Array:
        result, is_known = getattr(self, method)(eta[0], draw), ~np.isnan(back_y)
        if is_known.any():
            back, r = (
                self._bounds(back_y[is_known], eta[1, is_known], draw),
                draw[DYAD_CORRELATION.row],
            )
            rises = np.diff(self.levels, prepend=0) if method == "mean" else [1]
            log_back = log_rectangles((-FAR, FAR), back, 0.0)
            above = ((self._as_normal(cut - eta[0, is_known]), FAR) for cut in self.cuts(draw))
            result[is_known] = sum(
                rise * np.exp(np.minimum(log_rectangles(arc, back, r) - log_back, 0))
                for rise, arc in zip(rises, above, strict=False)
            )
        return result

    def sample_dyads(self, eta: Array, draw: Draw, rng: np.random.Generator) -> Array:
        errors = self.link.quantile(special.ndtr(self.standard_errors(eta.shape, draw, rng)))
        return np.append(0, self.levels)[self.cuts(draw).searchsorted(eta + errors)]

    def step(self, tape: Tape, cells: Cells, parameters: list[Variable]) -> Step:
        alone: OrdinalStep = super().step(tape, cells, parameters[:-1])
        given = (parameters[-1], self.link.as_normal, Rule.blank())
        return OrdinalDyadStep(cells, alone.bounds, alone.by_bounds, *given)

    def guess(self, weights: Array, n_pairs: int, mean_trials: float) -> Guess:
        guess = super().guess(weights, n_pairs, mean_trials)
        return guess._replace(parameters=[*guess.parameters, 0.0])


@inlined
def _normal_bound(as_normal: Array, error: Any) -> tuple[Any, Any]:
    """And its slope in the error."""
    (bound, slope), is_inside = (
        lookup_lanes(as_normal, within(error, FAR)),
        FAR * FAR - error * error,
    )
    return where_positive(is_inside, bound, within(error, FAR)), where_positive(
        is_inside, slope, splat(0.0)
    )


@inlined
def _normal_bounds(cells: Cells, bounds: Array, as_normal: Array, first: int) -> tuple[Any, Any]:
    """The lower and the upper `_normal_bound` of some arcs. An unobserved one has neither."""
    eta, is_observed = load(cells.eta.value, first), load(cells.is_observed, first)
    low, high = gather(bounds, cells.known[0], first), gather(bounds[1:], cells.known[0], first)
    return (
        _normal_bound(as_normal, where_positive(is_observed, low - eta, splat(-FAR))),
        _normal_bound(as_normal, where_positive(is_observed, high - eta, splat(FAR))),
    )


class OrdinalDyadStep(NamedTuple):
    cells: Cells
    bounds: Variable
    by_bounds: Array
    """As `OrdinalStep` has them."""
    correlation: Variable
    as_normal: Array
    rule: Rule

    @step_kernel
    def forward(self) -> float:
        cells, half = self.cells, self.cells.in_use[0] // 2
        set_correlation(self.rule, self.correlation.value[0])
        log_likelihood = by_r = splat(0.0)
        for k in in_lanes(half):
            a, b = _normal_bounds(cells, self.bounds.value, self.as_normal, k)
            c, d = _normal_bounds(cells, self.bounds.value, self.as_normal, half + k)
            log_p, own_r, of_arc, of_back = rectangle(self.rule, a[0], b[0], c[0], d[0])
            by_a, by_b, by_c, by_d = (
                of_arc[0] * a[1],
                of_arc[1] * b[1],
                of_back[0] * c[1],
                of_back[1] * d[1],
            )
            log_p = put_dyads(cells, k, log_p, 0.0 - by_a - by_b, 0.0 - by_c - by_d)
            log_likelihood, by_r = log_likelihood + log_p, by_r + own_r
            add_to_bounds(cells, self.bounds, self.by_bounds, k, by_a, by_b)
            add_to_bounds(cells, self.bounds, self.by_bounds, half + k, by_c, by_d)
        self.correlation.slope[0] += total(by_r)
        return total(log_likelihood)
