"""The chance that two correlated standard normals fall in a rectangle, on lanes.

Each corner is Φ₂(h, k; r) = P(X < h, Y < k). Its slope in r is the density φ₂ (Plackett, 1954), so
with r = tanh t,

    Φ₂(h, k; r) = Φ(h) Φ(k) + ∫ exp(h k sinh t cosh t − (h² + k²) cosh² t / 2) / (2π cosh t) dt,

from 0 to artanh r. The integrand is smooth however near r is to ±1, and its nodes serve all lanes.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.numerics.compiler.indexing import between, in_lanes
from netsociality.numerics.compiler.jit import as_int, bare_kernel, inlined, subroutine
from netsociality.numerics.compiler.lanes import WIDTH, load, splat, store, total, where_positive
from netsociality.numerics.lane_math import LOG_ROOT_TWO_PI, at_least, exp, log, within
from netsociality.numerics.links import PROBIT, lookup_lanes

FAR = 37.0
"""A bound that stands for infinity."""
_PANEL, _POINTS_IN_A_PANEL, _MOST_PANELS = 0.5, 8, 16
_LEAST_SHARE = 1e-9  # of Φ(h) Φ(k). A smaller chance would be lost to rounding


class Rule(NamedTuple):
    """The quadrature for one correlation, which `set_correlation` fills in."""

    log_cdf: Array
    legendre: Array
    """Points and weights on [−1, 1]."""
    nodes: Array
    """A row for each: cosh² t / 2, sinh t cosh t, and the weight."""
    n_nodes: Array
    correlation: Array

    @classmethod
    def blank(cls) -> Rule:
        legendre = np.array(np.polynomial.legendre.leggauss(_POINTS_IN_A_PANEL))
        nodes = np.zeros((_MOST_PANELS * _POINTS_IN_A_PANEL, 3))
        return cls(PROBIT.log_tie, legendre, nodes, np.zeros(1, np.int64), np.zeros(1))


@subroutine
def set_correlation(rule: Rule, correlation: float) -> None:
    end = _PANEL * _MOST_PANELS
    end = math.atanh(correlation) if abs(correlation) < math.tanh(end) else end * correlation
    panels = as_int(math.ceil(abs(end) / _PANEL)) if abs(end) > 0 else as_int(0)
    rule.n_nodes[0], rule.correlation[0] = panels * _POINTS_IN_A_PANEL, correlation
    for node in between(0, rule.n_nodes[0]):
        panel, point = node // _POINTS_IN_A_PANEL, node % _POINTS_IN_A_PANEL
        t = (panel + (1 + rule.legendre[0, point]) / 2) * end / panels
        cosh = math.cosh(t)
        rule.nodes[node, 0], rule.nodes[node, 1] = cosh * cosh / 2, math.sinh(t) * cosh
        rule.nodes[node, 2] = rule.legendre[1, point] * end / panels / (4 * math.pi * cosh)


@subroutine
def _corner(rule: Rule, h: Any, k: Any, sign: Any, log_unit: Any) -> tuple[Any, Any, Any, Any]:
    """Φ₂(h, k; sign × correlation) and its slopes in h, k and that product, over exp(log_unit)."""
    squares, product, integral = h * h + k * k, sign * h * k, splat(0.0)
    for node in between(0, rule.n_nodes[0]):
        exponent = product * rule.nodes[node, 1] - squares * rule.nodes[node, 0] - log_unit
        integral = integral + exp(exponent) * rule.nodes[node, 2]
    apart = exp(lookup_lanes(rule.log_cdf, h)[0] + lookup_lanes(rule.log_cdf, k)[0] - log_unit)

    r, inverse_sd = sign * rule.correlation[0], 1 / math.sqrt(1 - rule.correlation[0] ** 2)
    h_given_k, k_given_h = (h - r * k) * inverse_sd, (k - r * h) * inverse_sd
    at_h, at_k = (
        (-0.5 * h * h - LOG_ROOT_TWO_PI - log_unit),
        (-0.5 * k * k - LOG_ROOT_TWO_PI - log_unit),
    )
    by_h = exp(at_h + lookup_lanes(rule.log_cdf, k_given_h)[0])
    by_k = exp(at_k + lookup_lanes(rule.log_cdf, h_given_k)[0])
    by_r = exp(at_h - 0.5 * k_given_h * k_given_h - LOG_ROOT_TWO_PI) * inverse_sd
    return apart + sign * integral, by_h, by_k, by_r


@inlined
def _in_lower_tail(low: Any, high: Any) -> tuple[Any, Any, Any]:
    """The interval or its mirror image, where small chances are precise. And −1 if mirrored."""
    low, high = within(low, FAR), within(high, FAR)
    sign = where_positive(low + high, splat(-1.0), splat(1.0))
    return where_positive(sign, low, 0.0 - high), where_positive(sign, high, 0.0 - low), sign


@inlined
def _mirrored_back(sign: Any, by_low: Any, by_high: Any) -> tuple[Any, Any]:
    return where_positive(sign, by_low, 0.0 - by_high), where_positive(sign, by_high, 0.0 - by_low)


@subroutine
def rectangle(rule: Rule, x_low: Any, x_high: Any, y_low: Any, y_high: Any) -> tuple:
    """log P(x_low < X < x_high, y_low < Y < y_high), and its slopes.

    They are in the correlation, then in X's two bounds as a pair, and then in Y's.
    """
    (a, b, x_sign), (c, d, y_sign) = _in_lower_tail(x_low, x_high), _in_lower_tail(y_low, y_high)
    (log_x, by_log_x), (log_y, by_log_y) = (
        lookup_lanes(rule.log_cdf, b),
        lookup_lanes(rule.log_cdf, d),
    )
    sign, log_unit, by_a, by_c = x_sign * y_sign, log_x + log_y, splat(0.0), splat(0.0)
    share, by_b, by_d, by_r = _corner(rule, b, d, sign, log_unit)
    has_a, has_c = total(a + FAR) > 0, total(c + FAR) > 0  # most intervals have no lower end
    if has_a:
        value, by_h, by_k, slope = _corner(rule, a, d, sign, log_unit)
        share, by_a, by_d, by_r = share - value, by_a - by_h, by_d - by_k, by_r - slope
    if has_c:
        value, by_h, by_k, slope = _corner(rule, b, c, sign, log_unit)
        share, by_b, by_c, by_r = share - value, by_b - by_h, by_c - by_k, by_r - slope
    if has_a and has_c:
        value, by_h, by_k, slope = _corner(rule, a, c, sign, log_unit)
        share, by_a, by_c, by_r = share + value, by_a + by_h, by_c + by_k, by_r + slope

    share = at_least(share, 0.0) + _LEAST_SHARE
    by_b, by_d, inverse = (
        by_b + _LEAST_SHARE * by_log_x,
        by_d + _LEAST_SHARE * by_log_y,
        1.0 / share,
    )
    return (
        log_unit + log(share),
        sign * by_r * inverse,
        _mirrored_back(x_sign, by_a * inverse, by_b * inverse),
        _mirrored_back(y_sign, by_c * inverse, by_d * inverse),
    )


def log_rectangles(x: tuple[Any, Any], y: tuple[Any, Any], correlation: float) -> Array:
    """For a caller that is no kernel. Each of x and y has the lower bounds, and the upper."""
    size = np.broadcast(*x, *y).size
    bounds = np.zeros((4, size + -size % WIDTH))
    for row, values in zip(bounds, (*x, *y), strict=True):
        row[:size] = values
    _overwrite_with_rectangles(Rule.blank(), float(correlation), bounds)
    return bounds[0, :size]


@bare_kernel
def _overwrite_with_rectangles(rule: Rule, correlation: float, bounds: Array) -> None:
    set_correlation(rule, correlation)
    for k in in_lanes(bounds.shape[1]):
        x, y = (load(bounds[0], k), load(bounds[1], k)), (load(bounds[2], k), load(bounds[3], k))
        store(bounds, k, rectangle(rule, x[0], x[1], y[0], y[1])[0])
