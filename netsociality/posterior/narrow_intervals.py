"""What to tell a user whose coefficients are surer than they should be."""

from __future__ import annotations

from typing import NamedTuple

from netsociality._common import escape_controls
from netsociality.analysis.dependence import narrowness
from netsociality.backends.limits import most_listed_pairs
from netsociality.estimates.base import Estimate
from netsociality.specification.model import Specification
from netsociality.specification.terms.persistence import Persistence

_FAR = 2.0  # sds, past which an interval misses more often than not
_TOO_LARGE = "This network is too large for {}, so widen them by that much yourself."


class CoefficientDoubt(NamedTuple):
    note: str
    is_worth_a_warning: bool


def doubt_about_coefficients(model: Specification, estimate: Estimate) -> CoefficientDoubt:
    found, network, sentences = narrowness(model, estimate), model.network, []
    if found.returned_arcs:
        most = model.family.most_nodes_with_reciprocity
        remedy = _remedy("reciprocity=True", network.pairs.quadratic_size <= most)
        sentences.append(
            f"The intervals of {_named(found.returned_arcs)} are too narrow, because an arc and "
            f"its reverse go together, which this model leaves out. {remedy}"
        )
    if found.clustering:
        remedy = _remedy("factors=2 or positions=2", network.n_pairs <= most_listed_pairs(network))
        sentences.append(
            f"The intervals of {_named(found.clustering)} are too narrow, and may be off centre, "
            "because the residuals cluster, as when unseen groups or places shape the ties. "
            + remedy
        )
    if found.pulled:
        sentences.append(
            f"The intervals of {_named(found.pulled, 'sds')} may be so far off centre, because the "
            "factors can mimic these covariates, and their prior then decides. Widen them by "
            "that much, and use no more factors than compare() favours."
        )
    # Persistence is there to predict, and few would report its coefficients.
    incidental = {each.row for term in model.find_all(Persistence) for each in term.parameters()}
    too_narrow = {*found.returned_arcs, *found.clustering} - incidental
    is_pulled_far = any(z > _FAR for row, z in found.pulled.items() if row not in incidental)
    return CoefficientDoubt(" ".join(sentences), bool(too_narrow) or is_pulled_far)


def _named(sizes: dict[str, float], unit: str = "times") -> str:
    return ", ".join(f"{escape_controls(row)} ({x:.1f} {unit})" for row, x in sizes.items())


def _remedy(arguments: str, is_affordable: bool) -> str:
    return f"Pass {arguments}." if is_affordable else _TOO_LARGE.format(arguments)
