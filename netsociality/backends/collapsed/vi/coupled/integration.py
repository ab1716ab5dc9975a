"""From the optimum to a joint normal posterior of the globals and the μ."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from netsociality._common import Array, evenly_spaced
from netsociality.backends.collapsed.vi.coupled.frame import Frame
from netsociality.backends.collapsed.vi.coupled.shared_skew import pull_on_scales
from netsociality.backends.collapsed.vi.coupled.surrogate import Surrogate
from netsociality.backends.collapsed.vi.marginals import GREATEST_SKEW, skew_of
from netsociality.estimates.coupled import Noise, Summaries
from netsociality.numerics.normal_fit import Normal, nearest_normal, standard_points

_FEWEST_EFFECTS, _FEWEST_TIED, _FEWEST_PRESENT = 20_000, 300, 30  # in the sample
_MEMBERS_FOR_A_SCALE = 10
_LEAST_MU_INFORMATION = 1e-3
_ROUNDS_FOR_MU = 20
_GREATEST_CORRECTION = 0.5  # of any global; past this, the next order would matter too
_OUT_OF_REACH = (
    "The posterior is too extreme to fit: some τ² has no bound, or some correlation is ±1 to many "
    "digits. If the graphs are symmetric, pass directed=False. Otherwise leave out the nodes that "
    "are tied to none or all, or give tau2 an InverseGamma prior with a larger shape."
)


class Integral(NamedTuple):
    summaries: Summaries
    noise: Noise
    is_settled: bool
    correction: float
    """How far the shared skew moved any global, in its sds."""
    is_sampled: bool
    """Whether only some members told how the optimum follows the globals."""

    @property
    def normal(self) -> Normal:
        return Normal(self.summaries.mean, self.summaries.root)


def integrate(surrogate: Surrogate, tick: Callable[[], object]) -> Integral:
    """A sample of the members gives the changes from the optimum, to a few per cent."""
    n, size = surrogate.frame.shape[1], _sample_size(surrogate.frame)
    order = np.argsort(surrogate.information.sum(axis=0), kind="stable")
    sample = surrogate.of(np.sort(order[evenly_spaced(2 * n + 1, 2 * size + 1)[1::2] // 2]))
    of_all, of_sample = surrogate.at(surrogate.optimum), sample.at(surrogate.optimum)

    def gradient(values: Array) -> Array:
        change = sample.at(values).gradient - of_sample.gradient
        return of_all.gradient + n / size * change + surrogate.other_slopes(values)

    root = np.linalg.cholesky(np.linalg.inv(surrogate.working.precision))
    normal, is_settled = nearest_normal(gradient, Normal(surrogate.optimum, root), tick)
    pull = n / size * pull_on_scales(sample, normal) if is_settled else np.zeros(len(root))
    pull /= max(1.0, np.abs(normal.root @ pull).max() / _GREATEST_CORRECTION)
    normal = normal._replace(mean=normal.at(pull))
    correction = float(np.max(np.abs(normal.root @ pull) / np.linalg.norm(normal.root, axis=1)))
    points = standard_points(len(normal.mean))
    mu = np.array([sample.at(values).mu for values in normal.at(points)]) + of_all.mu - of_sample.mu
    if not np.isfinite(mu).all():
        raise ValueError(_OUT_OF_REACH)
    noise = _noise(surrogate)
    answer_variance = _answer_variance(surrogate, noise, of_all.spread.with_previous)
    summaries = _with_prior_of_mu(surrogate, normal, points, mu, answer_variance)
    return Integral(summaries, noise, is_settled, correction, size < n)


def _sample_size(frame: Frame) -> int:
    """Enough for every τ to rest on many members with ties, and every μ on some who are present."""
    (rows, n), layout = frame.shape, frame.layout
    has_ties = frame.from_layout(layout.degrees()[0]) > 0
    groups = frame.coupling.covariance.variance_groups(frame.pairs.effects_per_node)
    tied = [np.count_nonzero(has_ties[own].any(axis=0)) for own in groups]
    present = frame.pairs.stack.present.sum(axis=1)
    share = max(
        _FEWEST_EFFECTS / (rows * n),
        _MEMBERS_FOR_A_SCALE * frame.coupling.covariance.n_scales / n,
        _FEWEST_TIED / min(filter(None, tied), default=1),
        _FEWEST_PRESENT / present[present > 0].min(),
    )
    return min(n, math.ceil(share * n))


def _noise(surrogate: Surrogate) -> Noise:
    """μ is the rows' plain means. It falls by whatever the noise adds to their levels."""
    skewing, weights = surrogate.working.point.effects[2], surrogate.working.weights
    return Noise(
        sd=np.sqrt(surrogate.variance),
        skew=np.clip(skew_of(skewing), -GREATEST_SKEW, GREATEST_SKEW),
        weight=1 / weights.shape[1] - weights,
        curvature=-weights * surrogate.steepness / 2,
    )


def _answer_variance(surrogate: Surrogate, noise: Noise, with_previous: Array) -> Array:
    """By slice."""
    linear, quadratic = noise.weight * noise.sd, noise.curvature * noise.sd**2
    by_row = np.sum(linear**2 + 2 * quadratic * (quadratic + linear * noise.skew), axis=1)
    if surrogate.frame.pairs.effects_per_node == 1:
        return 4 * by_row + 1e-12
    between_twins = np.sum(noise.weight[::2] * noise.weight[1::2] * with_previous[1::2], axis=1)
    return by_row[::2] + by_row[1::2] + 2 * between_twins + 1e-12


def _with_prior_of_mu(
    surrogate: Surrogate, normal: Normal, points: Array, mu: Array, answer_variance: Array
) -> Summaries:
    """So far μ's prior has been only a constant pull. Its curvature comes in as an observation.

    `mu` has a row for each of the globals' `points`.
    """
    working, levels, before = surrogate.working, surrogate.coupling.levels, mu.mean(axis=0)
    loadings = mu.T @ points / len(points)
    unexplained = np.var(mu - points @ loadings.T, axis=0)
    own = 1 / np.maximum(working.mu_information, _LEAST_MU_INFORMATION) + unexplained
    precision = np.linalg.inv(loadings @ loadings.T + np.diag(answer_variance + own))

    prior, increments = working.point.mu_precision, levels.increments()
    pull = precision @ before + prior @ working.point.mu
    for _ in range(_ROUNDS_FOR_MU):  # the prior's variances and the μ, each given the other
        covariance = np.linalg.inv(precision + prior)
        mean = covariance @ pull
        squares = (increments @ mean) ** 2 + np.vecdot(increments @ covariance, increments)
        prior = levels.precision(levels.log_marginal(squares)[1])

    # The globals keep their regression on μ.
    gain, regression = covariance @ precision, loadings.T @ precision
    root = np.linalg.cholesky(np.eye(len(normal.mean)) - regression @ (loadings - gain @ loadings))
    on_globals = np.linalg.solve(root, (gain @ loadings).T).T
    on_answers = gain * np.sqrt(answer_variance)
    values, vectors = np.linalg.eigh(
        covariance - on_globals @ on_globals.T - on_answers @ on_answers.T
    )
    on_the_rest = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
    return Summaries(
        mean=normal.at(regression @ (mean - before)),
        root=normal.root @ root,
        mu=mean,
        mu_loadings=np.hstack([on_globals, on_answers, on_the_rest]),
        answer_sd=np.sqrt(answer_variance),
    )
