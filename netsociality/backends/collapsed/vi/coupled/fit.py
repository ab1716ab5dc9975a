"""Variational inference for a stack: optimise the factors, then integrate over the globals."""

from __future__ import annotations

from functools import partial

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.vi.climbing import Effort, highest_point
from netsociality.backends.collapsed.vi.coupled.accuracy import doubt_about
from netsociality.backends.collapsed.vi.coupled.frame import Frame
from netsociality.backends.collapsed.vi.coupled.integration import Integral, integrate
from netsociality.backends.collapsed.vi.coupled.optimise import climb_from_start
from netsociality.backends.collapsed.vi.coupled.surrogate import Response, Surrogate
from netsociality.backends.collapsed.vi.coupled.working import WorkingModel
from netsociality.estimates.coupled import CoupledApproximation
from netsociality.numerics.normal_fit import standard_points
from netsociality.specification.model import Specification


def fit_stack(specification: Specification, effort: Effort) -> CoupledApproximation:
    frame = Frame(specification, effort.threads)
    top = highest_point(frame.form, frame.layout, partial(climb_from_start, frame), effort)
    top.elbo.update_curvature(top.best, tolerance=0)
    surrogate = Surrogate(WorkingModel(top.best))
    top.elbo.quadrature.free_buffers()
    integral = integrate(surrogate, effort.tick)
    middle, pairs = surrogate.at(integral.normal.mean), frame.pairs
    mean, variance, with_previous = _marginals(surrogate, integral, middle)
    return CoupledApproximation(
        model=frame.coupling,
        sites=surrogate.sites(middle, integral.normal.mean, surrogate.shifts),
        summaries=integral.summaries,
        noise=integral.noise._replace(sd=np.sqrt(middle.spread.variance)),
        role_means=middle.mean.mean(axis=1),
        elbo=np.array(top.trace),
        converged=top.converged,
        mean=pairs.by_effect(mean),
        sd=pairs.by_effect(np.sqrt(variance)),
        skew=pairs.by_effect(integral.noise.skew),
        partner_covariance=with_previous[1::2].ravel() if pairs.node_roles else np.zeros(0),
        doubt=doubt_about(surrogate, integral),
    )


def _marginals(surrogate: Surrogate, integral: Integral, middle: Response) -> Array:
    """The mean and variance of each δ, and its covariance with that of the row before.

    The globals' uncertainty adds a share of about 1 / members, so a large stack leaves it out.
    """
    if integral.is_sampled:
        return _centred_moments(middle)
    points, origin = standard_points(len(integral.normal.mean)), _centred_moments(middle)[0]
    sums = np.zeros((3, *origin.shape))
    for values in integral.normal.at(points):
        moments = _centred_moments(surrogate.at(values))
        sums += moments + _products(moments[0] - origin)
    sums /= len(points)
    return sums - _products(sums[0] - origin)


def _products(shift: Array) -> Array:
    """What a shift of the means adds to the moments about the old ones."""
    return np.array([np.zeros_like(shift), shift * shift, shift * np.roll(shift, 1, axis=0)])


def _centred_moments(response: Response) -> Array:
    mean, n = response.mean, response.mean.shape[1]
    second = response.spread.variance, response.spread.with_previous
    centred = [x * (1 - 2 / n) + x.mean(axis=1, keepdims=True) / n for x in second]
    return np.array([mean - mean.mean(axis=1, keepdims=True), *centred])
