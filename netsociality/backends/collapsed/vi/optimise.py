"""Where the ascent of the ELBO starts, and how it steps."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.layout import Layout
from netsociality.backends.collapsed.vi import degree_classes, guesses
from netsociality.backends.collapsed.vi.elbo import Elbo
from netsociality.backends.collapsed.vi.point import SLIGHT_SKEWING, Point, split_globals
from netsociality.backends.limits import TOO_WIDE
from netsociality.numerics.ascent import ascend
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import bare_kernel


def starting_point(layout: Layout, offsets: Array | float = 0.0) -> Array:
    """Each effect from its own degree, shrunk by empirical Bayes. `offsets` are its group's."""
    degree, possible = layout.totals()
    eta, information, density = guesses.from_degrees(layout.link, degree, possible)
    eta, information = eta * (unit := layout.link_unit) - offsets, information / unit**2
    x = np.zeros(3 * layout.size + layout.n_globals)
    factors = x[: 3 * layout.size].reshape(3, -1)
    mean, log_scale, _ = factors
    for k, role in enumerate(layout.roles):
        deviation, tau2 = guesses.deviation_and_variance(eta[role], information[role])
        variance = 1 / (information[role] + 1 / tau2)
        mean[role] = deviation * information[role] * variance
        log_scale[role] = np.log(variance) / 2
        x[k - layout.n_effect_scales] = np.log(tau2)

    layout.prior.refine_start(
        (degree, possible), information, factors, x[-layout.n_effect_scales :]
    )

    level = unit * guesses.level(layout.link, [mean[role] / unit for role in layout.roles], density)
    x[3 * layout.size] = level / 2 - layout.level / 2
    split_globals(layout, x[3 * layout.size :])[1][:] = layout.first_parameters()
    mean += x[3 * layout.size] + offsets / 2
    return x


def first_point(elbo: Elbo[Point]) -> Point:
    closer = [degree_classes.starting_point] if degree_classes.suit(elbo.layout) else []
    for start in (*closer, starting_point):
        if np.isfinite((point := elbo(start(elbo.layout))).value):
            return point
    raise ValueError(TOO_WIDE)


def follow(point: Point, change: Array) -> Array:
    """A change in the globals, with the change that it should bring about in the factors."""
    means, log_scales, _ = point.working.response
    n, step = point.layout.size, np.empty_like(point.x)
    np.dot(change, means, out=step[:n])
    np.dot(change[-len(log_scales) :], log_scales, out=step[n : 2 * n])
    step[2 * n : 3 * n], step[3 * n :] = 0, change
    return step


def newton_step(point: Point, gradient: Array, free: int) -> Array:
    """Apply the working model's inverse Hessian. Only the first `free` globals move.

    That model is normal. A skewed factor also pulls on its mean as it widens, so each log scale
    here moves with the mean giving way.
    """
    n, working, prior = point.layout.size, point.working, point.layout.prior
    by_mean, by_log_scale, by_skewing = gradient[: 3 * n].reshape(3, -1)
    by_widening = working.within_nodes.times(by_mean)
    by_widening *= point.skew_pull
    by_widening += by_log_scale

    # First the globals, which the factors follow.
    change = np.zeros_like(point.globals)
    if free:
        means, log_scales, precision = working.response
        slopes = gradient[3 * n :] + means @ by_mean
        slopes[-len(log_scales) :] += log_scales @ by_widening
        change[:free] = np.linalg.solve(precision[:free, :free], slopes[:free])
    step = follow(point, change) if free else np.zeros(len(gradient))
    steps = step[: 3 * n].reshape(3, -1)

    # Then each factor's own skewing and scale. A node's two scales tend to move together.
    by_widening_both = prior.shared_slope(by_widening, point.correlation)
    shapes, pulls = (point.effects[2], point.variance, working.variance), np.empty(n)
    _add_shape_steps(*shapes, by_skewing, by_widening, by_widening_both, steps, pulls)
    steps[1] += prior.shared_slope(pulls, point.correlation)

    # Last its mean, for its own slope and for the pull of its new scale.
    spare = by_widening  # at a million nodes, a new array costs as much as the arithmetic
    steps[0] += working.covariance(by_mean, out=spare)
    steps[0] += working.within_nodes.times(np.multiply(point.skew_pull, steps[1], out=pulls), spare)
    return step


@bare_kernel
def _add_shape_steps(
    skewings: Array,
    variance: Array,
    working_variance: Array,
    by_skewing: Array,
    by_widening: Array,
    by_widening_both: Array,
    steps: Array,
    pulls: Array,
) -> None:
    """Newton's step, slope / curvature, in each factor's skewing b and in its log scale, log s.

    Each `by_` array is a slope of the ELBO, and the curvatures are those that hold near the
    optimum. The step in b is taken with the variance s² (1 + 2b²) held, so s gives way to it. That
    step then moves the best s a little, by an amount that is left in `pulls`.
    """
    for e in between(0, len(skewings)):
        b = skewings[e]
        # The curvature of likelihood × prior, in units of the factor's variance. Near 1.
        stiffness = variance[e] / working_variance[e]
        # How far log s must fall for each unit of b: the slope of log (1 + 2b²) / 2.
        giving_way = b / (0.5 + b * b)
        # How far the best log s rises for each unit of b. The log-likelihood's third derivative,
        # about 6b / sd³, joins the two.
        pull = 9 * min(max(b, -SLIGHT_SKEWING), SLIGHT_SKEWING)

        slope = by_skewing[e] - giving_way * by_widening[e] + pull * by_widening_both[e]
        # Minus the second derivative of the entropy, −2b² − 12b⁴ − 160b⁶.
        of_entropy = 4 + b * b * (144 + 4800 * b * b)
        step_in_b = slope / (of_entropy + 2 * stiffness)
        step_in_log_s = by_widening_both[e] / (1 + stiffness)

        steps[1, e] += step_in_log_s - giving_way * step_in_b
        steps[2, e], pulls[e] = step_in_b, pull * step_in_b


def climb(elbo: Elbo[Point], point: Point, free: int) -> Iterator[tuple[Point, float]]:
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


def summit(elbo: Elbo[Point], point: Point, free: int, gain: float, most_steps: int = 100) -> Point:
    """Climb until a further step promises less than `gain`."""
    if np.isfinite(point.value):
        for steps, (point, promised) in enumerate(climb(elbo, point, free)):  # noqa: B020
            if promised < gain or steps == most_steps:
                return point
    return point
