"""Kernels for the expected log-likelihood under independent, skewed factors.

A factor is x = m + s (z + b (z² − 1)) for a standard normal z. `factors` has a row for the mean m,
the scale s and the skewing b. Each kernel fills a range of effects, so threads can share the work,
and adds to `slopes`: the derivatives by homophily pattern, row of `factors` and effect.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.layout import Cells, PairList
from netsociality.backends.collapsed.vi.expected_listed import add_listed_pairs, add_listed_points
from netsociality.numerics.compiler.indexing import between, in_lanes
from netsociality.numerics.compiler.jit import bare_kernel, inlined
from netsociality.numerics.compiler.lanes import (
    load,
    splat,
    store,
    total,
)
from netsociality.numerics.expansion import STEPS, Expansion, basis, basis_with_slope, locate


class Rule(NamedTuple):
    """Gauss–Hermite quadrature over the standard normal z."""

    points: Array
    weights: Array

    @classmethod
    def of_order(cls, order: int, reach: float = math.inf) -> Rule:
        points, weights = np.polynomial.hermite_e.hermegauss(order)
        kept = np.abs(points) < reach
        return cls(points[kept], weights[kept] / weights[kept].sum())

    @property
    def add_listed(self) -> Callable[..., float]:
        """The kernel for listed pairs that goes with it."""
        return add_listed_pairs if len(self.points) > 1 else add_listed_points


@bare_kernel
def fill_cumulants(
    furthest: float, factors: Array, cumulants: Array, start: int, stop: int
) -> tuple[float, float]:
    """Each factor's mean, variance s² (1 + 2b²) and third cumulant s³ (6b + 8b³), side by side.

    Returns the range of x for |z| ≤ furthest.
    """
    low, high = np.inf, -np.inf
    for e in between(start, stop):
        mean, scale, skewing = factors[0, e], factors[1, e], factors[2, e]
        cumulants[e, 0] = mean
        cumulants[e, 1] = scale * scale * (1 + 2 * skewing * skewing)
        cumulants[e, 2] = scale * scale * scale * skewing * (6 + 8 * skewing * skewing)
        reach = scale * (furthest + abs(skewing) * (furthest**2 - 1))
        low, high = min(low, mean - reach), max(high, mean + reach)
    return low, high


@bare_kernel
def fill_expected_basis(
    rule: Rule,
    expansion: Expansion,
    cells: Cells,
    factors: Array,
    expected: Array,
    moments: Array,
    start: int,
    stop: int,
) -> None:
    """E φᵣ(xₑ) for each effect, and its sum in each cell."""
    rank = len(expansion.signs)
    for e in between(start, stop):
        for r in in_lanes(rank):
            mean = splat(0.0)
            for q in between(0, len(rule.points)):
                z = rule.points[q]
                x = factors[0, e] + factors[1, e] * (z + factors[2, e] * (z * z - 1))
                at, t = locate(expansion, x)
                mean = mean + splat(rule.weights[q]) * basis(expansion.table, at + r, t)
            store(expected, e * rank + r, mean)
            for subset in range(cells.own.shape[1]):
                cell = cells.own[e, subset] * rank + r
                store(moments, cell, load(moments, cell) + mean)


@inlined
def _integrate(
    rule: Rule, expansion: Expansion, factors: Array, e: int, offset: float, r: int, field: Any
) -> tuple[Any, Any, Any, Any]:
    """Lanes of E φ(xₑ + offset) × field, and of its slopes in the mean, scale and skewing."""
    field = field * load(expansion.signs, r)
    value = by_mean = by_scale = by_skewing = splat(0.0)
    for q in between(0, len(rule.points)):
        z = rule.points[q]
        standard = z + factors[2, e] * (z * z - 1)
        at, t = locate(expansion, factors[0, e] + offset + factors[1, e] * standard)
        term, slope = basis_with_slope(expansion.table, at + r, t)
        weight = field * splat(rule.weights[q])
        value, slope = value + weight * term, weight * slope
        by_mean = by_mean + slope
        by_scale = by_scale + slope * splat(standard)
        by_skewing = by_skewing + slope * splat(z * z - 1)
    return value, by_mean, by_scale, by_skewing


@bare_kernel
def add_expanded_pairs(
    rule: Rule,
    expansion: Expansion,
    cells: Cells,
    everyone: float,
    listed: PairList,
    listed_sign: float,
    offsets: Array,
    factors: Array,
    expected: Array,
    moments: Array,
    slopes: Array,
    start: int,
    stop: int,
) -> float:
    """Σ E f(η): `everyone` times that over all pairs, plus `listed_sign` times that over some.

    Factors are independent, so effect e has Σᵣ signᵣ E φᵣ(xₑ + offset) × fieldᵣ for each pattern,
    where the field is the sum of E φᵣ(x) over its partners of that pattern.
    """
    rank, patterns, result = len(expansion.signs), len(offsets), 0.0
    for e in between(start, stop):
        for p in range(patterns):
            counts_itself = cells.flip == 0 and p == patterns - 1
            own_share = splat(-everyone if counts_itself else 0.0)
            value = by_mean = by_scale = by_skewing = splat(0.0)
            for r in in_lanes(rank):
                field = own_share * load(expected, e * rank + r)
                for subset in range(p, patterns):
                    partners = load(moments, (cells.own[e, subset] ^ cells.flip) * rank + r)
                    field = field + splat(everyone * cells.exactly[p, subset]) * partners
                for k in range(listed.starts[e], listed.starts[e + 1]):
                    if patterns == 1 or listed.patterns[k] == p:
                        partner = load(expected, listed.partners[k] * rank + r)
                        field = field + splat(listed_sign) * partner
                terms = _integrate(rule, expansion, factors, e, offsets[p], r, field)
                value, by_mean = value + terms[0], by_mean + terms[1]
                by_scale, by_skewing = by_scale + terms[2], by_skewing + terms[3]
            result += total(value) / 2
            slopes[p, 0, e] += STEPS * total(by_mean)  # the basis has its slope per step
            slopes[p, 1, e] += STEPS * total(by_scale)
            slopes[p, 2, e] += STEPS * total(by_skewing) * factors[1, e]
    return result
