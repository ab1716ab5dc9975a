"""Where the ascent of a stack's ELBO starts, and how it steps."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.vi import guesses
from netsociality.backends.collapsed.vi.coupled.frame import Frame
from netsociality.backends.collapsed.vi.coupled.point import Point
from netsociality.backends.collapsed.vi.coupled.working import WorkingModel
from netsociality.backends.collapsed.vi.elbo import Elbo
from netsociality.backends.collapsed.vi.quadrature import Quadrature
from netsociality.backends.limits import TOO_WIDE
from netsociality.numerics.ascent import ascend, greatest_entry

_FIRST_GAIN, _CAUTION = 0.1, 10.0  # for each effect, and as a multiple of the last gain
_FEWEST_TIES = 10  # for a row's own guess at its variance to count as much as the others'


def climb_from_start(
    frame: Frame, quadrature: Quadrature
) -> tuple[Elbo, Iterator[tuple[Point, float]]]:
    x, site_floor, strength = _starting_point(frame)
    elbo = Elbo(quadrature, partial(Point, frame, site_floor, np.full(frame.shape, strength)))
    if not np.isfinite((point := elbo(x)).value):
        raise ValueError(TOO_WIDE)

    last_value = point.value - _FIRST_GAIN * frame.layout.size

    def precondition(point: Point, gradient: Array) -> Array:
        # Near ±1 the ELBO is so flat in a correlation that unsettled factors would throw it off.
        nonlocal last_value
        caution, last_value = _CAUTION * (point.value - last_value), point.value
        elbo.update_curvature(point)
        return WorkingModel(point).newton_step(gradient, caution)

    return elbo, ascend(elbo, precondition, point, _length)


def _length(point: Point, step: Array) -> float:
    """A target may move far, where that moves its mean but little."""
    targets = point.split(step)[0][0]
    parts = point.coordinates.residual_of(targets), step[targets.size :]
    return max(greatest_entry(point, part) for part in parts)


def _starting_point(frame: Frame) -> tuple[Array, float, float]:
    """Each member's effects from its degrees, by empirical Bayes. And the ELBO's settings."""
    layout, coupling, unit = frame.layout, frame.coupling, frame.layout.link_unit
    degree, possible = map(frame.from_layout, layout.totals())
    present = frame.places < layout.size
    slices = np.split(np.arange(len(degree)), frame.pairs.n_slices)
    deviation, information = np.zeros((2, *frame.shape))
    variances, densities = np.zeros(len(degree)), []
    for rows in slices:
        here = np.ix_(rows, present[rows[0]])
        eta, information[here], density = guesses.from_degrees(
            layout.link, degree[here], possible[here]
        )
        eta, information[here] = eta * unit, information[here] / unit**2
        densities.append(density)
        for row, own in zip(rows, eta, strict=True) if eta.size else ():
            guess = guesses.deviation_and_variance(own, information[row, present[row]])
            deviation[row, present[row]], variances[row] = guess

    ties = np.abs(degree).sum(axis=1)
    trust = ties / (ties + _FEWEST_TIES)
    usual = (trust @ variances + 0.1) / (trust.sum() + 0.5)
    covariance = deviation @ deviation.T / (present.astype(float) @ present.T + _FEWEST_TIES)
    np.fill_diagonal(covariance, trust * variances + (1 - trust) * usual)

    x = np.zeros(3 * degree.size + coupling.size)
    (target, log_site, _), values = (
        x[: 3 * degree.size].reshape(3, *frame.shape),
        x[-coupling.size :],
    )
    scales, parameters, _, intercepts = coupling.split(values)
    scales[:], parameters[:] = coupling.covariance.guess(covariance), layout.first_parameters()
    prior = coupling.precision(values)[0]
    mean = frame.normals(prior, information).mean(deviation * information)
    # Σ⁻¹ stays positive, whatever is taken off its diagonal up to twice this.
    site_floor = 0.5 / np.abs(coupling.covariance.matrix(scales)).sum(axis=1).max()
    log_site[:] = np.log(information + site_floor)
    mu = [
        unit * guesses.level(layout.link, mean[rows] / unit, x) - layout.level
        for rows, x in zip(slices, densities, strict=True)
    ]
    intercepts[:] = frame.rows_of_mu(np.array(mu))
    strength = information.mean() + site_floor
    target[:] = mean + prior.times(mean) / strength
    return x, float(site_floor), float(strength)
