"""Where the ascent of the ELBO starts, and how it steps."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.elbo import Elbo, Point
from netsociality.backends.collapsed.layout import Layout
from netsociality.backends.collapsed.working import EffectPrior
from netsociality.numerics.ascent import ascend

_GREATEST_START_RHO = 0.995


def starting_point(layout: Layout) -> Array:
    """Each effect from its own degree, shrunk by empirical Bayes."""
    link, (degree, possible) = layout.link, layout.degrees()
    density = (degree.sum() + 1) / (possible.sum() + 2)
    share = (degree + density) / (possible + 1) / 2 + (degree + 0.5) / (possible + 1) / 2
    eta, middle = link.quantile(share), link.quantile(density)
    slope = (link.cdf(eta + 1e-3) - share) / 1e-3
    information = (possible + 1e-3) * slope**2 / (share * (1 - share))

    x = np.zeros(3 * layout.size + layout.n_globals)
    mean, log_scale, _ = x[: 3 * layout.size].reshape(3, -1)
    for k, role in enumerate(layout.roles):
        weights = information[role] / (1 + 0.1 * information[role])
        centre = np.average(eta[role], weights=weights)
        deviation = eta[role] - centre
        observed = np.average(deviation**2, weights=weights)
        noise = len(weights) / np.sum(information[role])
        tau2 = max(observed - noise, observed / 4) + 0.5 / len(weights)
        variance = 1 / (information[role] + 1 / tau2)
        mean[role] = deviation * information[role] * variance
        log_scale[role] = np.log(variance) / 2
        x[k - layout.n_scales] = np.log(tau2)

    if layout.directed:
        x[-1] = np.arctanh(_degree_correlation(degree, possible))
        _pool_roles(EffectPrior(layout, x[-3:]).precision, information, mean, log_scale)

    # The level at which a spread of pairs gives the observed density.
    count = min(layout.size // 3 + 2, 32)
    ends = [np.quantile(mean[role], (np.arange(count) + 0.5) / count) for role in layout.roles]
    levels = middle + np.linspace(-4, 4, 81)
    densities = link.cdf(np.add.outer(levels, np.add.outer(ends[0], ends[-1]))).mean(axis=(1, 2))
    x[3 * layout.size] = np.interp(np.log(density), np.log(densities), levels) / 2
    mean += x[3 * layout.size]
    return x


def _degree_correlation(degree: Array, possible: Array) -> float:
    """Of in- and out-degree, without their binomial noise, and shrunk in a small network."""
    covariance = np.cov(degree.reshape(2, -1))
    noise = (degree * (1 - degree / np.maximum(possible, 1))).reshape(2, -1).mean(axis=1)
    signal = np.maximum(np.diag(covariance) - noise, noise / 4 + 1e-9)
    greatest = min(_GREATEST_START_RHO, len(degree) / (len(degree) + 50))
    return greatest * float(np.clip(covariance[0, 1] / np.sqrt(signal.prod()), -1, 1))


def _pool_roles(prior: Array, information: Array, mean: Array, log_scale: Array) -> None:
    """Let each node's sender and receiver effects inform each other, in place."""
    evidence = (mean * np.exp(-2 * log_scale)).reshape(2, -1)
    precision = information.reshape(2, -1) + np.diag(prior)[:, None]
    determinant = precision.prod(axis=0) - prior[0, 1] ** 2
    mean[:] = ((precision[::-1] * evidence - prior[0, 1] * evidence[::-1]) / determinant).ravel()
    log_scale[:] = np.log(precision[::-1] / determinant).ravel() / 2


def follow(point: Point, change: Array) -> Array:
    """A change in the globals, with the change that it should bring about in the factors."""
    means, log_scales, _ = point.working.response
    n, step = point.layout.size, np.zeros_like(point.x)
    step[:n], step[n : 2 * n] = change @ means, change[-len(log_scales) :] @ log_scales
    step[3 * n :] = change
    return step


def total_slopes(point: Point, gradient: Array) -> Array:
    """The slope in each global when the factors follow it."""
    means, log_scales, _ = point.working.response
    n = point.layout.size
    slopes = gradient[3 * n :] + means @ gradient[:n]
    slopes[-len(log_scales) :] += log_scales @ gradient[n : 2 * n]
    return slopes


def newton_step(point: Point, gradient: Array, free: int) -> Array:
    """Apply the working model's inverse Hessian. Only the first `free` globals move."""
    n, working = point.layout.size, point.working
    if free:
        change, slopes = np.zeros_like(point.globals), total_slopes(point, gradient)
        change[:free] = np.linalg.solve(working.response[2][:free, :free], slopes[:free])
        step = follow(point, change)
    else:
        step = np.zeros_like(gradient)
    stiffness, square = point.variance / working.variance, point.effects[2] ** 2
    by_scale = gradient[n : 2 * n]
    if point.layout.directed:  # a node's two scales move together as its effects grow alike
        by_scale = by_scale + (by_scale.reshape(2, -1)[::-1] * point.correlation**2).ravel()
    step[:n] += working.covariance(gradient[:n])
    # A bend also widens its factor, so the scale gives way to keep the variance as it is.
    widening = point.effects[2] / (0.5 + square)
    by_bend = gradient[2 * n : 3 * n] - widening * gradient[n : 2 * n]
    step[2 * n : 3 * n] = by_bend / (4 + 2 * stiffness + square * (144 + 4800 * square))
    step[n : 2 * n] += by_scale / (1 + stiffness) - widening * step[2 * n : 3 * n]
    return step


def climb(elbo: Elbo, point: Point, free: int) -> Iterator[tuple[Point, float]]:
    if point.layout.directed and free == len(point.globals):
        # Near ±1 the ELBO is so flat in artanh ρ that unsettled factors would throw it far off.
        for point, gain in ascend(elbo, partial(newton_step, free=free - 1), point):  # noqa: B020
            if gain < 1 + 1e-5 * point.layout.size:
                break
            yield point, np.inf
    steps = ascend(elbo, partial(newton_step, free=free), point)
    del point  # at a million nodes it holds 150 MB
    yield from steps


def optimum(elbo: Elbo, x: Array, free: int, gain: float, most_steps: int = 100) -> Point:
    """Climb from x until a further step promises less than `gain`."""
    point = elbo(x)
    del x
    if np.isfinite(point.value):
        for steps, (point, promised) in enumerate(climb(elbo, point, free)):  # noqa: B020
            if promised < gain or steps == most_steps:
                return point
    return point
