"""Measurements whose two errors have a correlation r: the social relations model.

With z = (y − η) / σ, an exact arc has the density φ(z) / σ. Given it, the other's z is normal, with
the mean r z and the variance 1 − r². Two arcs that are only bounded fall in a rectangle.
"""

from __future__ import annotations

import math
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy import special

from netsociality._common import Array, Draw
from netsociality.numerics.bivariate import FAR, Rule, log_rectangles, rectangle, set_correlation
from netsociality.numerics.compiler.indexing import in_lanes
from netsociality.numerics.compiler.jit import inlined, step_kernel
from netsociality.numerics.compiler.lanes import load, splat, total, where_positive
from netsociality.numerics.lane_math import LOG_ROOT_TWO_PI
from netsociality.numerics.links import lookup_lanes
from netsociality.numerics.tape.steps import Step, Variable
from netsociality.numerics.tape.tape import Tape
from netsociality.specification.families.base import Cells, Guess
from netsociality.specification.families.dyads.base import (
    DYAD_CORRELATION,
    CorrelatedErrors,
    put_dyads,
)
from netsociality.specification.families.measured import (
    ERROR_VARIANCE,
    ROUNDING,
    Measured,
    Normal,
    Tobit,
    error_sd,
    log_normal_density,
)
from netsociality.specification.part import NormalParameter

_NO_BOUND = 1e6  # the z of an arc that is not known


class MeasuredDyads(CorrelatedErrors, Measured):
    unit_powers: ClassVar = {**Measured.unit_powers, DYAD_CORRELATION.row: 0}

    def parameters(self) -> list[NormalParameter]:
        return [ERROR_VARIANCE, DYAD_CORRELATION]

    def log_dyads(self, y: Array, eta: Array, draw: Draw) -> Array:
        sd, r = error_sd(draw), draw[DYAD_CORRELATION.row]
        z, is_exact = np.nan_to_num((y - eta) / sd, nan=_NO_BOUND), self.are_exact(y) & ~np.isnan(y)
        (first, second), left = np.where(is_exact[0], z, z[::-1]), math.sqrt(1 - r * r)
        log_p = log_normal_density(first * sd, sd)
        both, neither = is_exact.all(axis=0), ~is_exact.any(axis=0)
        gaps = second - r * first
        log_p[both] += log_normal_density(gaps[both] * sd, left * sd)
        log_p[~both] += special.log_ndtr(gaps[~both] / left)
        if neither.any():
            log_p[neither] = log_rectangles((-FAR, first[neither]), (-FAR, second[neither]), r)
        return log_p

    def given(self, method: str, back_y: Array, eta: Array, draw: Draw) -> Array:
        r, is_exact = draw[DYAD_CORRELATION.row], self.are_exact(back_y) & ~np.isnan(back_y)
        moved = eta[0] + np.where(is_exact, r * (back_y - eta[1]), 0)
        variance = draw[ERROR_VARIANCE.row] * (1 - r * r * is_exact)
        return getattr(self, method)(moved, {ERROR_VARIANCE.row: variance})

    def sample_dyads(self, eta: Array, draw: Draw, rng: np.random.Generator) -> Array:
        y = eta + error_sd(draw) * self.standard_errors(eta.shape, draw, rng)
        return np.maximum(y, 0) if self.has_zeros else y

    def step(self, tape: Tape, cells: Cells, parameters: list[Variable]) -> Step:
        return MeasuredDyadStep(cells, parameters[0], parameters[1], Rule.blank())

    def guess(self, weights: Array, n_pairs: int, mean_trials: float) -> Guess:
        guess = super().guess(weights, n_pairs, mean_trials)
        return guess._replace(parameters=[*guess.parameters, 0.0])


class NormalDyads(MeasuredDyads, Normal):
    kind = "normal dyads"

    @property
    def title(self) -> str:
        return "normal, with reciprocity"


class TobitDyads(MeasuredDyads, Tobit):
    kind = "tobit dyads"

    @property
    def title(self) -> str:
        return "tobit, with reciprocity"

    def given(self, method: str, back_y: Array, eta: Array, draw: Draw) -> Array:
        """A reverse of zero says only that its z is below k. A tie's own is above −h."""
        result, sd, r = (
            super().given(method, back_y, eta, draw),
            error_sd(draw),
            draw[DYAD_CORRELATION.row],
        )
        h, k = eta[0, back_y == 0] / sd, -eta[1, back_y == 0] / sd
        log_zero, left = special.log_ndtr(k), math.sqrt(1 - r * r)
        value = np.exp(log_rectangles((-h, FAR), (-FAR, k), r) - log_zero)
        if method == "mean":  # of a truncated bivariate normal (Rosenbaum, 1961)
            at_h, at_k = (
                np.exp(log_normal_density(a, 1.0) + special.log_ndtr((b + r * a) / left) - log_zero)
                for a, b in ((h, k), (k, h))
            )
            value = sd * np.maximum(h * value + at_h - r * at_k, 0)
        result[back_y == 0] = value
        return result


@inlined
def _arcs(cells: Cells, first: int, inverse_sd: float) -> tuple[Any, Any, Any]:
    """Lanes of z, and of whether each y is exact, and whether it is observed."""
    z = (load(cells.known, first) - load(cells.eta.value, first)) * inverse_sd
    is_observed = load(cells.is_observed, first)
    return (
        where_positive(is_observed, z, splat(_NO_BOUND)),
        load(cells.known[1], first),
        is_observed,
    )


@inlined
def _swapped(swap: Any, first: Any, second: Any) -> tuple[Any, Any]:
    return where_positive(swap, second, first), where_positive(swap, first, second)


class MeasuredDyadStep(NamedTuple):
    """A dyad's arcs are put in an order with an exact one first, if it has one."""

    cells: Cells
    variance: Variable
    correlation: Variable
    rule: Rule

    @step_kernel
    def forward(self) -> float:
        cells, variance, r = self.cells, self.variance.value[0], self.correlation.value[0]
        half, inverse_sd, inverse_left = cells.in_use[0] // 2, variance**-0.5, (1 - r * r) ** -0.5
        # What the first density and the second have of `ROUNDING`, and their greatest logs.
        rounding = ROUNDING**2 / variance, (ROUNDING * inverse_left) ** 2 / variance
        height = math.log(inverse_sd) - LOG_ROOT_TWO_PI - rounding[0] / 2
        second_height = math.log(inverse_sd * inverse_left) - LOG_ROOT_TWO_PI - rounding[1] / 2
        log_likelihood = by_log_sd = by_r = zero = splat(0.0)
        has_rule = False
        for k in in_lanes(half):
            arc, back = _arcs(cells, k, inverse_sd), _arcs(cells, half + k, inverse_sd)
            swap = back[1] - arc[1]
            (u, v), (u_is_exact, v_is_exact) = (
                _swapped(swap, arc[0], back[0]),
                _swapped(swap, arc[1], back[1]),
            )

            t = (v - r * u) * inverse_left
            log_p, by_t = second_height - 0.5 * t * t, 0.0 - t
            if total(u_is_exact - v_is_exact):
                below, slope = lookup_lanes(self.rule.log_cdf, t)
                log_p, by_t = (
                    where_positive(v_is_exact, log_p, below),
                    where_positive(v_is_exact, by_t, slope),
                )
            log_p = where_positive(u_is_exact, log_p + height - 0.5 * u * u, zero)
            by_v = where_positive(u_is_exact, by_t * inverse_left, zero)
            by_u = where_positive(u_is_exact, 0.0 - u, zero) - r * by_v
            own_r = by_v * (t * (r * inverse_left) - u) + v_is_exact * (
                r * inverse_left**2 * (1 - rounding[1])
            )

            are_bounds = (arc[2] + back[2]) * (1.0 - u_is_exact)
            if total(are_bounds):
                if not has_rule:
                    set_correlation(self.rule, r)
                    has_rule = True
                inside, slope, of_u, of_v = rectangle(self.rule, splat(-FAR), u, splat(-FAR), v)
                log_p, own_r = (
                    where_positive(are_bounds, inside, log_p),
                    where_positive(are_bounds, slope, own_r),
                )
                by_u, by_v = (
                    where_positive(are_bounds, of_u[1], by_u),
                    where_positive(are_bounds, of_v[1], by_v),
                )

            slopes = _swapped(swap, -inverse_sd * by_u, -inverse_sd * by_v)
            log_likelihood = log_likelihood + put_dyads(cells, k, log_p, slopes[0], slopes[1])
            of_heights = u_is_exact * (rounding[0] - 1) + v_is_exact * (rounding[1] - 1)
            by_log_sd, by_r = by_log_sd + of_heights - by_u * u - by_v * v, by_r + own_r
        self.variance.slope[0] += total(by_log_sd) / (2 * variance)
        self.correlation.slope[0] += total(by_r)
        return total(log_likelihood)
