"""A first guess at how a set of nodes falls in two, which is blind to their current communities.

Two *anchors*, the first two members, stay on opposite sides. The sides grow outwards from them, and
a few scans then improve the cut. The guess need only be close, so the scans use a cheap model. Two
members a and b expect sizeₐ × size_b × rate ties, where a node's size is that of all its ties. Each
side has a rate, and that across the two is the rate between all communities.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from netsociality.backends.collapsed.groups.communities.likelihood import CommunityLikelihood
from netsociality.backends.collapsed.groups.communities.state import (
    ACROSS,
    Communities,
    Scratch,
    effects_per_node,
    node_at,
    node_count,
)
from netsociality.backends.collapsed.likelihood.pairwise.pair_data import TIES
from netsociality.backends.partitions.restaurant import log_split_prior
from netsociality.backends.partitions.strengths import CONCENTRATION
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import inlined, subroutine

ANCHORS = 2
_MOST_SCANS = 4
_UNPLACED = 2
_BOLD_GUESSES, _BOLDEST = 0.3, 0.7


class _Sides(NamedTuple):
    """Of each side."""

    members: tuple[float, float]
    size: tuple[float, float]
    ends: tuple[float, float]
    """Of its ties inside."""
    ends_across: float


@subroutine
def link_ties(model: CommunityLikelihood, groups: Communities, size: int) -> None:
    """Each member's neighbours among the members, by their places there."""
    scratch, starts, count = groups.scratch, model.plain.pair_data.starts, 0
    for a in between(0, size):
        scratch.place[scratch.members[a]] = a + 1
    for a in between(0, size):
        scratch.starts[a] = count
        for turn in between(0, effects_per_node(groups)):
            e = scratch.members[a] + turn * node_count(groups)
            for k in between(starts[TIES, e], starts[TIES, e + 1]):
                place = scratch.place[node_at(model, groups, k)]
                scratch.neighbours[count], scratch.tie_sizes[count] = place - 1, groups.tie_sizes[k]
                count += place > 0  # they are kept only if the count goes up
    scratch.starts[size] = count
    for a in between(0, size):
        scratch.place[scratch.members[a]] = 0


@subroutine
def _grow(rng: np.random.Generator, scratch: Scratch, size: int) -> None:
    """Each member joins the nearer anchor. Half the time the second side is kept small."""
    side, queue = scratch.side, scratch.queue
    room = size if rng.random() < 0.5 else int(size ** rng.random()) - 1
    for a in between(0, size):
        side[a], queue[a] = a if a < ANCHORS else _UNPLACED, a
    done, placed = 0, ANCHORS
    while done < placed:
        a, done = queue[done], done + 1
        for k in between(scratch.starts[a], scratch.starts[a + 1]):
            b = scratch.neighbours[k]
            if side[b] == _UNPLACED and (side[a] == 0 or room > 0):
                side[b], queue[placed] = side[a], b
                placed, room = placed + 1, room - side[a]
    for a in between(0, size):
        side[a] &= 1


@inlined
def _ties_to_sides(scratch: Scratch, a: int) -> tuple[float, float]:
    both = second = 0.0
    for k in between(scratch.starts[a], scratch.starts[a + 1]):
        both += scratch.tie_sizes[k]
        second += scratch.tie_sizes[k] * scratch.side[scratch.neighbours[k]]
    return both - second, second


@subroutine
def _measure(groups: Communities, size: int) -> _Sides:
    scratch = groups.scratch
    on_second = first_size = second_size = first_ends = second_ends = ends = 0.0
    for a in between(0, size):
        second, ties = float(scratch.side[a]), _ties_to_sides(scratch, a)
        on_second, ends = on_second + second, ends + ties[0] + ties[1]
        first_size += (1 - second) * groups.node_sizes[scratch.members[a]]
        second_size += second * groups.node_sizes[scratch.members[a]]
        first_ends += (1 - second) * ties[0]
        second_ends += second * ties[1]
    counts, sizes = (size - on_second, on_second), (first_size, second_size)
    return _Sides(counts, sizes, (first_ends, second_ends), ends - first_ends - second_ends)


@inlined
def _rate(ends: float, size: float, across: float) -> float:
    """With one tie more, so that it is always above the rate across."""
    return max((ends + 2) / size**2, 1.1 * across)


@inlined
def _gain(ends: float, size: float, across: float) -> float:
    """In log-likelihood, from giving a set of nodes a rate of its own."""
    rate = _rate(ends, size, across)
    return (ends * math.log(rate / across) - size**2 * (rate - across)) / 2


@subroutine
def _scan(groups: Communities, size: int, across: float) -> bool:
    """Give each member but the anchors its likelier side. Returns whether any changed.

    Without the member itself, the odds of a side are its count
    × (rate / across)^(the member's ties to it) × exp(−sizeₐ × its size × (rate − across)).
    """
    scratch, sides, has_changed = groups.scratch, _measure(groups, size), False
    (first_count, second_count), (first_size, second_size) = sides.members, sides.size
    rates = _rate(sides.ends[0], first_size, across), _rate(sides.ends[1], second_size, across)
    by_tie = math.log(rates[0] / across), math.log(rates[1] / across)
    by_count = math.log(second_count / first_count)
    for a in between(ANCHORS, size):
        was, own = float(scratch.side[a]), groups.node_sizes[scratch.members[a]]
        first_size, second_size = first_size - (1 - was) * own, second_size - was * own
        ties = _ties_to_sides(scratch, a)
        log_odds = by_count + ties[1] * by_tie[1] - ties[0] * by_tie[0]
        log_odds -= own * (second_size * (rates[1] - across) - first_size * (rates[0] - across))
        second = 1.0 if log_odds > 0 else 0.0
        scratch.side[a], has_changed = second, has_changed or second != was
        first_size, second_size = first_size + (1 - second) * own, second_size + second * own
    return has_changed


@subroutine
def rough_log_odds(groups: Communities, size: int, across: float) -> tuple[float, float]:
    """Of the members' two sides against their union, and the smaller side's count."""
    counts, sizes, ends, ends_across = _measure(groups, size)
    as_one = _gain(ends[0] + ends[1] + ends_across, sizes[0] + sizes[1], across)
    as_two = _gain(ends[0], sizes[0], across) + _gain(ends[1], sizes[1], across)
    by_prior = log_split_prior(groups.values[CONCENTRATION], counts[0], counts[1])
    return as_two - as_one + by_prior, min(counts[0], counts[1])


@subroutine
def guess_sides(rng: np.random.Generator, groups: Communities, size: int) -> tuple[float, float]:
    """They are left in `scratch.side`. Returns their `rough_log_odds`.

    The members must be linked, and in a random order. Higher effects can explain more ties across
    than communities usually have, so some guesses take a rate across that is nearer the union's.
    """
    _grow(rng, groups.scratch, size)
    across = groups.values[ACROSS]
    if rng.random() < _BOLD_GUESSES:
        _, sizes, ends, ends_across = _measure(groups, size)
        of_union = _rate(ends[0] + ends[1] + ends_across, sizes[0] + sizes[1], across)
        across += (of_union - across) * _BOLDEST * rng.random()
    for _ in between(0, _MOST_SCANS):
        if not _scan(groups, size, across):
            break
    return rough_log_odds(groups, size, across)
