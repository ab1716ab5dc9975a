"""The normal distribution that is nearest to a density, found from the gradient of its log.

At that normal, the gradient averages to zero, and its regression on the position is minus the
precision (Opper and Archambeau, 2009). Unlike the curvature at a mode, this allows for skew. The
averages are over fixed points, so the result has no random error.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from netsociality._common import Array

_FEWEST_POINTS, _SPARE_POINTS, _MOST_ROUNDS = 48, 8, 15
_FIRST_WIDTH = 0.7
_GREATEST_WIDENING, _LONGEST_SHIFT, _DAMPING = 2.0, 2.0, 0.8
_MOST_PRECISION = 1e10  # past which rounding would leave no covariance
_SETTLED = 0.05  # in sds


class Normal(NamedTuple):
    mean: Array
    root: Array
    """The lower Cholesky factor of the covariance."""

    def at(self, points: Array) -> Array:
        return self.mean + points @ self.root.T


def standard_points(size: int) -> Array:
    """Rows whose first three moments are exactly those of a standard normal."""
    half = max(_FEWEST_POINTS, size + _SPARE_POINTS)
    # NumPy promises never to change this stream, unlike Generator's.
    left, _, right = np.linalg.svd(ndtri(np.random.RandomState(0).rand(half, size)), False)
    points = left @ right * np.sqrt(half)
    return np.vstack([points, -points])


def nearest_normal(
    gradient: Callable[[Array], Array],
    guess: Normal,
    tick: Callable[[], object],
    damping: float = _DAMPING,
) -> tuple[Normal, bool]:
    """And whether it settled. If it runs to where the gradient fails, the guess is kept."""
    normal = guess._replace(root=_FIRST_WIDTH * guess.root)
    points = standard_points(len(guess.mean))
    for done in range(_MOST_ROUNDS):
        slopes = np.array([gradient(x) for x in normal.at(points)]) @ normal.root
        tick()
        if not np.isfinite(slopes).all():
            return guess, False
        # From here on, everything is in sds of the current normal.
        regression = -points.T @ slopes / len(points)
        precisions, axes = np.linalg.eigh((regression + regression.T) / 2)
        share = damping if done > 1 else 1.0
        precisions = np.clip(1 + share * (precisions - 1), _GREATEST_WIDENING**-2, _MOST_PRECISION)
        covariance = axes / precisions @ axes.T
        shift = share * covariance @ slopes.mean(axis=0)
        shift /= max(1.0, np.abs(shift).max() / _LONGEST_SHIFT)
        normal = Normal(normal.at(shift), normal.root @ np.linalg.cholesky(covariance))
        if max(np.abs(shift).max(), np.abs(np.log(precisions)).max() / 2) < _SETTLED:
            return normal, True
    return normal, False
