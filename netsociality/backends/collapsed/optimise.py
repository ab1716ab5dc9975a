"""Where the ascent of the ELBO starts, and how it steps."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed import guesses
from netsociality.backends.collapsed.elbo import Elbo, Point, split_globals
from netsociality.backends.collapsed.layout import Layout
from netsociality.backends.limits import TOO_WIDE
from netsociality.numerics.ascent import ascend


def starting_point(layout: Layout) -> Array:
    """Each effect from its own degree, shrunk by empirical Bayes."""
    degree, possible = layout.totals()
    eta, information, density = guesses.from_degrees(layout.link, degree, possible)
    x = np.zeros(3 * layout.size + layout.n_globals)
    factors = x[: 3 * layout.size].reshape(3, -1)
    mean, log_scale, _ = factors
    for k, role in enumerate(layout.roles):
        deviation, tau2 = guesses.deviation_and_variance(eta[role], information[role])
        variance = 1 / (information[role] + 1 / tau2)
        mean[role] = deviation * information[role] * variance
        log_scale[role] = np.log(variance) / 2
        x[k - layout.n_scales] = np.log(tau2)

    layout.prior.refine_start((degree, possible), information, factors, x[-layout.n_scales :])

    level = guesses.level(layout.link, [mean[role] for role in layout.roles], density)
    x[3 * layout.size] = level / 2 - layout.level / 2
    split_globals(layout, x[3 * layout.size :])[1][:] = layout.first_parameters()
    mean += x[3 * layout.size]
    return x


def first_point(elbo: Elbo) -> Point:
    point = elbo(starting_point(elbo.layout))
    if not np.isfinite(point.value):
        raise ValueError(TOO_WIDE)
    return point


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
    by_scale = point.layout.prior.shared_slope(gradient[n : 2 * n], point.correlation)
    step[:n] += working.covariance(gradient[:n])
    # A bend also widens its factor, so the scale gives way to keep the variance as it is.
    widening = point.effects[2] / (0.5 + square)
    by_bend = gradient[2 * n : 3 * n] - widening * gradient[n : 2 * n]
    step[2 * n : 3 * n] = by_bend / (4 + 2 * stiffness + square * (144 + 4800 * square))
    step[n : 2 * n] += by_scale / (1 + stiffness) - widening * step[2 * n : 3 * n]
    return step


def climb(elbo: Elbo, point: Point, free: int) -> Iterator[tuple[Point, float]]:
    def precondition(point: Point, gradient: Array, moving: int = free) -> Array:
        if free == len(point.globals):  # a profile's heights must all rest on one curvature
            elbo.update_curvature(point)
        return newton_step(point, gradient, moving)

    if (late := point.layout.prior.late_scales) and free == len(point.globals):
        for point, gain in ascend(elbo, partial(precondition, moving=free - late), point):  # noqa: B020
            if gain < 1 + 1e-5 * point.layout.size:
                break
            yield point, np.inf
    steps = ascend(elbo, precondition, point)
    del point  # at a million nodes it holds 150 MB
    yield from steps


def summit(elbo: Elbo, point: Point, free: int, gain: float, most_steps: int = 100) -> Point:
    """Climb until a further step promises less than `gain`."""
    if np.isfinite(point.value):
        for steps, (point, promised) in enumerate(climb(elbo, point, free)):  # noqa: B020
            if promised < gain or steps == most_steps:
                return point
    return point
