"""The table of joint draws of a variational posterior's scalars, and the recipe that makes it.

The scalars vary along a few independent axes. A row of the table is one quantile of each axis.
A saved posterior holds the recipe, which is far smaller than the table. So what is computed here
is part of the file format, and must not change.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import ndtri

from netsociality._common import Array
from netsociality.numerics.scales import from_scales
from netsociality.priors import VariancePrior, law_of

TABLE_ROWS = 4096
_MOST_KNOTS = 64


def stratified_uniforms(columns: int) -> Array:
    """A fixed Latin hypercube, so that a variational summary has no random error to speak of."""
    midpoints = (np.arange(TABLE_ROWS) + 0.5) / TABLE_ROWS
    rng = np.random.RandomState(0)  # NumPy promises never to change this stream, unlike Generator's
    return np.array([rng.permutation(midpoints) for _ in range(columns)])


@dataclass(frozen=True)
class NormalAxis:
    """The position is N(shift, 1), and everything changes in proportion to it."""

    shift: float

    def weights(self, levels: Array) -> Array:
        return (ndtri(levels) + self.shift)[:, None]


@dataclass(frozen=True)
class ProfiledAxis:
    """The position's log density, and every change, is known at some knots and interpolated."""

    knots: Array
    log_density: Array

    def __post_init__(self) -> None:
        if len(self.knots) > _MOST_KNOTS:
            raise ValueError(f"An axis has at most {_MOST_KNOTS} knots.")

    def weights(self, levels: Array) -> Array:
        """A row for each level: the weight of each knot at that quantile of the position."""
        from scipy.interpolate import CubicSpline, PchipInterpolator

        knots, heights = self.knots, self.log_density
        grid = np.linspace(knots[0], knots[-1], 2049)
        middles = (grid[1:] + grid[:-1]) / 2
        # A spline is the more accurate, but it can overshoot beside a cliff.
        ceiling = PchipInterpolator(knots, heights)(middles) + 0.3
        mass = np.exp(np.minimum(CubicSpline(knots, heights)(middles), ceiling))
        quantiles = np.interp(levels, np.append(0, np.cumsum(mass)) / mass.sum(), grid)
        return np.asarray(CubicSpline(knots, np.eye(len(knots)))(quantiles))


Axis: TypeAlias = NormalAxis | ProfiledAxis


class Table(NamedTuple):
    """`Approximation` describes the fields."""

    scalars: dict[str, Array]
    factors: Array
    spread: Array
    mu_stand_in: Array


@dataclass(frozen=True)
class Recipe:
    """Each row of the table is centre + weights · changes, with the axes' weights side by side."""

    axes: list[Axis]
    scales: dict[str, str]
    """The scale that each scalar has in that sum. σ² is left out, since it depends on μ alone."""
    centre: Array
    """The scalars, and then for each role the log of the spread of its effects' noise."""
    changes: Array
    mu_noise: Array
    """By role and role: the covariance of what the effects' noise adds to μ, at a spread of one."""

    def table(self, sigma2_prior: VariancePrior) -> Table:
        *levels, noise_levels, sigma2_levels = stratified_uniforms(len(self.axes) + 2)
        weights = np.hstack([axis.weights(u) for axis, u in zip(self.axes, levels, strict=True)])
        # Unlike BLAS, einsum rounds alike on any number of threads, so a loaded table is the same.
        sums = self.centre[:, None] + np.einsum("rk,kc->cr", weights, self.changes)
        scalars = dict(zip(self.scales, from_scales(self.scales.values(), sums), strict=True))
        spread = np.exp(sums[len(scalars) :]).T
        spread /= np.sqrt(np.mean(spread**2, axis=0))
        noise_variance = np.einsum("ra,ab,rb->r", spread, self.mu_noise, spread)
        stand_in = np.sqrt(noise_variance) * ndtri(noise_levels)
        mu = scalars.pop("mu") + stand_in
        sigma2 = law_of(sigma2_prior).quantile_given(mu**2, sigma2_levels)
        scalars = {"mu": mu, "sigma2": sigma2} | scalars
        return Table(scalars, weights - weights.mean(axis=0), spread, stand_in)
