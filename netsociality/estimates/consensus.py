"""One partition to stand for many draws of a partition, however each numbers its groups.

The *loss* is how many nodes it misplaces in the average draw, once that draw's groups are matched
one to one with its own (Peixoto, 2021). Being in no group is one more place. The search for the
least loss goes as k-means finds a centre: match, let each node go where most draws have it, and
repeat. That can close a group but never open one, so it also tries those that some draws have.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netsociality._common import Array, evenly_spaced
from netsociality.estimates.overlaps import NO_GROUP, UNMATCHED, Labellings, Matches, renumbered

_MOST_ROUNDS, _OPENINGS, _DRAWS_OF_HALVES = 4, 12, 400


class Consensus(NamedTuple):
    reference: Array
    matches: Matches
    loss: float


def improved(labellings: Labellings, reference: Array) -> Consensus:
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        matches = labellings.overlaps(reference).matches()
        votes = labellings.vote(matches)
        if not rounds_left or np.array_equal(votes.winner, reference):
            break
        reference = renumbered(votes.winner)
    misplaced = misplaced_by_draw(labellings, reference, matches)
    return Consensus(reference, matches, float(misplaced.mean()))


def misplaced_by_draw(labellings: Labellings, reference: Array, matches: Matches) -> Array:
    return len(reference) - labellings.credit(matches, reference).sum(axis=0, dtype=float)


def consensus(labellings: Labellings) -> Consensus:
    first, *others = evenly_spaced(labellings.size, 1 + _OPENINGS)
    best = improved(labellings, labellings.as_reference(first))
    for draw in others:
        groups = labellings.groups[:, draw]
        is_new = (best.matches.own[groups] == UNMATCHED) | (best.matches.credit[groups] < 1)
        if is_new.any():
            opened = renumbered(np.where(is_new, len(groups) + groups, best.reference))
            best = min(best, improved(labellings, opened), key=lambda each: each.loss)
    return min(best, improved(labellings, best.reference), key=lambda each: each.loss)


def gap_between_halves(labellings: Labellings) -> float:
    """The share of the nodes that the first half of the draws places otherwise than the second."""
    halves = np.array_split(evenly_spaced(labellings.size, _DRAWS_OF_HALVES), 2)
    first, second = (consensus(labellings.some(half)).reference for half in halves)
    as_draw = Labellings.of(first[None] - NO_GROUP)
    as_draw = as_draw.with_groups(as_draw.groups * (first != NO_GROUP)[:, None])
    (misplaced,) = misplaced_by_draw(as_draw, second, as_draw.overlaps(second).matches())
    return float(misplaced) / len(first)
