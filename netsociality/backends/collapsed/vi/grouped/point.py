"""The prior's part in the ELBO of many groups.

The first coefficient is half of `mu`, and the first scale is log `group_sd`. Each group's residuals
are taken about an intercept of its own, whose prior is flat, and its μ is N(mu, group_sd²).
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.layout import Layout
from netsociality.backends.collapsed.vi.grouped.runs import Runs
from netsociality.backends.collapsed.vi.grouped.working import GroupedWorkingModel, GroupPrior
from netsociality.backends.collapsed.vi.point import Point, split_globals
from netsociality.specification.terms.group_levels import log_sd_density

_LEAST_SQUARE = 1e-4  # under a half-Cauchy σ, the density of mu has no bound at zero


class GroupedPoint(Point):
    def __init__(self, runs: Runs, mu_information: Array, layout: Layout, x: Array) -> None:
        """`mu_information` is what the ties say of each group's μ. An ascent holds it fixed."""
        super().__init__(layout, x)
        self.runs, self._mu_information = runs, mu_information

    @cached_property
    def offsets(self) -> Array:
        """Of the groups' μ from `mu`."""
        return self.runs.mu(self.effects[0]) - 2 * self.globals[0]

    @property
    def group_sd(self) -> float:
        return math.exp(self.globals[-self.layout.n_scales])

    def add_effect_prior(self) -> tuple[float, Array, Array]:
        layout, runs = self.layout, self.runs
        coefficients, _, scales = split_globals(layout, self.globals)
        by_coefficient, _, by_scale = split_globals(layout, self.gradient[3 * layout.size :])
        self.prior = layout.prior.at(scales[1:])
        residual = self.effects[0] - layout.regression.centre(coefficients)
        pulls = self.prior.precision.sum(axis=1)
        intercepts = runs.sums(residual) @ pulls / (runs.sizes @ pulls)
        self.residual = residual - runs.by_effect(np.outer(intercepts, np.ones(len(pulls))))
        value, by_mean, by_log_sd = self.add_prior_of_residuals(np.zeros(len(pulls)))

        mu, variance = 2 * coefficients[0], self.group_sd**2
        of_mu, slope = layout.sigma2.log_marginal(mu * mu + _LEAST_SQUARE)
        of_sd, by_scale[0] = log_sd_density(scales[0])
        self.mu_precision, by_offset = -2 * slope, -self.offsets / variance
        by_mean += runs.by_effect(by_offset[:, None] * runs.mu_weights)
        by_coefficient[0] = -2 * (by_offset.sum() + self.mu_precision * mu)

        # Integrating a μ out leaves this of its prior's constant.
        signal = variance * self._mu_information
        self._volume = -float(np.log1p(signal).sum()) / 2
        by_scale[0] -= self.offsets @ by_offset + np.sum(signal / (1 + signal))
        of_offsets = self._volume + float(self.offsets @ by_offset) / 2
        return value + of_mu + of_sd + of_offsets, by_mean, by_log_sd

    @cached_property
    def working(self) -> GroupedWorkingModel:
        groups = GroupPrior(self.runs, self.group_sd**2, self.offsets, self._volume)
        return GroupedWorkingModel(self, groups)
