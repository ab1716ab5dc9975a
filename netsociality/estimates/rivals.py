"""Partitions that each stand for a part of the draws, where no one partition stands for all.

A draw *backs* the partition that misplaces the fewest of its nodes. Each candidate is the consensus
of the draws nearest to one draw. The best of them joins, for as long as one is worth telling.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netsociality._common import Array, evenly_spaced
from netsociality.estimates.consensus import improved, misplaced_by_draw
from netsociality.estimates.overlaps import Labellings

_MOST_DRAWS, _CANDIDATES = 200, 8
_LEAST_SHARE = 0.1  # of the draws
# Its backers must be nearer to it than to the others, by a share of the nodes and of that distance.
_OF_NODES, _OF_DISTANCE, _FEWEST_NODES = 0.05, 0.25, 3


class Rival(NamedTuple):
    reference: Array
    backers: Array
    """The draws."""
    share: float


def _distances(labellings: Labellings, reference: Array) -> Array:
    return misplaced_by_draw(labellings, reference, labellings.overlaps(reference).matches())


def _candidate(labellings: Labellings, draw: int) -> Array:
    start = labellings.as_reference(draw)
    nearest = np.argsort(_distances(labellings, start), kind="stable")
    return improved(labellings.some(nearest[: 1 + labellings.size // _CANDIDATES]), start).reference


def _worth(distances: Array, so_far: Array, nodes: int) -> float:
    """How far a candidate lowers the loss, or zero if that is not worth telling."""
    backs = distances < so_far
    if backs.mean() < _LEAST_SHARE:
        return 0.0
    gain, distance = np.mean(so_far[backs] - distances[backs]), so_far[backs].mean()
    is_clear = gain >= max(_OF_NODES * nodes, _OF_DISTANCE * distance, _FEWEST_NODES)
    return float(is_clear * gain * backs.mean())


def rivals(labellings: Labellings, consensus: Array) -> list[Rival]:
    """From the most backed. There are none, or at least two."""
    draws = evenly_spaced(labellings.size, _MOST_DRAWS)
    some, nodes = labellings.some(draws), len(consensus)
    references = [consensus, *(_candidate(some, k) for k in evenly_spaced(some.size, _CANDIDATES))]
    distances, chosen = np.array([_distances(some, each) for each in references]), [0]
    while max(worth := [_worth(x, distances[chosen].min(axis=0), nodes) for x in distances]):
        chosen.append(int(np.argmax(worth)))

    shares = np.bincount(distances[chosen].argmin(axis=0), minlength=len(chosen)) / some.size
    chosen = [k for k, share in zip(chosen, shares, strict=True) if share >= _LEAST_SHARE]
    if len(chosen) < 2:
        return []
    backed, found = distances[chosen].argmin(axis=0), []
    for place, k in enumerate(chosen):
        backers = draws[backed == place]
        reference = improved(labellings.some(backers), references[k]).reference
        found.append(Rival(reference, backers, len(backers) / some.size))
    return sorted(found, key=lambda rival: -rival.share)
