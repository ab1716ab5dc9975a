"""The units in which a model is fitted. The priors are for those, so the user's do not matter."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from netsociality.estimates.base import Estimate
from netsociality.graphs.network import listed_ties, n_observed
from netsociality.specification.assembly import in_typical_units
from netsociality.specification.model import Specification


def fit_in_standard_units(
    specification: Specification, fit: Callable[[Specification], Estimate]
) -> Estimate:
    """The estimate is in the user's units again."""
    if specification.family.is_measured:
        return _of_measurements(specification, fit)
    relative, log_exposure = in_typical_units(specification)
    estimate = fit(relative)
    if log_exposure:
        estimate.add_to_mu(-log_exposure)
    return estimate


def _of_measurements(model: Specification, fit: Callable[[Specification], Estimate]) -> Estimate:
    network, family, y = model.network, model.family, listed_ties(model.network).y
    unit, lowest, origin = family.standard(y, n_observed(network))
    unit = unit or 1.0  # a fold may have hidden every weight that differs
    assert network.weights is not None
    weights = network.weights.astype(float)
    weights.data = (weights.data - lowest) / unit
    if lowest:
        network = replace(network, ties=weights != 0)
    network = replace(network, weights=weights)

    estimate = fit(replace(model, network=network, family=family.with_origin(origin)))
    factors = {name: unit**power for name, power in model.unit_powers().items() if power}
    estimate.rescale(factors, -family.n_densities(y, n_observed(network)) * math.log(unit))
    estimate.add_to_mu(lowest + unit * origin)
    return estimate
