"""Σ E f(η) over all pairs but a few, or over a few alone, through the expansion."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.layout import LOOK_AHEAD, Layout, PairList
from netsociality.backends.collapsed.vi import expected, expected_binned
from netsociality.numerics.compiler.lanes import aligned_zeros
from netsociality.numerics.expansion import STEPS, TERMS, Expansion, expand

_RANGE_MARGIN = 0.2
_PARTNERS_FOR_EACH_EXCLUDED = 1000
_FEWEST_BINNED = 1000  # effects in an average group, each of which has bins of its own


class Factors(NamedTuple):
    """The variational factors, at which a sum is taken."""

    rows: Array
    """The means, scales and skewings."""
    cumulants: Array
    low: float
    high: float
    """With `low`, bounds on the quadrature points."""
    shift: float = 0.0
    """What is added to every effect."""

    def stretched(self, stretch: float) -> Factors:
        """Those of stretch × each effect."""
        rows, cumulants = (
            self.rows * [[stretch], [stretch], [1]],
            self.cumulants * stretch ** np.arange(1, 4),
        )
        return Factors(rows, cumulants, *(stretch * x for x in (self.low, self.high, self.shift)))


class ExpandedSum:
    """The expansion is kept for as long as it covers the factors. A sum is −∞ if none can."""

    def __init__(self, layout: Layout, rule: expected.Rule, run: Callable[..., list[Any]]) -> None:
        self._layout, self._rule, self._run = layout, rule, run
        self._expansion: Expansion | None = None
        self._expected = np.empty((0, 0))

    def all_but(self, listed: PairList, factors: Factors, offsets: Array, slopes: Array) -> float:
        return self._add(1.0, -1.0, listed, factors, offsets, slopes)

    def only(self, listed: PairList, factors: Factors, offsets: Array, slopes: Array) -> float:
        return self._add(0.0, 1.0, listed, factors, offsets, slopes)

    def _add(
        self,
        everyone: float,
        listed_sign: float,
        listed: PairList,
        factors: Factors,
        offsets: Array,
        slopes: Array,
    ) -> float:
        if (expansion := self._cover(factors, offsets)) is None:
            return -math.inf
        shared, rank = (self._rule, expansion, self._layout.cells), len(expansion.signs)
        if self._expected.shape[1] != rank:
            self._expected = aligned_zeros((self._layout.size, rank))

        def partial_moments(start: int, stop: int) -> Array:
            moments = aligned_zeros((self._layout.cells.size, rank))
            expected.fill_expected_basis(
                *shared, factors.rows, self._expected, moments, start, stop
            )
            return moments

        moments: Array = np.sum(self._run(partial_moments), axis=0)
        pairs = (everyone, listed, listed_sign)
        arguments = (*shared, *pairs, offsets, factors.rows, self._expected, moments, slopes)
        return sum(self._run(partial(expected.add_expanded_pairs, *arguments)))

    def _cover(self, factors: Factors, offsets: Array) -> Expansion | None:
        """Its range is moved, in place of the effects."""
        low = factors.low + factors.shift + offsets.min()
        high = factors.high + factors.shift + offsets.max()
        if not (math.isfinite(low) and math.isfinite(high)):
            return None
        if self._expansion is None or not self._expansion.covers(low, high):
            expansion = expand(self._layout.zero_link, low - _RANGE_MARGIN, high + _RANGE_MARGIN)
            if expansion is None:
                return None
            self._expansion = expansion
        return self._expansion._replace(low=self._expansion.low - factors.shift)


class BinnedSum(ExpandedSum):
    """Several times as fast, for narrow factors in a large network without homophily.

    It sums over all of an effect's cell of partners, and takes the excluded pairs out again by the
    three-point rule. That differs a little from the rule that put them in, so they must be rare,
    unless the factors are points.
    """

    def all_but(self, listed: PairList, factors: Factors, offsets: Array, slopes: Array) -> float:
        most_excluded = 1 + int(np.diff(listed.starts).max())
        are_rare = _PARTNERS_FOR_EACH_EXCLUDED * most_excluded <= self._fewest_partners
        has_small_groups = self._layout.pairs.n_groups > max(1, self._layout.size / _FEWEST_BINNED)
        if len(offsets) > 1 or has_small_groups or not (are_rare or len(self._rule.points) == 1):
            return super().all_but(listed, factors, offsets, slopes)
        if (expansion := self._cover(factors, offsets)) is None:
            return -math.inf
        result = self._add_cells(expansion, factors.rows, slopes)
        given = (np.array([2 * factors.shift]), factors.rows, factors.cumulants, slopes)
        for pairs in self._own_pairs + [listed] * (most_excluded > 1):
            result += sum(self._run(partial(self._rule.add_listed, self._minus_f, pairs, *given)))
        return result

    def _add_cells(self, expansion: Expansion, factors: Array, slopes: Array) -> float:
        cells, table = self._layout.cells, expansion.table
        shared = (self._rule, expansion.low, cells.own, factors)

        def power_sums(start: int, stop: int) -> Array:
            sums = np.zeros((cells.size, len(table), TERMS))
            expected_binned.fill_power_sums(*shared, sums, start, stop)
            return sums

        moments = np.tensordot(sum(self._run(power_sums)), table, 2)
        fields = moments[np.arange(cells.size) ^ cells.flip] * expansion.signs
        of_slopes = table[:, 1:] * (STEPS * np.arange(1, TERMS)[:, None])
        polynomials = np.tensordot(fields, of_slopes, (1, 2))
        self._run(partial(expected_binned.add_slopes, *shared, polynomials, slopes))
        return float(np.vdot(moments, fields)) / 2

    @cached_property
    def _fewest_partners(self) -> int:
        counts = np.bincount(self._layout.cells.own[:, 0])
        return int(counts[counts > 0].min())

    @cached_property
    def _minus_f(self) -> Array:
        table = self._layout.zero_link.log_non_tie
        return np.negative(table, out=aligned_zeros(table.shape))

    @cached_property
    def _own_pairs(self) -> list[PairList]:
        """With one role, each effect is in its own cell of partners."""
        if self._layout.cells.flip:
            return []
        effects = np.arange(self._layout.size + 1, dtype=np.uint32)
        partners = np.pad(effects[:-1], (0, LOOK_AHEAD))
        return [PairList(effects, partners, np.zeros(0, np.uint8))]
