"""The regression's posterior: a normal one of its unknowns, and from that its coefficients'."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality._threads import stop_if_abandoned
from netsociality.analysis.outcomes.density import OutcomeDensity, sd_of
from netsociality.numerics.normal_fit import Normal, nearest_normal

_DRAWS = 20_000
_MOST_NODES_WITH_SKEW = 2000  # past this, the posterior is as good as normal about its mode
_LEAST_PRECISION = 0.1
_DAMPING = 0.5  # a small error sd trades off with the loadings, and longer steps circle that


class Coefficients(NamedTuple):
    """A row for each draw, in the units of δ and of the outcome, and for standard predictors."""

    sociality: Array
    others: Array
    """The intercept comes first."""
    error_sd: Array
    group_sd: Array


def posterior_of(density: OutcomeDensity) -> tuple[Normal, bool]:
    """And whether it settled."""
    normal, is_settled = _about_the_mode(density)
    if len(density.outcome.y) > _MOST_NODES_WITH_SKEW:
        return normal, is_settled
    return nearest_normal(lambda values: density(values)[1], normal, stop_if_abandoned, _DAMPING)


def _about_the_mode(density: OutcomeDensity) -> tuple[Normal, bool]:
    from scipy.optimize import minimize

    sd = density.rough_sds()

    def depth_and_slope(in_sds: Array) -> tuple[float, Array]:
        value, gradient = density(sd * in_sds)
        return -value if np.isfinite(value) else np.inf, -sd * np.nan_to_num(gradient)

    options = {"gtol": 0.05, "ftol": 0, "maxcor": 30}
    x = sd * minimize(depth_and_slope, 0 * sd, jac=True, method="L-BFGS-B", options=options).x
    gradient, nudge = density(x)[1], sd / 10
    curvature = (
        np.array([gradient - density(x + step)[1] for step in np.diag(nudge)]) / nudge[:, None]
    )
    precisions, axes = np.linalg.eigh((curvature + curvature.T) / 2)
    covariance = axes / np.maximum(precisions, _LEAST_PRECISION) @ axes.T
    step = covariance @ gradient
    is_settled = precisions.min() > 0 and step @ gradient < 1
    return Normal(x + step * is_settled, np.linalg.cholesky(covariance)), bool(is_settled)


def coefficients(
    density: OutcomeDensity, normal: Normal, weights: Array, rng: np.random.Generator
) -> Coefficients:
    """Of the regression on `weights` · δ: on one role, their mean, or with two rows on both.

    Both roles are always fitted, since the error in measuring one goes with the other. Any part of
    δ that the weights leave out then joins the outcome's own error.
    """
    noise = rng.standard_normal((_DRAWS // 2, len(normal.mean)))
    drawn, outcome = density.split(normal.at(np.vstack([noise, -noise]))), density.outcome
    to_predictors = weights @ density.measured.unit
    of_z = to_predictors @ drawn.root
    slopes = np.linalg.solve(of_z @ of_z.mT, of_z @ drawn.loadings[..., None])
    left_out = np.sum((drawn.loadings - (of_z.mT @ slopes)[..., 0]) ** 2, axis=1, keepdims=True)
    left_out *= np.mean(density.measured.scale**2)
    others = drawn.totals.copy()
    others[:, density.explains_delta] -= (slopes.mT @ to_predictors @ drawn.gamma)[:, 0]
    others[:, 0] += outcome.origin / outcome.unit
    factor = outcome.unit * outcome.attenuation(left_out)
    error_sd = np.sqrt(sd_of(drawn.free_error_sd)[0] ** 2 + left_out)
    return Coefficients(
        *(factor * x for x in (slopes[..., 0], others, error_sd, sd_of(drawn.free_group_sd)[0]))
    )
