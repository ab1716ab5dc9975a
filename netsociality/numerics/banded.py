"""A small normal distribution for each node, all with one banded prior precision Q.

Node i's vector has the density ∝ exp(slopeᵢ · x − xᵀ Pᵢ x / 2), where Pᵢ = Q + diag(informationᵢ).
With the Cholesky factor Pᵢ = L Lᵀ, a draw is x = L⁻ᵀ (L⁻¹ slopeᵢ + noise). L has the band of Q, so
a node costs its length times the square of the band's reach. Arrays have a column for each node,
and the kernels take eight nodes at a time.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import starmap
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from netsociality._common import Array
from netsociality.numerics.compiler.indexing import in_lanes
from netsociality.numerics.compiler.jit import inlined, kernel, subroutine
from netsociality.numerics.compiler.lanes import WIDTH, first_lanes, load, splat, sqrt, store, total

_VALUES_FOR_A_TASK = 1 << 17
_LONGEST_DENSE = 48  # up to this length, BLAS on the whole matrix beats a loop over its band
_FACTORS_FOR_A_LOG = 16  # so few that their product cannot overflow
_NO_NOISE = np.zeros((0, 0))


@dataclass(frozen=True, eq=False)
class Band:
    """A symmetric matrix that is zero further than `reach` from its diagonal."""

    matrix: Array
    reach: int

    @cached_property
    def _operator(self) -> Any:
        return self.matrix if len(self.matrix) <= _LONGEST_DENSE else sparse.csr_array(self.matrix)

    def times(self, vectors: Array) -> Array:
        return self._operator @ vectors

    def products(self, first: Array, second: Array) -> Array:
        """The symmetric part of first secondᵀ. Only the entries within the band may be read."""
        length = len(first)
        if length <= _LONGEST_DENSE:
            result = first @ second.T
        else:
            result = np.zeros((length, length))
            for step in range(self.reach + 1):
                rows = np.arange(step, length)
                result[rows, rows - step] = np.vecdot(first[step:], second[: length - step])
                result[rows - step, rows] = np.vecdot(second[step:], first[: length - step])
        return (result + result.T) / 2


class Spread(NamedTuple):
    """Of the nodes' covariances Sᵢ = Pᵢ⁻¹."""

    variance: Array
    with_previous: Array
    """The covariance of each entry with the one before it."""
    total: Array
    """Σᵢ Sᵢ, within the band."""
    log_determinant: float
    """Σᵢ log det Sᵢ. NaN if some Pᵢ is no precision."""


def _in_turn(function: Callable[..., Any], tasks: Iterable[Any]) -> list[Any]:
    return list(starmap(function, tasks))


@dataclass(frozen=True, eq=False)
class NodeNormals:
    prior: Band
    information: Array
    run: Callable[..., list[Any]] = _in_turn
    """`run(function, tasks)` may share the tasks among threads."""

    def _each_range(self, function: Callable[..., Any], *arrays: Array) -> list[Any]:
        length, n = self.information.shape
        step = WIDTH * math.ceil(_VALUES_FOR_A_TASK / length / WIDTH)
        shared = (self.prior.matrix, self.prior.reach, self.information)
        tasks = [(start, min(start + step, n)) for start in range(0, n, step)]
        return self.run(partial(function, *shared, *map(np.ascontiguousarray, arrays)), tasks)

    def mean(self, slope: Array) -> Array:
        return self.from_noise(slope, _NO_NOISE)

    def from_noise(self, slope: Array, noise: Array) -> Array:
        """The draw that some standard normal noise gives."""
        self._each_range(_fill_values, slope, noise, values := np.empty(slope.shape))
        return values

    def spread(self) -> Spread:
        variance, with_previous = np.empty((2, *self.information.shape))
        totals, log_roots = zip(
            *self._each_range(_fill_spread, variance, with_previous), strict=True
        )
        return Spread(variance, with_previous, np.sum(totals, axis=0), 2 * sum(log_roots))


@inlined
def _take(source: Array, start: int, count: int, tile: Array) -> None:
    """Lanes past the last node repeat it."""
    for k in range(len(tile)):
        for lane in range(WIDTH):
            tile[k, lane] = source[k, start + min(lane, count - 1)]


@inlined
def _put(tile: Array, start: int, count: int, target: Array) -> None:
    for k in range(len(tile)):
        for lane in range(count):
            target[k, start + lane] = tile[k, lane]


@inlined
def _at(band: Array, row: int, column: int) -> int:
    """Where the lanes of an entry on or below the diagonal start."""
    return (row * band.shape[1] + row - column) * WIDTH


@subroutine
def _factorise(prior: Array, information: Array, count: int, factor: Array) -> float:
    """Fill in L, with the inverse of each entry on its diagonal. Returns −Σ log det L."""
    length, reach = len(prior), factor.shape[1] - 1
    for k in range(length):
        first, remainder = max(0, k - reach), prior[k, k] + load(information, k * WIDTH)
        for j in range(first, k):
            entry = splat(prior[k, j])
            for m in range(first, j):
                entry = entry - load(factor, _at(factor, k, m)) * load(factor, _at(factor, j, m))
            entry = entry * load(factor, _at(factor, j, j))
            store(factor, _at(factor, k, j), entry)
            remainder = remainder - entry * entry
        store(factor, _at(factor, k, k), 1.0 / sqrt(remainder))

    result = 0.0
    for lane in range(count):
        for first in range(0, length, _FACTORS_FOR_A_LOG):
            product = 1.0
            for k in range(first, min(first + _FACTORS_FOR_A_LOG, length)):
                product *= factor[k, 0, lane]
            result += math.log(product)
    return result


@subroutine
def _solve_forward(factor: Array, tile: Array) -> None:
    """tile ← L⁻¹ tile"""
    for k in range(len(tile)):
        value = load(tile, k * WIDTH)
        for j in range(max(0, k + 1 - factor.shape[1]), k):
            value = value - load(factor, _at(factor, k, j)) * load(tile, j * WIDTH)
        store(tile, k * WIDTH, value * load(factor, _at(factor, k, k)))


@inlined
def _later_part(factor: Array, tile: Array, k: int) -> Any:
    """Row k of Lᵀ times the tile, without the term on the diagonal."""
    value = splat(0.0)
    for j in range(k + 1, min(k + factor.shape[1], len(tile))):
        value = value + load(factor, _at(factor, j, k)) * load(tile, j * WIDTH)
    return value


@kernel
def _fill_values(
    prior: Array,
    reach: int,
    information: Array,
    slope: Array,
    noise: Array,
    values: Array,
    start: int,
    stop: int,
) -> None:
    """values = L⁻ᵀ (L⁻¹ slope + noise)"""
    length = len(prior)
    factor = np.empty((length, reach + 1, WIDTH))
    tile, own_noise = np.empty((length, WIDTH)), np.zeros((length, WIDTH))
    for node in range(start, stop, WIDTH):
        count = min(WIDTH, stop - node)
        _take(information, node, count, tile)
        _factorise(prior, tile, count, factor)
        _take(slope, node, count, tile)
        _solve_forward(factor, tile)
        if len(noise):
            _take(noise, node, count, own_noise)
        for k in range(length - 1, -1, -1):
            value = (
                load(tile, k * WIDTH) + load(own_noise, k * WIDTH) - _later_part(factor, tile, k)
            )
            store(tile, k * WIDTH, value * load(factor, _at(factor, k, k)))
        _put(tile, node, count, values)


@subroutine
def _invert(factor: Array, inverse: Array) -> None:
    """The band of S, from the last row up, since Lᵀ S = L⁻¹ (Takahashi, Fagan and Chen, 1973)."""
    length = len(factor)
    for k in range(length - 1, -1, -1):
        stop, inverse_diagonal = min(k + factor.shape[1], length), load(factor, _at(factor, k, k))
        for j in range(stop - 1, k - 1, -1):
            entry = inverse_diagonal if j == k else splat(0.0)
            for m in range(k + 1, stop):
                known = load(inverse, _at(inverse, max(m, j), min(m, j)))
                entry = entry - load(factor, _at(factor, m, k)) * known
            store(inverse, _at(inverse, j, k), entry * inverse_diagonal)


@kernel
def _fill_spread(
    prior: Array,
    reach: int,
    information: Array,
    variance: Array,
    with_previous: Array,
    start: int,
    stop: int,
) -> tuple[Array, float]:
    """Returns Σ S, and −Σ log det L."""
    length, log_root = len(prior), 0.0
    factor, inverse = np.empty((length, reach + 1, WIDTH)), np.zeros((length, reach + 1, WIDTH))
    tile, sums = np.empty((length, WIDTH)), np.zeros((length, reach + 1, WIDTH))
    for node in range(start, stop, WIDTH):
        count = min(WIDTH, stop - node)
        _take(information, node, count, tile)
        log_root += _factorise(prior, tile, count, factor)
        _invert(factor, inverse)
        for k in range(length):
            for lane in range(count):
                variance[k, node + lane] = inverse[k, 0, lane]
                with_previous[k, node + lane] = inverse[k, 1, lane]
        for place in in_lanes(inverse.size):
            store(sums, place, load(sums, place) + first_lanes(load(inverse, place), count))

    whole = np.zeros((length, length))
    for k in range(length):
        for j in range(max(0, k - reach), k + 1):
            whole[k, j] = whole[j, k] = total(load(sums, _at(sums, k, j)))
    return whole, log_root
