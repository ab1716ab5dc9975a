"""The variational fit's view of pairs that carry data: the expected log L, and its slopes."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import ClassVar

import numpy as np

from netsociality._common import Array
from netsociality._threads import in_threads
from netsociality.backends.collapsed.likelihood.layout import PairList
from netsociality.backends.collapsed.likelihood.pairwise.layout import PairwiseLayout, Visit
from netsociality.backends.collapsed.likelihood.pairwise.pair_data import VISITED, without_rows
from netsociality.backends.collapsed.vi import pairwise_expected as expected
from netsociality.backends.collapsed.vi.expected import Rule
from netsociality.backends.collapsed.vi.pair_sums import Factors
from netsociality.backends.collapsed.vi.quadrature import (
    CarefulQuadrature,
    Quadrature,
    QuickQuadrature,
    Slopes,
    has_few_non_ties,
)
from netsociality.numerics.compiler.lanes import WIDTH
from netsociality.specification.families.base import OWN, SHIFT, STRETCH

_PAIRS_FOR_A_TASK, _MOST_TASKS = 1 << 15, 16
_NUDGE = 1e-5


class PairwiseQuadrature(Quadrature):
    layout: PairwiseLayout
    pair_rule: ClassVar[Rule]
    """For the η of a listed pair. `rule` is for an effect in the expansion."""
    may_fall_back: ClassVar[bool] = True
    """On visiting every pair, once the factors outgrow the expansion."""

    def __init__(self, layout: PairwiseLayout, threads: int) -> None:
        super().__init__(layout, threads)
        self.threads = threads
        visits_all = layout.can_visit_all and has_few_non_ties(layout.network)
        self._use(layout.every_pair if visits_all else self._usual_visit())

    def _use(self, visit: Visit) -> None:
        layout, pair_data = self.layout, visit.pair_data
        self.visit, least = visit, layout.size * len(layout.members)
        if layout.joins_twins:
            self._pair_data, self._owners = pair_data, np.zeros(0, np.uint32)
            work = np.cumsum((pair_data.middles - pair_data.starts[:, :-1])[VISITED])
            bounds = np.append(work.searchsorted(_shares(work[-1], least)[:-1]), layout.size)
        else:
            self._pair_data, self._owners = without_rows(pair_data)
            bounds = _shares(len(self._owners) - WIDTH, least)
        self._tasks = list(pairwise(bounds.tolist()))

    def _usual_visit(self) -> Visit:
        return self.layout.fewest_pairs

    def _sum(self, factors: Factors, parameters: Array, slopes: Slopes) -> float:
        layout, (settings, value) = self.layout, self.layout.settings(parameters)
        if not np.isfinite([value, factors.low, factors.high, *settings]).all():
            return -math.inf
        by_setting = np.zeros_like(settings)
        if self.visit.excluded is not None:
            scale = settings[OWN]
            by_setting[OWN], by_setting[STRETCH] = self._expanded(
                self.visit.excluded, factors, parameters, settings, slopes.by_factor
            )
            if not math.isfinite(by_setting[OWN]):
                if not (self.may_fall_back and layout.can_visit_all):
                    return -math.inf
                self._use(layout.every_pair)
                return self._sum(factors, parameters, slopes)
            value += scale * by_setting[OWN]
            slopes.by_factor[:] *= scale

        inputs = self._inputs(parameters, settings)
        kernel = partial(expected.add_pairs, inputs)
        if layout.joins_twins:
            kernel = partial(expected.add_dyads, inputs, np.tile(self.twin_covariance(), 2))
        listed, sums = self._add_listed(kernel, factors.rows, slopes)
        self.twin_information = sums.twin_information if layout.joins_twins else 0.0
        self._add_family_slopes(parameters, by_setting + sums.by_setting, slopes)
        return value + listed

    def _expanded(
        self,
        excluded: PairList,
        factors: Factors,
        parameters: Array,
        settings: Array,
        slopes: Array,
    ) -> tuple[float, float]:
        """Σ E f over the pairs that are not visited, unscaled, and its slope in the stretch.

        Stretching f is stretching all of η, so that slope follows from those in the parts of η.
        """
        half, stretch = (self.layout.level - settings[SHIFT]) / 2, settings[STRETCH]
        factors, offsets = factors._replace(shift=half), self.layout.offsets(parameters)
        if stretch == 1:
            return self._non_ties.all_but(excluded, factors, offsets, slopes), 0.0
        value = self._non_ties.all_but(
            excluded, factors.stretched(stretch), stretch * offsets, slopes
        )
        by_stretch = slopes[:, 0].sum(axis=1) @ (half + offsets / 2)
        by_stretch += sum(np.vdot(each[:2], factors.rows[:2]) for each in slopes)
        slopes[:, :2] *= stretch
        return value, by_stretch

    def _inputs(self, parameters: Array, settings: Array) -> expected.Inputs:
        layout = self.layout
        return expected.Inputs(
            self.pair_rule,
            layout.curves,
            self._pair_data,
            self._owners,
            settings,
            parameters[layout.betas].copy(),
            layout.offsets(parameters),
            layout.level - settings[SHIFT],
            self.cumulants,
        )

    def _add_listed(
        self, kernel: Callable[..., float], factors: Array, slopes: Slopes
    ) -> tuple[float, expected.Sums]:
        layout = self.layout

        def task(start: int, stop: int) -> tuple[float, expected.Sums]:
            sums = expected.Sums(
                by_cumulant=np.zeros((len(layout.members), layout.size, 3)),
                by_beta=np.zeros(len(layout.covariates)),
                by_setting=np.zeros(layout.n_settings),
                twin_information=np.zeros(layout.pairs.n_nodes * layout.joins_twins),
                scratch=np.zeros((3, WIDTH)),
            )
            return kernel(sums, start, stop), sums

        (value, sums), *others = in_threads(self.threads, task, self._tasks)
        for more_value, more_sums in others:
            value += more_value
            for whole, part in zip(sums, more_sums, strict=True):
                whole += part
        expected.add_factor_slopes(factors, sums.by_cumulant, slopes.by_factor)
        slopes.by_parameter[layout.betas] += sums.by_beta
        return value, sums

    def _add_family_slopes(self, parameters: Array, by_setting: Array, slopes: Slopes) -> None:
        """The chain rule, from the settings. They are cheap, so differences give their slopes."""
        layout = self.layout
        by_setting[SHIFT] = -slopes.by_factor[:, 0].sum() / 2  # a pair's slope went to both ends
        for k in range(layout.betas.stop, len(parameters)):
            nudge = _NUDGE * (np.arange(len(parameters)) == k)
            (above, more), (below, less) = (
                layout.settings(parameters + s * nudge) for s in (1, -1)
            )
            slopes.by_parameter[k] += (by_setting @ (above - below) + more - less) / (2 * _NUDGE)


class QuickPairwise(PairwiseQuadrature):
    rule, widest_factor = QuickQuadrature.rule, QuickQuadrature.widest_factor
    sums, pair_rule = QuickQuadrature.sums, Rule.of_order(3)


class PointPairwise(QuickPairwise):
    rule = pair_rule = Rule.of_order(1)
    may_fall_back = False  # a sampler's one wild step would make all later ones quadratic


class CarefulPairwise(PairwiseQuadrature):
    rule, pair_rule = CarefulQuadrature.rule, Rule.of_order(20, reach=4.7)

    def _usual_visit(self) -> Visit:
        return self.layout.ties_too


def _shares(pairs: int, effects: int) -> Array:
    """Where tasks of equal work start and end. That does not depend on the threads, so nor do sums.

    Each task has sums of its own for every effect, so it must have more pairs than those.
    """
    count = np.clip(pairs // max(_PAIRS_FOR_A_TASK, effects), 1, _MOST_TASKS)
    return np.arange(count + 1) * pairs // count
