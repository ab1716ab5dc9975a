"""A normal stand-in for a stack's posterior, which preconditions the ascent.

A row's *level* is the mean of its effects, weighted by their information. As in one network, the
likelihood's curvature between two effects is taken to be the product of their informations over
the total. The levels are then independent of the contrasts between members, and the contrasts
behave as if each effect had a likelihood of its own.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import linalg

from netsociality._common import Array
from netsociality.backends.collapsed.vi.coupled.coordinates import NUDGE
from netsociality.backends.collapsed.vi.coupled.point import Point
from netsociality.backends.collapsed.vi.working import positive_definite

_STRATA = 4
_LEAST_LEVEL_INFORMATION = 10.0
_GREATEST_SHIFT, _LONGEST_SITE_STEP = 50.0, 0.7


class WorkingModel:
    def __init__(self, point: Point) -> None:
        self.point, self.frame, frame, curvature = point, point.frame, point.frame, point.curvature
        self.normals = frame.normals(point.prior, point.information)
        by_row = point.information.sum(axis=1)
        self.weights = point.information / by_row[:, None]
        self.mu_information = frame.slopes_in_mu(by_row)
        self.intercept_ridge = np.maximum(_LEAST_LEVEL_INFORMATION - by_row, 0)
        """Holds the intercept of a row that has hardly any ties, and so hardly any contrasts."""

        # A parameter acts like a shift of each effect: its slice's μ takes the common part.
        shifts = np.array([frame.from_layout(row) for row in curvature.with_effects])
        shifts = np.clip(shifts, -_GREATEST_SHIFT, _GREATEST_SHIFT).reshape(-1, *frame.shape)
        common = np.vecdot(shifts, self.weights)
        self.shifts = shifts - common[..., None]
        self.mu_shifts = frame.pairs.sum_of_ends(common) / 2
        whole = curvature.with_parameters * by_row.sum()
        explained = _inner(self.shifts, self.shifts * point.information)
        explained += self.mu_shifts * self.mu_information @ self.mu_shifts.T
        self.parameter_information = positive_definite(
            whole - explained, np.abs(whole.diagonal()) + 1e-9, 1e-4
        )
        """What the pairs say of the parameters that no effect can absorb."""

    @cached_property
    def precision(self) -> Array:
        """Of the globals, if the contrasts follow them. It takes members to be of a few kinds."""
        coupling, point = self.frame.coupling, self.point
        scales, sharing = coupling.split(point.globals).scales, coupling.sharing
        covariance = coupling.covariance.matrix(scales)
        steps = NUDGE * np.eye(len(scales))
        changes = np.array(
            [coupling.covariance.matrix(scales + step) - covariance for step in steps]
        )
        of_scales, of_centre = np.eye(len(scales)), np.zeros_like(covariance)
        for count, information in _strata(point.information):
            root = np.sqrt(information)
            marginal = np.linalg.inv(covariance * np.outer(root, root) + np.eye(len(root)))
            marginal *= np.outer(root, root)  # (Σ + diag(1 / information))⁻¹
            learnt = marginal @ changes / NUDGE
            of_scales += count / 2 * _inner(learnt, learnt.mT)
            of_centre += count * marginal

        pulls = self.shifts * point.information
        resisted = [pull - point.information * self.normals.mean(pull) for pull in pulls]
        of_parameters = self.parameter_information + _inner(
            self.shifts, np.reshape(resisted, pulls.shape)
        )
        correlation = coupling.design @ coupling.design.T / self.frame.shape[1]
        of_coefficients = np.kron(sharing.T @ of_centre @ sharing, correlation)
        of_intercepts = of_centre + np.diag(self.intercept_ridge)
        blocks = linalg.block_diag(of_scales, of_parameters, of_coefficients, of_intercepts)
        return blocks + np.diag(coupling.prior_precisions)

    def newton_step(self, gradient: Array, caution: float) -> Array:
        """`caution` is added to the curvature in each correlation."""
        point, step = self.point, np.empty_like(gradient)
        (by_target, by_log_site, by_skewing), by_global = point.split(gradient)
        (mean, log_site, skewing), globals_ = point.split(step)
        mean[:], globals_[:] = by_target, by_global
        point.coordinates.to_slopes_in_means(mean, globals_)
        mean[:], globals_[:] = self._step_of_means(mean, globals_, caution)
        point.coordinates.to_step_of_targets(mean, globals_)
        square = point.effects[2] ** 2
        skewing[:] = by_skewing / (6 + square * (132 + 4840 * square))

        # The curvature in the log sites is bounded by its row sums, which one difference gives.
        stiffness = point.sites + point.site_floor
        nudged = self.frame.normals(point.prior, point.sites + NUDGE * stiffness).spread()
        row_sums = (point.variance - nudged.variance) * stiffness / (2 * NUDGE)
        np.divide(by_log_site, np.maximum(row_sums, 1e-9), out=log_site)
        np.clip(log_site, -_LONGEST_SITE_STEP, _LONGEST_SITE_STEP, out=log_site)
        return step

    def _step_of_means(
        self, by_mean: Array, by_global: Array, caution: float
    ) -> tuple[Array, Array]:
        frame, coupling = self.frame, self.frame.coupling
        by_level = by_mean.sum(axis=1) + coupling.split(by_global).intercepts
        by_contrast = by_mean - by_level[:, None] * self.weights
        by_mu = frame.slopes_in_mu(by_level)
        slopes = by_global + self._slopes_through(self.normals.mean(by_contrast))
        coupling.split(slopes).parameters[:] -= self.mu_shifts @ by_mu
        damping = np.zeros(coupling.size)
        damping[coupling.sharing.shape[1] : coupling.covariance.n_scales] = caution
        change = np.linalg.solve(self.precision + np.diag(damping), slopes)
        means = self.normals.mean(by_contrast + self._force(change))

        mu = np.linalg.solve(np.diag(self.mu_information) + self.point.mu_precision, by_mu)
        mu -= coupling.split(change).parameters @ self.mu_shifts
        levels = frame.rows_of_mu(mu) - np.vecdot(means, self.weights)
        coupling.split(change).intercepts[:] += levels
        return means + levels[:, None], change

    def _force(self, change: Array) -> Array:
        """What a change in the globals adds to the slope in each mean."""
        point, coupling = self.point, self.frame.coupling
        force = point.prior.times(coupling.centre(change)) - point.coordinates.tightening(change)
        for parameter, shift in zip(coupling.split(change).parameters, self.shifts, strict=True):
            force -= parameter * shift * point.information
        return force

    def _slopes_through(self, means: Array) -> Array:
        """The transpose of `_force`."""
        point, coupling = self.point, self.frame.coupling
        slopes = np.zeros(coupling.size)
        coupling.add_slopes_of_centre(point.prior.times(means), slopes)
        scales, parameters, _, _ = coupling.split(slopes)
        scales[:] = point.coordinates.slopes_in_scales(means)
        parameters[:] = [-np.vdot(shift, means * point.information) for shift in self.shifts]
        return slopes


def _inner(first: Array, second: Array) -> Array:
    """Between two lists of matrices."""
    size = first.shape[1] * first.shape[2]
    return first.reshape(-1, size) @ second.reshape(-1, size).T


def _strata(information: Array) -> list[tuple[int, Array]]:
    """Members in order of their information: the size of each group, and its mean."""
    totals = information.sum(axis=0)
    groups = np.quantile(totals, np.arange(1, _STRATA) / _STRATA).searchsorted(totals)
    members = [groups == k for k in np.flatnonzero(np.bincount(groups))]
    return [(int(each.sum()), information @ each / each.sum()) for each in members]
