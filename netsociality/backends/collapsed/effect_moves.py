"""One Metropolis–Hastings step for each effect.

The proposal multiplies the effect's current prior by a Gaussian stand-in for its likelihood. A
few sweeps are random walks instead, which free an effect that has strayed into a heavy tail.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.layout import PairList
from netsociality.backends.collapsed.likelihood import Likelihood, partner_value
from netsociality.backends.collapsed.state import RHO, SIGMA2, State, Structure, current_mu
from netsociality.numerics.expansion import basis, locate
from netsociality.numerics.jit import bare_kernel, inlined, subroutine
from netsociality.numerics.lanes import WIDTH, load, splat, store, total
from netsociality.numerics.links import lookup

_WIDER = 1.05
_BATCH = 512


class Sites(NamedTuple):
    """Each effect's stand-in log-likelihood: slope × x − precision × x² / 2."""

    precision: Array
    slope: Array
    walk_period: int
    """One sweep in this many is of random walks."""


@inlined
def listed_change(
    table: Array, pairs: PairList, x: Array, offsets: Array, e: np.uint32, new: float
) -> float:
    change = 0.0
    for k in range(pairs.starts[e], pairs.starts[e + 1]):
        other = partner_value(pairs, x, offsets, k)
        change += lookup(table, new + other) - lookup(table, x[e] + other)
    return change


@inlined
def ties_exceed(
    model: Likelihood, x: Array, offsets: Array, e: np.uint32, new: float, threshold: float
) -> bool:
    """Whether moving xₑ to `new` raises the ties' term by more than `threshold`.

    Taylor's theorem bounds the error of putting every neighbour at their mean. That nearly always
    settles the comparison, exactly, at the cost of a sparse matrix-vector product.
    """
    ties = model.ties
    others = squares = 0.0
    for k in range(ties.starts[e], ties.starts[e + 1]):
        other = partner_value(ties, x, offsets, k)
        others += other
        squares += other * other
    degree = float(ties.starts[e + 1] - ties.starts[e])
    mean = others / max(degree, 1.0)
    rough = degree * (lookup(model.log_odds, new + mean) - lookup(model.log_odds, x[e] + mean))
    error = model.third_derivative_bound * abs(new - x[e]) * (squares - others * mean) / 2
    if abs(rough - threshold) > error:
        return rough > threshold
    return listed_change(model.log_odds, ties, x, offsets, e, new) > threshold


@inlined
def _shared_change(model: Likelihood, state: State, e: np.uint32, new: float, p: int) -> Any:
    """Lanes of the change in Σ f(η) over the partners with a homophily pattern p > 0."""
    expansion, cells, offsets, old = model.expansion, model.cells, state.offsets, state.x[e]
    rank, change = len(expansion.signs), splat(0.0)
    new_at, new_t = locate(expansion, new + offsets[p])
    old_at, old_t = locate(expansion, old + offsets[p])
    own_at, own_t = locate(expansion, old)
    for r in range(0, rank, WIDTH):
        field = splat(0.0)
        if cells.flip == 0 and p == len(offsets) - 1:
            field = field - basis(expansion.table, own_at + r, own_t)
        for subset in range(p, len(offsets)):
            cell = (cells.own[e, subset] ^ cells.flip) * rank + r
            field = field + load(state.moments, cell) * cells.exactly[p, subset]
        moved = basis(expansion.table, new_at + r, new_t) - basis(
            expansion.table, old_at + r, old_t
        )
        change = change + load(expansion.signs, r) * moved * field
    return change


@inlined
def pair_sum_change(
    model: Likelihood, state: State, e: np.uint32, new: float, difference: Array
) -> float:
    """The change in Σ f(η) over the observed pairs. `difference` is left with that in φ(xₑ)."""
    expansion, cells, offsets, old = model.expansion, model.cells, state.offsets, state.x[e]
    rank, patterns, change = len(expansion.signs), len(offsets), splat(0.0)
    for p in range(1, patterns):
        change = change + _shared_change(model, state, e, new, p)
    new_at, new_t = locate(expansion, new)
    old_at, old_t = locate(expansion, old)
    partners, own_share = (cells.own[e, 0] ^ cells.flip) * rank, 0.0
    if cells.flip == 0 and patterns == 1:  # an effect is not its own partner
        own_share = 1.0
    for r in range(0, rank, WIDTH):
        before = basis(expansion.table, old_at + r, old_t)
        moved = basis(expansion.table, new_at + r, new_t) - before
        store(difference, r, moved)
        field = load(state.moments, partners + r) - before * own_share
        for subset in range(1, patterns):
            cell = (cells.own[e, subset] ^ cells.flip) * rank + r
            field = field + load(state.moments, cell) * cells.exactly[0, subset]
        change = change + load(expansion.signs, r) * moved * field
    listed = listed_change(model.log_non_tie, model.listed, state.x, offsets, e, new)
    return total(change) + model.listed_sign * listed


@inlined
def move_effect(
    model: Likelihood, state: State, e: np.uint32, new: float, difference: Array
) -> None:
    """Set xₑ, and add to the moments the `difference` that `pair_sum_change` left."""
    state.x[e], rank = new, len(model.expansion.signs)
    for subset in range(len(state.offsets)):
        row = model.cells.own[e, subset] * rank
        for r in range(0, rank, WIDTH):
            store(state.moments, row + r, load(state.moments, row + r) + load(difference, r))


@subroutine
def _propose(
    rng: np.random.Generator,
    structure: Structure,
    sites: Sites,
    state: State,
    role: int,
    start: int,
    walk: bool,
    proposals: Array,
    thresholds: Array,
) -> None:
    """Proposals for a batch, and the gain in likelihood that each needs to be accepted."""
    for i in range(len(proposals)):
        proposals[i], thresholds[i] = rng.standard_normal(), -rng.standard_exponential()
    variances, bounds = state.variances, structure.bounds
    precision = 1 / (variances[role] * (1 - variances[RHO] ** 2))
    lean = variances[RHO] * math.sqrt(variances[role] / variances[1 - role])
    other = start + (bounds[1] * (1 - 2 * role) if structure.directed else 0)
    for i in range(len(proposals)):
        e, f, z = np.uint64(start + i), np.uint64(other + i), proposals[i]
        old, prior_mean = state.x[e], state.centre[e] + lean * (state.x[f] - state.centre[f])
        combined = precision + sites.precision[e]
        sd, mean = (
            _WIDER / math.sqrt(combined),
            (precision * prior_mean + sites.slope[e]) / combined,
        )
        new = old + 2.5 * sd * min(max(z, -1.2), 1.2) if walk else mean + sd * z
        asymmetry = 0.0 if walk else (z * z - (old - mean) ** 2 * combined / _WIDER**2) / 2
        proposals[i] = new
        thresholds[i] += precision * (new - old) * ((new + old) / 2 - prior_mean) - asymmetry


@bare_kernel
def update_effects(
    rng: np.random.Generator,
    model: Likelihood,
    structure: Structure,
    sites: Sites,
    state: State,
    scratch: State,
    sweep: int,
) -> bool:
    """Returns False, midway, if a proposal leaves the box."""
    x, difference = state.x, scratch.moments
    low, high = model.expansion.floor, model.expansion.high
    for offset in state.offsets:
        low, high = (
            max(low, model.expansion.floor - offset),
            min(high, model.expansion.high - offset),
        )
    mu, mu_precision = current_mu(structure, x), 1 / state.variances[SIGMA2]
    bounds, walk = structure.bounds, sweep % sites.walk_period == 0
    for role in range(len(bounds) - 1):
        mu_weight = 2 / (len(bounds) - 1) / (bounds[role + 1] - bounds[role])
        for start in range(bounds[role], bounds[role + 1], _BATCH):
            size = min(_BATCH, bounds[role + 1] - start)
            proposals, thresholds = scratch.x[:size], scratch.centre[:size]
            _propose(rng, structure, sites, state, role, start, walk, proposals, thresholds)
            for i in range(size):
                e, new = np.uint32(start + i), proposals[i]
                if not low <= new <= high:
                    return False
                mu_change = mu_weight * (new - x[e])
                threshold = thresholds[i] + mu_change * (mu + mu_change / 2) * mu_precision
                threshold -= pair_sum_change(model, state, e, new, difference)
                if ties_exceed(model, x, state.offsets, e, new, threshold):
                    move_effect(model, state, e, new, difference)
                    mu += mu_change
    return True
