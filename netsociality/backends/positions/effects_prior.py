"""The prior of the effects of one mode, kept at its best for the factors as they stand."""

from __future__ import annotations

import math

import numpy as np

from netsociality._common import Array, Draws
from netsociality.backends.positions.node_factors import NodeFactors
from netsociality.graphs.attributes import Covariates
from netsociality.graphs.pairs import Mode, Pairs
from netsociality.numerics.covariances import Unstructured
from netsociality.specification.effect_priors.normal import NormalPrior

_START_VARIANCE, _PRIOR_INFORMATION, _LONGEST_STEP = 0.1, 2.0, 0.5


class ModePrior:
    """Each member's one or two effects are N(xᵀβ, Σ). `scales` are those of an `Unstructured` Σ."""

    def __init__(self, prior: NormalPrior, pairs: Pairs, mode: Mode, columns: Covariates) -> None:
        self.size, self.roles = len(mode.members), len(mode.suffixes)
        self.members = slice(None) if self.size == pairs.n_nodes else mode.members
        self.covariance = Unstructured(self.roles, prior.tau2_law)
        self.scales = self.covariance.guess(_START_VARIANCE * np.eye(self.roles))
        self._scale_rows, self._beta_rows = prior.rows_of_mode(pairs, mode, columns.names)
        self._sds, self._beta_precision = columns.values.std(axis=0), prior.coefficient_sd**-2
        self._design = (columns.values - columns.values.mean(axis=0)) / self._sds
        self._gram = self._design.T @ self._design
        self._betas = np.zeros((len(self._sds), self.roles))  # for one sd of each covariate
        self.precision = np.eye(self.roles) / _START_VARIANCE

    def effects(self, by_node: Array) -> Array:
        """The members' part of an array whose second axis is laid out like a draw."""
        return by_node[self.members, -self.roles :]

    def residuals(self, by_node: Array) -> Array:
        effects = self.effects(by_node)
        return effects - self._design @ self._betas if len(self._betas) else effects

    def _scatter(self, factors: NodeFactors) -> Array:
        """The expected sum of the residuals' outer products."""
        residuals, root = self.residuals(factors.mean), self.effects(factors.root)
        return residuals.T @ residuals + np.einsum("nak,nbk->ab", root, root)

    def _beta_information(self, of_a_member: Array) -> Array:
        return np.kron(self._gram, of_a_member) + self._beta_precision * np.eye(self._betas.size)

    def centre(self, factors: NodeFactors) -> float:
        """Make each role sum to zero. Returns the sum of the means that were taken off."""
        means = self.effects(factors.mean).mean(axis=0)
        factors.mean[self.members, -self.roles :] -= means
        return float(means.sum())

    def stretch(self, factors: NodeFactors, logs: Array) -> None:
        """Multiply each role's residuals, and its τ, by the exponential of one of these."""
        factors.mean[self.members, -self.roles :] += self.residuals(factors.mean) * np.expm1(logs)
        factors.root[self.members, -self.roles :] *= np.exp(logs)[:, None]
        self.scales[: self.roles] += 2 * logs

    def prior_slopes_in_stretch(self) -> Array:
        return 2 * self.covariance.log_prior(self.scales)[1][: self.roles]

    def follow(self, factors: NodeFactors, pace: float) -> None:
        """β goes to its best value, and the scales take a step of Fisher scoring."""
        if len(self._betas):
            pull = self._design.T @ self.effects(factors.mean) @ self.precision
            solved = np.linalg.solve(self._beta_information(self.precision), pull.ravel())
            self._betas = solved.reshape(self._betas.shape)
        slopes = self.covariance.slopes(self.scales, self._scatter(factors), self.size)
        slopes += self.covariance.log_prior(self.scales)[1]
        step = pace * slopes / (self.size + _PRIOR_INFORMATION)
        self.scales += np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
        self.precision = np.linalg.inv(self.covariance.matrix(self.scales))

    def log_density(self, factors: NodeFactors) -> float:
        """Its part of the ELBO, but for a constant."""
        twice = self.size * np.linalg.slogdet(self.precision / (2 * math.pi))[1]
        twice -= np.sum(self.precision * self._scatter(factors))
        twice -= self._beta_precision * np.sum(self._betas**2)
        return float(twice / 2 + self.covariance.log_prior(self.scales)[0])

    def draws(self, factors: NodeFactors, size: int, rng: np.random.Generator) -> Draws:
        """Of its rows, from the information that is left once the effects are integrated out.

        An effect counts by its *reliability*: the share of its prior variance that its ties remove.
        """
        root, prior = self.effects(factors.root), self.covariance.matrix(self.scales)
        within = root @ root.mT
        reliability = np.clip(1 - np.diagonal(within, axis1=1, axis2=2) / prior.diagonal(), 0, 1)
        products = reliability.T @ reliability
        information = np.append(products.diagonal() / 2, products[self.covariance.below])
        sds = (information + _PRIOR_INFORMATION) ** -0.5
        scales = self.covariance.parameters(rng.normal(self.scales, sds, (size, len(sds))))
        result = dict(zip(self._scale_rows, scales.T, strict=True))
        if len(self._betas):
            kept = np.sqrt(reliability.mean(axis=0))
            covariance = np.linalg.inv(
                self._beta_information(self.precision * np.outer(kept, kept))
            )
            betas = rng.multivariate_normal(
                self._betas.ravel(), covariance, size, method="cholesky"
            )
            by_role = (betas.reshape(size, -1, self.roles) / self._sds[:, None]).T
            for rows, values in zip(self._beta_rows, by_role, strict=True):
                result |= dict(zip(rows, values, strict=True))
        return result
