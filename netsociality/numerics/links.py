"""Link functions, with their logarithms tabulated for the kernels.

A kernel takes a table, so one compiled kernel serves both links. A table holds a cubic for each
step of 1/128 on [−40, 40] and is accurate to about 1e-12. Its end rows hold the asymptotes.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from netsociality._common import Array
from netsociality.numerics.compiler.jit import inlined
from netsociality.numerics.compiler.lanes import (
    aligned_zeros,
    floor,
    splat,
    table_rows,
    where_positive,
)

_REACH = 40.0
_STEPS = 128.0
_LAST = 2 * _REACH * _STEPS - 1
LEAST_CHANCE = 1e-100  # a product of two is still above zero


def interpolation(terms: int) -> tuple[Array, Array]:
    """Chebyshev points on [0, 1], and the matrix from values there to polynomial coefficients."""
    points = (1 + np.polynomial.chebyshev.chebpts1(terms)) / 2
    return points, np.linalg.inv(np.vander(points, increasing=True))


def tabulate(function: Callable[[Array], Array]) -> Array:
    points, to_coefficients = interpolation(4)
    starts = np.arange(_LAST + 1) / _STEPS - _REACH
    values = function(starts[:, None] + points / _STEPS)
    table = aligned_zeros(values.shape)
    table[:] = np.einsum("cp,kp->ck", values - values[:, :1], to_coefficients)
    table[:, 0] += values[:, 0]
    return table


@dataclass(frozen=True)
class Link:
    """A symmetric link: P(tie) = cdf(η)."""

    cdf: Callable[[Array], Array]
    log_cdf: Callable[[Array], Array]
    log_pdf: Callable[[Array], Array]
    quantile: Callable[[Any], Array]
    tail_curvature: float
    """The second derivative of log_cdf, far to the left."""
    negligible: float
    """Below this η, a tie has probability under 1e-17."""
    noise_sd: float
    """Of the distribution that `cdf` describes: the unit in which effects are narrow or wide."""

    def mean(self, eta: Array) -> Array:
        return self.cdf(eta)

    def variance(self, mean: Array) -> Array:
        """Of one trial."""
        return mean * (1 - mean)

    def _tabulate(self, sign: int) -> Array:
        table = tabulate(lambda eta: self.log_cdf(sign * eta))
        unlikely, certain = (0, -1) if sign > 0 else (-1, 0)
        table[unlikely, 2:] = self.tail_curvature / (2 * _STEPS**2), 0
        table[certain] = 0
        return table

    @cached_property
    def log_tie(self) -> Array:
        """The table of log cdf(η)."""
        return self._tabulate(1)

    @cached_property
    def log_non_tie(self) -> Array:
        """The table of f(η) = log cdf(−η)."""
        return self._tabulate(-1)

    @cached_property
    def log_odds(self) -> Array:
        """The table of g(η) = log cdf(η) − f(η)."""
        return self.log_tie - self.log_non_tie

    @cached_property
    def log_hazard(self) -> Array:
        """The table of log (pdf(η) / cdf(η))."""
        table = tabulate(lambda eta: self.log_pdf(eta) - self.log_cdf(eta))
        table[0, 2:] = table[-1, 3] = 0
        return table

    @cached_property
    def chance(self) -> Array:
        """The table of cdf(η). Small chances keep their relative precision."""
        table = tabulate(self.cdf)
        table[0], table[-1] = 0, (1, 0, 0, 0)
        return table

    @cached_property
    def as_normal(self) -> Array:
        """The table of Φ⁻¹(cdf(η)). It holds only within its range."""
        return tabulate(lambda eta: -np.sign(eta) * special.ndtri_exp(self.log_cdf(-np.abs(eta))))

    @cached_property
    def third_derivative_bound(self) -> float:
        """An upper bound on |g‴|."""
        return 1.01 * 6 * _STEPS**3 * float(np.abs(self.log_odds[:, 3]).max())


class LogLink:
    """For counts, whose mean is e^η. `Link` describes the members, which here are a Poisson's."""

    negligible = -39.5
    noise_sd = math.pi / math.sqrt(6)

    def mean(self, eta: Array) -> Array:
        return np.exp(eta)

    def quantile(self, mean: Any) -> Array:
        return np.log(mean)

    def variance(self, mean: Array) -> Array:
        return mean

    @cached_property
    def log_non_tie(self) -> Array:
        """The table of f(η) = −e^η."""
        table = tabulate(lambda eta: -np.exp(eta))
        table[0] = 0
        return table


class IdentityLink:
    """For a y whose mean is η. `Link` describes the members, which here are a standard normal's."""

    negligible = -math.inf
    noise_sd = math.inf  # its f is a quadratic, for which no effect is too wide

    def mean(self, eta: Array) -> Array:
        return eta

    def quantile(self, mean: Any) -> Array:
        return np.asarray(mean)

    def variance(self, mean: Array) -> Array:
        return np.ones_like(mean)

    @cached_property
    def log_non_tie(self) -> Array:
        """The table of f(η) = −η² / 2."""
        table = tabulate(lambda eta: -eta * eta / 2)
        table[:, 2:] = -0.5 / _STEPS**2, 0
        return table


AnyLink: TypeAlias = Link | LogLink | IdentityLink

LOG, IDENTITY = LogLink(), IdentityLink()


def _log_normal_pdf(eta: Array) -> Array:
    return -(eta * eta + math.log(2 * math.pi)) / 2


def _log_logistic_pdf(eta: Array) -> Array:
    return special.log_expit(eta) + special.log_expit(-eta)


PROBIT = Link(special.ndtr, special.log_ndtr, _log_normal_pdf, special.ndtri, -1.0, -8.5, 1.0)
LOGIT = Link(
    special.expit,
    special.log_expit,
    _log_logistic_pdf,
    special.logit,
    0.0,
    -39.5,
    math.pi / math.sqrt(3),
)
LINKS = {"probit": PROBIT, "logit": LOGIT}


@inlined
def _locate(eta: float) -> tuple[np.uint64, float]:
    position = (eta + _REACH) * _STEPS
    clamped = position if position > 0.0 else 0.0  # NaN too lands on a real row
    row = floor(clamped if clamped < _LAST else _LAST)
    return np.uint64(np.int64(row)), position - row


@inlined
def lookup(table: Array, eta: float) -> float:
    row, t = _locate(eta)
    return table[row, 0] + t * (table[row, 1] + t * (table[row, 2] + t * table[row, 3]))


@inlined
def lookup_with_slope(table: Array, eta: float) -> tuple[float, float]:
    row, t = _locate(eta)
    quadratic = table[row, 2] + t * table[row, 3]
    linear = table[row, 1] + t * quadratic
    return table[row, 0] + t * linear, (linear + t * (quadratic + t * table[row, 3])) * _STEPS


@inlined
def lookup_lanes(table: Array, eta: Any) -> tuple[Any, Any]:
    """`lookup_with_slope`, in each lane."""
    position = (eta + _REACH) * _STEPS
    clamped = where_positive(position, position, splat(0.0))
    clamped = where_positive(_LAST - clamped, clamped, splat(_LAST))
    row = floor(clamped)
    (c0, c1, c2, c3), t = table_rows(table, row), position - row
    quadratic = c2 + t * c3
    linear = c1 + t * quadratic
    return c0 + t * linear, (linear + t * (quadratic + t * c3)) * _STEPS


@inlined
def both_chances(table: Array, eta: Any) -> tuple[Any, Any, Any]:
    """Lanes of cdf(η), 1 − cdf(η) and the density, from a link's table of `chance`.

    The smaller is looked up, since subtracting the larger from one would lose its digits.
    """
    smaller, density = lookup_lanes(table, where_positive(eta, 0.0 - eta, eta))
    smaller = where_positive(smaller - LEAST_CHANCE, smaller, splat(LEAST_CHANCE))
    larger = 1.0 - smaller
    return where_positive(eta, larger, smaller), where_positive(eta, smaller, larger), density
