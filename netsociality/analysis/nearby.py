"""The ties of a replicate, and each node's likeliest partners, where η follows from a map.

Both walk the trees of `numerics.spatial`, and so visit few pairs beside those that they find.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from netsociality._common import Array, Draw
from netsociality._threads import available_cores, chunks, in_threads
from netsociality.analysis.blocks import Ends, separable_values
from netsociality.analysis.leaders import Leaders, insert
from netsociality.graphs.network import kernel_indices
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import as_int, bare_kernel, kernel
from netsociality.numerics.compiler.lanes import WIDTH, store
from netsociality.numerics.links import lookup
from netsociality.numerics.spatial import Cover, Tree, ceilings, cover_for, find_cover, tree_of
from netsociality.specification.families.base import ZeroCurve
from netsociality.specification.model import Specification
from netsociality.specification.terms.base import SeparableTerm
from netsociality.specification.terms.positions import DECAY, Positions

_FINEST = 1.0  # expected tries. A run of fewer is cheaper to try than to cut


def follows_a_map(model: Specification) -> bool:
    """Whether η is a value for each end, less the term of the positions, at every two nodes."""
    others = [type(term) for term in model.terms if not isinstance(term, SeparableTerm)]
    return others == [Positions] and model.network.stack is None and model.network.groups is None


class Forest(NamedTuple):
    """The trees of the nodes that can be a pair's first end, and its second. They may be one."""

    first: Tree
    second: Tree

    @classmethod
    def of(cls, model: Specification, draw: Draw, stretch: float = 1.0) -> Forest:
        """For stretch × η."""
        by_end = zip(
            model.pairs.ends(stretch * separable_values(model, draw)),
            model.pairs.sides(),
            strict=True,
        )
        positions, decay = draw["positions"], stretch * draw[DECAY.row]
        trees = [tree_of(positions, x, nodes, decay) for x, nodes in by_end if nodes is not None]
        return cls(trees[0], trees[-1])


def ties_on_map(
    model: Specification, draw: Draw, curve: ZeroCurve, rng: np.random.Generator
) -> Ends:
    """Those of one exact replicate."""
    first, second = Forest.of(model, draw, curve.stretch)
    cells = _skip_through(rng, first, second, first is second, cover_for(second, curve, _FINEST))
    return np.divmod(cells, 1 << 32)


@kernel
def _skip_through(
    rng: np.random.Generator, askers: Tree, tree: Tree, only_later: bool, cover: Cover
) -> Array:
    """Each tie as first node × 2³² + second node.

    Were every pair of a run at its ceiling, the ties would be those that a Poisson process of the
    run's rate falls in. A pair that is reached is kept with chance P(tie | η) / P(tie | ceiling).
    """
    found, wait = [as_int(k) for k in range(0)], rng.standard_exponential()
    for asker in between(0, askers.n_points):
        for run in between(0, find_cover(askers, asker, tree, (asker + 1) * only_later, cover)):
            point, rate = cover.starts[run], cover.rates[run]
            while wait < rate * (cover.stops[run] - point):
                point = min(point + as_int(wait / rate), cover.stops[run] - 1)
                square = 1.0
                for d in between(0, len(tree.low)):
                    square += (askers.low[d, asker] - tree.low[d, point]) ** 2
                eta = askers.top[asker] + tree.top[point] - tree.decay * math.log(square)
                chance = math.expm1(cover.scale * lookup(cover.table, eta - cover.shift))
                first, second = as_int(askers.nodes[asker]), as_int(tree.nodes[point])
                if rng.random() < chance / math.expm1(-rate) and first != second:
                    found.append(first << 32 | second)
                point, wait = point + 1, rng.standard_exponential()
            wait -= rate * (cover.stops[run] - point)
    cells = np.empty(len(found), np.int64)  # Python would be slow to take over a list
    for k in range(len(found)):
        cells[k] = found[k]
    return cells


def offer_nearest(askers: Tree, tree: Tree, barred: sparse.csr_array, leaders: Leaders) -> None:
    """Give each asker its partners of the highest η, but for those in its row of `barred`."""

    def search(start: int, stop: int) -> None:
        depth = WIDTH * len(tree.level_starts)
        stack = np.empty((depth, 2), np.int64), np.empty(depth + WIDTH)
        _search(askers, start, stop, tree, *kernel_indices(barred), *stack, leaders)

    in_threads(available_cores(), search, chunks(askers.n_points))


@bare_kernel
def _search(
    askers: Tree,
    start: int,
    stop: int,
    tree: Tree,
    barred_starts: Array,
    barred: Array,
    waiting: Array,
    bounds: Array,
    leaders: Leaders,
) -> None:
    """Depth first, and the most promising cell first. One that cannot beat the last leader is left.

    A row of `waiting` is a level and a cell above it, whose ceiling is in `bounds`.
    """
    children, last = len(bounds) - WIDTH, leaders.scores.shape[1] - 1
    for asker in between(start, stop):
        node, size = as_int(askers.nodes[asker]), 1
        own = barred[barred_starts[node] : barred_starts[node + 1]]
        waiting[0, 0], waiting[0, 1], bounds[0] = len(tree.level_starts) - 1, 0, math.inf
        while size:
            size -= 1
            if bounds[size] <= leaders.scores[node, last]:
                continue
            level, first, lowest = waiting[size, 0], waiting[size, 1] * WIDTH, size
            store(bounds, children, ceilings(askers, asker, tree, tree.level_starts[level] + first))
            for cell in between(first, min(first + WIDTH, ((tree.n_points - 1) >> 3 * level) + 1)):
                bound = bounds[children + cell - first]
                if bound <= leaders.scores[node, last]:
                    continue
                if level:
                    place, size = size, size + 1
                    while place > lowest and bounds[place - 1] > bound:
                        waiting[place, 1], bounds[place] = waiting[place - 1, 1], bounds[place - 1]
                        place -= 1
                    waiting[size - 1, 0], waiting[place, 1], bounds[place] = level - 1, cell, bound
                    continue
                partner = as_int(tree.nodes[cell])
                place = as_int(np.searchsorted(own, partner))
                if partner != node and (place == len(own) or own[place] != partner):
                    insert(leaders, node, partner, bound)
