"""Kernels for the expected sum over all pairs, where the effects of a cell have the same partners.

Within a step of the expansion, each φᵣ is a polynomial in the position t along that step. So the
moments follow from the sums of the powers of t, and the effect of all partners together is one more
polynomial. Neither kernel then has a loop over the rank. `expected` describes the arrays.
"""

from __future__ import annotations

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.vi.expected import Rule
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import bare_kernel, inlined
from netsociality.numerics.expansion import STEPS, TERMS


@inlined
def _locate(low: float, steps: int, x: float) -> tuple[np.uint64, float]:
    position = (x - low) * STEPS
    position = position if position > 0.0 else 0.0
    step = np.int64(position if position < steps - 1.0 else steps - 1.0)
    return np.uint64(step), position - step


@bare_kernel
def fill_power_sums(
    rule: Rule, low: float, cells: Array, factors: Array, sums: Array, start: int, stop: int
) -> None:
    """sums[cell, step, k] += weight × tᵏ, for each quadrature point. The steps start at `low`."""
    for effect in between(start, stop):
        e = np.uint64(effect)
        cell, mean, scale, skewing = cells[e, 0], factors[0, e], factors[1, e], factors[2, e]
        for q in between(0, len(rule.points)):
            z, term = rule.points[q], rule.weights[q]
            step, t = _locate(low, sums.shape[1], mean + scale * (z + skewing * (z * z - 1)))
            for k in range(TERMS):
                sums[cell, step, k] += term
                term *= t


@bare_kernel
def add_slopes(
    rule: Rule,
    low: float,
    cells: Array,
    factors: Array,
    polynomials: Array,
    slopes: Array,
    start: int,
    stop: int,
) -> None:
    """Σ f(x + partner) has the slope Σₖ polynomials[cell, step, k] × tᵏ in x."""
    for effect in between(start, stop):
        e = np.uint64(effect)
        cell, mean, scale, skewing = cells[e, 0], factors[0, e], factors[1, e], factors[2, e]
        by_mean = by_scale = by_skewing = 0.0
        for q in between(0, len(rule.points)):
            z = rule.points[q]
            standard = z + skewing * (z * z - 1)
            step, t = _locate(low, polynomials.shape[1], mean + scale * standard)
            slope = 0.0
            for k in range(TERMS - 2, -1, -1):
                slope = slope * t + polynomials[cell, step, k]
            slope *= rule.weights[q]
            by_mean += slope
            by_scale += slope * standard
            by_skewing += slope * (z * z - 1)
        slopes[0, 0, e] += by_mean
        slopes[0, 1, e] += by_scale
        slopes[0, 2, e] += by_skewing * scale
