"""A reversible jump that splits one tier in two, or merges two (Richardson and Green, 1997).

Two *anchors* are picked from a pool. If they share a tier it is split between them, and otherwise
their two are merged. A split draws the second tier's share u, and the gap d between the two means.
It keeps the mean and the covariance of the pool's effects as they were:

    means = mean − u d and mean + (1 − u) d,    covariance within tiers −= w u (1 − u) d dᵀ,

where w is the tier's share of the pool. That map has a Jacobian of one. Given u, each other member
is in the second tier with chance u, so the members' sides are summed out and drawn afterwards.
A merge draws u from its conditional, which is Beta(second size, first size).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from netsociality.backends.collapsed.groups.tiers.normals import (
    Symmetric,
    determinant,
    dot,
    draw,
    inverse,
    log_density,
    outer,
    plus,
    times,
)
from netsociality.backends.collapsed.groups.tiers.state import (
    FULL,
    Tiers,
    add_to_node,
    covariance_of,
    free_slot,
    relabel,
    residual_of,
)
from netsociality.backends.collapsed.likelihood.state import RHO, State, Structure
from netsociality.backends.collapsed.mcmc.prior_density import log_hyperprior
from netsociality.backends.partitions.restaurant import pick
from netsociality.numerics.compiler.jit import as_int, inlined, subroutine

_LEAST_REACH, _MOST_REACH = 0.3, 0.8


class _Jump(NamedTuple):
    """Both of its ends: the tiers together, and apart."""

    pool: int
    anchors: tuple[int, int]
    slots: tuple[int, int]
    mean: complex
    share: float
    gap: complex
    together: Symmetric
    """The covariance within tiers."""
    apart: Symmetric


@inlined
def _side_odds(jump: _Jump) -> tuple[complex, float]:
    """A member r from the joint mean has the log odds slope · r + level of the second tier."""
    slope, u = times(inverse(jump.apart), jump.gap), jump.share
    return slope, math.log(u / (1 - u)) - (0.5 - u) * dot(slope, jump.gap)


@subroutine
def _log_effects_ratio(structure: Structure, state: State, groups: Tiers, jump: _Jump) -> float:
    """log p(the pool's effects | apart) − log p(the pool's effects | together)"""
    start, stop = groups.pool_bounds[jump.pool], groups.pool_bounds[jump.pool + 1]
    (slope, level), u = _side_odds(jump), jump.share
    scatter, members, along, log_total, product = Symmetric(0.0, 0.0, 0.0), 0, 0.0, 0.0, 1.0
    for node in range(start, stop):
        slot, residual = groups.labels[node], residual_of(structure, state, node)
        if slot == jump.slots[0] or slot == jump.slots[1]:
            residual += groups.means[slot] - jump.mean
            log_odds = dot(slope, residual) + level
            members, along = members + 1, along + dot(slope, residual)
            if node == jump.anchors[1]:
                log_total += log_odds
            elif node != jump.anchors[0]:  # log(1 + odds), with a log only now and then
                log_total += max(log_odds, 0.0)
                product *= 1 + math.exp(-abs(log_odds))
                if product > 1e200:
                    log_total, product = log_total + math.log(product), 1.0
        scatter = plus(scatter, 1.0, outer(residual))

    # That was relative to all members being in the first tier. The anchors' sides are given.
    all_first = members * (math.log(1 - u) - u * u * dot(slope, jump.gap) / 2) - u * along
    sides = all_first + log_total + math.log(product) - math.log(u * (1 - u))
    count = float(stop - start)
    narrowing = log_density(jump.apart, count, scatter) - log_density(jump.together, count, scatter)
    return sides + narrowing


@inlined
def _log_covariance_prior(structure: Structure, covariance: Symmetric) -> float:
    """As a density of its entries."""
    first, second = covariance.first, covariance.second
    if not structure.correlated:
        return log_hyperprior(structure.tau2, first) - math.log(first)
    of_logs = log_hyperprior(structure.tau2, first) + log_hyperprior(structure.tau2, second)
    return of_logs - 1.5 * math.log(first * second)


@inlined
def _log_prior_ratio(structure: Structure, groups: Tiers, jump: _Jump) -> float:
    whole = jump.mean - groups.bases[jump.pool]
    first, second = whole - jump.gap * jump.share, whole + jump.gap * (1 - jump.share)
    total = math.log(groups.concentration[0])
    total -= (dot(first, first) + dot(second, second) - dot(whole, whole)) / 2
    total += _log_covariance_prior(structure, jump.apart)
    return total - _log_covariance_prior(structure, jump.together)


@subroutine
def _land(
    rng: np.random.Generator,
    structure: Structure,
    state: State,
    groups: Tiers,
    jump: _Jump,
    second_slot: int,
) -> None:
    """Apart, or together if the second slot is the first."""
    slot, (slope, level), means = jump.slots[0], _side_odds(jump), groups.means
    splits = second_slot != slot
    first_mean = jump.mean - jump.gap * (jump.share if splits else 0.0)
    second_mean = first_mean + jump.gap * (1.0 if splits else 0.0)
    for node in range(groups.pool_bounds[jump.pool], groups.pool_bounds[jump.pool + 1]):
        old = groups.labels[node]
        if old == slot or old == jump.slots[1]:
            is_second = node == jump.anchors[1]
            if splits and not is_second and node != jump.anchors[0]:
                log_odds = dot(slope, residual_of(structure, state, node)) + level
                is_second = rng.random() * (1 + math.exp(-log_odds)) < 1
            mean = second_mean if is_second else first_mean
            add_to_node(structure, state.centre, node, mean - means[old])
            relabel(groups, node, second_slot if is_second else slot)
    means[slot], means[second_slot], groups.pools[second_slot] = first_mean, second_mean, jump.pool

    covariance = jump.apart if splits else jump.together
    state.variances[jump.pool] = covariance.first
    if structure.correlated:
        state.variances[1] = covariance.second
        state.variances[RHO] = covariance.across / math.sqrt(covariance.first * covariance.second)


@subroutine
def merge_or_split(
    rng: np.random.Generator, structure: Structure, state: State, groups: Tiers
) -> None:
    """u is proposed uniformly, and d √(u (1 − u)) from N(0, reach² × the covariance together)."""
    sizes, means, first = groups.sizes, groups.means, pick(rng, len(groups.labels))
    pool = as_int(first >= groups.pool_bounds[1])
    start, nodes = groups.pool_bounds[pool], groups.pool_bounds[pool + 1] - groups.pool_bounds[pool]
    if nodes < 2:
        return
    second = start + pick(rng, nodes - 1)
    second += second >= first
    slot, other = as_int(groups.labels[first]), as_int(groups.labels[second])
    reach = _LEAST_REACH + (_MOST_REACH - _LEAST_REACH) * rng.random()
    together = apart = covariance_of(structure, state.variances, pool)
    if slot == other:
        u, mean, second_slot = rng.random(), means[slot], free_slot(groups)
        spread = draw(rng, together, structure.correlated) * reach
        gap = spread * (u * (1 - u)) ** -0.5
        apart = plus(together, -sizes[slot] / nodes, outer(spread))
        if second_slot == FULL or not (apart.first > 0 and determinant(apart) > 0):
            return
    else:
        u = rng.standard_gamma(float(sizes[other]))
        u /= u + rng.standard_gamma(float(sizes[slot]))
        gap, second_slot = means[other] - means[slot], slot
        mean, spread = means[slot] + gap * u, gap * (u * (1 - u)) ** 0.5
        together = plus(apart, (sizes[slot] + sizes[other]) / nodes, outer(spread))

    jump = _Jump(pool, (first, second), (slot, other), mean, u, gap, together, apart)
    log_proposal = log_density(together, 1.0, outer(spread * (1 / reach)))
    log_proposal += (1 + structure.correlated) * math.log(math.sqrt(u * (1 - u)) / reach)
    log_odds = _log_effects_ratio(structure, state, groups, jump)
    log_odds += _log_prior_ratio(structure, groups, jump) - log_proposal
    if (log_odds if slot == other else -log_odds) > -rng.standard_exponential():
        _land(rng, structure, state, groups, jump, second_slot)
