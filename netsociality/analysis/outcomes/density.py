"""The regression's log posterior and its gradient, with δ integrated out.

Its unknowns are those that the data pin, so that their posterior is nearly normal:

    x = Γᵀ w + root · z,    linear predictor = totals · w + loadings · z,    z ~ N(0, I).

The slopes b and c follow from them. In standard units the totals, the loadings and Γ are
N(0, 2.5²), the root's free entries N(0, 1), and each sd Exponential(1).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from netsociality._common import Array
from netsociality.analysis.outcomes.families import Outcome
from netsociality.analysis.outcomes.intercepts import GroupIntercepts
from netsociality.analysis.outcomes.measurements import (
    Measurements,
    between,
    inverse_and_determinant,
    times,
)

_COEFFICIENT_SD = 2.5


def sd_of(free: Array) -> tuple[Array, Array]:
    """The Exponential(1) variable at a standard normal one's quantile, and the slope of its log."""
    sd = -special.log_ndtr(-free)
    return sd, np.exp(sd - free * free / 2) / (np.sqrt(2 * np.pi) * sd)


class Unknowns(NamedTuple):
    """Views of one vector of them, or of a row for each draw."""

    free_root: Array
    """Its lower triangle, with the logs of its diagonal."""
    gamma: Array
    loadings: Array
    totals: Array
    free_error_sd: Array
    free_group_sd: Array
    """As `sd_of` takes them. Each is empty where the model has none."""

    @property
    def root(self) -> Array:
        roles = self.loadings.shape[-1]
        (rows, cols), root = np.tril_indices(roles), np.zeros((*self.loadings.shape, roles))
        root[..., rows, cols] = np.where(rows == cols, np.exp(self.free_root), self.free_root)
        return root


class OutcomeDensity:
    def __init__(
        self,
        measured: Measurements,
        design: Array,
        explains_delta: Array,
        outcome: Outcome,
        groups: Array | None,
    ) -> None:
        """The nodes that have an outcome come first. `design` has a row for each predictor.

        Its first row is ones. Only some rows can explain δ, which a whole group's cannot.
        """
        self.measured, self.outcome, self.explains_delta = measured, outcome, explains_delta
        self._known = known = slice(len(outcome.y))
        self._of_outcome = design[:, known]
        self._of_delta = design[explains_delta] / np.where(measured.scale > 0, measured.scale, 1)
        self._intercepts = None if groups is None else GroupIntercepts(groups[known])
        self._roles = roles = len(measured.pull)
        sizes = [roles * (roles + 1) // 2, roles * len(self._of_delta), roles, len(design)]
        self._bounds = np.cumsum([*sizes, outcome.has_error, groups is not None])
        self._prior_precisions = np.ones(self._bounds[-1])
        self._prior_precisions[self._bounds[0] : self._bounds[3]] = _COEFFICIENT_SD**-2

    def split(self, values: Array) -> Unknowns:
        parts = np.split(values, self._bounds[:-1], axis=-1)
        parts[1] = parts[1].reshape(*values.shape[:-1], self._roles, -1)
        return Unknowns(*parts)

    def rough_sds(self) -> Array:
        """Of the unknowns' posterior. What a whole group shares is learnt from the groups alone."""
        sds = np.full(self._bounds[-1], len(self.outcome.y) ** -0.5)
        if self._intercepts:
            of_groups, own = self._intercepts.count**-0.5, self.split(sds)
            own.totals[0] = own.totals[~self.explains_delta] = own.free_group_sd[:] = of_groups / 2
        return sds

    def __call__(self, values: Array) -> tuple[float, Array]:
        gradient = np.zeros(len(values))
        with np.errstate(all="ignore"):
            value = self._add_likelihood(self.split(values), self.split(gradient))
            pulls = self._prior_precisions * values
            return value - float(pulls @ values) / 2, gradient - pulls

    def _add_likelihood(self, at: Unknowns, slopes: Unknowns) -> float:
        """Given its measurement alone, a node's z has the precision A and the mean A⁻¹ g."""
        (precision, pull, scale, _, _), root, known = self.measured, at.root, self._known
        centre = at.gamma @ self._of_delta
        rest = pull - times(precision, centre)
        g, identity = root.T @ rest, np.eye(self._roles)[..., None]
        covariance, determinant = inverse_and_determinant(identity + between(root.T, precision))
        z = times(covariance, g)
        value = float(np.vdot(pull + rest, centre) + np.vdot(g, z) - np.log(determinant).sum()) / 2

        loadings = np.outer(at.loadings, scale[known])
        answer = times(covariance[..., known], loadings)
        mean = at.totals @ self._of_outcome + np.sum(loadings * z[:, known], axis=0)
        error_sd, by_log_sd = sd_of(at.free_error_sd)
        variance = np.sum(loadings * answer, axis=0) + error_sd @ error_sd
        if self._intercepts is None:
            scores = self.outcome.scores(mean, variance)
        else:
            (group_sd,), chain_rule = sd_of(at.free_group_sd)
            scores, own, slope = self._intercepts.scores(self.outcome, mean, variance, group_sd)
            slopes.free_group_sd[:] = slope * chain_rule
            value += own
        slopes.totals[:] = self._of_outcome @ scores.by_mean
        slopes.free_error_sd[:] = 2 * error_sd**2 * by_log_sd * scores.by_variance.sum()
        slopes.loadings[:] = (
            scores.by_mean * z[:, known] + 2 * scores.by_variance * answer
        ) @ scale[known]

        # Fisher's identity: the other slopes follow from z's moments given the outcome too.
        z[:, known] += scores.by_mean * answer
        covariance[..., known] += (
            (2 * scores.by_variance - scores.by_mean**2) * answer * answer[:, None]
        )
        by_centre = rest - times(precision, root @ z)
        slopes.gamma[:] = by_centre @ self._of_delta.T
        spread = precision.reshape(-1, len(scale)) @ covariance.reshape(-1, len(scale)).T
        by_root = by_centre @ z.T - np.einsum(
            "abcd,bc->ad", spread.reshape((self._roles,) * 4), root
        )
        rows, cols = np.tril_indices(self._roles)
        slopes.free_root[:] = by_root[rows, cols] * np.where(rows == cols, root[rows, cols], 1)
        return value + float(scores.log_p.sum())
