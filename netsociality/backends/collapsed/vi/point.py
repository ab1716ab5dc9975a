"""The prior's part in the ELBO of one network.

The globals are the prior's coefficients, the likelihood's parameters and the scales (log τ², and
artanh ρ). A point holds the mean, log scale and skewing of each effect's factor, then the globals.
"""

from __future__ import annotations

import math
from functools import cached_property, partial

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.layout import Layout
from netsociality.backends.collapsed.vi.elbo import Candidate
from netsociality.backends.collapsed.vi.independent import PriorPrecision
from netsociality.backends.collapsed.vi.quadrature import Quadrature, Slopes
from netsociality.backends.collapsed.vi.working import StandIn, WorkingModel
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import bare_kernel

SLIGHT_SKEWING = 0.1
"""Up to this, a skewing is in proportion to the third derivative that causes it."""


class Point(Candidate):
    information: Array
    """The likelihood's curvature in each effect, by homophily pattern."""
    twin_information: Array | float
    """Its curvature across each node's two effects."""
    prior: PriorPrecision
    residual: Array
    mu_precision: float

    @property
    def effects(self) -> Array:
        """Rows of means, log scales and skewings."""
        return self.x[: 3 * self.layout.size].reshape(3, -1)

    @property
    def globals(self) -> Array:
        return self.x[3 * self.layout.size :]

    @property
    def parameters(self) -> Array:
        return split_globals(self.layout, self.globals)[1]

    def factors(self) -> Array:
        factors = np.empty_like(self.effects)
        factors[::2] = self.effects[::2]
        np.exp(self.effects[1], out=factors[1])
        return factors

    def effect_information(self) -> Array:
        return self.information.sum(axis=0)

    def add_prior(self, quadrature: Quadrature, factors: Array, slopes: Slopes) -> float:
        layout, self.gradient = self.layout, np.empty_like(self.x)
        self.variance = quadrature.cumulants[:, 1].copy()
        self.twin_information = quadrature.twin_information
        by_global = self.gradient[3 * layout.size :]
        by_global[:] = 0
        split_globals(layout, by_global)[1] += slopes.with_homophily(layout)
        log_prior, by_mean, by_log_sd = self.add_effect_prior()
        if layout.joins_twins:  # that had the likelihood's part too, at the best correlation
            log_prior += float(np.sum(self.twin_information * quadrature.twin_covariance()))

        self.information = np.empty((len(slopes.by_factor), layout.size))
        by_effect = self.gradient[: 3 * layout.size].reshape(3, -1)
        given = (factors, self.variance, slopes.by_factor, by_mean, by_log_sd)
        join = partial(_join_slopes, *given, by_effect, self.information)
        entropy = sum(quadrature.run(join)) + self.effects[1].sum()
        return log_prior + entropy + _add_global_priors(self)

    def add_effect_prior(self) -> tuple[float, Array, Array]:
        """The effects' expected log prior, and its slopes in each factor's mean and log sd.

        Adds its slopes in the globals to the gradient.
        """
        layout, mean = self.layout, self.effects[0]
        coefficients, _, scales = split_globals(layout, self.globals)
        self.prior = layout.prior.at(scales)
        self.residual = mean - layout.regression.centre(coefficients)

        weights = 2 / len(layout.roles) / layout.counts
        variances = np.array([self.variance[role].sum() for role in layout.roles])
        mu = weights @ [mean[role].sum() for role in layout.roles]
        log_mu, slope = layout.sigma2.log_marginal(mu * mu + weights**2 @ variances)
        self.mu_precision = -2 * slope
        value, by_mean, by_log_sd = self.add_prior_of_residuals(self.mu_precision * weights**2)
        for k, role in enumerate(layout.roles):
            by_mean[role] -= self.mu_precision * mu * weights[k]
        return value + log_mu, by_mean, by_log_sd

    def add_prior_of_residuals(self, more_precision: Array) -> tuple[float, Array, Array]:
        """As `add_effect_prior`, but for μ's prior. That holds each role by so much more."""
        layout, prior, residual, variance = self.layout, self.prior, self.residual, self.variance
        by_coefficient, _, by_scale = split_globals(layout, self.gradient[3 * layout.size :])
        by_mean = layout.prior.times(-prior.precision, residual)
        by_coefficient -= layout.design @ by_mean

        scatter = np.diag([variance[x].sum() + residual[x] @ residual[x] for x in layout.roles])
        by_log_sd = np.empty(layout.size)
        for k, role in enumerate(layout.roles):
            precision = prior.precision[k, k] + more_precision[k]
            np.multiply(variance[role], -precision, out=by_log_sd[role])
        self.correlation, joined = layout.prior.join_factors(
            prior, self.twin_information, residual, variance, scatter, by_log_sd
        )
        slopes = prior.log_determinant_slopes + np.sum(prior.slopes * scatter, axis=(1, 2))
        by_scale[-len(slopes) :] -= slopes / 2
        value = joined - (prior.log_determinant + np.sum(prior.precision * scatter)) / 2
        return value, by_mean, by_log_sd

    @property
    def width(self) -> float:
        """The sd of the widest factor, in units of the link's noise."""
        return math.sqrt(self.variance.max()) / self.layout.noise_sd(self.parameters)

    @cached_property
    def skew_pull(self) -> Array:
        """The ELBO's second derivative across each factor's mean and log scale, roughly."""
        pull = np.clip(self.effects[2], -SLIGHT_SKEWING, SLIGHT_SKEWING)
        pull /= np.sqrt(self.variance)
        pull *= 6
        return pull

    @cached_property
    def working(self) -> StandIn:
        return WorkingModel(self)


def split_globals(layout: Layout, values: Array) -> list[Array]:
    """Coefficients, parameters and scales, along the last axis."""
    coefficients, scales = len(layout.design), values.shape[-1] - layout.n_scales
    return [values[..., :coefficients], values[..., coefficients:scales], values[..., scales:]]


@bare_kernel
def _join_slopes(
    factors: Array,
    variance: Array,
    of_likelihood: Array,
    prior_by_mean: Array,
    prior_by_log_sd: Array,
    by_effect: Array,
    information: Array,
    start: int,
    stop: int,
) -> float:
    """Fill in the slopes of likelihood + prior + entropy, and the likelihood's information.

    Returns the entropy, but for its log scales: ½ − 2b² − 12b⁴ − 160b⁶ for each skewing b, to that
    order and but for a constant.
    """
    entropy = 0.0
    for effect in between(start, stop):
        e = np.uint64(effect)
        scale, skewing = factors[1, e], factors[2, e]
        square = skewing * skewing
        entropy += 0.5 - square * (2 + square * (12 + 160 * square))
        by_mean, by_log_scale = prior_by_mean[e], prior_by_log_sd[e] + 1
        by_skewing = skewing * (
            prior_by_log_sd[e] / (0.5 + square) - 4 - square * (48 + 960 * square)
        )
        for p in between(0, len(information)):
            by_mean += of_likelihood[p, 0, e]
            by_log_scale += of_likelihood[p, 1, e] * scale
            by_skewing += of_likelihood[p, 2, e]
            information[p, e] = max(-of_likelihood[p, 1, e] * scale / variance[e], 1e-12)
        by_effect[0, e], by_effect[1, e], by_effect[2, e] = by_mean, by_log_scale, by_skewing
    return entropy


def _add_global_priors(point: Point) -> float:
    layout, sds = point.layout, point.layout.location_sds[1:]  # the intercept's prior is flat
    gradient, scales = point.gradient[3 * layout.size :], len(point.globals) - layout.n_scales
    normal = point.globals[1:scales] / sds
    gradient[1:scales] -= normal / sds
    value = -(normal @ normal + np.log(2 * math.pi * sds**2).sum()) / 2
    hyperprior, slopes = layout.prior.log_hyperprior(point.globals[-layout.n_effect_scales :])
    gradient[-layout.n_effect_scales :] += slopes
    return float(value + hyperprior)
