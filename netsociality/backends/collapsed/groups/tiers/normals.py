"""Normal distributions of a node's effects, of which it has one or two.

A *vector* holds a value for each. It is stored as a complex number, only because those add and
scale without allocating. Where a node has one effect, the imaginary part stays at zero.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from netsociality.numerics.compiler.jit import inlined


class Symmetric(NamedTuple):
    """A 2 × 2 matrix."""

    first: float
    second: float
    across: float


@inlined
def identity() -> Symmetric:
    return Symmetric(1.0, 1.0, 0.0)


@inlined
def outer(v: complex) -> Symmetric:
    """v vᵀ"""
    return Symmetric(v.real * v.real, v.imag * v.imag, v.real * v.imag)


@inlined
def plus(a: Symmetric, factor: float, b: Symmetric) -> Symmetric:
    """A + factor × B"""
    return Symmetric(
        a.first + factor * b.first, a.second + factor * b.second, a.across + factor * b.across
    )


@inlined
def determinant(a: Symmetric) -> float:
    return a.first * a.second - a.across * a.across


@inlined
def inverse(a: Symmetric) -> Symmetric:
    scale = 1 / determinant(a)
    return Symmetric(a.second * scale, a.first * scale, -a.across * scale)


@inlined
def times(a: Symmetric, v: complex) -> complex:
    return complex(a.first * v.real + a.across * v.imag, a.across * v.real + a.second * v.imag)


@inlined
def dot(u: complex, v: complex) -> float:
    return u.real * v.real + u.imag * v.imag


@inlined
def log_density(covariance: Symmetric, count: float, scatter: Symmetric) -> float:
    """Of `count` centred normal vectors whose Σ v vᵀ is `scatter`, but for the powers of 2π."""
    q = inverse(covariance)
    squares = q.first * scatter.first + q.second * scatter.second + 2 * q.across * scatter.across
    return -(count * math.log(determinant(covariance)) + squares) / 2


@inlined
def draw(rng: np.random.Generator, covariance: Symmetric, twins: bool) -> complex:
    """A centred normal vector."""
    first = math.sqrt(covariance.first) * rng.standard_normal()
    if not twins:
        return complex(first, 0.0)
    rest = math.sqrt(determinant(covariance) / covariance.first) * rng.standard_normal()
    return complex(first, covariance.across / covariance.first * first + rest)
