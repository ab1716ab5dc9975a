"""Fisher's information about what all pairs share, from a sample of the ties.

It is Σ I(η) z zᵀ over all pairs, where z holds the slopes of a pair's η. A tie stands for 1 / its
chance of pairs like it, so no other pair need be visited.
"""

from __future__ import annotations

import numpy as np

from netsociality._common import Array, Draw
from netsociality.backends.positions.likelihood import Likelihood, Shared
from netsociality.numerics.scales import from_scales
from netsociality.specification.families.base import Family

_NUDGE = 1e-3


def family_draw(family: Family, own: Array) -> Draw:
    """Its parameters by name, from their values on their scales."""
    parameters = family.parameters()
    values = from_scales((each.scale for each in parameters), own)
    return {each.row: value for each, value in zip(parameters, values, strict=True)}


class TieSample:
    """Up to so many ties, at one draw."""

    def __init__(self, likelihood: Likelihood, draw: Array, shared: Shared, most: int) -> None:
        count, self._family, self._shared = len(likelihood.ties.rows), likelihood.family, shared
        self._stride, roles = count // most + 1, likelihood.pairs.effects_per_node
        self.ties = ties = likelihood.ties.where(np.arange(0, count, self._stride))
        self._squares = np.sum((draw[ties.rows, :-roles] - draw[ties.cols, :-roles]) ** 2, axis=1)
        term = -shared.decay * np.log1p(self._squares)
        eta = shared.mu + draw[ties.rows, -roles] + draw[ties.cols, -1] + term
        self._eta = eta = np.maximum(eta, self._family.zero_link.negligible)
        by_stretch = -2 * shared.decay * self._squares / (1 + self._squares)
        self._slopes = np.array([np.ones(len(eta)), term, by_stretch])

        # In each of the families I(η) = −f′ × the slope of log E y.
        family, own = self._family, family_draw(self._family, shared.family)
        falls = family.log_zero(eta, own) - family.log_zero(eta + _NUDGE, own)
        rises = np.log(family.mean(eta + _NUDGE, own) / family.mean(eta, own))
        self._weights = self._stride * falls * rises / _NUDGE**2 / family.tie_chance(eta, own)

    def information(self, more_slopes: list[Array]) -> Array:
        """About μ, log decay, a stretch of the map, what has these slopes, and the family's own.

        The last leave the mean as it is, and so are independent of the rest.
        """
        from scipy.linalg import block_diag

        def log_ties(own: Array) -> Array:
            return self._family.log_tie(self.ties.y, self._eta, family_draw(self._family, own))

        own, slopes = self._shared.family, np.vstack([self._slopes, *more_slopes])
        scores = ((log_ties(own + _NUDGE * x) - log_ties(own)) / _NUDGE for x in np.eye(len(own)))
        of_family = (self._stride * x @ x for x in scores)
        return np.asarray(block_diag(slopes * self._weights @ slopes.T, *of_family))

    def beyond_slopes(self, log_decays: Array, log_stretches: Array) -> Array:
        """How much more these changes add to a typical η than its slopes would have them."""
        decays = self._shared.decay * np.exp(log_decays)[:, None]
        terms = -decays * np.log1p(np.outer(np.exp(2 * log_stretches), self._squares))
        _, term, by_stretch = self._slopes
        linear = np.outer(1 + log_decays, term) + np.outer(log_stretches, by_stretch)
        return (terms - linear) @ self._weights / (self._weights.sum() or 1)
