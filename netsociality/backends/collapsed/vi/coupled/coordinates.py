"""The coordinates in which the ascent moves a stack's means.

Where some correlation nears ±1, the prior Q = Σ⁻¹ is stiff, and the means lie in a narrow valley
that curves with the scales. So the ascent moves *targets* instead, towards which the means are
drawn with a fixed strength:

    residual = mean − prior mean = (Q + strength)⁻¹ strength × target.

The means then follow the valley of themselves.
"""

from __future__ import annotations

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.vi.coupled.frame import Frame
from netsociality.numerics.banded import Band

NUDGE = 1e-6
"""As a share of what is nudged. Such a difference stands in for a derivative."""


class Coordinates:
    """At one point. Its methods work in place, on the parts for the means and for the globals."""

    def __init__(
        self, frame: Frame, strength: Array, values: Array, prior: Band, targets: Array
    ) -> None:
        """`strength` has one value, for every effect."""
        self._coupling, self._values, self._prior = frame.coupling, values, prior
        self._strength, self._normals = strength[0, 0], frame.normals(prior, strength)
        self.residual = self.residual_of(targets)

    def residual_of(self, targets: Array) -> Array:
        return self._normals.mean(self._strength * targets)

    def slopes_in_scales(self, weights: Array) -> Array:
        """Of −weights · Q residual, with the residuals held."""
        scatter = 2 * self._prior.products(weights, self.residual)
        scales = self._coupling.split(self._values).scales
        return self._coupling.covariance.slopes(scales, scatter, 0)

    def tightening(self, change: Array) -> Array:
        """Of Q residual, for a change in the globals with the residuals held."""
        nudge = NUDGE / max(np.abs(self._coupling.split(change).scales).max(), NUDGE)
        nudged = self._coupling.precision(self._values + nudge * change)[0]
        return Band((nudged.matrix - self._prior.matrix) / nudge, nudged.reach).times(self.residual)

    def to_slopes_in_targets(self, by_mean: Array, by_global: Array) -> None:
        self._coupling.add_slopes_of_centre(by_mean, by_global)
        weights = self._normals.mean(by_mean)
        self._coupling.split(by_global).scales[:] += self.slopes_in_scales(weights)
        np.multiply(weights, self._strength, out=by_mean)

    def to_slopes_in_means(self, by_target: Array, by_global: Array) -> None:
        weights = by_target / self._strength
        self._coupling.split(by_global).scales[:] -= self.slopes_in_scales(weights)
        by_target += self._prior.times(weights)
        self._coupling.add_slopes_of_centre(-by_target, by_global)

    def to_step_of_targets(self, of_means: Array, change: Array) -> None:
        of_means -= self._coupling.centre(change)
        of_means += (self._prior.times(of_means) + self.tightening(change)) / self._strength
