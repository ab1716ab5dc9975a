"""The groups' own intercepts, N(0, sd²), integrated out by a normal factor for each."""

from __future__ import annotations

import numpy as np

from netsociality._common import Array
from netsociality.analysis.outcomes.families import Outcome, Scores
from netsociality.numerics.grouping import Grouped

_MOST_STEPS, _LONGEST_STEP, _SETTLED = 30, 1.0, 1e-3  # the last in the factors' sds


class GroupIntercepts:
    def __init__(self, groups: Array) -> None:
        self._groups = Grouped(np.unique_inverse(groups).inverse_indices)
        self.count = len(self._groups.sizes)
        # Each call starts where the last one ended.
        self._means, self._information = np.zeros((2, self.count))
        self._last_mean = self._of_nodes = np.zeros(len(groups))

    def scores(
        self, outcome: Outcome, mean: Array, variance: Array, group_sd: float
    ) -> tuple[Scores, float, float]:
        """The outcome's, averaged over the factors. Then their part, and its slope in log sd."""
        groups, prior = self._groups, group_sd**-2
        absorbed = groups.sums(self._of_nodes * (mean - self._last_mean)) / (
            self._information + prior
        )
        means = self._means - np.clip(absorbed, -_LONGEST_STEP, _LONGEST_STEP)
        for _ in range(_MOST_STEPS):
            own = 1 / (self._information + prior)
            centre, sd = mean + means[groups.groups], np.sqrt(own)[groups.groups]
            above, below = (outcome.scores(centre + sign * sd, variance) for sign in (1, -1))
            slope = groups.sums(above.by_mean + below.by_mean) / 2 - prior * means
            if not np.isfinite(slope).all():
                break
            self._of_nodes = np.maximum(below.by_mean - above.by_mean, 0) / (2 * sd)
            self._means, self._information, self._last_mean = (
                means,
                groups.sums(self._of_nodes),
                mean,
            )
            precision = self._information + prior
            if np.mean(slope**2 / precision + (own * precision - 1) ** 2 * own) < _SETTLED**2:
                break
            means = means + np.clip(slope / precision, -_LONGEST_STEP, _LONGEST_STEP)
        squares = prior * (means * means + own)
        value = float(np.sum(np.log(prior * own) + 1 - squares)) / 2
        average = Scores(*((x + y) / 2 for x, y in zip(above, below, strict=True)))
        return average, value, float(np.sum(squares - 1))
