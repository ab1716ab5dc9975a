"""How a set of nodes is split in two, and the chance of any given split (Jain and Neal, 2004).

Two *anchors*, the first two members, stay on opposite sides. The sides grow outwards from them, and
a few Gibbs scans then improve the cut. One last scan makes the proposal, or gives the chance that
it would have made the split which the chain is in.

The scans need only be close to the model, so they use a cheap one. Two members a and b expect
weightₐ × weight_b × rate ties, with a rate for each side and a known rate across the two.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.groups.communities.state import Communities, Scratch, roles_of
from netsociality.backends.collapsed.groups.communities.subsets import Subset, mark
from netsociality.backends.collapsed.likelihood.value import Likelihood
from netsociality.numerics.compiler.jit import as_int, inlined, subroutine
from netsociality.numerics.links import lookup

ANCHORS = 2
DRAW = -1
"""In place of a slot: draw the last scan's sides, instead of reading them from the labels."""
_EARLY_SCANS = 3
_UNPLACED = 2
_TINY = 1e-12


class _Sides(NamedTuple):
    """Of each side."""

    size: tuple[float, float]
    weight: tuple[float, float]
    rate: tuple[float, float]


@subroutine
def _link(model: Likelihood, groups: Communities, members: Array) -> None:
    """Each member's neighbours among the members, by their places there."""
    scratch, ties, n, count = groups.scratch, model.ties, len(groups.next_member), 0
    mark(model, groups, members, as_int(1))
    for a in range(len(members)):
        scratch.starts[a] = count
        for role in range(roles_of(model)):
            e = members[a] + role * n
            for k in range(ties.starts[e], ties.starts[e + 1]):
                place = scratch.place[ties.partners[k]]
                scratch.neighbours[count] = place - 1  # kept only if the count goes up
                count += place > 0
    scratch.starts[len(members)] = count
    mark(model, groups, members, as_int(0))


@inlined
def _tie_chance(model: Likelihood, eta: float) -> float:
    return _TINY - math.expm1(min(lookup(model.log_non_tie, eta), 0.0))


@subroutine
def _weigh(
    model: Likelihood, x: Array, groups: Communities, union: Subset, strength: float
) -> float:
    """Weights at which the union has a rate of one. Returns the rate across two sides."""
    weights, members, total = groups.scratch.weights, union.members, 0.0
    to_last_role = len(x) - len(groups.next_member)
    for a in range(len(members)):
        own = (x[members[a]] + x[members[a] + to_last_role]) / 2
        weights[a] = _tie_chance(model, own + union.eta / 2 + strength)
        total += weights[a]
    factor = math.sqrt(2 * union.ties + 1) / total
    for a in range(len(members)):
        weights[a] *= factor
    return _tie_chance(model, union.eta) / _tie_chance(model, union.eta + strength)


@subroutine
def _grow(rng: np.random.Generator, scratch: Scratch, size: int) -> None:
    """Each member joins the nearer anchor. Half the time the second side is kept small."""
    side, queue = scratch.side, scratch.queue
    room = size if rng.random() < 0.5 else int(size ** rng.random()) - 1
    second_share = min(room / size, 0.5)
    for a in range(size):
        side[a], queue[a] = a if a < ANCHORS else _UNPLACED, a
    done, placed = 0, ANCHORS
    while done < placed:
        a, done = queue[done], done + 1
        for k in range(scratch.starts[a], scratch.starts[a + 1]):
            b = scratch.neighbours[k]
            if side[b] == _UNPLACED and (side[a] == 0 or room > 0):
                side[b], queue[placed] = side[a], b
                placed, room = placed + 1, room - side[a]
    for a in range(size):
        if side[a] == _UNPLACED:
            side[a] = rng.random() < second_share


@inlined
def _ties_to_second(scratch: Scratch, a: int) -> int:
    count = 0
    for k in range(scratch.starts[a], scratch.starts[a + 1]):
        count += scratch.side[scratch.neighbours[k]]
    return count


@subroutine
def _measure(scratch: Scratch, size: int) -> _Sides:
    """A side's rate is (its ties + 1) / (the ties that it expects at a rate of one + 1)."""
    second_size = first_weight = second_weight = first_ends = second_ends = 0.0
    for a in range(size):
        second, to_second = float(scratch.side[a]), _ties_to_second(scratch, a)
        to_first = scratch.starts[a + 1] - scratch.starts[a] - to_second
        second_size += second
        first_weight += (1 - second) * scratch.weights[a]
        second_weight += second * scratch.weights[a]
        first_ends += (1 - second) * to_first
        second_ends += second * to_second
    rates = (first_ends + 2) / (first_weight**2 + 2), (second_ends + 2) / (second_weight**2 + 2)
    return _Sides((size - second_size, second_size), (first_weight, second_weight), rates)


@subroutine
def _scan(
    rng: np.random.Generator, groups: Communities, members: Array, across: float, second_slot: int
) -> float:
    """Give each member but the anchors a side, and return the log chance of doing so.

    Without the member itself, the log odds of a side are those of its
    size × (rate / across)^(the member's ties to it) × exp(−weightₐ × its weight × (rate − across)).
    """
    scratch, log_chance, chance = groups.scratch, 0.0, 1.0
    sides = _measure(scratch, len(members))
    first_size, second_size = sides.size
    first_weight, second_weight = sides.weight
    by_tie = math.log(sides.rate[0] / across), math.log(sides.rate[1] / across)
    by_weight = sides.rate[0] - across, sides.rate[1] - across
    for a in range(ANCHORS, len(members)):
        second, weight = float(scratch.side[a]), scratch.weights[a]
        first_size, second_size = first_size - (1 - second), second_size - second
        first_weight -= (1 - second) * weight
        second_weight -= second * weight
        to_second = _ties_to_second(scratch, a)
        to_first = scratch.starts[a + 1] - scratch.starts[a] - to_second
        log_ratio = to_second * by_tie[1] - to_first * by_tie[0]
        log_ratio -= weight * (second_weight * by_weight[1] - first_weight * by_weight[0])
        odds = second_size / first_size * math.exp(min(max(log_ratio, -30.0), 30.0))

        if second_slot == DRAW:
            second = 1.0 if rng.random() * (1 + odds) > 1 else 0.0
        else:
            second = 1.0 if groups.labels[members[a]] == second_slot else 0.0
        chance *= (odds if second else 1.0) / (1 + odds)
        if chance < 1e-200:  # logs are dear, so take one only before the product underflows
            log_chance, chance = log_chance + math.log(chance), 1.0
        scratch.side[a] = second > 0
        first_size, second_size = first_size + (1 - second), second_size + second
        first_weight += (1 - second) * weight
        second_weight += second * weight
    return log_chance + math.log(chance)


@subroutine
def bisect(
    rng: np.random.Generator,
    model: Likelihood,
    x: Array,
    groups: Communities,
    union: Subset,
    strength: float,
    second_slot: int,
) -> float:
    """Leave each member's side in `scratch.side`, and return the log chance of that split.

    `strength` is the union's likeliest. All but the last scan are blind to the current communities,
    so the members must come in a random order.
    """
    members = union.members
    _link(model, groups, members)
    across = _weigh(model, x, groups, union, strength)
    _grow(rng, groups.scratch, len(members))
    for _ in range(_EARLY_SCANS):
        _scan(rng, groups, members, across, as_int(DRAW))
    return _scan(rng, groups, members, across, second_slot)
