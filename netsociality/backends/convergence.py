"""Whether a fit has converged, and what to do if it has not."""

from __future__ import annotations

from itertools import compress
from typing import NamedTuple

import numpy as np

from netsociality._common import Array, evenly_spaced, listing
from netsociality.backends.reproducibility import TOLERATED, unsteady_results
from netsociality.estimates.base import Estimate
from netsociality.estimates.chains import Chains
from netsociality.estimates.found_communities import communities_in
from netsociality.estimates.variational import Variational
from netsociality.graphs.network import degrees, member_degrees
from netsociality.numerics.mixing import ess_and_r_hat
from netsociality.specification.assembly import has_mixture
from netsociality.specification.model import Specification
from netsociality.specification.terms.communities import Communities

WATCHED_NODES = 20
_VALUES_AT_ONCE = 1 << 15  # so that they stay in the processor's cache


class Standard(NamedTuple):
    """What chains must meet, in the bulk and in the tails alike."""

    greatest_r_hat: float
    least_ess: int
    ess_for_each_chain: int
    leniency: float
    """With communities: how many times the usual change with the seed is tolerated."""


FOR_INTERVALS = Standard(1.01, 400, 100, 1)
"""As Vehtari and others (2021) advise."""
FOR_MEANS = Standard(1.05, 100, 0, 3)
"""Chains that meet it agree, which is enough for a fold's predictions."""


def watched_nodes(specification: Specification) -> Array:
    """Nodes evenly spaced in rank of degree, from the least tied to the most."""
    order = np.argsort(degrees(specification.network), kind="stable")
    return order[evenly_spaced(len(order), WATCHED_NODES)]


def effects_of(specification: Specification, nodes: Array) -> Array:
    return specification.pairs.effects_of(nodes) if specification.has_effects else nodes[:0]


def diagnose(samples: Chains, effects: Array) -> Array:
    """Bulk ESS, R-hat and tail ESS of each scalar, and then of the given entries of δ."""
    series = [*samples.scalars.values()]
    rows = [ess_and_r_hat(np.array(series[part])) for part in _batches(len(series), series[0].size)]
    if len(effects):
        delta = np.moveaxis(samples.arrays["delta"], 2, 0)
        parts = _batches(len(effects), delta[0].size)
        rows += [ess_and_r_hat(delta[effects[part]]) for part in parts]
    return np.vstack(rows)


def _batches(series: int, draws: int) -> list[slice]:
    step = max(1, _VALUES_AT_ONCE // draws)
    return [slice(start, start + step) for start in range(0, series, step)]


def watched_diagnostics(samples: Chains, specification: Specification) -> Array:
    """Those of the scalars and the watched nodes."""
    if samples.diagnostics is None:
        samples.diagnostics = diagnose(
            samples, effects_of(specification, watched_nodes(specification))
        )
    return samples.diagnostics


def doubt(
    estimate: Estimate, specification: Specification, standard: Standard = FOR_INTERVALS
) -> str:
    """Why a fit cannot be trusted yet, or nothing."""
    if isinstance(estimate, Variational):
        if estimate.converged:
            return ""
        return f"The ELBO had not converged after {len(estimate.elbo)} sweeps. Raise max_iter."
    assert isinstance(estimate, Chains)
    diagnostics = watched_diagnostics(estimate, specification)
    if np.isnan(diagnostics[:, 0]).all():
        return "There are too few draws to tell whether the chains have converged. Raise draws."
    if specification.find(Communities):
        return _doubt_with_communities(estimate, specification, standard)
    # Thinned effects may hold few draws, however well the chains mix.
    scalars, thinned = diagnostics[: len(estimate.scalars)], estimate.stride > 1
    wanted = max(standard.least_ess, standard.ess_for_each_chain * estimate.shape[0])
    few_left = thinned and estimate.size < 4 * wanted
    bulk, _, tail = np.fmin.reduce(scalars if thinned else diagnostics, initial=np.inf)
    r_hat = np.nan_to_num((scalars if few_left else diagnostics)[:, 1], posinf=99).max()
    if r_hat <= standard.greatest_r_hat and min(bulk, tail) >= wanted:
        return estimate.doubt
    return (
        f"The chains have not converged: the largest R-hat is {r_hat:.3f} (want at most "
        f"{standard.greatest_r_hat}), and the smallest ESS is {bulk:,.0f} in the bulk and "
        f"{tail:,.0f} in the tails (want {wanted:,} or more). {_remedy(estimate, specification)} "
        + estimate.doubt
        * bool(estimate.divergences)
    ).strip()


def _remedy(samples: Chains, specification: Specification) -> str:
    longer = "draws, warmup or thin" + f", which was {samples.thin}" * (samples.thin > 1) + "."
    if has_mixture(specification):
        return (
            "Where tiers overlap, tau2 and concentration settle far more slowly than the scores, "
            f"whose own figures are in diagnostics(). Raise {longer}"
        )
    return f"Raise {longer}"


def rough_rows(samples: Chains, specification: Specification, leniency: float = 1) -> list[str]:
    """Those on which the chains do not even agree."""
    bulk, r_hat, _ = watched_diagnostics(samples, specification)[: len(samples.scalars)].T
    is_rough = r_hat - 1 > (FOR_MEANS.greatest_r_hat - 1) * leniency**2
    is_rough |= bulk < FOR_MEANS.least_ess / leniency**2
    return list(compress(samples.scalars, is_rough))


def _doubt_with_communities(samples: Chains, model: Specification, standard: Standard) -> str:
    """The rows that describe the partition, and μ and τ² which move with it, are not judged."""
    unsteady = unsteady_results(samples, model, standard.leniency)
    judged = {each.row for each in model.parameters()}
    judged |= {row for row in model.rows() if row.startswith("beta")}
    if rows := [row for row in rough_rows(samples, model, standard.leniency) if row in judged]:
        unsteady.append(f"summary() would change for {listing(rows)}")
    if not unsteady:
        return samples.doubt
    cause = f"The chains have not converged. With another seed, {'; and '.join(unsteady)}."
    return f"{cause} {_remedy_with_communities(samples, model)} {samples.doubt}".strip()


def _remedy_with_communities(samples: Chains, model: Specification) -> str:
    found = communities_in(samples, model.network)
    if not found.total and not found.rivals:
        return "No communities were found. Use SocialityModel without them."
    if found.total and found.would_move > TOLERATED.communities:
        return "Rely on the nodes whose community_certainty is above 0.9, or raise chains."
    if np.median(member_degrees(model.network)) == 0:
        return "Most nodes are isolates, which slows the chains. Remove them, or raise draws."
    if found.rivals:
        return "The chains favour rival partitions. To average over more, raise chains."
    return "Raise draws or chains."
