"""An estimate as the fields of a saved file, and the migration of older files' fields.

Every key is spelt out here, so that renaming a field elsewhere cannot change the format.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

from netsociality._common import Array
from netsociality.estimates.approximation import Approximation
from netsociality.estimates.base import Estimate
from netsociality.estimates.chains import Chains
from netsociality.estimates.table import Axis, NormalAxis, ProfiledAxis, Recipe
from netsociality.priors import Prior

Fields: TypeAlias = dict[str, Any]

_SAMPLES = ("scalars", "arrays", "stride", "delta_moments", "thin")
_APPROXIMATION = (
    *("elbo", "converged", "roles", "mean", "sd", "skew", "residual_sd", "loadings", "mu_weights"),
    *("partner_correlation", "partner_covariance", "exact_moments", "caveat", "doubt"),
)
_TABLE = ("scalars", "factors", "spread", "mu_stand_in")
_RECIPE = ("scales", "centre", "changes", "mu_noise")
_AXES = {NormalAxis: ("shift",), ProfiledAxis: ("knots", "log_density")}


def _fields(owner: object, keys: tuple[str, ...]) -> Fields:
    return {key: getattr(owner, key) for key in keys}


def describe(estimate: Estimate) -> tuple[str, Fields]:
    """The estimate's family, and its fields."""
    if isinstance(estimate, Chains):
        return "mcmc", _fields(estimate, _SAMPLES)
    assert isinstance(estimate, Approximation)
    if estimate.recipe is None:
        return "vi", _fields(estimate, _APPROXIMATION + _TABLE)
    axes = [_fields(axis, _AXES[type(axis)]) for axis in estimate.recipe.axes]
    recipe = _fields(estimate.recipe, _RECIPE) | {"axes": axes}
    return "vi", _fields(estimate, _APPROXIMATION) | {"recipe": recipe}


def rebuild(family: str, fields: Fields, version: int, prior: Prior) -> Estimate:
    if family == "mcmc":
        return Chains(**fields)
    if version == 1:
        fields = fields | {"partner_covariance": _partner_covariance_of_version_1(fields)}
    if "recipe" in fields:
        axes = [_axis(axis) for axis in fields["recipe"]["axes"]]
        recipe = Recipe(**fields["recipe"] | {"axes": axes})
        fields = fields | recipe.table(prior.sigma2)._asdict() | {"recipe": recipe}
    return Approximation(**fields)


def _axis(fields: Fields) -> Axis:
    return NormalAxis(**fields) if "shift" in fields else ProfiledAxis(**fields)


def _partner_covariance_of_version_1(fields: Fields) -> Array:
    """As that version worked it out from the table, but never past a correlation of −1."""
    if not (n := len(correlation := fields["partner_correlation"])):
        return np.zeros(0)
    factors, (senders, receivers) = fields["factors"], np.split(fields["loadings"], 2, axis=1)
    between = np.sum(senders * (factors.T @ factors @ receivers), axis=0) / len(factors)
    within = correlation * fields["residual_sd"].reshape(2, n).prod(axis=0) * (1 - 1 / n)
    return np.maximum(between + within, -0.999 * fields["sd"].reshape(2, n).prod(axis=0))
