"""From rows to pairs. A table's rows, a graph's edges and a matrix's cells all go this way.

What was counted adds up over a pair's rows, and so does the effort behind it: exposure or trials.
What describes the pair, such as a rating or a covariate, must be the same in each.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from netsociality._common import Array


def agree(first: Array, second: Array) -> Array:
    return np.isclose(first, second, rtol=1e-9, atol=0, equal_nan=True)


class PairRows:
    """Rows, grouped by their pair. `ends` has a row of first ends and one of second ends."""

    def __init__(self, ends: Array, ordered: bool) -> None:
        first, second = ends if ordered else (np.minimum(*ends), np.maximum(*ends))
        keys, self.pair_of = np.unique(first.astype(np.int64) << 32 | second, return_inverse=True)
        self.first_rows = np.empty(len(keys), np.int64)
        self.first_rows[self.pair_of[::-1]] = np.arange(len(first))[::-1]
        self.ends = ends.take(self.first_rows, axis=1)
        """Each pair once, as its first row has it."""
        self.is_reversed = ends[0] != first
        self._places = 2 * self.pair_of + self.is_reversed

    def totals(self, values: Array) -> Array:
        """By pair. One with an unknown part is unknown."""
        return np.bincount(self.pair_of, values, len(self.first_rows)).astype(float, copy=False)

    def by_order(self, values: Array) -> Array:
        """Two rows of totals by pair: from the lower end, and from the higher."""
        return np.bincount(self._places, values, 2 * len(self.first_rows)).reshape(-1, 2).T

    @cached_property
    def is_listed(self) -> Array:
        """Two rows, as of `by_order`."""
        is_listed = np.zeros((len(self.first_rows), 2), bool)
        is_listed.ravel()[self._places] = True
        return is_listed.T

    def differing(self, values: Array) -> Array:
        """Which rows disagree with the first of their pair."""
        return ~agree(values[self.first_rows][self.pair_of], values)

    def second_listings(self, counts: Array, effort: Array | None = None) -> Array | None:
        """The rows to leave out if every tie is listed from both ends alike, and else None.

        That is a convention, as in a symmetric matrix, and no repeat.
        """
        totals, is_listed = self.by_order(counts), self.is_listed
        is_same = totals[0] == totals[1]
        if effort is not None:
            is_same &= agree(*self.by_order(effort)) | ~is_listed.all(axis=0)
        if not (is_same | np.isnan(totals).any(axis=0)).all():
            return None
        # A tie says more than an unknown weight, and that more than a zero.
        merit = np.select([np.abs(totals) > 0, np.isnan(totals), is_listed], [3, 2, 1])
        return self.is_reversed != (merit[1] > merit[0])[self.pair_of]


class Observed(NamedTuple):
    """Rows, or pairs, with their weights. NaN is an unknown weight."""

    ends: Array
    weights: Array
    effort: Array | None = None
    """Exposure or trials, where each row has its own."""

    def where(self, chosen: Array) -> Observed:
        effort = None if self.effort is None else self.effort[chosen]
        return Observed(self.ends.compress(chosen, axis=1), self.weights[chosen], effort)
