"""The kernel for the expected log-likelihood of listed pairs, such as the ties.

Each cumulant of a pair's η is the sum of its two ends'. One pair's arithmetic is a long chain in
which each step waits for the last. So the pairs go through it a batch at a time, in short stages
that the processor can overlap.
"""

from __future__ import annotations

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.layout import PairList
from netsociality.numerics.compiler.indexing import between, in_lanes
from netsociality.numerics.compiler.jit import as_int, bare_kernel, subroutine
from netsociality.numerics.compiler.lanes import (
    WIDTH,
    aligned_zeros,
    first_lanes,
    load,
    prefetch,
    splat,
    sqrt,
    store,
    total,
)
from netsociality.numerics.links import lookup_lanes, lookup_with_slope

_BATCH = 256
# Where each quantity starts in a batch. The last stage overwrites the first three with slopes.
_MEAN, _VARIANCE, _THIRD, _LEAN, _REACH = range(0, 5 * _BATCH, _BATCH)


def add_listed_pairs(
    table: Array,
    pairs: PairList,
    offsets: Array,
    factors: Array,
    cumulants: Array,
    slopes: Array,
    start: int,
    stop: int,
) -> float:
    """Σ E table(η) over the pairs of a range of effects. `expected` describes the arrays."""
    batch = aligned_zeros((_REACH + _BATCH,))
    return _add_batches(table, pairs, offsets, factors, cumulants, slopes, batch, start, stop)


@bare_kernel
def _add_batches(
    table: Array,
    pairs: PairList,
    offsets: Array,
    factors: Array,
    cumulants: Array,
    slopes: Array,
    batch: Array,
    start: int,
    stop: int,
) -> float:
    result, e, end = 0.0, start, as_int(pairs.starts[stop])
    for first in range(as_int(pairs.starts[start]), end, _BATCH):
        count = _BATCH if first + _BATCH < end else end - first
        last = _gather(pairs, offsets, cumulants, batch, e, first, count)
        result += _integrate(table, batch, count, cumulants, pairs.partners[first + count :])
        for pattern in between(0, len(slopes)):
            _add_slopes(pairs, factors, slopes, batch, pattern, e, last, first, count)
        e = last
    return result / 2  # each pair is listed from both its ends


@subroutine
def _gather(
    pairs: PairList, offsets: Array, cumulants: Array, batch: Array, e: int, first: int, count: int
) -> int:
    """The cumulants of η, for the pairs from `first` on. Returns the effect that lists the last."""
    starts, partners, patterns = pairs.starts, pairs.partners, pairs.patterns
    for i in between(0, count):
        k = np.uint64(first + i)
        while first + i >= starts[np.uint64(e + 1)]:
            e += 1
        own, partner = np.uint64(e), partners[k]
        offset = offsets[patterns[k]] if len(offsets) > 1 else offsets[0]
        batch[np.uint64(_MEAN + i)] = cumulants[own, 0] + cumulants[partner, 0] + offset
        batch[np.uint64(_VARIANCE + i)] = cumulants[own, 1] + cumulants[partner, 1]
        batch[np.uint64(_THIRD + i)] = cumulants[own, 2] + cumulants[partner, 2]
    return e


@subroutine
def _integrate(
    table: Array, batch: Array, count: int, cumulants: Array, next_partners: Array
) -> float:
    """Σ E table(η). Leaves in place of each cumulant the slope in it.

    The rule gives mean − lean the weight 4/6, and mean + 2 lean ± reach 1/6 each. These match η's
    mean and variance, and its third cumulant to first order, if

    lean = third / (6 variance),   reach² = 3 variance − 6 lean².

    Meanwhile the next batch's cumulants are fetched from memory.
    """
    for i in in_lanes(count):
        variance = load(batch, _VARIANCE + i)
        lean = load(batch, _THIRD + i) / (6.0 * variance)
        store(batch, _LEAN + i, lean)
        store(batch, _REACH + i, sqrt(3.0 * variance - 6.0 * lean * lean))

    result = splat(0.0)
    for i in in_lanes(count):
        for k in between(i, min(i + WIDTH, len(next_partners))):
            row = 3 * as_int(next_partners[np.uint64(k)])
            prefetch(cumulants, row)
            prefetch(cumulants, row + 2)
        mean, lean, reach = load(batch, _MEAN + i), load(batch, _LEAN + i), load(batch, _REACH + i)
        per_variance, per_reach = 1.0 / load(batch, _VARIANCE + i), 1.0 / reach
        middle, middle_slope = lookup_lanes(table, mean - lean)
        left, left_slope = lookup_lanes(table, mean + 2.0 * lean - reach)
        right, right_slope = lookup_lanes(table, mean + 2.0 * lean + reach)
        bending = (right_slope - left_slope) * per_reach
        by_lean = (left_slope + right_slope - 2.0 * middle_slope) * (1 / 3) - lean * bending
        result = result + first_lanes(left + 4.0 * middle + right, count - i)
        store(batch, _MEAN + i, (left_slope + 4.0 * middle_slope + right_slope) * (1 / 6))
        store(batch, _VARIANCE + i, 0.25 * bending - by_lean * lean * per_variance)
        store(batch, _THIRD + i, by_lean * per_variance * (1 / 6))
    return total(result) / 6


@subroutine
def _add_slopes(
    pairs: PairList,
    factors: Array,
    slopes: Array,
    batch: Array,
    pattern: int,
    first_row: int,
    last_row: int,
    first: int,
    count: int,
) -> None:
    """Of the batch's pairs of one pattern, by the chain rule from the cumulants to each factor."""
    starts, patterns, p, i = pairs.starts, pairs.patterns, np.uint64(pattern), 0
    for row in between(first_row, last_row + 1):
        e = np.uint64(row)
        by_mean = by_variance = by_third = 0.0
        while i < count and first + i < starts[np.uint64(row + 1)]:
            if len(slopes) == 1 or patterns[np.uint64(first + i)] == pattern:
                by_mean += batch[np.uint64(_MEAN + i)]
                by_variance += batch[np.uint64(_VARIANCE + i)]
                by_third += batch[np.uint64(_THIRD + i)]
            i += 1
        scale, skewing = factors[1, e], factors[2, e]
        by_variance, by_third = 2 * scale * by_variance, 6 * scale * scale * by_third
        square = skewing * skewing
        slopes[p, 0, e] += by_mean
        slopes[p, 1, e] += by_variance * (1 + 2 * square) + by_third * skewing * (3 + 4 * square)
        slopes[p, 2, e] += scale * (2 * skewing * by_variance + by_third * (1 + 4 * square))


@bare_kernel
def add_listed_points(
    table: Array,
    pairs: PairList,
    offsets: Array,
    factors: Array,
    cumulants: Array,
    slopes: Array,
    start: int,
    stop: int,
) -> float:
    """`add_listed_pairs`, three times as fast, for factors without width."""
    result, x, has_patterns = 0.0, factors[0], len(offsets) > 1
    for e in between(start, stop):
        for k in between(pairs.starts[e], pairs.starts[e + 1]):
            pattern = pairs.patterns[k] if has_patterns else 0
            value, slope = lookup_with_slope(table, x[e] + x[pairs.partners[k]] + offsets[pattern])
            slopes[pattern, 0, e] += slope
            result += value
    return result / 2
