"""The kernel for the expected log-likelihood of listed pairs, such as the ties.

Each cumulant of a pair's η is the sum of its two ends'. One pair's arithmetic is a long chain in
which each step waits for the last. So the pairs go through it a batch at a time, in short stages
that the processor can overlap.
"""

from __future__ import annotations

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.layout import PairList
from netsociality.numerics.indexing import in_lanes
from netsociality.numerics.jit import as_int, bare_kernel, compact, subroutine
from netsociality.numerics.lanes import (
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
from netsociality.numerics.links import lookup_lanes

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
        for row in range(e, last + 1):
            _add_slopes(pairs, factors, slopes, batch, row, first, count)
        e = last
    return result / 2  # each pair is listed from both its ends


@subroutine
def _gather(
    pairs: PairList, offsets: Array, cumulants: Array, batch: Array, e: int, first: int, count: int
) -> int:
    """The cumulants of η, for the pairs from `first` on. Returns the effect that lists the last."""
    for i in range(count):
        k = np.uint64(first + i)
        while first + i >= pairs.starts[np.uint64(e + 1)]:
            e += 1
        own, partner = np.uint64(e), pairs.partners[k]
        offset = offsets[pairs.patterns[k]] if len(offsets) > 1 else offsets[0]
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
        for k in range(i, min(i + WIDTH, len(next_partners))):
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


@compact
def _add_slopes(
    pairs: PairList, factors: Array, slopes: Array, batch: Array, row: int, first: int, count: int
) -> None:
    """Of the row's pairs in the batch, by the chain rule from the cumulants to its factor."""
    e = np.uint64(row)
    scale, bend = factors[1, e], factors[2, e]
    low, high = max(pairs.starts[e] - first, 0), min(pairs.starts[row + 1] - first, count)
    for p in range(len(slopes)):
        by_mean = by_variance = by_third = 0.0
        for i in range(low, high):
            if len(slopes) == 1 or pairs.patterns[first + i] == p:
                by_mean += batch[np.uint64(_MEAN + i)]
                by_variance += batch[np.uint64(_VARIANCE + i)]
                by_third += batch[np.uint64(_THIRD + i)]
        by_variance, by_third = 2 * scale * by_variance, 6 * scale * scale * by_third
        square = bend * bend
        slopes[p, 0, e] += by_mean
        slopes[p, 1, e] += by_variance * (1 + 2 * square) + by_third * bend * (3 + 4 * square)
        slopes[p, 2, e] += scale * (2 * bend * by_variance + by_third * (1 + 4 * square))
