"""How the optimum moves with the globals, found without visiting a single pair.

One network refits itself once for each global. A stack has too many globals for that. So each
effect gets a likelihood of its own, which has the first three derivatives of the real one:

    information(x) = information at the optimum × exp(steepness × (x − mean at the optimum)).

That is exact for Poisson counts. Under a normal factor, x − mean becomes the factor's *rise*: the
change in its mean, plus steepness × the change in its variance / 2.
"""

from __future__ import annotations

from copy import copy
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from netsociality._common import Array
from netsociality.backends.collapsed.vi.coupled.working import WorkingModel
from netsociality.estimates.coupled import NormalSites
from netsociality.numerics.banded import Spread

_GREATEST_STEEPNESS, _GREATEST_GROWTH = 6.0, 3.0
_MOST_ROUNDS, _SETTLED = 8, 0.05
_DAMPING = 0.8


class Response(NamedTuple):
    """The optimum at some values of the globals."""

    mean: Array
    spread: Spread
    information: Array
    slope: Array
    """Of each effect's likelihood, at its mean."""
    gradient: Array
    """Of the members' log marginal likelihood, in the globals."""
    mu: Array


class Surrogate:
    def __init__(self, working: WorkingModel) -> None:
        point, self.working = working.point, working
        self.frame, self.coupling, self.optimum = point.frame, point.frame.coupling, point.globals
        self.members: Array | slice = slice(None)
        self.mean = point.mean
        self.information = point.information
        self.shifts = working.shifts
        self.variance = working.normals.spread().variance
        # At the optimum, the likelihood's slope balances the prior's pull.
        self.slope = point.prior.times(point.coordinates.residual)
        third = point.by_skewing / (point.variance * np.sqrt(point.variance))
        self.steepness = np.clip(
            -third / self.information, -_GREATEST_STEEPNESS, _GREATEST_STEEPNESS
        )

    def of(self, members: Array) -> Surrogate:
        part = copy(self)
        part.members = members
        for name in ("mean", "information", "shifts", "variance", "slope", "steepness"):
            setattr(part, name, getattr(self, name).take(members, axis=-1))
        return part

    def at(self, values: Array) -> Response:
        frame, coupling = self.frame, self.coupling
        prior, centre = coupling.precision(values)[0], coupling.centre(values, self.members)
        moved = coupling.split(values - self.optimum).parameters
        # Where each mean would be, if it only made way for the parameters.
        resting = self.mean - np.tensordot(moved, self.shifts, 1) if len(moved) else self.mean
        information, slope, around, widening = self.information, self.slope, resting, 0.0
        rise = np.zeros_like(around)
        for done in range(_MOST_ROUNDS):  # Newton's method for the means, with the variances behind
            normals = frame.normals(prior, information)
            mean = centre + normals.mean(slope + information * (around - centre))
            spread = normals.spread()
            widening += (_DAMPING if done else 1) * (spread.variance - self.variance - widening)
            earlier, rise = rise, mean - resting + self.steepness * widening / 2
            change = rise - earlier
            is_settled = np.vdot(change, change) <= _SETTLED**2 * np.vdot(rise, rise) + 1e-20
            if is_settled or done + 1 == _MOST_ROUNDS:
                break
            growth = np.clip(self.steepness * rise, -_GREATEST_GROWTH, _GREATEST_GROWTH)
            information, around = self.information * np.exp(growth), mean
            slope = self.slope - self.information * rise * exprel(growth)

        residual, slope = mean - centre, slope - information * (mean - around)
        gradient = np.zeros(coupling.size)
        scales, parameters, _, _ = coupling.split(gradient)
        scatter = spread.total + prior.products(residual, residual)
        scales[:] = coupling.covariance.slopes(
            coupling.split(values).scales, scatter, mean.shape[1]
        )
        parameters[:] = np.tensordot(self.shifts, slope - self.slope, 2)
        coupling.add_slopes_of_centre(slope, gradient, self.members)
        # The levels are no part of the contrasts, so each goes back to where its ties balance.
        excess = (self.slope - slope).sum(axis=1) / information.sum(axis=1)
        mu = frame.pairs.sum_of_ends(mean.mean(axis=1) - excess) - moved @ self.working.mu_shifts
        return Response(mean, spread, information, slope, gradient, mu)

    def other_slopes(self, values: Array) -> Array:
        """The part of the globals' log posterior that no member gives."""
        coupling, working = self.coupling, self.working
        gradient, moved = coupling.log_prior(values)[1], coupling.split(values - self.optimum)
        _, parameters, _, intercepts = coupling.split(gradient)
        parameters += coupling.split(coupling.prior_precisions * self.optimum).parameters
        parameters -= working.parameter_information @ moved.parameters
        intercepts -= working.intercept_ridge * moved.intercepts
        return gradient

    def sites(self, response: Response, values: Array, shifts: Array) -> NormalSites:
        """Normal sites that give the response at those values of the globals."""
        shifted = response.mean + np.tensordot(self.coupling.split(values).parameters, shifts, 1)
        return NormalSites(
            response.information, response.slope + response.information * shifted, shifts
        )
