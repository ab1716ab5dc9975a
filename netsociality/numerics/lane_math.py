"""Logarithms, exponentials and the like on lanes, where a library call would take one at a time."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from netsociality._common import Array
from netsociality.numerics.compiler.indexing import in_lanes
from netsociality.numerics.compiler.jit import bare_kernel, inlined
from netsociality.numerics.compiler.lanes import (
    WIDTH,
    load,
    splat,
    split_exponent,
    store,
    where_positive,
)

_ROOT_TWO, _LOG_TWO = math.sqrt(2), math.log(2)
LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


@inlined
def at_least(lanes: Any, floor: float) -> Any:
    """NaN too becomes the floor."""
    return where_positive(lanes - floor, lanes, splat(floor))


@inlined
def within(lanes: Any, reach: float) -> Any:
    """Clipped to ±reach."""
    return where_positive(lanes - reach, splat(reach), at_least(lanes, -reach))


@inlined
def exp(x: Any) -> Any:
    """As exp(x / 2¹²) squared twelve times: to 1e-12 for |x| < 100. It levels off past ±600."""
    s = within(x, 600.0) * 2.0**-12
    value = 1.0 + s * (
        1.0 + s * (1 / 2 + s * (1 / 6 + s * (1 / 24 + s * (1 / 120 + s * (1 / 720)))))
    )
    for _ in range(12):
        value = value * value
    return value


@inlined
def log(x: Any) -> Any:
    """For x > 0. With x = m × 2ᵏ and s = (m − √2) / (m + √2),

    log x = (k + ½) log 2 + 2 (s + s³/3 + s⁵/5 + ...), where s² < 0.03.
    """
    mantissa, power = split_exponent(x)
    s = (mantissa - _ROOT_TWO) / (mantissa + _ROOT_TWO)
    s2 = s * s
    s4 = s2 * s2
    # Two interleaved halves of the series, so that neither waits for the other.
    even = 2.0 + s4 * (2 / 5 + s4 * (2 / 9 + s4 * (2 / 13 + s4 * (2 / 17))))
    odd = 2 / 3 + s4 * (2 / 7 + s4 * (2 / 11 + s4 * (2 / 15 + s4 * (2 / 19))))
    return (power + 0.5) * _LOG_TWO + s * (even + s2 * odd)


@inlined
def _log1p(x: Any) -> Any:
    """log(1 + x), to full precision even for a tiny x."""
    s = x / (x + 2.0)
    s2 = s * s
    series = s * (2.0 + s2 * (2 / 3 + s2 * (2 / 5 + s2 * (2 / 7))))
    return where_positive(s2 - 1e-4, log(x + 1.0), series)


@inlined
def _eight_factors(z: Any) -> tuple[Any, Any]:
    """z (z + 1) ... (z + 7), and its slope. The factors are paired from the outside in."""
    w = z * (z + 7.0)
    outer, inner = w * (w + 12.0), (w + 6.0) * (w + 10.0)
    by_w = 2.0 * ((w + 6.0) * inner + (w + 8.0) * outer)
    return outer * inner, by_w * (2.0 * z + 7.0)


@inlined
def _stirling_tail(inverse: Any) -> tuple[Any, Any]:
    """log Γ(z) − ((z − ½) log z − z + ½ log 2π) and its slope, from 1/z. For z ≥ 8."""
    square = inverse * inverse
    value = 1 / 12 - square * (1 / 360 - square * (1 / 1260 - square * (1 / 1680)))
    slope = 1 / 12 - square * (1 / 120 - square * (1 / 252 - square * (1 / 240)))
    return value * inverse, 0.0 - slope * square


@inlined
def log_rising(z: Any, k: Any) -> tuple[Any, Any]:
    """log Γ(z + k) − log Γ(z), and its slope in z. Both z and z + k must be positive.

    Γ(z) = Γ(z + 8) / z (z + 1) ... (z + 7) brings both into the range of Stirling's series. The
    two series are subtracted term by term, so a large z costs no precision.
    """
    low = z + 8.0
    high, inverse_low = low + k, 1.0 / low
    inverse_high, log_ratio = 1.0 / high, _log1p(k * inverse_low)
    low_tail, low_tail_slope = _stirling_tail(inverse_low)
    high_tail, high_tail_slope = _stirling_tail(inverse_high)
    low_factors, low_slope = _eight_factors(z)
    high_factors, high_slope = _eight_factors(z + k)

    value = (low - 0.5) * log_ratio + k * (log(high) - 1.0) + (high_tail - low_tail)
    slope = log_ratio + 0.5 * (inverse_low - inverse_high) + (high_tail_slope - low_tail_slope)
    value = value - log(high_factors / low_factors)
    return value, slope + (low_slope / low_factors - high_slope / high_factors)


def log_rising_each(z: Array | float, k: Array | float) -> Array:
    """Several times as fast as two of SciPy's log-gammas, and precise for a large z."""
    size = np.broadcast(z, k).size
    padded = np.ones((2, size + -size % WIDTH))
    padded[0, :size], padded[1, :size] = z, k
    _overwrite_with_log_rising(*padded)
    return padded[0, :size]


@bare_kernel
def _overwrite_with_log_rising(z: Array, k: Array) -> None:
    for start in in_lanes(len(z)):
        store(z, start, log_rising(load(z, start), load(k, start))[0])
