"""One Metropolis–Hastings step for each effect.

The proposal multiplies the effect's current prior by a Gaussian stand-in for its likelihood. A
few steps are random walks instead, which free an effect that has strayed into a heavy tail.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.layout import LOOK_AHEAD, PairList
from netsociality.backends.collapsed.likelihood import Likelihood, partner_value
from netsociality.backends.collapsed.state import RHO, SIGMA2, State, Structure, current_mu
from netsociality.numerics.expansion import basis, locate
from netsociality.numerics.jit import bare_kernel, inlined, prefetch
from netsociality.numerics.links import lookup

_WIDER = 1.05


class Sites(NamedTuple):
    """Each effect's stand-in log-likelihood: slope × x − precision × x² / 2."""

    precision: Array
    slope: Array
    walk_mask: int
    """An effect takes a random walk when these bits of its turn are zero."""


@inlined
def _listed_change(
    table: Array, pairs: PairList, x: Array, offsets: Array, e: int, new: float
) -> float:
    change = 0.0
    for k in range(pairs.starts[e], pairs.starts[e + 1]):
        other = partner_value(pairs, x, offsets, k)
        change += lookup(table, new + other) - lookup(table, x[e] + other)
    return change


@inlined
def ties_exceed(
    model: Likelihood, x: Array, offsets: Array, e: int, new: float, threshold: float
) -> bool:
    """Whether moving xₑ to `new` raises the ties' term by more than `threshold`.

    Taylor's theorem bounds the error of putting every neighbour at their mean. That nearly always
    settles the comparison, exactly, at the cost of a sparse matrix-vector product.
    """
    ties = model.ties
    total = squares = 0.0
    for k in range(ties.starts[e], ties.starts[e + 1]):
        prefetch(x, ties.partners[np.uint64(k + LOOK_AHEAD)])
        other = partner_value(ties, x, offsets, k)
        total += other
        squares += other * other
    degree = float(ties.starts[e + 1] - ties.starts[e])
    mean = total / max(degree, 1.0)
    rough = degree * (lookup(model.log_odds, new + mean) - lookup(model.log_odds, x[e] + mean))
    error = model.third_derivative_bound * abs(new - x[e]) * (squares - total * mean) / 2
    if abs(rough - threshold) > error:
        return rough > threshold
    return _listed_change(model.log_odds, ties, x, offsets, e, new) > threshold


@inlined
def pair_sum_change(
    model: Likelihood, state: State, e: int, new: float, difference: Array
) -> float:
    """The change in Σ f(η) over the observed pairs. `difference` is left with that in φ(xₑ)."""
    expansion, cells, offsets, old = model.expansion, model.cells, state.offsets, state.x[e]
    table, change = expansion.table, 0.0
    steps, _, rank = table.shape
    for p in range(len(offsets) - 1, -1, -1):
        new_step, new_t = locate(expansion.low, steps, new + offsets[p])
        old_step, old_t = locate(expansion.low, steps, old + offsets[p])
        for subset in range(p, len(offsets)):
            if cells.exactly[p, subset]:
                cell, term = state.moments[0, cells.own[e, subset] ^ cells.flip], 0.0
                for r in range(rank):
                    moved = basis(table, new_step, new_t, r) - basis(table, old_step, old_t, r)
                    difference[r] = moved
                    term += expansion.signs[r] * cell[r] * moved
                change += cells.exactly[p, subset] * term
    if rank and cells.flip == 0:
        own = old + offsets[-1]
        change -= lookup(model.log_non_tie, new + own) - lookup(model.log_non_tie, old + own)
    listed = _listed_change(model.log_non_tie, model.listed, state.x, offsets, e, new)
    return change + model.listed_sign * listed


@bare_kernel
def update_effects(
    rng: np.random.Generator,
    model: Likelihood,
    structure: Structure,
    sites: Sites,
    state: State,
    sweep: int,
    difference: Array,
) -> bool:
    """Returns False, midway, if a proposal leaves the box."""
    x, centre, variances = state.x, state.centre, state.variances
    low, high = model.expansion.floor, model.expansion.high
    for offset in state.offsets:
        low, high = max(low, model.expansion.floor - offset), min(high, model.expansion.high - offset)
    mu, roles = current_mu(structure, x), len(structure.bounds) - 1
    for role in range(roles):
        start, stop = structure.bounds[role], structure.bounds[role + 1]
        mu_weight = 2 / roles / (stop - start)
        precision = 1 / (variances[role] * (1 - variances[RHO] ** 2))
        lean = variances[RHO] * math.sqrt(variances[role] / variances[1 - role])
        for e in range(np.uint32(start), np.uint32(stop)):
            old, prior_mean = x[e], centre[e]
            if structure.directed:
                partner = e + (stop - start) * (1 - 2 * role)
                prior_mean += lean * (x[partner] - centre[partner])
            total = precision + sites.precision[e]
            sd, z, turn = _WIDER / math.sqrt(total), rng.standard_normal(), sweep + (e >> 4)
            threshold = -rng.standard_exponential()
            if turn & sites.walk_mask:
                mean = (precision * prior_mean + sites.slope[e]) / total
                new = mean + sd * z
                threshold -= (z * z - (old - mean) ** 2 * total / _WIDER**2) / 2
            else:
                new = old + z * sd * (2.2 if turn % 3 else 6.0)
            mu_change = mu_weight * (new - old)
            threshold += precision * (new - old) * ((new + old) / 2 - prior_mean)
            threshold += mu_change * (mu + mu_change / 2) / variances[SIGMA2]
            if not low <= new <= high:
                return False
            threshold -= pair_sum_change(model, state, e, new, difference)
            if ties_exceed(model, x, state.offsets, e, new, threshold):
                x[e] = new
                mu += mu_change
                for subset in range(len(state.offsets)):
                    cell = state.moments[0, model.cells.own[e, subset]]
                    for r in range(len(difference)):
                        cell[r] += difference[r]
    return True
