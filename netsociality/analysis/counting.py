"""Triangles and distances, counted straight from a list of ties.

Making a graph object of each replicate would take longer than the counting.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.numerics.compiler.jit import bare_kernel

_SEARCHES_AT_ONCE = 64  # one for each bit of a word
_NONE, _ONE = np.uint64(0), np.uint64(1)


class Neighbours(NamedTuple):
    """Node i's are `nodes[starts[i] : starts[i + 1]]`, in no order."""

    starts: Array
    nodes: Array

    @classmethod
    def of(cls, n: int, rows: Array, cols: Array, mirrored: bool = False) -> Neighbours:
        if mirrored:
            rows, cols = np.append(rows, cols), np.append(cols, rows)
        ends = np.cumsum(np.bincount(rows, minlength=n + 1), dtype=np.uint32)
        nodes = np.empty(len(rows), np.uint32)
        _fill_backwards(rows.astype(np.uint32), cols.astype(np.uint32), ends, nodes)
        return cls(ends, nodes)


@bare_kernel
def _fill_backwards(rows: Array, cols: Array, ends: Array, nodes: Array) -> None:
    """This leaves in `ends` where each row starts."""
    for k in range(len(rows)):
        ends[rows[k]] -= 1
        nodes[ends[rows[k]]] = cols[k]


def triangles(rows: Array, cols: Array, degree: Array) -> int:
    """Among ties without direction, each listed once."""
    # With each tie pointing to its end of higher degree, even a hub points to few.
    priority = degree * len(degree) + np.arange(len(degree))
    rises = priority[rows] < priority[cols]
    ahead = Neighbours.of(len(degree), np.where(rises, rows, cols), np.where(rises, cols, rows))
    return _count_closed(*ahead, np.zeros(len(degree), np.uint8))


@bare_kernel
def _count_closed(starts: Array, nodes: Array, is_marked: Array) -> int:
    """The paths i → j → k for which i → k too."""
    count = 0
    for i in range(len(is_marked)):
        for first in range(starts[i], starts[i + 1]):
            is_marked[nodes[first]] = 1
        for first in range(starts[i], starts[i + 1]):
            for second in range(starts[nodes[first]], starts[nodes[first] + 1]):
                count += is_marked[nodes[second]]
        for first in range(starts[i], starts[i + 1]):
            is_marked[nodes[first]] = 0
    return count


def distances(neighbours: Neighbours, sources: Array) -> Array:
    """How many nodes lie at each distance from each of some distinct sources, added up.

    The count for distance 0 is zero.
    """
    n = len(neighbours.starts) - 1
    counts, (frontier, touched) = np.zeros(n + 1, np.int64), np.empty((2, n + 1), np.uint32)
    for start in range(0, len(sources), _SEARCHES_AT_ONCE):
        some = sources[start : start + _SEARCHES_AT_ONCE]
        seen, fresh, arriving = np.zeros((3, n), np.uint64)
        seen[some] = fresh[some] = _ONE << np.arange(len(some), dtype=np.uint64)
        frontier[: len(some)] = some
        _search(*neighbours, seen, fresh, arriving, frontier, touched, len(some), counts)
    return counts[: 1 + np.count_nonzero(counts)]


@bare_kernel
def _search(
    starts: Array,
    nodes: Array,
    seen: Array,
    fresh: Array,
    arriving: Array,
    frontier: Array,
    touched: Array,
    size: int,
    counts: Array,
) -> None:
    """Breadth-first searches side by side (Then and others, 2014), with a bit for each.

    A node's words say which searches have `seen` it, which of them did so in the last step
    (`fresh`), and which are `arriving` in this one. `frontier` lists `size` nodes with fresh ones.
    """
    distance = 0
    while size:
        reached, distance = 0, distance + 1
        for place in range(size):
            node = frontier[place]
            for k in range(starts[node], starts[node + 1]):
                touched[reached] = neighbour = nodes[k]
                reached += arriving[neighbour] == _NONE  # so that it is listed once
                arriving[neighbour] |= fresh[node]
        size = 0
        for place in range(reached):
            frontier[size] = node = touched[place]
            fresh[node] = searches = arriving[node] & ~seen[node]
            seen[node], arriving[node] = seen[node] | searches, _NONE
            size += searches != _NONE
            while searches:
                counts[distance] += 1
                searches &= searches - _ONE
