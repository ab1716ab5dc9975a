"""The prior mean of the effects: an intercept, and each role's covariates."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from netsociality._common import Array
from netsociality.graphs.attributes import Covariates


class Regression:
    """Covariates are standardised, and rotated so that their coefficients decouple."""

    def __init__(self, covariates: Sequence[Covariates], roles: Array, rank: Array) -> None:
        """`covariates` are by role. `roles` and `rank` give each entry of δ its role and place."""
        rows, self._to_user = [np.ones((1, len(rank)))], []
        for role, each in enumerate(covariates):
            spread = each.values.std(axis=0)
            standard = (each.values - each.values.mean(axis=0)) / spread
            rotation = np.linalg.eigh(standard.T @ standard)[1]
            block = np.zeros((len(each.names), len(rank)))
            block[:, rank[roles == role]] = (standard @ rotation).T
            rows.append(block)
            self._to_user.append(rotation / spread[:, None])
        self.design = np.vstack(rows)
        """A row for each coefficient, the intercept first, and a column for each effect."""

    def centre(self, coefficients: Array) -> Array | float:
        """The prior mean of each effect, or of all alike."""
        return coefficients @ self.design if len(self.design) > 1 else coefficients[0]

    def user_betas(self, slopes: Array) -> Array:
        """Rows of coefficients, without the intercept, on the scale of the user's covariates."""
        betas, start = np.empty_like(slopes), 0
        for block in self._to_user:
            columns = slice(start, start := start + len(block))
            betas[:, columns] = slopes[:, columns] @ block.T
        return betas
