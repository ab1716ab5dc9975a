"""An estimate as the fields of a saved file.

Every key is spelt out here, so that renaming a field elsewhere cannot change the format.
"""

from __future__ import annotations

from netsociality.estimates.approximation import Approximation
from netsociality.estimates.base import Estimate
from netsociality.estimates.chains import Chains
from netsociality.estimates.coupled import CoupledApproximation, Noise, NormalSites, Summaries
from netsociality.estimates.grouped import GroupedApproximation, Offsets, Widening
from netsociality.estimates.placed import PlacedApproximation
from netsociality.estimates.table import Axis, NormalAxis, ProfiledAxis, Recipe
from netsociality.specification.coupling import Coupling
from netsociality.specification.model import Specification
from netsociality.specification.part import Fields
from netsociality.specification.terms.intercept import Intercept

_CHAINS = ("scalars", "arrays", "stride", "delta_moments", "thin", "doubt", "divergences")
_APPROXIMATION = (
    *("elbo", "converged", "roles", "mean", "sd", "skew", "residual_sd", "loadings", "mu_weights"),
    *("partner_correlation", "partner_covariance", "exact_moments", "caveat", "doubt"),
)
_TABLE = ("scalars", "factors", "spread", "mu_stand_in")
_OFFSETS = ("groups", "sizes", "mean", "loadings", "information", "pulls", "omitted")
_WIDENING = ("direction", "sds", "ratios")
_RECIPE = ("scales", "centre", "changes", "mu_noise")
_AXES = {NormalAxis: ("shift",), ProfiledAxis: ("knots", "log_density")}
_COUPLED = ("role_means", "elbo", "converged", "mean", "sd", "skew", "partner_covariance", "doubt")
_COUPLED_UNITS = ("factors", "mu_shift")
_PLACED = (
    "scalars",
    "stretches",
    "means",
    "roots",
    "centres",
    "roles",
    "elbo",
    "converged",
    "doubt",
)
_PARTS = {
    "sites": (NormalSites, ("information", "slope", "shifts")),
    "summaries": (Summaries, ("mean", "root", "mu", "mu_loadings", "answer_sd")),
    "noise": (Noise, ("sd", "skew", "weight", "curvature")),
}


def _fields(owner: object, keys: tuple[str, ...]) -> Fields:
    return {key: getattr(owner, key) for key in keys}


def describe(estimate: Estimate) -> tuple[str, Fields]:
    """The estimate's method, and its fields."""
    if isinstance(estimate, Chains):
        return "mcmc", _fields(estimate, _CHAINS)
    if isinstance(estimate, PlacedApproximation):
        return "placed vi", _fields(estimate, _PLACED)
    if isinstance(estimate, CoupledApproximation):
        parts = {name: _fields(getattr(estimate, name), keys) for name, (_, keys) in _PARTS.items()}
        return "coupled vi", _fields(estimate, _COUPLED + _COUPLED_UNITS) | parts
    assert isinstance(estimate, Approximation)
    own = _fields(estimate, _APPROXIMATION)
    if isinstance(estimate, GroupedApproximation):
        own["offsets"] = _fields(estimate.offsets, _OFFSETS)
    if estimate.recipe is None:
        return "vi", own | _fields(estimate, _TABLE)
    axes = [_fields(axis, _AXES[type(axis)]) for axis in estimate.recipe.axes]
    recipe = _fields(estimate.recipe, _RECIPE) | {"axes": axes}
    if isinstance(estimate, GroupedApproximation):
        own["widening"] = _fields(estimate.widening, _WIDENING)
    return "vi", own | {"recipe": recipe}


def rebuild(method: str, fields: Fields, specification: Specification) -> Estimate:
    if method == "mcmc":
        return Chains(**fields)
    if method == "placed vi":
        return PlacedApproximation(**fields)
    if method == "coupled vi":
        parts = {name: kind(**fields[name]) for name, (kind, _) in _PARTS.items()}
        return CoupledApproximation(Coupling(specification), **fields | parts)
    if "recipe" in fields:
        axes = [_axis(axis) for axis in fields["recipe"]["axes"]]
        recipe = Recipe(**fields["recipe"] | {"axes": axes})
        table = recipe.table(specification.term(Intercept).variance_prior)
        fields = fields | table._asdict() | {"recipe": recipe}
    if "widening" in fields:
        fields = fields | Widening(**fields["widening"]).applied(table.scalars, table.factors)
    if "offsets" in fields:
        fields = fields | {"offsets": Offsets(**fields["offsets"]), "whole": False}
        return GroupedApproximation(**fields)
    return Approximation(**fields)


def _axis(fields: Fields) -> Axis:
    return NormalAxis(**fields) if "shift" in fields else ProfiledAxis(**fields)
