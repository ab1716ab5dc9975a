"""The expected log-likelihood, by a quick rule for narrow factors or a careful one for wide.

log P(tie) turns within about one unit of η. A factor much wider than that straddles the turn, a few
points no longer see it, and the ascent then exploits what they miss.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality._threads import chunks, in_threads
from netsociality.backends.collapsed.likelihood.layout import Layout, PairList
from netsociality.backends.collapsed.vi import expected
from netsociality.backends.collapsed.vi.pair_sums import BinnedSum, ExpandedSum, Factors
from netsociality.backends.limits import MAX_QUADRATIC_NODES
from netsociality.graphs.network import Network
from netsociality.numerics.links import Link


class Slopes(NamedTuple):
    """Of E log L."""

    by_factor: Array
    """By homophily pattern, row of the factors, and effect."""
    by_parameter: Array

    @classmethod
    def zeros(cls, layout: Layout) -> Slopes:
        return cls(
            np.zeros((len(layout.members), 3, layout.size)), np.zeros(len(layout.parameters))
        )

    def with_homophily(self, layout: Layout) -> Array:
        """By parameter. A pair's slope in its offset is that in the mean of either end."""
        result = self.by_parameter.copy()
        if layout.attributes:
            result[: layout.attributes] = self.by_factor[:, 0].sum(axis=1) @ layout.members / 2
        return result


def has_few_non_ties(network: Network) -> bool:
    """Where most pairs are ties or unobserved, listing the pairs is as fast, and cancels less."""
    return network.n_pairs <= 500 + 2 * (network.n_ties + network.n_unobserved)


class Quadrature(ABC):
    rule: ClassVar[expected.Rule]
    sums: ClassVar[type[ExpandedSum]] = ExpandedSum
    widest_factor: ClassVar[float] = math.inf
    """The greatest sd that it serves, in units of the link's noise."""
    twin_correlation: Array | float = 0.0
    """Of each node's two factors. It matters only where the layout joins twins."""
    twin_information: Array | float = 0.0
    """By node, after a call: how fast E log L falls with the covariance of its two effects."""

    def __init__(self, layout: Layout, threads: int) -> None:
        self.layout = layout
        tasks = chunks(layout.size)[::-1]  # the hubs come last, and take longest
        self.run: Callable[..., list[Any]] = partial(in_threads, threads, tasks=tasks)
        self.cumulants = np.empty((layout.size, 3))
        self.free_buffers()

    def free_buffers(self) -> None:
        self._non_ties, self._ties = (self.sums(self.layout, self.rule, self.run) for _ in range(2))

    def __call__(self, factors: Array, parameters: Array, slopes: Slopes) -> float:
        """E log L, or −∞ if out of reach. Fills `cumulants`, and `slopes` but for homophily's."""
        fill = partial(expected.fill_cumulants, self.rule.points[-1], factors, self.cumulants)
        ranges = np.array(self.run(fill))
        given = Factors(factors, self.cumulants, ranges.min(), ranges.max())
        return self._sum(given, parameters, slopes)

    @abstractmethod
    def _sum(self, factors: Factors, parameters: Array, slopes: Slopes) -> float: ...

    def twin_covariance(self) -> Array:
        """By node, at the last call."""
        return self.twin_correlation * np.sqrt(self.cumulants[:, 1].reshape(2, -1).prod(axis=0))


class QuickQuadrature(Quadrature):
    """Five points for each effect in the sum over all pairs, and three for each listed pair."""

    rule = expected.Rule.of_order(5)
    sums = BinnedSum
    widest_factor = 0.75

    def _sum(self, factors: Factors, parameters: Array, slopes: Slopes) -> float:
        layout, link, network = self.layout, self.layout.link, self.layout.network
        offsets, by_factor = layout.offsets(parameters), slopes.by_factor
        assert isinstance(link, Link)

        def listed(table: Array, pairs: PairList) -> float:
            arguments = (table, pairs, offsets, factors.rows, self.cumulants, by_factor)
            return sum(self.run(partial(self.rule.add_listed, *arguments)))

        total = listed(link.log_odds, layout.ties)
        if has_few_non_ties(network) and layout.pairs.quadratic_size <= MAX_QUADRATIC_NODES:
            return total + listed(link.log_non_tie, layout.observed)
        return total + self._non_ties.all_but(layout.excluded, factors, offsets, by_factor)


class PointQuadrature(QuickQuadrature):
    """For factors without width."""

    rule = expected.Rule.of_order(1)


class CarefulQuadrature(Quadrature):
    """Many points for each effect. The ties use the expansion too, as log P(tie) = f(−η)."""

    rule = expected.Rule.of_order(32, reach=4.7)

    def _sum(self, factors: Factors, parameters: Array, slopes: Slopes) -> float:
        layout, mirror = self.layout, np.array([[-1.0], [1.0], [-1.0]])
        offsets, by_factor = layout.offsets(parameters), slopes.by_factor
        others = layout.ties_and_excluded
        total = self._non_ties.all_but(others, factors, offsets, by_factor)
        if len(tied := np.flatnonzero(np.diff(layout.ties.starts))):
            # An isolate may lie far outside this range, since no tie reads its entry.
            rows, mirrored_slopes = mirror * factors.rows, np.zeros_like(by_factor)
            cumulants = factors.cumulants * mirror.T
            mirrored = Factors(rows, cumulants, *_span(self.rule, rows[:, tied]))
            total += self._ties.only(layout.ties, mirrored, -offsets, mirrored_slopes)
            by_factor += mirror * mirrored_slopes
        return total


def _span(rule: expected.Rule, factors: Array) -> tuple[float, float]:
    factors, count = np.ascontiguousarray(factors), factors.shape[1]
    return expected.fill_cumulants(rule.points[-1], factors, np.empty((count, 3)), 0, count)
