"""The separable expansion that makes a sum over all pairs linear in the nodes.

On a range, f(x + y) = Σᵣ signᵣ φᵣ(x) φᵣ(y) to rounding, so Σᵢⱼ f(xᵢ + xⱼ) needs only the moments
Σᵢ φᵣ(xᵢ). The φᵣ are the eigenfunctions of f's two-dimensional Chebyshev series, stored as one
quintic for each step of 1/16.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from netsociality._common import Array
from netsociality.numerics.compiler.jit import as_int, inlined
from netsociality.numerics.compiler.lanes import WIDTH, aligned_zeros, floor, load, splat
from netsociality.numerics.links import (
    IDENTITY,
    AnyLink,
    IdentityLink,
    Link,
    LogLink,
    interpolation,
)

STEPS = 16.0
TERMS = 6
MAX_WIDTH, _WIDEST_QUADRATIC = 64, 4096
_ROUNDING, _MOST_SPARE_DIGITS = 2e-15, 4
# Pairs that do not exist are summed and then taken out. Past this, their e^η drowns the others'.
_HIGHEST_EXPONENT = 12


class Expansion(NamedTuple):
    low: float
    high: float
    floor: float
    """The least x served: `low`, or −∞ where f is zero for anything further left."""
    table: Array
    """Polynomial coefficients, by step, power and rank."""
    signs: Array
    steps: float = STEPS
    """In one unit of x. With more or fewer, the same table serves a stretched f."""

    def covers(self, low: float, high: float) -> bool:
        return self.floor <= low and high <= self.high


# Rank zero: contributes nothing and covers everything, for callers that list their pairs.
NO_EXPANSION = Expansion(0.0, math.inf, -math.inf, np.zeros((1, TERMS, 0)), np.zeros(0))


def expand(link: AnyLink, low: float, high: float, scale: float = 1.0) -> Expansion | None:
    """An expansion that covers [low, high], or None if that is too wide or too high.

    An f that will be multiplied by a small `scale` needs fewer terms for the same error.
    """
    negligible, widest = link.negligible, _WIDEST_QUADRATIC if link is IDENTITY else MAX_WIDTH
    if not high < (_HIGHEST_EXPONENT if isinstance(link, LogLink) else widest):
        return None
    high = math.ceil(2 * max(high, negligible / 2 + 1)) / 2
    low = math.floor(2 * min(max(low, negligible - high), high - 1)) / 2
    spare_digits = int(np.clip(-math.log10(scale), 0, _MOST_SPARE_DIGITS))
    return _expand(link, low, high, _ROUNDING * 10**spare_digits) if high - low <= widest else None


@lru_cache(maxsize=16)
def _expand(link: AnyLink, low: float, high: float, tolerance: float) -> Expansion:
    points, to_coefficients = interpolation(TERMS)
    steps = round((high - low) * STEPS)
    grid = (np.arange(steps)[:, None] + points) / steps
    if isinstance(link, LogLink):  # f(x + y) = −eˣ eʸ has one term, and the other lanes idle
        values, signs = np.zeros((*grid.shape, WIDTH)), -np.ones(WIDTH)
        values[..., 0] = np.exp(low + grid * (high - low))
    elif isinstance(link, IdentityLink):  # −(x + y)² / 2 has three
        x, values, signs = (
            low + grid * (high - low),
            np.zeros((*grid.shape, WIDTH)),
            -np.ones(WIDTH),
        )
        values[..., :3], signs[2] = np.stack([x, (x * x + 1) / 2, (x * x - 1) / 2], axis=-1), 1
    else:
        values, signs = _eigenfunctions(link, low, high, 2 * grid - 1, tolerance)
    table = aligned_zeros(values.shape)
    table[:] = to_coefficients @ (values - values[:, :1])
    table[:, 0] += values[:, 0]
    floor = -math.inf if low + high <= link.negligible else low
    return Expansion(low, high, floor, table, signs)


def _eigenfunctions(
    link: Link, low: float, high: float, grid: Array, tolerance: float
) -> tuple[Array, Array]:
    """Each φᵣ at a grid that runs from −1 to 1 across the range, and its sign."""
    series = _chebyshev_series(link, low, high)
    eigenvalues, vectors = np.linalg.eigh(series)
    size = np.abs(eigenvalues)
    rank = max(1, int(np.sum(size > tolerance * max(1.0, size.max()))))
    kept = np.argsort(-size)[: -(-rank // WIDTH) * WIDTH]
    values = chebyshev.chebvander(grid, len(series) - 1) @ (vectors[:, kept] * np.sqrt(size[kept]))
    return values, np.where(eigenvalues[kept] < 0, -1.0, 1.0)


def _chebyshev_series(link: Link, low: float, high: float) -> Array:
    """Coefficients of f(x + y), to the order at which the Bernstein bound falls below rounding."""
    radius = (high - low) / 2
    height = 2.8 / radius  # both links are analytic within 2.8 of the real line
    order = math.ceil(-math.log(_ROUNDING) / math.asinh(height)) + 4
    angles = np.pi * (np.arange(order) + 0.5) / order
    x = low + radius * (1 + np.cos(angles))
    transform = np.cos(np.outer(np.arange(order), angles)) * (2 / order)
    transform[0] /= 2
    return transform @ link.log_cdf(-np.add.outer(x, x)) @ transform.T


@inlined
def locate(expansion: Expansion, x: float) -> tuple[int, Any]:
    """Where in the table x's step starts, and how far along it x is. Never out of bounds."""
    steps, _, rank = expansion.table.shape
    position = (x - expansion.low) * expansion.steps
    position = position if position > 0.0 else 0.0
    step = floor(position if position < steps - 1.0 else steps - 1.0)
    return as_int(step) * TERMS * rank, splat(position - step)


@inlined
def basis(table: Array, start: int, t: Any) -> Any:
    """Lanes of φ at a located point. Add the first lane's rank to `start`."""
    value = load(table, start + (TERMS - 1) * table.shape[2])
    for power in range(TERMS - 2, -1, -1):
        value = value * t + load(table, start + power * table.shape[2])
    return value


@inlined
def basis_with_slope(table: Array, start: int, t: Any) -> tuple[Any, Any]:
    """The slope is per step."""
    value, slope = load(table, start + (TERMS - 1) * table.shape[2]), splat(0.0)
    for power in range(TERMS - 2, -1, -1):
        value, slope = value * t + load(table, start + power * table.shape[2]), slope * t + value
    return value, slope
