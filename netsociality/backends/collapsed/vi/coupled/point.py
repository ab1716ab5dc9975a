"""The prior's part in the ELBO of a stack.

A member's effects are jointly normal, with the precision Σ⁻¹ + diag(sites). That is the best form,
since the likelihood sees only their marginals. Each marginal is then bent, as in one network. A
point holds every effect's target (see `coordinates`), log site and skewing, and then the globals.
"""

from __future__ import annotations

import math

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.layout import Layout
from netsociality.backends.collapsed.vi.coupled.coordinates import NUDGE, Coordinates
from netsociality.backends.collapsed.vi.coupled.frame import Frame
from netsociality.backends.collapsed.vi.elbo import Candidate
from netsociality.backends.collapsed.vi.quadrature import Quadrature, Slopes

_LEAST_INFORMATION, _LEAST_SQUARE = 1e-9, 1e-4


class Point(Candidate):
    information: Array
    """The likelihood's curvature in each effect."""
    by_skewing: Array
    """The likelihood's slope in each skewing, with the variance held."""
    mu_precision: Array

    def __init__(
        self, frame: Frame, site_floor: float, strength: Array, layout: Layout, x: Array
    ) -> None:
        """A log site is log(site + `site_floor`), so that a site can reach zero."""
        super().__init__(layout, x)
        self.frame, self.site_floor = frame, site_floor
        self.prior, self._log_determinant = frame.coupling.precision(self.globals)
        self.sites = np.exp(self.effects[1]) - site_floor
        self._spread = frame.normals(self.prior, self.sites).spread()
        self.variance = self._spread.variance
        self.coordinates = Coordinates(frame, strength, self.globals, self.prior, self.effects[0])
        self.mean = frame.coupling.centre(self.globals) + self.coordinates.residual

    def is_possible(self) -> bool:
        return math.isfinite(self._spread.log_determinant)

    def split(self, vector: Array) -> tuple[Array, Array]:
        """The three arrays of the effects, and the globals."""
        globals_start = len(vector) - self.frame.coupling.size
        return vector[:globals_start].reshape(3, *self.frame.shape), vector[globals_start:]

    @property
    def effects(self) -> Array:
        return self.split(self.x)[0]

    @property
    def globals(self) -> Array:
        return self.split(self.x)[1]

    @property
    def mu(self) -> Array:
        return self.frame.pairs.sum_of_ends(self.mean.mean(axis=1))

    @property
    def parameters(self) -> Array:
        return self.frame.coupling.split(self.globals).parameters

    def factors(self) -> Array:
        frame, mean, skewing = self.frame, self.mean, self.effects[2]
        factors = np.empty((3, frame.layout.size))
        for row, values in zip(factors, (mean, self.variance, skewing), strict=True):
            frame.to_layout(values, out=row)
        np.sqrt(factors[1] / (1 + 2 * factors[2] ** 2), out=factors[1])
        return factors

    @property
    def width(self) -> float:
        """The sd of the widest factor that is in some pair, in units of the link's noise."""
        widest = self.variance.max(where=self.frame.places < self.frame.layout.size, initial=0)
        return math.sqrt(widest) / self.frame.layout.noise_sd(self.parameters)

    def effect_information(self) -> Array:
        return self.frame.to_layout(self.information)

    def add_prior(self, quadrature: Quadrature, factors: Array, slopes: Slopes) -> float:
        frame, spread, self.gradient = self.frame, self._spread, np.empty_like(self.x)
        (by_mean, by_log_site, by_skewing), by_global = self.split(self.gradient)
        log_prior, by_global[:] = frame.coupling.log_prior(self.globals)
        frame.coupling.split(by_global).parameters[:] += slopes.by_parameter
        by_mean[:], information, self.by_skewing = _by_marginal(frame, factors, slopes)
        self.information = np.maximum(information, _LEAST_INFORMATION)

        # With S a member's covariance, the objective's slope in S is diag(sites − information) / 2.
        # One difference carries that to the sites, and to the prior's scales.
        excess = self.sites - information
        nudge = NUDGE / max(np.abs(excess * self.variance).max(), NUDGE)
        nudged = frame.normals(self.prior, self.sites + nudge * excess).spread()
        by_log_site[:] = (nudged.variance - self.variance) * (self.sites + self.site_floor)
        by_log_site /= 2 * nudge
        scatter = spread.total - (nudged.total - spread.total) / nudge

        entropy = spread.log_determinant - frame.shape[1] * self._log_determinant
        entropy += np.vdot(self.sites, self.variance)
        log_prior += _add_prior_of_means(self, scatter) + _add_prior_of_mu(self)
        self.coordinates.to_slopes_in_targets(by_mean, by_global)
        del self._spread
        return log_prior + entropy / 2 + _add_skewings(self, by_skewing)


def _by_marginal(frame: Frame, factors: Array, slopes: Slopes) -> list[Array]:
    """The slope in each mean, −2 × that in each variance, and that in each skewing."""
    (_, scale, skewing), (by_mean, by_scale, by_skewing) = factors, slopes.by_factor[0]
    growth = 1 + 2 * skewing * skewing  # variance / scale²
    by_skewing -= by_scale * scale * (2 * skewing / growth)
    return list(map(frame.from_layout, (by_mean, -by_scale / (scale * growth), by_skewing)))


def _add_prior_of_means(point: Point, scatter: Array) -> float:
    """−Σ residualᵀ Σ⁻¹ residual / 2. Adds the slopes of the whole prior of the effects."""
    coupling, (by_effect, by_global) = point.frame.coupling, point.split(point.gradient)
    residual = point.coordinates.residual
    pull = point.prior.times(residual)
    by_effect[0] -= pull
    coupling.add_slopes_of_centre(pull, by_global)
    scatter = scatter + point.prior.products(residual, residual)
    scales = coupling.split(point.globals).scales
    coupling.split(by_global).scales[:] += coupling.covariance.slopes(
        scales, scatter, residual.shape[1]
    )
    return -float(np.vdot(residual, pull)) / 2


def _add_prior_of_mu(point: Point) -> float:
    frame, levels, mu = point.frame, point.frame.coupling.levels, point.mu
    value, precisions = levels.log_marginal((levels.increments() @ mu) ** 2 + _LEAST_SQUARE)
    point.mu_precision = levels.precision(precisions)
    by_row_mean = -(point.mu_precision @ mu) @ frame.mu_weights()
    point.split(point.gradient)[0][0] += by_row_mean[:, None] / frame.shape[1]
    return value


def _add_skewings(point: Point, by_skewing: Array) -> float:
    """The entropy that the skewings cost at a fixed variance, to sixth order."""
    skewing = point.effects[2]
    square = skewing * skewing
    by_skewing[:] = point.by_skewing - skewing * (6 + square * (44 + 968 * square))
    return -float(np.vdot(square, 3 + square * (11 + 484 / 3 * square)))
