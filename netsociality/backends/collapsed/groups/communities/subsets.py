"""Any set of nodes as if it were one community: its likelihood, and a proposal for its strength.

With the effects held, log L is that of the plain model plus a *gain* for each community,

    gain(γ) = Σ over its pairs of log P(y | η + γ) − log P(y | η).

That costs O(the members' ties + members × rank), whatever the size of the network.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.groups.communities.state import (
    Communities,
    Scratch,
    add_basis,
    in_range,
    roles_of,
)
from netsociality.backends.collapsed.likelihood.layout import PairList
from netsociality.backends.collapsed.likelihood.value import Likelihood
from netsociality.backends.partitions.strengths import (
    MEAN_STRENGTH,
    STRENGTH_VARIANCE,
    Proposal,
    log_prior_over_proposal,
    near_normal,
)
from netsociality.numerics.compiler.indexing import in_lanes
from netsociality.numerics.compiler.jit import as_int, inlined, subroutine
from netsociality.numerics.compiler.lanes import first_lanes, load, prefetch, splat, total
from netsociality.numerics.expansion import STEPS, basis, basis_with_slope, locate
from netsociality.numerics.links import lookup_lanes, lookup_with_slope

_ROUGH_STEPS, _EXACT_STEPS = 12, 4
_NUDGE = 0.01
_NEAR_SDS = 4.0  # a Newton step this short lands well within one sd of the mode
_AHEAD = 4


class Subset(NamedTuple):
    """The η of its ties and of its listed pairs, and its moments, lie in the scratch space."""

    members: Array
    ties: int
    listed: int
    pairs: float
    """How many of its pairs are observed."""
    eta: float
    """One η to stand for them all."""


@inlined
def mark(model: Likelihood, groups: Communities, members: Array, on: int) -> None:
    n = len(groups.next_member)
    for role in range(roles_of(model)):
        for a in range(len(members)):
            groups.scratch.place[members[a] + role * n] = a + 1 if on else 0


@subroutine
def _inner_etas(pairs: PairList, x: Array, place: Array, members: Array, etas: Array) -> int:
    """The η of each listed pair of members. Returns their number."""
    count = 0
    for a in range(len(members)):
        prefetch(pairs.partners, pairs.starts[members[min(a + _AHEAD, len(members) - 1)]])
        e = members[a]
        for k in range(pairs.starts[e], pairs.starts[e + 1]):
            partner = pairs.partners[k]
            etas[count] = x[e] + x[partner]  # kept only if the count goes up, which saves a branch
            count += (place[partner] > 0) & (partner > e)
    return count


@subroutine
def collect(model: Likelihood, x: Array, groups: Communities, members: Array) -> Subset:
    """It holds until the next call."""
    scratch, n, roles, size = groups.scratch, len(groups.next_member), roles_of(model), len(members)
    mark(model, groups, members, as_int(1))
    ties = _inner_etas(model.ties, x, scratch.place, members, scratch.tie_etas)
    listed = _inner_etas(model.listed, x, scratch.place, members, scratch.listed_etas)
    mark(model, groups, members, as_int(0))

    pair_mean = 0.0
    for role in range(roles):
        for r in range(scratch.moments.shape[1]):
            scratch.moments[role, r] = 0.0
        for node in members:
            add_basis(model, x[node + role * n], 1.0, scratch.moments, role)
            pair_mean += 2 * x[node + role * n] / (roles * size)
    for a in range(size):
        scratch.own_etas[a] = 2 * x[members[a]]
    tie_sum = pair_mean
    for k in range(ties):
        tie_sum += scratch.tie_etas[k]
    all_pairs = size * size if roles == 2 else size * (size - 1) // 2
    pairs = listed if model.listed_sign > 0 else all_pairs - listed
    # Ties favour a high η. Halfway between their mean and the pairs' gives about as many ties.
    return Subset(members, ties, listed, float(pairs), (pair_mean + tie_sum / (ties + 1)) / 2)


@subroutine
def _sum_with_slope(table: Array, etas: Array, count: int, strength: float) -> tuple[float, float]:
    """Over the first `count`. There must be room for a whole lane after those."""
    values = slopes = splat(0.0)
    for k in in_lanes(count):
        value, slope = lookup_lanes(table, load(etas, k) + strength)
        values, slopes = (
            values + first_lanes(value, count - k),
            slopes + first_lanes(slope, count - k),
        )
    return total(values), total(slopes)


@subroutine
def _of_single_pairs(
    model: Likelihood, scratch: Scratch, subset: Subset, strength: float
) -> tuple[float, float]:
    """The terms that the expansion lacks, and their slope. With one role it pairs e with itself."""
    selves = len(subset.members) if roles_of(model) == 1 and len(model.expansion.signs) else 0
    ties = _sum_with_slope(model.log_odds, scratch.tie_etas, subset.ties, strength)
    listed = _sum_with_slope(model.log_non_tie, scratch.listed_etas, subset.listed, strength)
    own = _sum_with_slope(model.log_non_tie, scratch.own_etas, selves, strength)
    sign = model.listed_sign
    return ties[0] + sign * listed[0] - own[0] / 2, ties[1] + sign * listed[1] - own[1] / 2


@inlined
def _field(model: Likelihood, scratch: Scratch, r: int) -> Any:
    """Lanes of what the first role's members meet. With one role, each pair is met twice."""
    partners = load(scratch.moments, model.cells.flip * len(model.expansion.signs) + r)
    return load(model.expansion.signs, r) * partners * (roles_of(model) / 2)


@subroutine
def inner_log_likelihood(
    model: Likelihood, x: Array, groups: Communities, subset: Subset, strength: float
) -> float:
    """Σ log P(y | η + γ) over the subset's pairs. NaN outside the range."""
    scratch, expansion, of_pairs = groups.scratch, model.expansion, splat(0.0)
    for r in in_lanes(len(expansion.signs)):
        moments = load(scratch.moments, r)
        if strength:
            moments = splat(0.0)
            for e in subset.members:
                if not in_range(model, x[e] + strength):
                    return np.nan
                at, t = locate(expansion, x[e] + strength)
                moments = moments + basis(expansion.table, at + r, t)
        of_pairs = of_pairs + moments * _field(model, scratch, r)
    return _of_single_pairs(model, scratch, subset, strength)[0] + total(of_pairs)


@subroutine
def _inner_slope(
    model: Likelihood, x: Array, groups: Communities, subset: Subset, strength: float
) -> float:
    """That of `inner_log_likelihood` in γ."""
    scratch, expansion, of_pairs = groups.scratch, model.expansion, splat(0.0)
    for r in in_lanes(len(expansion.signs)):
        slopes = splat(0.0)
        for e in subset.members:
            if not in_range(model, x[e] + strength):
                return np.nan
            at, t = locate(expansion, x[e] + strength)
            slopes = slopes + basis_with_slope(expansion.table, at + r, t)[1]
        of_pairs = of_pairs + slopes * _field(model, scratch, r)
    return _of_single_pairs(model, scratch, subset, strength)[1] + STEPS * total(of_pairs)


@inlined
def _rough_slope(model: Likelihood, subset: Subset, strength: float) -> float:
    """Of the log-likelihood, as if every pair had the same η."""
    of_ties = lookup_with_slope(model.log_odds, subset.eta + strength)[1]
    of_pairs = lookup_with_slope(model.log_non_tie, subset.eta + strength)[1]
    return subset.ties * of_ties + subset.pairs * of_pairs


@subroutine
def rough_mode(model: Likelihood, values: Array, subset: Subset) -> tuple[float, float]:
    """Of γ's conditional, and the curvature there, as if every pair had the same η."""
    mean, precision = values[MEAN_STRENGTH], 1 / values[STRENGTH_VARIANCE]
    mode, curvature = mean, precision
    for _ in range(_ROUGH_STEPS):
        slope = _rough_slope(model, subset, mode)
        fall = (slope - _rough_slope(model, subset, mode + _NUDGE)) / _NUDGE
        curvature = max(fall, 0.0) + precision
        step = (slope - (mode - mean) * precision) / curvature
        mode += min(max(step, -1.0), 1.0)
        if abs(step) < _NUDGE:
            break
    return mode, curvature


@subroutine
def fit_strength(model: Likelihood, x: Array, groups: Communities, subset: Subset) -> Proposal:
    """Newton's method, from the rough mode. It never sees a current γ. NaN outside the range."""
    mean, precision = groups.values[MEAN_STRENGTH], 1 / groups.values[STRENGTH_VARIANCE]
    mode, curvature = rough_mode(model, groups.values, subset)
    for _ in range(_EXACT_STEPS):
        slope = _inner_slope(model, x, groups, subset, mode)
        if math.isnan(slope):
            return Proposal(np.nan, np.nan)
        step = (slope - (mode - mean) * precision) / curvature
        mode += min(max(step, -1.0), 1.0)
        if step * step * curvature < _NEAR_SDS**2:
            break
    return near_normal(mode, curvature)


@subroutine
def log_weight(
    model: Likelihood,
    x: Array,
    groups: Communities,
    subset: Subset,
    proposal: Proposal,
    strength: float,
) -> float:
    """log (likelihood of the subset's pairs × γ's prior / γ's proposal). NaN outside the range."""
    log_ratio = log_prior_over_proposal(groups.values, proposal, strength)
    return inner_log_likelihood(model, x, groups, subset, strength) + log_ratio
