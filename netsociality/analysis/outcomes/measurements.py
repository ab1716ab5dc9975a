"""What the ties alone say of each node's δ: its posterior divided by its prior."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.estimates.base import Estimate
from netsociality.graphs.attributes import Covariates, combined
from netsociality.graphs.pairs import Mode, Pairs

_LEAST_SHARE = 1e-8  # of the prior's variance, that a posterior keeps
_FURTHEST = 4.0  # in its own sds, that a weak measurement lies from the prior's mean


class Measurements(NamedTuple):
    """δ = scale × unit · x, and the ties' log-likelihood is pull · x − x · precision · x / 2."""

    precision: Array
    pull: Array
    scale: Array
    """What centring within a node's group leaves of an sd."""
    unit: Array
    """By role and role. It gives x about a unit covariance over the nodes."""
    reliability: Array
    """By role, the share of δ's variance that the posterior means have."""

    def of(self, nodes: Array) -> Measurements:
        precision, pull, scale = (np.ascontiguousarray(x[..., nodes]) for x in self[:3])
        return self._replace(precision=precision, pull=pull, scale=scale)


def inverse_and_determinant(matrices: Array) -> tuple[Array, Array]:
    """Of symmetric ones of size 1 or 2. LAPACK would take many times as long over each."""
    if len(matrices) == 1:
        return 1 / matrices, matrices[0, 0]
    (a, b), (_, d) = matrices
    determinant = a * d - b * b
    return np.array([[d, -b], [-b, a]]) / determinant, determinant


def between(left: Array, matrices: Array) -> Array:
    """left · each · leftᵀ"""
    size = len(left)
    return (np.kron(left, left) @ matrices.reshape(size * size, -1)).reshape(size, size, -1)


def times(matrices: Array, vectors: Array) -> Array:
    return np.einsum("abn,bn->an", matrices, vectors)


def measurements_of(
    estimate: Estimate, pairs: Pairs, mode: Mode, covariates: Covariates
) -> Measurements:
    """The prior is the one that the posteriors themselves average to.

    For a normal prior that is the fitted one. It also serves tiers, and one layer of several, whose
    priors are no single normal. A node with gaps has the prior given the covariates that it has.
    """
    scale = np.sqrt(1 - 1 / mode.groups.sizes[mode.groups.groups])
    is_measured, inverse_scale = scale > 0, 1 / np.where(scale > 0, scale, np.inf)
    mean, covariance = _moments(estimate, pairs, mode.members)
    mean, covariance = mean * inverse_scale, covariance * inverse_scale**2
    of_means = mean @ mean.T
    overall = of_means + covariance.sum(axis=-1)
    unit = np.linalg.cholesky(overall / is_measured.sum())
    mean, covariance = np.linalg.inv(unit) @ mean, between(np.linalg.inv(unit), covariance)

    precision, pull = np.zeros_like(covariance), np.zeros_like(mean)
    design = np.vstack(
        [np.ones(len(scale)), covariates.within(mode.groups).values.T * inverse_scale]
    )
    is_known = ~np.isnan(design)
    patterns = combined(~is_known)
    for first in np.unique(patterns, return_index=True)[1]:
        columns = is_known[:, first]
        used = is_known[columns].all(axis=0) & is_measured
        own = (patterns == patterns[first]) & is_measured
        if own.any():
            x, y = design[columns][:, used], mean[:, used]
            slopes = np.linalg.lstsq(x @ x.T, x @ y.T)[0].T
            residuals = y - slopes @ x
            prior = (residuals @ residuals.T + covariance[..., used].sum(axis=-1)) / used.sum()
            centres = slopes @ design[columns][:, own]
            precision[..., own], pull[:, own] = _divided(
                mean[:, own], covariance[..., own], centres, prior
            )
    return Measurements(precision, pull, scale, unit, np.diag(of_means) / np.diag(overall))


def _moments(estimate: Estimate, pairs: Pairs, members: Array) -> tuple[Array, Array]:
    """The posterior mean and covariance of each member's effects."""
    mean, sd = (
        x.reshape(pairs.effects_per_node, -1)[:, members] for x in estimate.delta_mean_and_sd()
    )
    if len(mean) == 1:
        return mean, sd[None] ** 2
    of_average = estimate.averaged_roles().delta_mean_and_sd()[1][members] ** 2
    across = 2 * of_average - np.sum(sd**2, axis=0) / 2
    return mean, np.array([[sd[0] ** 2, across], [across, sd[1] ** 2]])


def _divided(mean: Array, covariance: Array, centres: Array, prior: Array) -> tuple[Array, Array]:
    """N(mean, covariance) / N(centres, prior).

    Noise may make a posterior seem as wide as its prior, though its mean has moved. The quotient
    would then rise without end, so the share of the variance that it keeps is capped.
    """
    whitening = np.linalg.inv(np.linalg.cholesky(prior))
    relative, identity = between(whitening, covariance), np.eye(len(prior))[..., None]
    moved = whitening @ (mean - centres)

    def greatest_share(squares: Array) -> Array:
        return np.maximum(1 - squares / _FURTHEST**2, 0.5)

    is_odd, most = np.zeros(mean.shape[1], bool), greatest_share(np.sum(moved**2, axis=0))
    for margin in (most * identity - relative, relative - _LEAST_SHARE * identity):
        is_odd |= (margin[0, 0] < 0) | (margin[0, 0] * margin[-1, -1] < margin[0, -1] ** 2)
    shares, axes = np.linalg.eigh(relative[..., is_odd].T)
    most = greatest_share(np.einsum("nak,an->nk", axes, moved[:, is_odd]) ** 2)
    relative[..., is_odd] = (axes * np.clip(shares, _LEAST_SHARE, most)[:, None] @ axes.mT).T

    posterior_precision = between(whitening.T, inverse_and_determinant(relative)[0])
    precision = posterior_precision - (whitening.T @ whitening)[..., None]
    return precision, times(posterior_precision, mean - centres) + times(precision, centres)
