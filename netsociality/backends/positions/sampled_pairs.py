"""Σ f(η) over all pairs, and its slopes, from a sample of each node's partners.

f is about minus the chance of a tie, so nearly all of the sum lies with near and sociable partners.
The eight nodes of a cell share one sample. A partner enters it with a known chance, which is at
least `effort` × its chance of a tie with any of them, and is weighted by the inverse. So likely
pairs are summed exactly, and no weighted term is above 1 / effort.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.graphs.pairs import Pairs
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import as_int, bare_kernel, subroutine
from netsociality.numerics.compiler.lanes import WIDTH, load, splat, store, total, where_positive
from netsociality.numerics.lane_math import log
from netsociality.numerics.links import lookup_lanes
from netsociality.numerics.spatial import Cover, Tree, cover_for, find_cover, tree_of
from netsociality.specification.families.base import ZeroCurve

_FINEST = 6.0  # expected partners. A run of fewer is cheaper to sample than to cut
_SHORTEST_JOB, _MOST_JOBS = 64, 32  # in cells


class Sums(NamedTuple):
    """Part of log L, and its slopes: in a level added to every η, the decay, and f's scale."""

    value: float
    by_level: float
    by_decay: float
    by_own: float


def sampling_jobs(
    pairs: Pairs,
    draw: Array,
    decay: float,
    curve: ZeroCurve,
    effort: float,
    rng: np.random.Generator,
    by_role: Array,
) -> Iterator[Callable[[], Array]]:
    """Each gives `Sums`, and writes its nodes' slopes. They do not depend on the threads."""
    dimensions = draw.shape[1] - pairs.effects_per_node
    sides = [side for side in pairs.sides() if side is not None]
    columns = [dimensions, draw.shape[1] - 1]
    by_side = zip(sides, columns, strict=False)
    trees = [tree_of(draw[:, :dimensions], draw[:, k], nodes, decay) for nodes, k in by_side]

    def job(askers: Tree, tree: Tree, column: int, first: int, phases: Array) -> Array:
        cover = cover_for(tree, curve._replace(scale=effort * curve.scale), _FINEST)
        sample = np.empty(tree.n_points, np.int64), np.empty(tree.n_points)
        by_cell, by_node = np.zeros((dimensions + 1, WIDTH)), by_role[column - dimensions]
        sums = _sum_cells(
            askers, tree, cover, curve.scale, first, phases, *sample, by_cell, column, by_node
        )
        return np.array(sums) / 2  # each pair was counted from both its ends

    for askers, tree, column in zip(trees, trees[::-1], columns, strict=False):
        phases = rng.random(-(-askers.n_points // WIDTH))
        step = max(_SHORTEST_JOB, -(-len(phases) // _MOST_JOBS))
        for first in range(0, len(phases), step):
            yield partial(job, askers, tree, column, first, phases[first : first + step])


@bare_kernel
def _sum_cells(
    askers: Tree,
    tree: Tree,
    cover: Cover,
    scale: float,
    first: int,
    phases: Array,
    partners: Array,
    weights: Array,
    by_cell: Array,
    column: int,
    by_node: Array,
) -> tuple[float, float, float, float]:
    dimensions, value, by_level, by_decay = len(tree.low), 0.0, 0.0, 0.0
    for k in between(0, len(phases)):
        start = (first + k) * WIDTH
        count = _choose_partners(askers, first + k, tree, cover, phases[k], partners, weights)
        sums = _sum_over_partners(askers, start, tree, cover, count, partners, weights, by_cell)
        value, by_level, by_decay = value + sums[0], by_level + sums[1], by_decay + sums[2]
        for lane in between(0, min(WIDTH, askers.n_points - start)):
            node = as_int(askers.nodes[start + lane])
            by_node[node, column] = scale * by_cell[dimensions, lane]
            for d in between(0, dimensions):
                by_node[node, d] = scale * 2 * tree.decay * by_cell[d, lane]
    return scale * value, scale * by_level, scale * by_decay, value


@subroutine
def _choose_partners(
    askers: Tree, cell: int, tree: Tree, cover: Cover, phase: float, partners: Array, weights: Array
) -> int:
    """A systematic sample: one partner each time that the sum of the chances passes a whole number.

    The sum starts at a uniform phase, so each partner has exactly its own chance.
    """
    if len(askers.level_starts) == 1:  # so few that they have no cell, and take every partner
        cover.starts[0], cover.stops[0], cover.rates[0], n_runs = 0, tree.n_points, 1.0, 1
    else:
        n_runs = find_cover(askers, askers.level_starts[1] + cell, tree, as_int(0), cover)
    count, next_at = 0, phase
    for run in between(0, n_runs):
        chance, length = min(cover.rates[run], 1.0), cover.stops[run] - cover.starts[run]
        while next_at < chance * length and count < len(partners):
            weights[count] = weight = 1 / chance
            partners[count] = cover.starts[run] + min(as_int(next_at * weight), length - 1)
            count, next_at = count + 1, next_at + 1
        next_at -= chance * length
    return count


@subroutine
def _sum_over_partners(
    askers: Tree,
    start: int,
    tree: Tree,
    cover: Cover,
    count: int,
    partners: Array,
    weights: Array,
    by_cell: Array,
) -> tuple[float, float, float]:
    """For the eight askers from `start`, with the table's f: Σ f, Σ f′ and −Σ f′ log(square).

    The rows of `by_cell` get each asker's Σ f′ (partner − own) / square, and then its Σ f′.
    """
    dimensions, row = len(tree.low), len(askers.top)
    own, nodes = load(askers.top, start) - cover.shift, load(askers.nodes, start)
    value = by_level = by_decay = splat(0.0)
    for d in between(0, dimensions):
        store(by_cell, d * WIDTH, splat(0.0))
    for k in between(0, count):
        partner, square = partners[k], splat(1.0)
        for d in between(0, dimensions):
            gap = tree.low[d, partner] - load(askers.low, d * row + start)
            square = square + gap * gap
        remoteness, other = log(square), nodes - tree.nodes[partner]
        f, slope = lookup_lanes(cover.table, own + tree.top[partner] - tree.decay * remoteness)
        weight = where_positive(other * other, splat(weights[k]), splat(0.0))  # none with itself
        slope = slope * weight
        value, by_level, by_decay = (
            value + f * weight,
            by_level + slope,
            by_decay - slope * remoteness,
        )
        pull = slope / square
        for d in between(0, dimensions):
            gap = tree.low[d, partner] - load(askers.low, d * row + start)
            store(by_cell, d * WIDTH, load(by_cell, d * WIDTH) + pull * gap)
    store(by_cell, dimensions * WIDTH, by_level)
    return total(value), total(by_level), total(by_decay)
