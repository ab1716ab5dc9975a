"""One Metropolis–Hastings step for each node's community, in O(degree + rank).

The proposal is a random neighbour's community, or now and then a draw from the prior: the community
of a random other node, or a new one with a strength from its prior. With d of the node's D
neighbours in a community that has m other members, proposal / prior is therefore

    0.85 d / (D m) + 0.15 / (n − 1 + α),

and a move is accepted with chance min(1, likelihood ratio × that for the old / that for the new).
In some sweeps the node's effects move with it, as `node_shift` describes.
"""

from __future__ import annotations

import math

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.groups.communities.node_shift import (
    mu_change,
    shift_alone,
    shift_back,
    shift_between,
)
from netsociality.backends.collapsed.groups.communities.state import (
    Communities,
    cell_of,
    in_range,
    move_node,
    roles_of,
    take_slot,
)
from netsociality.backends.collapsed.likelihood.layout import PairList
from netsociality.backends.collapsed.likelihood.state import State, Structure, current_mu
from netsociality.backends.collapsed.likelihood.value import Likelihood
from netsociality.backends.partitions.restaurant import pick
from netsociality.backends.partitions.strengths import (
    CONCENTRATION,
    prior_strength,
)
from netsociality.numerics.compiler.indexing import in_lanes
from netsociality.numerics.compiler.jit import as_int, inlined, subroutine
from netsociality.numerics.compiler.lanes import load, splat, total
from netsociality.numerics.expansion import basis, locate
from netsociality.numerics.links import lookup

_FROM_NEIGHBOUR = 0.85
_NEW = -1


@inlined
def degree_of(model: Likelihood, n: int, node: int) -> int:
    """Ties in and out together."""
    starts, degree = model.ties.starts, 0
    for role in range(roles_of(model)):
        degree += as_int(starts[node + role * n + 1] - starts[node + role * n])
    return degree


@inlined
def neighbour_of(model: Likelihood, n: int, node: int, number: int) -> int:
    """The node at the other end of one of its ties, counted as `degree_of` counts them."""
    starts = model.ties.starts
    first_role = as_int(starts[node + 1] - starts[node])
    e, k = (node, number) if number < first_role else (node + n, number - first_role)
    partner = as_int(model.ties.partners[as_int(starts[e]) + k])
    return partner if partner < n else partner - n


@inlined
def _listed_gain(
    table: Array, pairs: PairList, x: Array, labels: Array, e: int, slot: int, strength: float
) -> tuple[float, int]:
    """Σ table(η + strength) − table(η) over effect e's listed pairs in a slot, and their number."""
    gain, count = 0.0, 0
    for k in range(pairs.starts[e], pairs.starts[e + 1]):
        partner = pairs.partners[k]
        if labels[partner] == slot:
            eta = x[e] + x[partner]
            gain += lookup(table, eta + strength) - lookup(table, eta)
            count += 1
    return gain, count


@subroutine
def _gain(
    model: Likelihood, state: State, groups: Communities, node: int, slot: int
) -> tuple[float, int]:
    """How much log L rises with the node in a community and not alone, and its ties there.

    Σ f(η + γ) − f(η) over the members is (φ(xₑ + γ) − φ(xₑ)) · their moments. NaN out of range.
    """
    expansion, x, labels, n = model.expansion, state.x, groups.labels, len(groups.next_member)
    table, rank, strength = expansion.table, len(expansion.signs), groups.strengths[slot]
    own_share = 1.0 if roles_of(model) == 1 and labels[node] == slot else 0.0
    gain, ties, lanes = 0.0, 0, splat(0.0)
    for role in range(roles_of(model)):
        e = node + role * n
        if not in_range(model, x[e] + strength):
            return np.nan, 0
        of_ties, count = _listed_gain(model.log_odds, model.ties, x, labels, e, slot, strength)
        of_listed, _ = _listed_gain(model.log_non_tie, model.listed, x, labels, e, slot, strength)
        gain += of_ties + model.listed_sign * of_listed
        ties += count

        partners = cell_of(model, slot, role ^ model.cells.flip) * rank
        plain_at, plain_t = locate(expansion, x[e])
        raised_at, raised_t = locate(expansion, x[e] + strength)
        for r in in_lanes(rank):
            plain = basis(table, plain_at + r, plain_t)
            field = load(state.moments, partners + r) - plain * own_share
            moved = basis(table, raised_at + r, raised_t) - plain
            lanes = lanes + load(expansion.signs, r) * moved * field
    # A node's own two effects are no pair. The sum above has them only in its own community.
    # There `listed` has them too, and takes them off again.
    return gain + total(lanes), ties


@subroutine
def update_memberships(
    rng: np.random.Generator,
    model: Likelihood,
    structure: Structure,
    state: State,
    scratch: State,
    groups: Communities,
    with_shifts: bool,
) -> bool:
    """Returns False, midway, if a proposal leaves the range or finds no free slot."""
    labels, sizes, values, n = groups.labels, groups.sizes, groups.values, len(groups.next_member)
    seats, mu = n - 1 + values[CONCENTRATION], current_mu(structure.bounds, state.x)
    for node in range(n):
        old, degree, u = labels[node], degree_of(model, n, node), rng.random()
        by_neighbour = _FROM_NEIGHBOUR if degree else 0.0
        if u < by_neighbour:
            number = min(int(u / by_neighbour * degree), degree - 1)
            new = labels[neighbour_of(model, n, node, number)]
        else:
            other = pick(rng, seats)
            new = labels[other + (other >= node)] if other < n - 1 else _NEW
        if new == old:
            continue

        by_prior = (1 - by_neighbour) / seats
        gain, forward, back = 0.0, by_prior, by_prior
        if sizes[old] > 1:
            left, ties = _gain(model, state, groups, node, old)
            gain -= left
            back += by_neighbour * ties / (max(degree, 1) * (sizes[old] - 1))
        shift = shift_between(model, groups, node, as_int(old), as_int(new)) if with_shifts else 0.0
        if shift:
            gain += shift_alone(model, structure, state, groups, node, shift, mu, scratch.moments)
        if new != _NEW:
            joined, ties = _gain(model, state, groups, node, new)
            gain += joined
            forward += by_neighbour * ties / (max(degree, 1) * sizes[new])
        if math.isnan(gain):
            return False
        if gain + math.log(back / forward) > -rng.standard_exponential():
            if new == _NEW:
                if not groups.free[0]:
                    return False
                new = take_slot(groups)
                groups.strengths[new] = prior_strength(rng, values)
            move_node(model, state, groups, node, new)
            mu += mu_change(structure, shift)
        elif shift:
            shift_back(model, state, groups, node, shift)
    return True
