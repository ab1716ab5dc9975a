"""The parameters that all the nodes of a stack share, as one vector without bounds.

These *globals* are, in order:

scales         of the covariance Σ of a node's effects
parameters     of the likelihood: persistence, and the family's own
coefficients   of the standardised covariates
intercepts     one for each role in each slice, with a flat prior

A node's effects are xᵢ ~ N(intercepts + coefficients · covariatesᵢ, Σ). A role's x less their mean
are its δ, and a slice's μ is the mean x at a pair's first end plus that at its second.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.graphs.slices import stacked_pairs
from netsociality.numerics.banded import Band
from netsociality.numerics.scales import from_scales
from netsociality.specification.effect_priors.coupled import CoupledPrior
from netsociality.specification.model import Specification
from netsociality.specification.terms.levels import Levels
from netsociality.specification.terms.node_effects import NodeEffects


class Globals(NamedTuple):
    """Views of the parts, along the last axis."""

    scales: Array
    parameters: Array
    coefficients: Array
    intercepts: Array


class Coupling:
    def __init__(self, specification: Specification) -> None:
        self.specification, self.pairs = specification, stacked_pairs(specification.network)
        prior = specification.term(NodeEffects).prior
        assert isinstance(prior, CoupledPrior)
        self.levels, self.parameters = specification.term(Levels), specification.parameters()
        self.covariance, self.sharing = prior.covariance(self.pairs), prior.sharing(self.pairs)

        values = (
            prior.covariates[0].values if prior.covariates else np.zeros((self.pairs.n_members, 0))
        )
        self.covariate_sds = values.std(axis=0)
        self.design = np.ascontiguousarray(((values - values.mean(axis=0)) / self.covariate_sds).T)
        """A row for each covariate, and a column for each member."""

        n_coefficients = self.sharing.shape[1] * len(self.design)
        sizes = [self.covariance.n_scales, len(self.parameters), n_coefficients, len(self.sharing)]
        stops = np.cumsum(sizes).tolist()
        self.size, self.places = stops[-1], Globals(*map(slice, [0, *stops], stops))  # type: ignore[arg-type]
        self.prior_precisions = np.zeros(self.size)
        """Of the globals whose prior is normal."""
        self.split(self.prior_precisions).parameters[:] = [each.sd**-2 for each in self.parameters]
        self.split(self.prior_precisions).coefficients[:] = prior.coefficient_sd**-2

    def split(self, values: Array) -> Globals:
        return Globals(*(values[..., place] for place in self.places))

    def precision(self, values: Array) -> tuple[Band, float]:
        """Σ⁻¹, and log det Σ."""
        return self.covariance.precision(self.split(values).scales)

    def centre(self, values: Array, members: Array | slice = slice(None)) -> Array:
        """The prior mean of the members' effects. Without covariates, one column serves all."""
        _, _, coefficients, intercepts = self.split(values)
        if not len(self.design):
            return intercepts[:, None]
        by_row = self.sharing @ coefficients.reshape(-1, len(self.design))
        return intercepts[:, None] + by_row @ self.design[:, members]

    def add_slopes_of_centre(
        self, by_centre: Array, gradient: Array, members: Array | slice = slice(None)
    ) -> None:
        """The chain rule, from the members' prior means to the globals."""
        _, _, coefficients, intercepts = self.split(gradient)
        intercepts += by_centre.sum(axis=1)
        coefficients += (self.sharing.T @ (by_centre @ self.design[:, members].T)).ravel()

    def log_prior(self, values: Array) -> tuple[float, Array]:
        """Of the globals but for a constant, and its gradient. μ's prior is no part of it."""
        value, by_scale = self.covariance.log_prior(self.split(values).scales)
        gradient = -self.prior_precisions * values
        value += float(gradient @ values) / 2
        self.split(gradient).scales[:] = by_scale
        return value, gradient

    def scalars(self, values: Array, mu: Array, variances: Array) -> dict[str, Array]:
        """The summary's rows, from rows of the globals, of μ and of the variances in μ's prior."""
        scales, parameters, coefficients, _ = self.split(values)
        betas = coefficients / np.tile(self.covariate_sds, self.sharing.shape[1])
        own = (
            each.mean + each.unit * x for each, x in zip(self.parameters, parameters.T, strict=True)
        )
        columns = [*mu.T, *variances.T, *self.covariance.parameters(scales).T, *betas.T]
        columns += from_scales((each.scale for each in self.parameters), own)
        return dict(zip(self.specification.rows(), columns, strict=True))
